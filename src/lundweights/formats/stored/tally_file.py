"""A tally with its provenance, as the NumPy archive that goes from `generate` to `merge`."""

import json
import zipfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import IO, Any

import msgspec
import numpy as np

from lundweights.errors import InputError
from lundweights.support.arrays import Floats
from lundweights.verdicts.curvature import Miss
from lundweights.verdicts.tally import Subject, Tally, Touched

FORMAT_VERSION = 4
_ARRAYS = ("sums", "largest", "tail", "histogram", "unseen")


def write_tally(file: IO[bytes], tally: Tally, provenance: dict[str, Any]) -> None:
    """Write a tally."""
    about = {
        "format_version": FORMAT_VERSION,
        "names": tally.names,
        "events": tally.events,
        "subjects": msgspec.to_builtins(tally.subjects),
        "touched": {key: [each.events, each.disabled_by] for key, each in tally.touched.items()},
        "vetoed": tally.vetoed,
        "failed": tally.failed,
        "provenance": provenance,
    }
    arrays = {name: getattr(tally, name) for name in _ARRAYS}
    arrays |= {f"touched_{key}": touched.sums for key, touched in tally.touched.items()}
    np.savez_compressed(file, about=json.dumps(about), **arrays)


@contextmanager
def _opened(path: Path) -> Iterator[tuple[dict[str, Any], Mapping[str, Any]]]:
    try:
        with np.load(path) as archive:
            about = json.loads(str(archive["about"]))
            if about["format_version"] > FORMAT_VERSION:
                raise ValueError("it is from a later release")
            yield about, archive
    except (OSError, EOFError, KeyError, ValueError, zipfile.BadZipFile) as error:
        raise InputError(f"{path}: cannot be read ({error}). Delete it and rerun.") from None


def read_tally(path: Path) -> tuple[Tally, dict[str, Any]]:
    """Return a tally and its provenance."""
    with _opened(path) as (about, archive):
        known = _ARRAYS if about["format_version"] > 1 else _ARRAYS[:4]
        arrays = {name: archive[name] for name in known}
        tally = replace(Tally.empty(about["names"], 0), events=about["events"], **arrays)
        if about["format_version"] == 2:
            old = zip(archive["orders"].tolist(), archive["term_sums"], strict=True)
            tally.subjects = [Subject(miss=_old_miss(*each)) for each in old]
        elif about["format_version"] > 2:
            tally.vetoed, tally.failed = about["vetoed"], about["failed"]
            tally.subjects = msgspec.convert(about["subjects"], list[Subject])
            for key, (events, disabled_by) in about["touched"].items():
                tally.touched[key] = Touched(events, archive[f"touched_{key}"], disabled_by)
    if about["format_version"] == 1:
        # It took the generator's weights for positive, and did not count negative ones.
        tally.sums = np.vstack([tally.sums, tally.sums[0], np.full_like(tally.sums[0], np.nan)])
    return tally, about["provenance"]


def _old_miss(order: int, term_sums: Floats) -> Miss | None:
    """Return the curvature that version 2 implies: that of the worst kind of single draw.

    Per kind, it has the draws, the squared linear and quadratic terms, and the squared next ones.
    """
    if not order:
        return None
    seen = term_sums[term_sums[:, 0] > 0]
    count, kept, missed = seen[:, 0], seen[:, order], seen[:, 2 + order]
    shift = np.maximum(kept / count, kept.sum() / max(count.sum(), 1))
    worst = np.sqrt(missed / count / np.maximum(shift, 1e-300)).max(initial=0)
    return Miss(float(worst), None, order)

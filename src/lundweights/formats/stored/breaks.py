"""The breaks file: Parquet with a row per event. docs/formats.md describes it."""

import base64
import hashlib
import json
from collections.abc import Collection, Iterator
from dataclasses import asdict
from pathlib import Path
from typing import IO, Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from numpy.typing import NDArray

from lundweights.errors import InputError
from lundweights.events.batch import CENSUS, Breaks, FlavourCounts, Lost, StoredEvents, Trials
from lundweights.events.marks import MARK_BYTES, unknown_marks
from lundweights.formats.arrow import from_arrow, to_arrow
from lundweights.formats.stored.directions import STEP_COLUMNS, read_steps, step_columns
from lundweights.formats.stored.held_file import HeldFile
from lundweights.support.arrays import Integers, Ints32
from lundweights.support.files.inputs import BREAKS, real_kind
from lundweights.support.files.writing import closed_at_end
from lundweights.weights.lund import Model

FORMAT_VERSION = 3
_KEY, _CHECKSUM = b"lundweights", b"lundweights_sha256"
_ARROW_SCHEMA = b"ARROW:schema"
_GROUP_DRAWS = 2**19
_Z_LISTS = "id_old", "id_new", "mT2", "z"
_FINGERPRINT = "scalar_pt", "scalar_px", "scalar_py"
_VERSION_1 = [
    ("event", pa.int64()),
    ("weight", pa.float64()),
    ("scalar_pt", pa.float32()),
    ("pt_draws", pa.int32()),
    ("pt_kappa", pa.float64()),
    ("id_old", pa.list_(pa.int32())),
    ("id_new", pa.list_(pa.int32())),
    ("mT2", pa.list_(pa.float32())),
    ("z", pa.list_(pa.float64())),
]
_VERSION_2 = [
    *_VERSION_1,
    ("scalar_px", pa.float32()),
    ("scalar_py", pa.float32()),
    ("ministring_pT2", pa.list_(pa.float32())),
    ("flavour_class", pa.list_(pa.int64())),
    ("flavour_count", pa.list_(pa.int32())),
    *((name, pa.int32()) for name in CENSUS),
]
_VERSION_3 = [
    *_VERSION_2,
    *((name, pa.int32()) for name in Lost._fields),
    ("mark", pa.binary(MARK_BYTES)),
]
_COLUMNS = {1: _VERSION_1, 2: _VERSION_2, 3: _VERSION_3}
# Only in the file of a run that has LHE, shower or merging weights.
_OTHERS = "other_weights", pa.list_(pa.float64())


def _schema(version: int, others: Collection[str], with_steps: bool) -> pa.Schema:
    fields = _COLUMNS[version] + (STEP_COLUMNS if with_steps else [])
    return pa.schema([*fields, _OTHERS] if others else fields)


def _lists(offsets: Integers, values: NDArray[Any]) -> pa.Array:
    return pa.ListArray.from_arrays(to_arrow(offsets.astype(np.int32)), to_arrow(values))


def _checksum(text: bytes) -> bytes:
    return hashlib.sha256(text).hexdigest().encode()


class BreaksWriter:
    """Writes the breaks of one run, whose events are numbered consecutively."""

    def __init__(
        self,
        file: IO[bytes],
        model: Model,
        provenance: dict[str, Any],
        first_event: int,
        directions: bool = False,
    ) -> None:
        about = {**provenance, "format": "breaks", "format_version": FORMAT_VERSION}
        about |= {"first_event": first_event, "model": asdict(model)}
        about |= {"directions": True} if directions else {}
        text = json.dumps(about).encode()
        self._schema = _schema(FORMAT_VERSION, provenance["other_weights"], directions)
        floats = (*_FINGERPRINT, "pt_kappa", "mT2.list.element", "z.list.element")
        few_values = "id_old", "id_new", "flavour_class", "flavour_count"
        self._writer = pq.ParquetWriter(
            file,
            self._schema.with_metadata({_KEY: text, _CHECKSUM: _checksum(text)}),
            compression="zstd",
            use_dictionary=[
                "pt_draws",
                *CENSUS,
                *Lost._fields,
                *(f"{name}.list.element" for name in few_values),
            ],
            column_encoding={"event": "DELTA_BINARY_PACKED"}
            | dict.fromkeys(floats, "BYTE_STREAM_SPLIT"),
            write_statistics=["event"],
            write_page_checksum=True,
        )
        self._waiting: list[pa.Table] = []
        self._draws = 0
        self.events = 0

    def write(self, stored: StoredEvents) -> None:
        """Add some events."""
        self.events += len(stored.numbers)
        breaks = stored.breaks
        flavour, trials = breaks.flavour, breaks.ministrings
        assert flavour is not None and trials is not None and breaks.lost is not None
        plain: dict[str, Any] = {"event": stored.numbers, "weight": stored.weight}
        plain |= {"pt_draws": breaks.pt_draws, "pt_kappa": breaks.pt_kappa}
        plain |= zip(_FINGERPRINT, stored.fingerprint.T, strict=True)
        plain |= zip(CENSUS, stored.census.T, strict=True)
        plain |= breaks.lost._asdict()
        columns = {name: to_arrow(values) for name, values in plain.items()}
        columns |= {name: _lists(breaks.offsets, getattr(breaks, name)) for name in _Z_LISTS}
        columns["mark"] = to_arrow(stored.marks)
        columns["ministring_pT2"] = _lists(trials.offsets, trials.pT2)
        columns["flavour_class"] = _lists(flavour.offsets, flavour.classes)
        columns["flavour_count"] = _lists(flavour.offsets, flavour.counts)
        if breaks.steps is not None:
            columns |= step_columns(breaks.steps)
        if count := stored.others.shape[1]:
            columns[_OTHERS[0]] = _lists(np.arange(len(breaks) + 1) * count, stored.others.ravel())
        self._waiting.append(
            pa.table([columns[n] for n in self._schema.names], schema=self._schema)
        )
        self._draws += len(breaks.z) + len(flavour.classes) + len(breaks) * (1 + count)
        if self._draws >= _GROUP_DRAWS:
            self._flush()

    def _flush(self) -> None:
        if self._waiting:
            self._writer.write_table(pa.concat_tables(self._waiting))
        self._waiting, self._draws = [], 0

    def close(self) -> None:
        """Write what is left, and the footer."""
        with closed_at_end(self._writer):
            self._flush()


class BreaksFile:
    """A breaks file. Opening it reads only its description."""

    def __init__(self, path: Path) -> None:
        self.path = path
        try:
            self._held = HeldFile(path)
            with self._held.opened() as raw, pq.ParquetFile(raw) as file:
                self.events: int = file.metadata.num_rows
                self.about = _description(path, file)
                columns = file.schema_arrow.names
            self.version: int = self.about["format_version"]
            self.model = Model.stored(self.about["model"], self.about["settings"])
            self.seed: int = self.about["seed"]
            self.first_event: int = self.about["first_event"]
            self.others: dict[str, str] = self.about.get("other_weights", {})
            self.has_directions: bool = self.about.get("directions", False)
            names = _schema(self.version, self.others, self.has_directions).names
            if set(names) - set(columns):
                raise KeyError
        except InputError:
            raise
        except (OSError, pa.ArrowException, KeyError, TypeError, ValueError):
            raise InputError(
                f"{path}: damaged, or not a whole breaks file.{real_kind(path, BREAKS)} Make one "
                "with `lundweights generate --breaks`."
            ) from None

    @property
    def doubtful_pt(self) -> bool:
        """Whether the pT sums may be wrong, as release 0.1.0 took LHE weights for them."""
        from_lhe = self.about["settings"].get("Beams:frameType") == 4
        return from_lhe and self.about["versions"]["lundweights"] == "0.1.0"

    @property
    def is_recorded(self) -> bool:
        """Whether it comes from a record, whose Pythia is 8.317 where pythia8mc is 8.317.2."""
        return self.about["versions"]["pythia8mc"].count(".") == 1

    def read(self, rows: int = 1000, with_steps: bool = False) -> Iterator[StoredEvents]:
        """Yield the events in order, so many at a time, and their steps if asked to."""
        expected, schema = self.first_event, _schema(self.version, self.others, with_steps)
        try:
            with (
                self._held.opened() as raw,
                pq.ParquetFile(raw, page_checksum_verification=True, pre_buffer=False) as file,
            ):
                for group in range(file.num_row_groups):
                    table = file.read_row_group(group, schema.names, use_threads=False)
                    for part in table.cast(schema).to_batches(rows):
                        stored = self._stored(part)
                        if with_steps:
                            stored.breaks.steps = read_steps(part, stored.breaks)
                        if (stored.numbers != expected + np.arange(len(part))).any():
                            raise ValueError("rows were removed or reordered")
                        expected += len(part)
                        yield stored
            if expected != self.first_event + self.events:
                raise ValueError(f"it should have {self.events} rows")
        except InputError:
            raise
        except (OSError, pa.ArrowException, KeyError, ValueError) as error:
            raise InputError(
                f"{self.path}: damaged at or after event {expected}: {error}."
            ) from None

    def _stored(self, part: pa.RecordBatch) -> StoredEvents:
        draws, kappa = from_arrow(part["pt_draws"]), from_arrow(part["pt_kappa"])
        offsets, id_old, id_new, mT2, z = _flattened(part, *_Z_LISTS)
        breaks = Breaks(offsets, id_old, id_new, mT2, z, draws, kappa)
        if self.version == 1:
            fingerprint = np.full((len(part), 3), np.nan, np.float32)
            fingerprint[:, 0] = from_arrow(part["scalar_pt"])
            census = _estimated_census(breaks, self.about["settings"])
        else:
            breaks.ministrings = Trials(*_flattened(part, "ministring_pT2"))
            breaks.flavour = FlavourCounts(*_flattened(part, "flavour_class", "flavour_count"))
            fingerprint, census = (
                np.column_stack([from_arrow(part[name]) for name in names])
                for names in (_FINGERPRINT, CENSUS)
            )
        marks = unknown_marks(len(part))
        if self.version > 2:
            marks = from_arrow(part["mark"])
            breaks.lost = Lost(*(from_arrow(part[name]) for name in Lost._fields))
        others = _flattened(part, _OTHERS[0])[1] if self.others else np.zeros(0)
        numbers, weight = from_arrow(part["event"]), from_arrow(part["weight"])
        others = others.reshape(len(part), len(self.others))
        return StoredEvents(numbers, weight, fingerprint, marks, census, breaks, others)


def _description(path: Path, file: pq.ParquetFile) -> dict[str, Any]:
    """Return a file's description, once it has proved whole."""
    metadata = file.schema_arrow.metadata
    text, checksum = metadata[_KEY], metadata.get(_CHECKSUM)
    damaged = InputError(f"{path}: its description is damaged. Copy or generate the file again.")
    if checksum not in (None, _checksum(text)):
        raise damaged
    # Arrow stores the description and the columns' types twice, which guards earlier versions too.
    plain = file.metadata.metadata
    if plain.get(_KEY) != text:
        raise damaged
    if _ARROW_SCHEMA in plain:
        copy = pa.ipc.read_schema(pa.py_buffer(base64.b64decode(plain[_ARROW_SCHEMA])))
        if copy.types != file.schema_arrow.types:
            raise damaged
    about: dict[str, Any] = json.loads(text)
    if about["format_version"] > FORMAT_VERSION:
        raise InputError(
            f"{path}: has format version {about['format_version']}, and this release reads up to "
            f"{FORMAT_VERSION}. Upgrade lundweights."
        )
    if checksum is None and about["format_version"] > 2:
        raise damaged
    return about


def _flattened(part: pa.RecordBatch, *names: str) -> list[Any]:
    """Return the offsets that some columns of lists share, and their values."""
    offsets = from_arrow(part[names[0]].offsets).astype(np.int64)
    values = [from_arrow(part[name].flatten()) for name in names]
    if len(set(map(len, values))) > 1:
        raise ValueError("its lists differ in length")
    return [offsets - offsets[0], *values]


def _estimated_census(breaks: Breaks, settings: dict[str, Any]) -> Ints32:
    """Return what version 1 did not count, as far as its draws show it.

    Each try of a string draws pT once more than z, and an event without draws has ministrings.
    """
    z_draws = np.diff(breaks.offsets)
    strings = np.maximum(breaks.pt_draws - z_draws, 1)
    counts = dict.fromkeys(CENSUS, 0 * strings)
    counts |= {"hadrons": z_draws + 2 * strings, "strings": strings}
    counts["ministring_hadrons"] = 2 * ((z_draws == 0) & (breaks.pt_draws == 0))
    if settings.get("ColourReconnection:mode") == 1:
        counts["junction_partons"] = strings
    return np.column_stack(list(counts.values())).astype(np.int32)

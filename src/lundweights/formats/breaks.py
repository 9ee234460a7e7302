"""The breaks file: Parquet with a row per event. docs/formats.md describes it."""

import json
from collections.abc import Collection, Iterator
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import IO, Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from numpy.typing import NDArray

from lundweights.batch import Breaks, EventBatch
from lundweights.errors import InputError
from lundweights.formats.arrow import from_arrow, to_arrow
from lundweights.parameters import KINEMATIC
from lundweights.weights.lund import Model

FORMAT_VERSION = 1
_KEY = b"lundweights"
_GROUP_DRAWS = 2**18
_LISTS = ("id_old", "id_new", "mT2", "z")
_SCHEMA = pa.schema(
    [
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
)
# Only in the file of a run that has LHE, shower or merging weights.
_OTHERS = pa.field("other_weights", pa.list_(pa.float64()))


def _schema(others: Collection[str]) -> pa.Schema:
    return _SCHEMA.append(_OTHERS) if others else _SCHEMA


class BreaksWriter:
    """Writes the breaks of one run, whose events are numbered consecutively."""

    def __init__(
        self, file: IO[bytes], model: Model, provenance: dict[str, Any], first_event: int
    ) -> None:
        about = {"format": "breaks", "format_version": FORMAT_VERSION, **provenance}
        about |= {"first_event": first_event, "model": asdict(model)}
        self._others = provenance["other_weights"]
        self._schema = _schema(self._others)
        floats = ("scalar_pt", "pt_kappa", "mT2.list.element", "z.list.element")
        self._writer = pq.ParquetWriter(
            file,
            self._schema.with_metadata({_KEY: json.dumps(about)}),
            compression="zstd",
            use_dictionary=["pt_draws", "id_old.list.element", "id_new.list.element"],
            column_encoding={"event": "DELTA_BINARY_PACKED"}
            | dict.fromkeys(floats, "BYTE_STREAM_SPLIT"),
            write_statistics=["event"],
            write_page_checksum=True,
        )
        self._waiting: list[pa.Table] = []
        self._draws = 0

    def write(self, batch: EventBatch) -> None:
        """Add the events of a batch."""
        breaks = batch.breaks
        assert breaks is not None
        offsets = to_arrow(breaks.offsets.astype(np.int32))
        columns = [
            to_arrow(batch.numbers),
            to_arrow(batch.weights[:, 0]),
            to_arrow(batch.scalar_pt().astype(np.float32)),
            to_arrow(breaks.pt_draws),
            to_arrow(breaks.pt_kappa),
            *(pa.ListArray.from_arrays(offsets, to_arrow(getattr(breaks, n))) for n in _LISTS),
        ]
        if count := len(self._others):
            rows = to_arrow(np.arange(len(batch) + 1, dtype=np.int32) * count)
            others = to_arrow(batch.weights[:, -count:].ravel())
            columns.append(pa.ListArray.from_arrays(rows, others))
        self._waiting.append(pa.table(columns, schema=self._schema))
        self._draws += len(breaks.z) + len(breaks) * (1 + count)
        if self._draws >= _GROUP_DRAWS:
            self._flush()

    def _flush(self) -> None:
        if self._waiting:
            self._writer.write_table(pa.concat_tables(self._waiting))
        self._waiting, self._draws = [], 0

    def close(self) -> None:
        """Write what is left, and the footer."""
        try:
            self._flush()
        finally:
            self._writer.close()


@dataclass
class StoredEvents:
    """Some rows of a breaks file."""

    numbers: NDArray[np.int64]
    weight: NDArray[np.float64]
    scalar_pt: NDArray[np.float32]
    breaks: Breaks
    # A row per event, in the order of `BreaksFile.others`.
    others: NDArray[np.float64]


class BreaksFile:
    """A breaks file. Opening it reads only its description."""

    def __init__(self, path: Path) -> None:
        self.path = path
        if not path.is_file():
            raise InputError(f"{path}: cannot be read: no such file.")
        try:
            with pq.ParquetFile(path) as file:
                self.events: int = file.metadata.num_rows
                self.about: dict[str, Any] = json.loads(file.schema_arrow.metadata[_KEY])
                columns = file.schema_arrow.names
            if self.about["format_version"] > FORMAT_VERSION:
                raise InputError(
                    f"{path}: has format version {self.about['format_version']}, and this "
                    f"release reads up to {FORMAT_VERSION}. Upgrade lundweights."
                )
            self.model = Model(**self.about["model"])
            self.seed: int = self.about["seed"]
            self.first_event: int = self.about["first_event"]
            self.others: dict[str, str] = self.about.get("other_weights", {})
            self._schema = _schema(self.others)
            missing = set(self._schema.names) - set(columns)
            if missing or KINEMATIC.keys() - self.model.parameters.keys():
                raise KeyError
        except InputError:
            raise
        except (OSError, pa.ArrowException, KeyError, TypeError, ValueError):
            raise InputError(
                f"{path}: not a whole breaks file. Make one with `lundweights generate --breaks`."
            ) from None

    @property
    def doubtful_pt(self) -> bool:
        """Whether the pT sums may be wrong, as release 0.1.0 took LHE weights for them."""
        from_lhe = self.about["settings"].get("Beams:frameType") == 4
        return from_lhe and self.about["versions"]["lundweights"] == "0.1.0"

    def read(self, rows: int = 1000) -> Iterator[StoredEvents]:
        """Yield the events in order, so many at a time."""
        expected = self.first_event
        try:
            with pq.ParquetFile(self.path, page_checksum_verification=True) as file:
                for group in range(file.num_row_groups):
                    table = file.read_row_group(group, self._schema.names, use_threads=False)
                    for part in table.cast(self._schema).to_batches(rows):
                        stored = _stored(part, len(self.others))
                        if (stored.numbers != expected + np.arange(len(part))).any():
                            raise ValueError("rows were removed or reordered")
                        expected += len(part)
                        yield stored
        except (OSError, pa.ArrowException, ValueError) as error:
            raise InputError(
                f"{self.path}: damaged at or after event {expected}: {error}."
            ) from None


def _stored(part: pa.RecordBatch, others: int) -> StoredEvents:
    offsets = from_arrow(part["z"].offsets).astype(np.int64)
    id_old, id_new, mT2, z = (from_arrow(part[name].flatten()) for name in _LISTS)
    if not len(id_old) == len(id_new) == len(mT2) == len(z):
        raise ValueError("its lists differ in length")
    number, weight, scalar_pt, draws, kappa = (from_arrow(part[n]) for n in _SCHEMA.names[:5])
    breaks = Breaks(offsets - offsets[0], id_old, id_new, mT2, z, draws, kappa)
    values = from_arrow(part[_OTHERS.name].flatten()) if others else np.zeros(0)
    return StoredEvents(number, weight, scalar_pt, breaks, values.reshape(len(part), others))

"""The breaks file: Parquet with a row per event. docs/formats.md describes it."""

import base64
import hashlib
import json
from collections.abc import Collection, Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import IO, Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from numpy.typing import NDArray

from lundweights.errors import InputError
from lundweights.events.batch import CENSUS, CrossSection, StoredEvents
from lundweights.events.calls import Lost
from lundweights.events.draws import Drawn, Draws
from lundweights.events.marks import MARK_BYTES, unknown_marks
from lundweights.families.model import Model
from lundweights.families.parameters import values_in
from lundweights.families.registry import kinds_at, kinds_of
from lundweights.formats.arrow import from_arrow, to_arrow
from lundweights.formats.stored.directions import STEP_COLUMNS, read_steps, step_columns
from lundweights.formats.stored.held_file import HeldFile
from lundweights.formats.stored.parton_columns import PARTON_COLUMNS, parton_columns, read_partons
from lundweights.formats.stored.version_1 import estimated_census
from lundweights.support.arrays import Integers, within
from lundweights.support.files.inputs import BREAKS, real_kind
from lundweights.support.files.writing import closed_at_end

FORMAT_VERSION = 5
_KEY, _CHECKSUM = b"lundweights", b"lundweights_sha256"
# This is known only after the last event, so it stands apart from the description.
_CROSS_SECTION, _ITS_CHECKSUM = b"lundweights_cross_section", b"lundweights_cross_section_sha256"
_ARROW_SCHEMA = b"ARROW:schema"
_GROUP_DRAWS = 2**19
_FINGERPRINT = "scalar_pt", "scalar_px", "scalar_py"
# By the version that brought them: the columns before those of the draws, and those after them.
_COLUMNS = {
    1: ([("event", pa.int64()), ("weight", pa.float64()), ("scalar_pt", pa.float32())], []),
    2: ([(n, pa.float32()) for n in _FINGERPRINT[1:]], [(n, pa.int32()) for n in CENSUS]),
    3: ([], [*((n, pa.int32()) for n in Lost._fields), ("mark", pa.binary(MARK_BYTES))]),
    4: ([], []),
    5: ([], []),
}
# Only in the file of a run that has LHE, shower or merging weights.
_OTHERS = "other_weights", pa.list_(pa.float64())
# The fixed settings of z stand in a file's model itself. Other families' are under their names.
_FIXED_OF_Z = "use_old_a_extra", "mc2", "mb2", "r_fact_h", "peterson", "nonstandard"
Kinds = Sequence[type[Drawn]]


def _schema(
    version: int, kinds: Kinds, others: Collection[str], directions: bool, partons: bool
) -> pa.Schema:
    def of_draws(since: int | None) -> Iterator[tuple[str, pa.DataType]]:
        for kind in sorted(kinds, key=lambda kind: kind.has_lists()):
            for name, numpy_type in kind.columns.items() if kind.since == since else ():
                single = pa.from_numpy_dtype(numpy_type)
                yield name, pa.list_(single) if kind.has_lists() else single

    fields = []
    for since in range(1, version + 1):
        before, after = _COLUMNS[since]
        fields += [*before, *of_draws(since), *after]
    fields += [*of_draws(None), *STEP_COLUMNS * directions, *PARTON_COLUMNS * partons]
    return pa.schema([*fields, _OTHERS] if others else fields)


def _stored_model(fields: dict[str, Any], settings: dict[str, Any]) -> Model:
    """Return the baseline in a file, which may be from a release with fewer parameters.

    The others come from the file's `settings`, which are those that differ from the defaults.
    """
    fixed = {name: own for name, own in fields.items() if own is not None}
    z = {name: fixed.pop(name) for name in _FIXED_OF_Z}
    # Release 0.2.0 held the a and b of c and b quarks here too, which are now parameters.
    z["nonstandard"] = {q: pair if q == "H" else [] for q, pair in z["nonstandard"].items()}
    parameters, measured = fixed.pop("parameters"), fixed.pop("measured", {})
    return Model(values_in(settings) | parameters, {"z": z, **fixed}, measured)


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
        partons: bool = False,
    ) -> None:
        self._kinds, fixed = kinds_at(model), dict(model.fixed)
        described = {"parameters": model.parameters, **fixed.pop("z"), **fixed}
        described |= {"measured": model.measured} if model.measured else {}
        about = {**provenance, "format": "breaks", "format_version": FORMAT_VERSION}
        about |= {"first_event": first_event, "model": described}
        about |= {"directions": True} if directions else {}
        about |= {"partons": True} if partons else {}
        text = json.dumps(about).encode()
        self._schema = _schema(
            FORMAT_VERSION, self._kinds, provenance["other_weights"], directions, partons
        )
        # Whole numbers take few values, and the bytes of floats pack best by their places.
        few_values, floats = [*CENSUS, *Lost._fields], [*_FINGERPRINT]
        for kind in self._kinds:
            for name, numpy_type in kind.columns.items():
                listed = floats if issubclass(numpy_type, np.floating) else few_values
                listed.append(f"{name}.list.element" if kind.has_lists() else name)
        self._writer = pq.ParquetWriter(
            file,
            self._schema.with_metadata({_KEY: text, _CHECKSUM: _checksum(text)}),
            compression="zstd",
            use_dictionary=few_values,
            column_encoding={"event": "DELTA_BINARY_PACKED"}
            | dict.fromkeys(floats, "BYTE_STREAM_SPLIT"),
            write_statistics=["event"],
            write_page_checksum=True,
        )
        self._waiting: list[pa.Table] = []
        self._draws = 0
        self._cross_section: CrossSection | None = None
        self.events = 0

    def write(self, stored: StoredEvents) -> None:
        """Add some events."""
        self.events += len(stored.numbers)
        draws, self._cross_section = stored.draws, stored.cross_section
        assert draws.lost is not None
        plain: dict[str, Any] = {"event": stored.numbers, "weight": stored.weight}
        plain |= zip(_FINGERPRINT, stored.fingerprint.T, strict=True)
        plain |= zip(CENSUS, stored.census.T, strict=True)
        plain |= draws.lost._asdict() | {"mark": stored.marks}
        columns = {name: to_arrow(values) for name, values in plain.items()}
        for kind in self._kinds:
            arrays = draws[kind].arrays()
            convert = partial(_lists, arrays.pop(0)) if kind.has_lists() else to_arrow
            columns |= zip(kind.columns, map(convert, arrays), strict=True)
            self._draws += len(arrays[0])
        if draws.directions is not None:
            columns |= step_columns(draws.directions)
        if draws.partons is not None:
            columns |= parton_columns(draws.partons)
        if count := stored.others.shape[1]:
            columns[_OTHERS[0]] = _lists(np.arange(len(draws) + 1) * count, stored.others.ravel())
        self._waiting.append(
            pa.table([columns[n] for n in self._schema.names], schema=self._schema)
        )
        self._draws += len(draws) * count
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
            if self._cross_section is not None:
                text = json.dumps(self._cross_section._asdict()).encode()
                self._writer.add_key_value_metadata(
                    {_CROSS_SECTION: text, _ITS_CHECKSUM: _checksum(text)}
                )


class BreaksFile:
    """A breaks file. Opening it reads only its description, and which `kinds` of draw it has."""

    def __init__(self, path: Path) -> None:
        self.path = path
        try:
            self.held = HeldFile(path)
            with self.held.opened() as raw, pq.ParquetFile(raw) as file:
                self.events: int = file.metadata.num_rows
                self.about = _description(path, file)
                self.cross_section = _cross_section(file)
                columns = file.schema_arrow.names
            self.version: int = self.about["format_version"]
            self.model = _stored_model(self.about["model"], self.about["settings"])
            self.seed: int = self.about["seed"]
            self.first_event: int = self.about["first_event"]
            self.others: dict[str, str] = self.about.get("other_weights", {})
            self.has_directions: bool = self.about.get("directions", False)
            self.has_partons: bool = self.about.get("partons", False)
            self.kinds = [
                kind
                for kind in kinds_of()
                if (kind.since <= self.version if kind.since else set(kind.columns) <= set(columns))
            ]
            names = self._schema(self.has_directions).names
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

    def read(
        self, rows: int = 1000, with_directions: bool = False, wanted: Integers | None = None
    ) -> Iterator[StoredEvents]:
        """Yield the events in order, so many at a time, with directions if asked to.

        With `wanted`, which are rising rows of this file, only the parts that hold those are read.
        """
        expected, schema = self.first_event, self._schema(with_directions)
        try:
            with (
                self.held.opened() as raw,
                pq.ParquetFile(raw, page_checksum_verification=True, pre_buffer=False) as file,
            ):
                for group in range(file.num_row_groups):
                    first, count = (
                        expected - self.first_event,
                        file.metadata.row_group(group).num_rows,
                    )
                    own = within(wanted, first, count)
                    if len(own):
                        table = file.read_row_group(group, schema.names, use_threads=False)
                        table = table.cast(schema)
                        if len(table) != count:
                            raise ValueError(f"it should have {self.events} rows")
                        table = table if len(own) == count else table.take(to_arrow(own))
                        yield from self._checked(table, expected + own, rows, with_directions)
                    expected += count
            if expected != self.first_event + self.events:
                raise ValueError(f"it should have {self.events} rows")
        except InputError:
            raise
        except (OSError, pa.ArrowException, KeyError, ValueError) as error:
            raise InputError(
                f"{self.path}: damaged at or after event {expected}: {error}."
            ) from None

    def _checked(
        self, table: pa.Table, numbers: Integers, rows: int, with_directions: bool
    ) -> Iterator[StoredEvents]:
        """Yield the events of a table, which must have these numbers."""
        for part in table.to_batches(rows):
            stored = self._stored(part)
            if with_directions:
                stored.draws.directions = read_steps(part, stored.draws)
            if (stored.numbers != numbers[: len(part)]).any():
                raise ValueError("rows were removed or reordered")
            numbers = numbers[len(part) :]
            yield stored

    def _schema(self, with_directions: bool) -> pa.Schema:
        return _schema(self.version, self.kinds, self.others, with_directions, self.has_partons)

    def _stored(self, part: pa.RecordBatch) -> StoredEvents:
        draws = Draws.of(len(part), *(_drawn(kind, part) for kind in self.kinds))
        if self.version == 1:
            fingerprint = np.full((len(part), 3), np.nan, np.float32)
            fingerprint[:, 0] = from_arrow(part["scalar_pt"])
            census = estimated_census(draws, self.about["settings"])
        else:
            fingerprint, census = (
                np.column_stack([from_arrow(part[name]) for name in names])
                for names in (_FINGERPRINT, CENSUS)
            )
        marks = unknown_marks(len(part))
        if self.version > 2:
            marks = from_arrow(part["mark"])
            draws.lost = Lost(*(from_arrow(part[name]) for name in Lost._fields))
        draws.partons = read_partons(part) if self.has_partons else None
        others = _flattened(part, _OTHERS[0])[1] if self.others else np.zeros(0)
        numbers, weight = from_arrow(part["event"]), from_arrow(part["weight"])
        others = others.reshape(len(part), len(self.others))
        return StoredEvents(numbers, weight, fingerprint, marks, census, draws, others)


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


def _cross_section(file: pq.ParquetFile) -> CrossSection | None:
    """Return a file's cross-section, if it has one. Raise ValueError if that is damaged."""
    metadata = file.metadata.metadata
    if _CROSS_SECTION not in metadata:
        return None
    if metadata[_ITS_CHECKSUM] != _checksum(metadata[_CROSS_SECTION]):
        raise ValueError
    return CrossSection(**json.loads(metadata[_CROSS_SECTION]))


def _drawn(kind: type[Drawn], part: pa.RecordBatch) -> Drawn:
    if kind.has_lists():
        return kind(*_flattened(part, *kind.columns))
    return kind(*(from_arrow(part[name]) for name in kind.columns))


def _flattened(part: pa.RecordBatch, *names: str) -> list[Any]:
    """Return the offsets that some columns of lists share, and their values."""
    offsets = from_arrow(part[names[0]].offsets).astype(np.int64)
    values = [from_arrow(part[name].flatten()) for name in names]
    if len(set(map(len, values))) > 1:
        raise ValueError("its lists differ in length")
    return [offsets - offsets[0], *values]

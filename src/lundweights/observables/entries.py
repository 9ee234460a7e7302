"""An analyst's arrays, checked and made flat: values, and the rows of their events."""

from collections.abc import Mapping, Sequence
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lundweights.errors import InputError
from lundweights.support.arrays import Floats, Integers


def entries_of(
    given: Mapping[str, Any], index: Any, events: int
) -> tuple[Integers, dict[str, Floats]]:
    """Return the rows of some entries in rising order, and by name each argument's number for them.

    An argument has a number or a list for each row of `index`, or is one number for all.
    """
    rows = np.arange(events) if index is None else row_numbers(index, events)
    arrays = {n: as_array(each, n) for n, each in given.items() if not isinstance(each, Real)}
    if not arrays:
        raise InputError("Sample: the numerator or the denominator must be an array.")
    for name, array in arrays.items():
        if len(array) != len(rows):
            remedy = "Give `index`, the row of each." if index is None else "Give one for each."
            kind = "events" if index is None else "rows in `index`"
            what = name if name in ("values", "weights") else f"entries in `{name}`"
            raise InputError(
                f"Sample: there are {len(array)} {what} for {len(rows)} {kind}. {remedy}"
            )
    rows, *flat = flattened(rows, *arrays.values())
    if not len(rows):
        raise InputError("Sample: there are no values. Loosen the selection.")
    order = np.argsort(rows, kind="stable") if (np.diff(rows) < 0).any() else slice(None)
    found = {name: each[order] for name, each in zip(arrays, flat, strict=True)}
    for name in given.keys() - arrays.keys():
        if not np.isfinite(given[name]):
            raise InputError(f"Sample: `{name}` is {given[name]}. Give a finite number.")
        found[name] = np.full(len(rows), float(given[name]))
    return rows[order], found


def as_array(given: Any, name: str) -> Any:
    """Return the user's argument of this name as a plain numpy array, or else as an awkward one.

    In the awkward one, whatever was masked or missing is None. A lazy array, such as dask's, is
    computed.
    """
    if hasattr(given, "compute"):
        given = given.compute()
    if type(given) is np.ndarray and given.ndim and given.dtype != object:
        return given
    import awkward as ak

    try:
        is_known = isinstance(given, ak.Array) or type(given).__module__.startswith("pyarrow")
        if hasattr(given, "__array__") and not is_known:
            given = np.asanyarray(given)
            given = given.tolist() if given.dtype == object or not given.ndim else given
        return ak.Array(given)
    except (TypeError, ValueError):
        raise InputError(f"Sample: `{name}` must be an array or a list of numbers.") from None


def row_numbers(index: Any, events: int, name: str = "index") -> Integers:
    """Check the user's argument of this name, which holds rows of a sample of so many events.

    If some are masked or None, the result is a masked array.
    """
    try:
        rows = with_mask(as_array(index, name))
    except (TypeError, ValueError):
        rows = np.zeros((0, 0))
    given = np.ma.compressed(rows)
    if rows.ndim != 1 or (len(given) and rows.dtype.kind not in "iu"):
        raise InputError(
            f"Sample: `{name}` must be a flat array of rows: the whole numbers that say to which "
            "events of the sample your values belong."
        )
    if len(outside := given[(given < 0) | (given >= events)]):
        raise InputError(
            f"Sample: `{name}` has the row {outside[0]}, and the rows are 0 to {events - 1}."
        )
    return (rows if len(given) < len(rows) else given).astype(np.int64)


def with_mask(array: Any) -> Any:
    """Return an array from `as_array` as one of numpy, which is masked where that has None."""
    return array if isinstance(array, np.ndarray) else array.to_numpy(allow_missing=True)


def flattened(rows: Integers, *arrays: Any) -> list[NDArray[Any]]:
    """Return a row for each number of some arrays, and those as flat arrays of one length.

    The arrays may have lists, such as an event's jets. What is None or masked in any is left out.
    """
    is_flat = all(type(each) is np.ndarray and each.shape == rows.shape for each in (rows, *arrays))
    rows, *flat = (rows, *arrays) if is_flat else _without_lists(rows, arrays)
    try:
        flat = [np.asarray(each, float) for each in flat]
    except (TypeError, ValueError):
        raise InputError("Sample: the values must be numbers.") from None
    for each in flat:
        if not np.isfinite(each).all():
            wrong = np.argmin(np.isfinite(each))
            raise InputError(
                f"Sample: a value of row {rows[wrong]} is {each[wrong]}. Leave it out."
            )
    return [rows, *flat]


def _without_lists(rows: Integers, arrays: Sequence[Any]) -> list[Any]:
    import awkward as ak

    nested = [ak.from_regular(ak.Array(each), axis=None) for each in arrays]
    for fields in filter(None, (each.fields for each in nested)):
        raise InputError(f"Sample: the values are records. Pick one field, such as {fields[0]}.")
    try:
        alike = ak.broadcast_arrays(rows, *nested)
    except ValueError:
        raise InputError(
            "Sample: the arrays differ in the lengths of their lists. Select the same jets or "
            "particles in each."
        ) from None
    return [ak.to_numpy(ak.flatten(each, axis=None)) for each in alike]


def columns_of(values: Any) -> int:
    """Return how many numbers each entry of an array from `as_array` has, or 1 if they differ."""
    if values.ndim != 2:
        return 1
    if isinstance(values, np.ndarray):
        return int(values.shape[1])
    import awkward as ak

    lengths = np.unique(ak.to_numpy(ak.drop_none(ak.num(values))))
    return int(lengths[0]) if len(lengths) == 1 else 1

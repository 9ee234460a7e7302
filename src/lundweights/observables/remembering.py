"""Keeping what a sample has computed for one observable, as the next will need it too."""

import hashlib
import itertools
import threading
import weakref
from collections.abc import Callable, Hashable, Iterable, Iterator
from typing import Any, TypeVar

import numpy as np
from cachetools import LRUCache
from numpy.typing import NDArray

from lundweights.samples.stored import StoredSample

Item = TypeVar("Item")
# For all the samples of a process together. What was used longest ago makes way.
MOST_BYTES = 2**29


def _bytes_in(item: Any) -> int:
    """Return the size of the arrays in some nested tuples, lists and dictionaries."""
    if isinstance(item, np.ndarray):
        return item.nbytes
    parts = (
        item.values() if isinstance(item, dict) else item if isinstance(item, tuple | list) else ()
    )
    return 64 + sum(map(_bytes_in, parts))


_kept: LRUCache[tuple[int, Hashable], list[Any]] = LRUCache(MOST_BYTES, _bytes_in)
_lock = threading.Lock()
_numbers: "weakref.WeakKeyDictionary[StoredSample, int]" = weakref.WeakKeyDictionary()
_next_number = itertools.count()


def remembered(
    sample: StoredSample, key: Hashable, make: Callable[[], Iterable[Item]]
) -> Iterator[Item]:
    """Yield what `make` gives, or what it gave for the same sample and key. Do not change it."""
    with _lock:
        full_key = _number_of(sample), key
        items = _kept.get(full_key)
    if items is not None:
        for file in sample.files:
            file.held.check_unchanged()
        yield from items
        return
    items, size = [], _bytes_in([])
    for item in make():
        size += _bytes_in(item)
        items = [*items, item] if size <= _kept.maxsize else []
        yield item
    if items:
        with _lock:
            _kept[full_key] = items


def digest(*arrays: NDArray[Any] | None) -> bytes:
    """Return what stands for some arrays in a key."""
    found = hashlib.blake2b()
    for each in arrays:
        found.update(repr(None if each is None else each.shape).encode())
        found.update(b"" if each is None else np.ascontiguousarray(each).data)
    return found.digest()


def _number_of(sample: StoredSample) -> int:
    if sample not in _numbers:
        _numbers[sample] = next(_next_number)
        weakref.finalize(sample, _forget, _numbers[sample])
    return _numbers[sample]


def _forget(number: int) -> None:
    """The garbage collector may call this while the cache is in use. Then it makes way in time."""
    if _lock.acquire(blocking=False):
        for key in [key for key in _kept if key[0] == number]:
            del _kept[key]
        _lock.release()

"""Compiling kernels with numba, through a cache that no machine or job can spoil."""

import hashlib
import os
import sys
import tempfile
from collections.abc import Callable
from contextlib import suppress
from functools import cache, partial
from pathlib import Path
from typing import Any, TypeVar, cast

import llvmlite.binding as llvm
import numba
from numba.core.runtime import rtsys

from lundweights.resources import cache_roots, is_private

F = TypeVar("F", bound=Callable[..., Any])


@cache
def _cache_folder() -> str | None:
    """Return a writable folder that only this code on this kind of processor uses.

    numba writes an index and its data as two files, so unlike cluster nodes that share a
    folder can cross them. It also misses edits to a kernel that another file calls.
    """
    digest = hashlib.sha256(f"{sys.version} {numba.__version__}".encode())
    digest.update(llvm.get_host_cpu_name().encode())
    with suppress(RuntimeError):
        digest.update(llvm.get_host_cpu_features().flatten().encode())
    for path in sorted(Path(__file__).parent.rglob("*.py")):
        if b"\n@kernel\n" in (source := path.read_bytes()):
            digest.update(source)
    for root in filter(
        is_private, filter(None, [os.environ.get("NUMBA_CACHE_DIR"), *cache_roots()])
    ):
        with suppress(OSError):
            folder = os.path.join(root, digest.hexdigest()[:16])
            os.makedirs(folder, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
            return folder
    return None


def _forgiving(action: Callable[..., Any]) -> Callable[..., Any]:
    def attempt(*arguments: Any) -> Any:
        with suppress(Exception):
            return action(*arguments)

    return attempt


def _load_quickly(store: Any, signature: Any, context: Any) -> Any:
    """Load a cached kernel without the second that numba spends on readying its compiler."""
    rtsys.initialize(context)
    return store._load_overload(signature, context)


def kernel(function: F) -> F:
    """Compile a function on first use. A damaged or full cache only costs a compilation."""
    compiled: Any = numba.njit(nogil=True, error_model="numpy", fastmath={"contract"})(function)
    folder = _cache_folder()
    if folder is not None and compiled is not function:
        config: Any = numba.config
        previous, config.CACHE_DIR = config.CACHE_DIR, folder
        try:
            compiled.enable_caching()
        finally:
            config.CACHE_DIR = previous
        # Nor need it import every installed numba extension, unless it has to compile.
        compiled._compilation_chain_init_hook = lambda: None
        store = compiled._cache
        store.load_overload = _forgiving(partial(_load_quickly, store))
        store.save_overload = _forgiving(store.save_overload)
    return cast(F, compiled)

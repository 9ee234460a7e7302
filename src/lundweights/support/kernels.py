"""Compiling kernels with numba, through a cache that no machine or job can spoil."""

import hashlib
import os
import pickle
import shutil
import sys
import tempfile
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import llvmlite.binding as llvm
import numba
from numba.core.runtime import rtsys

from lundweights.support.resources import cache_roots, is_private

F = TypeVar("F", bound=Callable[..., Any])
# All kernels together take a few megabytes.
_ROOM = 32 * 2**20
# Each of numba's files ends with a pickled tuple. The last byte alone also occurs inside them.
_ENDINGS = tuple(
    kind + pickle.MEMOIZE + pickle.STOP for kind in (pickle.TUPLE, pickle.TUPLE2, pickle.TUPLE3)
)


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
    for path in sorted(Path(__file__).parents[1].rglob("*.py")):
        source = path.read_bytes()
        if b"\n@kernel\n" in source or b"\n@inner_kernel\n" in source:
            digest.update(source)
    for root in filter(
        is_private, filter(None, [os.environ.get("NUMBA_CACHE_DIR"), *cache_roots()])
    ):
        with suppress(OSError):
            folder = os.path.join(root, digest.hexdigest()[:16])
            os.makedirs(folder, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
            if shutil.disk_usage(folder).free >= _ROOM:
                _remove_truncated(Path(folder))
                return folder
    return None


def _remove_truncated(folder: Path) -> None:
    """Remove the files that numba would stumble over."""
    for path in folder.glob("*/*.nb[ci]"):
        if not path.read_bytes().endswith(_ENDINGS):
            path.unlink(missing_ok=True)


def _ignoring_os_errors(save: Callable[..., None]) -> Callable[..., None]:
    def try_to_save(*arguments: Any) -> None:
        with suppress(OSError):
            save(*arguments)

    return try_to_save


@cache
def _tell_of_compiling() -> None:
    """Say, once, why the program is about to pause."""
    again = "This is done once." if _cache_folder() else "No folder can be written to keep them."
    # On a terminal, the line takes the place of a progress bar.
    start = "\r\x1b[K" if sys.stderr.isatty() else ""
    print(
        f"{start}lundweights: note: compiling numerical routines for this processor, which may "
        f"take half a minute. {again}",
        file=sys.stderr,
        flush=True,
    )


def _load_quickly(compiled: Any) -> None:
    """Let a kernel come from the cache without starting numba's compiler, which takes 0.5 s."""
    its_cache = compiled._cache
    load_with_compiler = its_cache.load_overload

    def load(signature: Any, context: Any) -> Any:
        # Any failure leaves the work to numba's own way, so its private names may change.
        with suppress(Exception):
            rtsys.initialize(context)
            if found := its_cache._load_overload(signature, context):
                return found
        found = load_with_compiler(signature, context)
        if found is None:
            _tell_of_compiling()
        return found

    its_cache.load_overload = load
    # This would import what other packages add to numba, of which no kernel needs any.
    compiled._compilation_chain_init_hook = lambda: None


def kernel(function: F) -> F:
    """Compile a function on first use. Without a usable cache, every process compiles it."""
    return _compiled(function)


def inner_kernel(function: F) -> F:
    """Compile a function that makes no array, and that kernels call for every single number.

    A `kernel` counts the references to its arrays at each call, which takes longer than its work.
    """
    return _compiled(function, _nrt=False, forceinline=True)


def _compiled(function: F, **options: Any) -> F:
    folder, config = _cache_folder(), cast(Any, numba.config)
    # numba reads its cache's place as a function is decorated, so other code keeps its own.
    previous, config.CACHE_DIR = config.CACHE_DIR, folder
    try:
        jit = numba.njit(
            cache=folder is not None,
            nogil=True,
            error_model="numpy",
            fastmath={"contract"},
            **options,
        )
        compiled = jit(function)
        # A cache that cannot be written only costs time, where numba would end the run.
        if its_cache := getattr(compiled, "_cache", None):
            its_cache.save_overload = _ignoring_os_errors(its_cache.save_overload)
            _load_quickly(compiled)
        return cast(F, compiled)
    finally:
        config.CACHE_DIR = previous

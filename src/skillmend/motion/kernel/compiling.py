"""How kernel functions are compiled, announced and cached."""

import functools
import hashlib
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event

from skillmend.robots.cache import cache_folder

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}


def inline(function: Function) -> Function:
    """Compile a small function into each of its callers."""
    options = {**_OPTIONS, "no_cpython_wrapper": True, "forceinline": True}
    return cast(Function, numba.njit(**options)(function))


def internal(function: Function) -> Function:
    """Compile a function that only other kernel functions call."""
    return cast(Function, numba.njit(**_OPTIONS, no_cpython_wrapper=True)(function))


def entry(function: Function) -> Function:
    """Compile a function that Python calls, and keep the machine code in the user's cache."""
    with _our_cache() as cache:
        return cast(Function, numba.njit(**_OPTIONS, cache=cache)(function))


def c_function(function: Callable[..., Any], signature: Any) -> Any:
    """Compile and cache a function that is called through the result's `address`."""
    with _our_cache() as cache:
        return numba.cfunc(signature, cache=cache, _nrt=False, error_model="numpy")(function)


@contextmanager
def _our_cache() -> Iterator[bool]:
    """Point numba at our folder, which is named after all the kernel's sources.

    Its own is beside the source, which may be read-only, and it would not notice a change to a
    function in another file.
    """
    usual, folder = numba.config.CACHE_DIR, _cache_folder()
    numba.config.CACHE_DIR = str(folder or usual)
    try:
        yield folder is not None
    finally:
        numba.config.CACHE_DIR = usual


@functools.cache
def _cache_folder() -> Path | None:
    sources = b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py")))
    return cache_folder(f"kernel-{hashlib.sha256(sources).hexdigest()[:16]}")


@functools.cache
def _announce() -> None:
    kept = "once" if _cache_folder() else "set SKILLMEND_CACHE to a writable folder to keep it"
    print(f"Compiling the motion kernel, for about 20 s ({kept}).", file=sys.stderr, flush=True)


class _Announcer(event.Listener):  # type: ignore[misc]
    def on_start(self, compilation: Any) -> None:
        if compilation.data["dispatcher"].py_func.__module__.startswith(__package__):
            _announce()

    def on_end(self, compilation: Any) -> None:
        """Nothing is said at the end."""


event.register("numba:compile", _Announcer())

"""The decorators that compile kernel functions."""

from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

from skillmend.jit import Compiler

Function = TypeVar("Function", bound=Callable[..., Any])

COMPILER = Compiler(
    "kernel", Path(__file__).parent.glob("*.py"), "Compiling the motion kernel, for about 30 s"
)

_OPTIONS = {"_nrt": False, "error_model": "numpy"}
_INTERNAL = {**_OPTIONS, "no_cfunc_wrapper": True, "no_cpython_wrapper": True}


def inline(function: Function) -> Function:
    """Compile a small function into each of its callers."""
    return cast(Function, numba.njit(**_INTERNAL, forceinline=True)(function))


def internal(function: Function) -> Function:
    """Compile a function that only other kernel functions call."""
    return cast(Function, numba.njit(**_INTERNAL)(function))


def entry(function: Function) -> Function:
    """Compile and cache a function that Python calls."""
    return cast(Function, COMPILER.njit(function, **_OPTIONS, no_cfunc_wrapper=True))


def c_function(function: Callable[..., Any], signature: Any) -> Any:
    """Compile and cache a function that is called through the result's `address`."""
    return COMPILER.cfunc(function, signature, **_OPTIONS)

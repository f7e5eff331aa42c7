"""The kernels compiled by numba. Importing this module is slow, so only long searches do."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numba.extending import overload, register_jitable

from skillmend.jit import Compiler
from skillmend.planning import kernels, relaxation
from skillmend.planning.relaxation import Ints

_COMPILER = Compiler("heuristics", map(Path, (kernels.__file__, relaxation.__file__, __file__)))


def _reset_by_loop(target, source):  # type: ignore[no-untyped-def]
    """Slice assignment takes numba seconds to compile, and a loop runs as fast."""

    def reset(target, source):  # type: ignore[no-untyped-def]
        for at in range(len(source)):
            target[at] = source[at]

    return reset


# Kernels allocate nothing, so they can do without reference counts.
overload(kernels.reset, jit_options={"_nrt": False})(_reset_by_loop)
for _helper in (kernels.seed, kernels.explore_depths, kernels.cut_before_goal):
    register_jitable(_nrt=False)(_helper)


def compile_kernel(kernel: Callable[..., int]) -> Any:
    """A kernel that compiles when first called, or loads from the cache on disk."""
    return _COMPILER.njit(kernel, _nrt=False)


def array(values: Sequence[int]) -> Ints:
    return np.asarray(values, dtype=np.int32)

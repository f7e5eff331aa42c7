"""Random numbers from a state that the caller owns, so that a seed fixes a result."""

import numpy as np

from skillmend.motion.kernel.compiling import inline
from skillmend.motion.kernel.tables import Array

_STEP, _MIX_1, _MIX_2 = map(np.uint64, (0x9E3779B97F4A7C15, 0xBF58476D1CE4E5B9, 0x94D049BB133111EB))


def random_state(seed: int) -> Array:
    """The state for `uniform`."""
    return np.array([int(seed) % 2**64], dtype=np.uint64)


@inline
def uniform(state: Array) -> float:
    """A number in [0, 1), by SplitMix64."""
    state[0] += _STEP
    bits = state[0]
    bits = (bits ^ (bits >> np.uint64(30))) * _MIX_1
    bits = (bits ^ (bits >> np.uint64(27))) * _MIX_2
    return float(bits >> np.uint64(40)) * 2.0**-24


@inline
def hold_some_joints(state: Array, here: Array, target: Array, share: float) -> None:
    """Change a target so that the step to it moves one joint, and about a share of the others."""
    moved = int(uniform(state) * len(here))
    for i in range(len(here)):
        if i != moved and uniform(state) > share:
            target[i] = here[i]

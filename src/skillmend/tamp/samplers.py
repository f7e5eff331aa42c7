"""The protocol of a sampler of continuous parameters, and the uniform and grid samplers."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from skillmend.geometry import Floats
from skillmend.tamp.spaces import Space

_DRAWS = 128


class Sampler(Protocol):
    """Proposes values for continuous parameters."""

    @property
    def exhaustive(self) -> bool:
        """Whether `propose` lists every candidate, so that refinement should backtrack."""

    def propose(self, space: Space, rng: np.random.Generator) -> Floats:
        """Allowed points (k, 3), in the order in which to try them. No rows if there are none."""


@dataclass(frozen=True)
class Uniform:
    """Any allowed point is as likely as any other."""

    exhaustive = False

    def propose(self, space: Space, rng: np.random.Generator) -> Floats:
        """Independent draws."""
        return space.scatter(rng, _DRAWS)


@dataclass(frozen=True)
class Grid:
    """The hand-coded candidates of Srivastava et al., in the four cardinal directions."""

    exhaustive = True

    def propose(self, space: Space, rng: np.random.Generator) -> Floats:
        """The candidates that are allowed."""
        return space.preferred(space.grid[space.allows(space.grid)])

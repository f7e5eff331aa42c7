"""What refinement keeps from one plan of a run to the next."""

import copy

import numpy as np

from skillmend.deadline import Deadline
from skillmend.tamp.constraints import ConstraintMemory
from skillmend.tamp.queries import MotionCache
from skillmend.tamp.samplers import Sampler, Uniform


class RefinementContext:
    """The sampler, the random source, the time limit and the memories of one run.

    Attributes:
        sampler: Proposes the continuous parameters.
        rng: The source of every random choice.
        deadline: The time limit of the run.
        motions: The answers of the motion planner so far, and the count of its queries.
        constraints: The constraints that refinement has found, for later plans to start with.
    """

    def __init__(
        self,
        seed: int = 0,
        sampler: Sampler | None = None,
        deadline: Deadline | None = None,
        constraints: ConstraintMemory | None = None,
    ) -> None:
        self.sampler: Sampler = sampler or Uniform()
        self.rng = np.random.default_rng(seed)
        self.deadline = deadline or Deadline()
        self.motions = MotionCache(self.rng)
        self.constraints = constraints or ConstraintMemory()

    def with_sampler(self, sampler: Sampler) -> "RefinementContext":
        """This context with another sampler, whose failures are not remembered."""
        other = copy.copy(self)
        other.sampler, other.constraints = sampler, ConstraintMemory()
        return other

    def check_time(self) -> None:
        """Raise `LimitError` if the deadline has passed."""
        self.deadline.check("a plan was found")

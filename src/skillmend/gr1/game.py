"""The two-player game that a specification describes."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate
from operator import or_
from typing import NamedTuple

from skillmend.gr1.engines import Bdd
from skillmend.gr1.formulas import Formula, Reference, Variable, references
from skillmend.gr1.moves import Moves, compile_moves
from skillmend.gr1.space import BddSpace
from skillmend.gr1.specification import Line, Specification, clauses


class Fairness(NamedTuple):
    """An assumption: infinitely many `trigger` states bring infinitely many `response` steps."""

    trigger: Bdd
    response: Bdd


@dataclass(frozen=True)
class Game:
    """The environment moves first. A player with no move loses.

    Attributes:
        guard: What the guarantees ask of a step whatever the system replies. Keeping it out of
            `sys` keeps the current state out of most diagrams about the next one.
        assumptions: Sets of steps that the environment takes infinitely often.
        goals: Sets of steps that the system must take infinitely often; at least one.
        arena: The states worth solving. No play leaves them.
        robotics: Whether every allowed start must win, or only one for each allowed input.
        fairness: Further assumptions, of strong fairness.
        fair_in_each_state: Assume more: that those hold of each trigger state by itself.
        cooperative: Whether the system may wait only where the environment can end the wait.
        phases: Growing sets of states in which to solve first. They affect speed alone.
    """

    space: BddSpace
    inputs: tuple[Variable, ...]
    outputs: tuple[Variable, ...]
    env_init: Bdd
    sys_init: Bdd
    env: Moves
    sys: Moves
    guard: Bdd
    assumptions: tuple[Bdd, ...]
    goals: tuple[Bdd, ...]
    arena: Bdd
    robotics: bool = False
    fairness: tuple[Fairness, ...] = ()
    fair_in_each_state: bool = False
    cooperative: bool = False
    phases: tuple[Bdd, ...] = ()

    @property
    def variables(self) -> tuple[Variable, ...]:
        """The inputs, then the outputs."""
        return self.inputs + self.outputs

    def answerable(self, states: Bdd, by: Bdd | None = None) -> Bdd:
        """The states and next inputs at which the system can move into `states`, `by` a step.

        The guard is left to `forced`.
        """
        self.space.steps += 1
        self.space.check_limits()
        target = self.space.prime(states)
        return self.sys.into(target if by is None else target & by)

    def forced(self, answerable: Bdd, among: Bdd | None = None) -> Bdd:
        """The states, of those in `among`, at which every next input is `answerable`."""
        states = self._guarded & ~self.env.into(~answerable)
        return states if among is None else states & among

    def replies(self, steps: Bdd) -> Bdd:
        """Those of `steps` that keep every safety guarantee."""
        return self.sys.among(steps & self.guard)

    def possible(self, states: Bdd, by: Bdd) -> Bdd:
        """The states from which the two players together can move into `states`, `by` a step."""
        return self.env.into(self.guard & self.answerable(states, by))

    def lost_starts(self, winning: Bdd) -> Bdd:
        """The starts that the environment may choose and that `winning` does not cover."""
        if self.robotics:
            return self.env_init & self.sys_init & ~winning
        return self.env_init & ~self.space.eliminator(now=self.outputs)(self.sys_init, winning)

    @cached_property
    def enabled_fairness(self) -> tuple[Fairness, ...]:
        """`fairness`, triggered only where the environment is able to respond."""
        return tuple(
            Fairness(trigger & self.env.into(trigger & response), response)
            for trigger, response in self.fairness
        )

    @cached_property
    def _guarded(self) -> Bdd:
        return ~self.env.into(~self.guard)


def build_game(specification: Specification, space: BddSpace, *, robotics: bool = False) -> Game:
    """Compile a specification in a space that has its variables."""

    def compiled(lines: Iterable[Line]) -> tuple[Bdd, ...]:
        return tuple(space.compile(line.formula) for line in lines)

    inputs, outputs = specification.inputs, specification.outputs
    env_init = space.in_bounds(inputs) & space.all(compiled(specification.env_init))
    sys_init = space.in_bounds(outputs) & space.all(compiled(specification.sys_init))
    env, env_invariant = compile_moves(space, inputs, clauses(specification.env_trans))
    replied = {Reference(output.name, primed=True) for output in outputs}
    guards: list[Formula] = []
    replies: list[Formula] = []
    for clause in clauses(specification.sys_trans):
        used = set(references(clause))
        is_guard = used.isdisjoint(replied) and not all(reference.primed for reference in used)
        (guards if is_guard else replies).append(clause)
    sys, sys_invariant = compile_moves(space, outputs, replies)
    return Game(
        space,
        inputs,
        outputs,
        env_init,
        sys_init,
        env,
        sys,
        guard=space.all(map(space.compile, guards)),
        assumptions=compiled(specification.env_liveness),
        goals=compiled(specification.sys_liveness) or (space.true,),
        arena=(env_invariant & sys_invariant) | (env_init & sys_init),
        robotics=robotics,
        fairness=tuple(Fairness(*map(space.compile, pair)) for pair in specification.fairness),
        phases=tuple(accumulate(map(space.compile, specification.phases), or_)),
    )

"""Why there is no plan."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TypeVar

from skillmend.errors import LimitError
from skillmend.keys import spell
from skillmend.planning.budget import WorkBudget
from skillmend.planning.constraints import Constraint
from skillmend.planning.greedy import greedy_search
from skillmend.planning.heuristics import Heuristics, KernelTimer
from skillmend.planning.lifted import LiftedTask
from skillmend.planning.space import SearchStart, StateSpace
from skillmend.planning.task import GroundCondition, GroundTask, Restriction
from skillmend.planning.tracing import Tracer

Item = TypeVar("Item")

_STATES_PER_TRIAL = 5000


@dataclass(frozen=True)
class NoPlan:
    """Why no plan exists.

    Attributes:
        reason: The explanation, for a person.
        constraints: Constraints that between them block every plan, with any that were shown not
            to matter left out. Empty if there would be no plan without them either.
    """

    reason: str
    constraints: tuple[Constraint, ...] = ()

    def __str__(self) -> str:
        return self.reason


def explain(
    lifted: LiftedTask,
    task: GroundTask,
    state: int,
    constraints: Mapping[Constraint, Restriction],
    budget: WorkBudget,
    timer: KernelTimer,
) -> NoPlan:
    """Explain a query that is known to have no plan."""

    def is_hopeless(goal: GroundCondition, kept: Sequence[Constraint] = ()) -> bool:
        """Whether a short search proves that there is no plan."""
        try:
            budget.check_time()
            space = StateSpace(replace(task, goal=goal), map(constraints.__getitem__, kept))
            trial = budget.aside(_STATES_PER_TRIAL)
            return greedy_search(space, Heuristics(space, timer), SearchStart(state), trial) is None
        except LimitError:
            return False

    if constraints and not is_hopeless(task.goal):
        blocking = _needed(list(constraints), lambda kept: is_hopeless(task.goal, kept))
        subject = "a constraint blocks" if len(blocking) == 1 else "constraints together block"
        return NoPlan(f"{subject} every plan: {'; '.join(map(str, blocking))}", tuple(blocking))

    names = list(task.numbers)
    space = StateSpace(task)
    facts = space.facts(state)
    reached, lasting = Heuristics(space, timer).reachable(facts)
    lasting |= {f for f in facts if ~f not in task.achievers and f not in task.definitions}
    tracer = Tracer(
        lifted,
        task.static | {names[node] for node in reached if node < len(names)},
        task.static | {names[fact] for fact in lasting},
    )
    if not tracer.may_hold(lifted.goal, {}):
        return NoPlan(tracer.trace(lifted.goal))

    def conflict_in(condition: GroundCondition) -> list[int]:
        """Literals of a condition that no reachable state has together, if any can be shown."""
        literals = list(condition._replace(choices=()).literals())
        if (condition != task.goal or condition.choices) and not is_hopeless(_all_of(literals)):
            return []
        return _needed(literals, lambda kept: is_hopeless(_all_of(kept)))

    def spelled(literals: Sequence[int]) -> str:
        each = (spell(names[f]) if f >= 0 else f"(not {spell(names[~f])})" for f in literals)
        return " and ".join(sorted(each))

    if not (goals := conflict_in(task.goal)):
        return NoPlan("no reachable state satisfies the whole goal")
    if len(goals) > 1:
        return NoPlan(f"no reachable state has the goals {spelled(goals)} together")
    cause = "it is false in every state that can be reached"
    if achievers := task.achievers.get(goals[0]):
        operator = task.operators[achievers[0]]
        if needs := conflict_in(operator.precondition):
            verdict = "never hold together" if len(needs) > 1 else "never holds"
            cause = f"{spell(operator.action)} needs {spelled(needs)}, which {verdict}"
    return NoPlan(f"the goal {spelled(goals)} is unreachable: {cause}")


def _all_of(literals: Sequence[int]) -> GroundCondition:
    return GroundCondition(
        tuple(f for f in literals if f >= 0), tuple(~f for f in literals if f < 0)
    )


def _needed(items: list[Item], suffice: Callable[[Sequence[Item]], bool]) -> list[Item]:
    """Shrink a list that suffices, by dropping ever smaller runs of it."""
    run = len(items)
    while run > 1:
        run = (run + 1) // 2
        for start in reversed(range(0, len(items), run)):
            if (fewer := items[:start] + items[start + run :]) and suffice(fewer):
                items = fewer
    return items

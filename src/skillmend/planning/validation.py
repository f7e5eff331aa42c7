"""Reading a plan in the IPC format, and checking it against the PDDL itself, with no grounding."""

import re
from collections.abc import Collection, Iterable, Sequence

from skillmend.errors import InputError
from skillmend.files import StrPath, read_text
from skillmend.logic import Binding, Condition, Key, Situation, as_formula, spell
from skillmend.pddl.model import Domain, Formula, Problem
from skillmend.planning.blame import culprit, numbers_behind
from skillmend.planning.constraints import Constraint, forbids
from skillmend.planning.kairos import validate_timed
from skillmend.planning.lifted import LiftedTask, prepare
from skillmend.planning.plans import Flaw, Plan, Simulation, resolve
from skillmend.planning.timed import Slot, in_sequence

_NUMBER = r"(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
_ACTION = re.compile(
    rf"\s*(?:(?P<start>{_NUMBER})\s*:\s*)?\(\s*(?P<action>[^()\s][^()]*)\)"
    rf"(?:\s*\[\s*(?P<duration>{_NUMBER})\s*\]|\s*\[[^\]]*\])?\s*"
)


def read_plan(path: StrPath) -> list[Key]:
    """The actions in a plan file, in lower case and in the file's order."""
    return read_timed_plan(path)[0]


def read_timed_plan(path: StrPath) -> tuple[list[Key], list[Slot] | None]:
    """The actions in a plan file, and their start times and durations if it gives starts."""
    actions, slots, untimed = [], [], None
    for number, line in enumerate(read_text(path).splitlines(), 1):
        text, at = line.partition(";")[0].strip(), 0
        while at < len(text):
            if not (match := _ACTION.match(text, at)):
                cause = f"expected an action such as (pick a), but found '{text[at:][:40]}'"
                raise InputError(cause, path, number)
            actions.append(tuple(match["action"].lower().split()))
            if match["start"]:
                slots.append((float(match["start"]), float(match["duration"] or 0)))
            else:
                untimed = untimed or number
            at = match.end()
    if untimed and any(duration for _, duration in slots):
        raise InputError("this action has no start time, though others have", path, untimed)
    return actions, None if untimed else slots


def validate_plan(
    domain: Domain,
    problem: Problem,
    actions: Iterable[Key],
    *,
    geometric: Collection[str] | None = None,
    schedule: Sequence[tuple[float, float]] | None = None,
) -> Plan | Flaw:
    """The plan that some actions make, or its first flaw.

    Args:
        domain: The actions, from `read_domain`.
        problem: The objects, initial state and goal, from `read_problem`.
        actions: Each step's name and arguments, such as `("pick", "cup")`.
        geometric: The functions whose comparisons are left unchecked, as for `Planner`.
        schedule: Each action's start time and duration. By default each starts just after the
            one before it ends. In a domain without time, the starts only put the actions in order.
    """
    lifted, steps = prepare(domain, problem, geometric), list(actions)
    if schedule is not None and len(schedule) != len(steps):
        raise InputError(f"the schedule has {len(schedule)} entries for {len(steps)} actions")
    if schedule is not None and not lifted.is_timed:
        steps = [steps[at] for at in sorted(range(len(steps)), key=lambda at: schedule[at][0])]
    return check_plan(lifted, problem.facts, steps, schedule=schedule)


def check_plan(
    lifted: LiftedTask,
    facts: frozenset[Key],
    actions: Sequence[Key],
    constraints: Collection[Constraint] = (),
    schedule: Sequence[Slot] | None = None,
) -> Plan | Flaw:
    """The plan that some actions make from a state and under constraints, or its first flaw."""
    simulation = Simulation(lifted, facts)
    for number, action in enumerate(actions, 1):
        failure = f"step {number}, {spell(action)}, fails"
        try:
            schema, binding = resolve(lifted, action)
        except InputError as error:
            return Flaw(f"{failure}: {error.cause}", number, None)
        if lifted.is_timed:
            continue
        situation = simulation.situation()
        if fault := _fault(lifted, situation, schema.precondition, binding):
            return Flaw(f"{failure}: {fault[0]} is false{fault[1]}", number, fault[0])
        if broken := [each for each in constraints if forbids(each, action, situation)]:
            return Flaw(f"{failure}: it breaks the constraint '{broken[0]}'", number, None)
        simulation.take(action)
    if lifted.is_timed:
        slots = in_sequence(lifted, facts, actions) if schedule is None else schedule
        return validate_timed(lifted, facts, actions, slots, constraints)
    if fault := _fault(lifted, simulation.situation(), lifted.goal, {}):
        return Flaw(f"the goal {fault[0]} is false at the end{fault[1]}", None, fault[0])
    return simulation.plan()


def _fault(
    lifted: LiftedTask, situation: Situation, condition: Condition, binding: Binding
) -> tuple[Formula, str] | None:
    """If a condition is false, the part to blame and a clause with the values in it."""
    if situation.evaluate(condition, binding) is not False:
        return None
    false = culprit(lifted, situation, condition, binding)
    return as_formula(false), numbers_behind(situation, false)

"""Reading a plan in the IPC format, and checking it against the PDDL itself, with no grounding."""

import re
from collections.abc import Collection, Iterable
from dataclasses import dataclass

from skillmend.errors import InputError
from skillmend.files import StrPath, read_text
from skillmend.logic import Binding, Condition, Key, as_formula, spell
from skillmend.pddl.model import Domain, Formula, Problem
from skillmend.planning.blame import culprit, numbers_behind
from skillmend.planning.lifted import LiftedTask, prepare
from skillmend.planning.plans import Plan, make_plan, resolve, take_step

# Some planners put a number before each action, and a duration after it.
_ACTION = re.compile(r"\s*(?:[\d.]+\s*:\s*)?\(\s*([^()\s][^()]*)\)(?:\s*\[[^\]]*\])?\s*")


@dataclass(frozen=True)
class Flaw:
    """The first thing that is wrong with a plan.

    Attributes:
        reason: The explanation, for a person.
        step: The step that fails, counted from 1, or None if it is the goal that does.
        condition: The ground atom that is false. It is a larger formula where all of its
            alternatives fail, and None where the step is not an action of the problem at all.
    """

    reason: str
    step: int | None
    condition: Formula | None

    def __str__(self) -> str:
        return self.reason


def read_plan(path: StrPath) -> list[Key]:
    """The actions in a plan file, in lower case."""
    actions = []
    for number, line in enumerate(read_text(path).splitlines(), 1):
        text, at = line.partition(";")[0].strip(), 0
        while at < len(text):
            if not (match := _ACTION.match(text, at)):
                cause = f"expected an action such as (pick a), but found '{text[at:][:40]}'"
                raise InputError(cause, path, number)
            actions.append(tuple(match[1].lower().split()))
            at = match.end()
    return actions


def validate_plan(
    domain: Domain,
    problem: Problem,
    actions: Iterable[Key],
    *,
    geometric: Collection[str] | None = None,
) -> Plan | Flaw:
    """The plan that some actions make, or its first flaw.

    Args:
        domain: The actions, from `read_domain`.
        problem: The objects, initial state and goal, from `read_problem`.
        actions: Each step's name and arguments, such as `("pick", "cup")`.
        geometric: The functions whose comparisons are left unchecked, as for `Planner`.
    """
    lifted, actions = prepare(domain, problem, geometric), list(actions)
    facts = problem.facts
    for number, action in enumerate(actions, 1):
        failure = f"step {number}, {spell(action)}, fails"
        try:
            schema, binding = resolve(lifted, action)
        except InputError as error:
            return Flaw(f"{failure}: {error.cause}", number, None)
        if fault := _fault(lifted, facts, schema.precondition, binding):
            return Flaw(f"{failure}: {fault[0]} is false{fault[1]}", number, fault[0])
        facts = take_step(lifted, facts, action)[0].after
    if fault := _fault(lifted, facts, lifted.goal, {}):
        return Flaw(f"the goal {fault[0]} is false at the end{fault[1]}", None, fault[0])
    return make_plan(lifted, problem.facts, actions)


def _fault(
    lifted: LiftedTask, facts: frozenset[Key], condition: Condition, binding: Binding
) -> tuple[Formula, str] | None:
    """If a condition is false, the part to blame and a clause with the values in it."""
    situation = lifted.situation(facts)
    if situation.evaluate(condition, binding) is not False:
        return None
    false = culprit(lifted, situation, condition, binding)
    return as_formula(false), numbers_behind(situation, false)

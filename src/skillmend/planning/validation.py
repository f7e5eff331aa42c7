"""Reading a plan in the IPC format, and checking it against the PDDL itself, with no grounding."""

import re
from collections.abc import Collection, Iterable
from dataclasses import dataclass

from skillmend.errors import InputError
from skillmend.files import StrPath, read_text
from skillmend.pddl.model import Domain, Formula, Problem
from skillmend.planning.blame import culprit, numbers_behind
from skillmend.planning.formulas import Key, spell
from skillmend.planning.plans import Plan, make_plan, resolve, take_step, with_derived
from skillmend.planning.theory import prepare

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
    theory, actions = prepare(domain, problem, geometric), list(actions)
    facts = problem.facts
    for number, action in enumerate(actions, 1):
        failure = f"step {number}, {spell(action)}, fails"
        try:
            schema, binding = resolve(theory, action)
        except InputError as error:
            return Flaw(f"{failure}: {error.cause}", number, None)
        known = with_derived(theory, facts)
        if not theory.universe.holds(schema.precondition, binding, known):
            false = culprit(theory, schema.precondition, binding, known)
            return Flaw(
                f"{failure}: {false} is false{numbers_behind(theory, false)}", number, false
            )
        facts = take_step(theory, facts, action)[0].after
    known = with_derived(theory, facts)
    if not theory.universe.holds(theory.goal, {}, known):
        false = culprit(theory, theory.goal, {}, known)
        return Flaw(
            f"the goal {false} is false at the end{numbers_behind(theory, false)}", None, false
        )
    return make_plan(theory, problem.facts, actions)

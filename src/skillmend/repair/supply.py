"""What a problem file must give once a repair reads new values and facts, and where a log has it.

Another planner cannot compute `(dist ?r ?o)`. It takes a function that no action changes for a
constant, and rules out each action for which the problem gives it no value.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from skillmend.errors import InputError
from skillmend.files import StrPath
from skillmend.logic import Key, Objects, key_of, spell
from skillmend.pddl import model as m
from skillmend.predicates import ActionModel
from skillmend.repair.checking.attempts import Log
from skillmend.state import Observation

_MOST_ATTEMPTS = 2000  # The latest of a long log are enough.
_DECIMALS = 6


class NewTerm(NamedTuple):
    """A function or a predicate that an action reads after a repair, and that nothing did before.

    Attributes:
        variables: The variables in the term, with their types.
    """

    action: str
    term: m.Atom | m.Function
    variables: tuple[m.Parameter, ...]


class LoggedEntry(NamedTuple):
    """A value or a truth for a problem's `:init`, and the line of the log that it is from."""

    key: Key
    value: float | bool
    line: int | None

    def __str__(self) -> str:
        text = spell(self.key)
        if not isinstance(self.value, bool):
            text = f"(= {text} {m.Number(round(self.value, _DECIMALS))})"
        return text + (f" ; as at line {self.line} of the log" if self.line else "")


def new_terms(original: m.Domain, repaired: m.Domain) -> list[NewTerm]:
    """The terms that a problem which suited the original domain may not give."""
    roots = [part for action in original.actions.values() for part in action.parts()]
    nodes = (n for root in (*roots, *(a.body for a in original.axioms)) for n in m.walk(root))
    known = {"=", *original.predicates, *(n.name for n in nodes if isinstance(n, m.Function))}
    found = (
        NewTerm(action.name, term, tuple(v for v in scope if v.name in term.args))
        for action in repaired.actions.values()
        for part in action.parts()
        for term, scope in _terms_read(part, action.parameters)
        if term.name not in known
    )
    return list(dict.fromkeys(found))


def missing_keys(
    terms: Sequence[NewTerm], domain: m.Domain, problem: m.Problem
) -> dict[Key, NewTerm]:
    """Each instance of the terms of which a problem says nothing."""
    objects, listed = Objects(domain, problem.objects), {fact[0] for fact in problem.facts}
    instances = (
        (key_of(each.term, binding), each)
        for each in terms
        if each.term.name not in listed
        for binding in objects.instances(each.variables, {})
    )
    return {key: each for key, each in instances if key not in problem.values}


def latest_attempts(observations: Sequence[Observation], line: int | None) -> Sequence[Observation]:
    """The attempts to take a problem's values from: the one at a line, or else the log's last."""
    if line is None:
        return [observations[row] for row in range(len(observations))[-_MOST_ATTEMPTS:]]
    if not (found := [each for each in observations if each.line == line]):
        raise InputError(f"the log has no attempt at line {line}", observations[0].path)
    return found[-1:]


def logged_entries(
    model: ActionModel,
    attempts: Sequence[Observation],
    robot: StrPath | None,
    wanted: dict[Key, NewTerm],
) -> list[LoggedEntry]:
    """Those of the wanted values and truths that some attempts' states before give.

    Each is from the latest success of the action that reads it, on those objects; or else from its
    latest failure; or else from the latest attempt at anything.

    Args:
        model: The domain before the repair, and the templates.
        attempts: From `latest_attempts`.
        robot: A URDF, whose links get poses from the joint positions.
        wanted: From `missing_keys`.
    """
    if robot is not None:
        from skillmend.repair.checking.links import with_link_poses
        from skillmend.robots import load_kinematics

        attempts = with_link_poses(attempts, load_kinematics(robot))
    log, latest_first = Log(model, attempts), list[Observation]()
    for each in reversed(attempts):
        action = model.domain.actions.get(each.action) or next(iter(model.domain.actions.values()))
        latest_first += log.vocabulary.translated(action, [replace(each, action=action.name)])
    entries = (_entry(model, latest_first, key, term) for key, term in wanted.items())
    return [entry for entry in entries if entry]


def _entry(
    model: ActionModel, latest_first: Sequence[Observation], key: Key, new: NewTerm
) -> LoggedEntry | None:
    def is_own(attempt: Observation) -> bool:
        return attempt.action == new.action and set(key[1:]) <= set(attempt.args)

    own = sorted(filter(is_own, latest_first), key=lambda attempt: not attempt.success)
    for attempt in (*own, *latest_first):
        state = attempt.before
        if isinstance(new.term, m.Atom):
            if (truth := state.holds(key)) is not None:
                return LoggedEntry(key, truth, attempt.line)
        elif key in state.values or (
            key[0] in model.templates and state.poses.keys() >= {*key[1:]}
        ):
            arguments = attempt.args if is_own(attempt) else key[1:]
            if math.isfinite(value := model.situation(state, {}, arguments).values(key)):
                return LoggedEntry(key, float(value), attempt.line)
    return None


def _terms_read(
    node: m.Node, scope: tuple[m.Parameter, ...]
) -> Iterator[tuple[m.Atom | m.Function, tuple[m.Parameter, ...]]]:
    if isinstance(node, m.Atom | m.Function):
        yield node, scope
    elif not isinstance(node, m.Change):
        if isinstance(node, m.Quantified | m.ForEach):
            hidden = {variable.name for variable in node.variables}
            scope = (*(v for v in scope if v.name not in hidden), *node.variables)
        for child in m.children(node):
            yield from _terms_read(child, scope)

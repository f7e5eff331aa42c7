"""Skills as PDDL: a predicate for each symbol, and an action for each skill."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from skillmend.errors import InputError, did_you_mean
from skillmend.files import StrPath
from skillmend.files.documents import check_format, parse_json
from skillmend.state import Key
from skillmend.symbols.document import skills_from, skills_text
from skillmend.symbols.skills import Conjunction, Skills

_DOMAIN = "skills"
_PDDL_NAME = re.compile(r"[A-Za-z][A-Za-z0-9_-]*")
_MARK = "; @skills "


class PddlAction(NamedTuple):
    """An action of the domain, and the logged action, with its arguments, that it `runs`."""

    name: str
    runs: Key
    pre: tuple[Conjunction, ...]
    outcomes: tuple[Conjunction, ...]


def pddl_actions(skills: Skills, *, optimistic: bool) -> Iterator[PddlAction]:
    """An action for each skill or, if `optimistic`, for each outcome of each."""
    for name, skill in skills.skills.items():
        action = PddlAction(name, skill.action or (name,), skill.pre, skill.outcomes)
        if optimistic and len(skill.outcomes) > 1:
            for number, outcome in enumerate(skill.outcomes, 1):
                yield action._replace(name=f"{name}-{number}", outcomes=(outcome,))
        else:
            yield action


def domain_text(skills: Skills, *, optimistic: bool = False) -> str:
    """The skills as a PDDL domain, with `oneof` where a skill has several outcomes.

    With `optimistic`, each outcome is an action of its own, `SKILL-1`, `SKILL-2` and so on, so
    that a classical planner may choose among them. Skills with groundings follow in comments, so
    that a sensor log can be checked against the domain.
    """
    _check_names([*skills.factor_of, *skills.skills])
    requirements = [":strips"]
    if any(len(skill.pre) != 1 for skill in skills.skills.values()):
        requirements.append(":disjunctive-preconditions")
    if not optimistic and any(len(skill.outcomes) > 1 for skill in skills.skills.values()):
        requirements.append(":non-deterministic")
    lines = [f"(define (domain {_DOMAIN})", f"  (:requirements {' '.join(requirements)})"]
    lines += ["  (:predicates", *(f"    {_atoms(symbols)}" for symbols in skills.factors.values())]
    lines[-1] += ")"
    for name, _, pre, outcomes in pddl_actions(skills, optimistic=optimistic):
        precondition = _choice("or", [_all_of(terms) for terms in pre])
        effect = _choice("oneof", [_effect(skills, outcome) for outcome in outcomes])
        lines += ["", f"  (:action {name}", "    :parameters ()"]
        lines += [f"    :precondition {precondition}", f"    :effect {effect})"]
    lines[-1] += ")"
    if skills.grounding:
        lines += ["", "; What the symbols mean in sensor readings, for skillmend check and repair."]
        lines += [_MARK + line for line in skills_text(replace(skills, seen=())).split("\n")]
    return "\n".join(lines) + "\n"


def embedded_skills(text: str, path: StrPath | None) -> Skills:
    """The skills that `domain_text` wrote into the comments of a domain."""
    lines = (line.removeprefix(_MARK) for line in text.split("\n") if line.startswith(_MARK))
    first = text[: text.index("\n" + _MARK)].count("\n") + 2
    document = parse_json("\n".join(lines), path, first)
    if isinstance(document, dict):
        check_format(str(document.pop("format", "skillmend-skills/1")), "skills", 1, path)
    if (skills := skills_from(document, path)).grounding is None:
        raise InputError("the @skills comments have no groundings", path)
    return skills


def problem_text(skills: Skills, goal: Sequence[str]) -> str:
    """The PDDL problem of making some symbols true, from the state in which the log began."""
    for symbol in goal:
        if symbol not in skills.factor_of:
            hint = did_you_mean(symbol, skills.factor_of)
            raise InputError(f"the goal '{symbol}' is not a symbol{hint}")
    return (
        f"(define (problem reach-goal)\n  (:domain {_DOMAIN})\n"
        f"  (:init {_atoms(skills.start)})\n  (:goal {_all_of(goal)}))\n"
    )


def _check_names(names: Iterable[str]) -> None:
    by_lower_case: dict[str, str] = {}
    for name in names:
        if not _PDDL_NAME.fullmatch(name):
            raise InputError(f"'{name}' cannot be a name in PDDL; rename it")
        if (other := by_lower_case.setdefault(name.lower(), name)) != name:
            raise InputError(f"'{name}' and '{other}' are the same name in PDDL; rename one")


def _effect(skills: Skills, outcome: Conjunction) -> str:
    siblings = [s for symbol in outcome for s in skills.factors[skills.factor_of[symbol]]]
    literals = [f"({s})" for s in outcome] + [f"(not ({s}))" for s in siblings if s not in outcome]
    return f"({' '.join(['and', *literals])})"


def _atoms(symbols: Iterable[str]) -> str:
    return " ".join(f"({symbol})" for symbol in symbols)


def _all_of(symbols: Sequence[str]) -> str:
    return _atoms(symbols) if len(symbols) == 1 else f"(and {_atoms(symbols)})".replace(" )", ")")


def _choice(keyword: str, options: Sequence[str]) -> str:
    if len(options) == 1:
        return options[0]
    return "\n      ".join([f"({keyword}", *options]) + ")"

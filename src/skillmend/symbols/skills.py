"""The abstract model of a robot: factors, skills, and the symbolic states that were seen."""

from collections.abc import Iterable, Mapping
from collections.abc import Set as AbstractSet
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TypeAlias

from skillmend.errors import InputError, did_you_mean
from skillmend.state import State
from skillmend.symbols.grounding import SymbolGrounding

Conjunction: TypeAlias = tuple[str, ...]
"""Symbols that hold together, at most one of each factor. The empty one always holds."""


@dataclass(frozen=True)
class Skill:
    """An action with a symbolic precondition and non-deterministic outcomes.

    Attributes:
        pre: It may start where any one of these holds.
        outcomes: The environment picks one. Factors that it does not name stay as they are.
        action: The logged action and its arguments, where they differ from the skill's name.
        counts: How often the log shows each outcome, if the skill was learned.
    """

    pre: tuple[Conjunction, ...]
    outcomes: tuple[Conjunction, ...]
    action: tuple[str, ...] = ()
    counts: tuple[int, ...] = field(default=(), compare=False)

    def applies(self, state: AbstractSet[str]) -> bool:
        """Whether the skill may start where the symbols in `state` hold."""
        return any(map(frozenset(state).issuperset, self.pre))


@dataclass(frozen=True)
class Skills:
    """A robot's abstract model. Exactly one symbol of each factor holds at a time.

    Attributes:
        factors: Each factor's symbols.
        skills: Each skill, by name.
        start: The state in which the log began, if there was a log.
        seen: Every state that the log shows. Empty where there was no log.
        grounding: What the symbols mean in sensor readings, if that is known.
        inputs: The factors that change by themselves. Each may change at any step, unless the
            outcome of the running skill names it.
    """

    factors: Mapping[str, tuple[str, ...]]
    skills: Mapping[str, Skill]
    start: Conjunction = ()
    seen: tuple[frozenset[str], ...] = ()
    grounding: SymbolGrounding | None = field(default=None, compare=False, repr=False)
    inputs: tuple[str, ...] = ()

    @cached_property
    def factor_of(self) -> Mapping[str, str]:
        """The factor of each symbol."""
        return {symbol: name for name, symbols in self.factors.items() for symbol in symbols}

    def after(self, state: Iterable[str], outcome: Conjunction) -> frozenset[str]:
        """The state that an outcome leads to."""
        return frozenset({self.factor_of[s]: s for s in (*state, *outcome)}.values())

    def can_follow(self, state: Iterable[str], outcome: Conjunction, after: Iterable[str]) -> bool:
        """Whether an outcome can lead from one state to another, while the `inputs` change."""
        free = set(self.inputs) - {self.factor_of[symbol] for symbol in outcome}
        return all(self.factor_of[s] in free for s in self.after(state, outcome) ^ set(after))

    def classify(self, reading: State) -> dict[str, str | None]:
        """The symbol of each factor that holds in a sensor reading, or None where none does."""
        if self.grounding is None:
            raise InputError("these skills have no groundings; `skillmend abstract` learns them")
        return dict.fromkeys(self.factors) | self.grounding.classify([reading])[0]

    def renamed(self, names: Mapping[str, str]) -> "Skills":
        """The same model with some of its factors, symbols and skills under new names."""
        known = [*self.factors, *self.factor_of, *self.skills]
        if (old := min(names.keys() - known, default=None)) is not None:
            raise InputError(f"no factor, symbol or skill is '{old}'{did_you_mean(old, known)}")

        def new(olds: Iterable[str]) -> tuple[str, ...]:
            return tuple(names.get(old, old) for old in olds)

        for group in (new(self.factors), new([*self.factor_of, *self.skills])):
            if twice := [name for name in group if group.count(name) > 1]:
                raise InputError(f"after renaming, two things would be called '{twice[0]}'")
        skills = [
            replace(
                skill,
                pre=tuple(map(new, skill.pre)),
                outcomes=tuple(map(new, skill.outcomes)),
                action=skill.action or (() if names.get(name, name) == name else (name,)),
            )
            for name, skill in self.skills.items()
        ]
        return Skills(
            dict(zip(new(self.factors), map(new, self.factors.values()), strict=True)),
            dict(zip(new(self.skills), skills, strict=True)),
            new(self.start),
            tuple(frozenset(new(state)) for state in self.seen),
            self.grounding and self.grounding.renamed(names),
            new(self.inputs),
        )

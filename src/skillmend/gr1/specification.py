"""A GR(1) specification: who owns which variable, and the lines that bind each player."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from functools import cached_property

from skillmend.files import StrPath
from skillmend.gr1.formulas import Formula, Variable, conjuncts

SECTIONS = ("env_init", "sys_init", "env_trans", "sys_trans", "env_liveness", "sys_liveness")
REPAIR_SECTIONS = ("change_cons", "not_allowed_repair")
_LONGEST_QUOTE = 160


@dataclass(frozen=True)
class Line:
    """A formula, with the words to quote for it and, if it came from a file, its line number."""

    formula: Formula
    text: str
    number: int | None = None

    def __str__(self) -> str:
        text = self.text if len(self.text) <= _LONGEST_QUOTE else self.text[:_LONGEST_QUOTE] + " …"
        return f"line {self.number}: {text}" if self.number else text


@dataclass(frozen=True)
class Specification:
    """The environment sets `inputs`, then the system sets `outputs`, at every step.

    Initial and transition lines are conjoined. Each liveness line is a goal of its own, which
    must hold of infinitely many steps. An integer's bounds bind its owner.

    Attributes:
        fairness: Strong fairness. For each pair, the environment makes the second formula true of
            infinitely many steps if the first is true of infinitely many states that allow it.
        change_cons, not_allowed_repair: Lines that only a repair of the skills has to keep.
        phases: Sets of states to add, one after another, to those being solved. Only for speed.
    """

    inputs: tuple[Variable, ...] = ()
    outputs: tuple[Variable, ...] = ()
    env_init: tuple[Line, ...] = ()
    sys_init: tuple[Line, ...] = ()
    env_trans: tuple[Line, ...] = ()
    sys_trans: tuple[Line, ...] = ()
    env_liveness: tuple[Line, ...] = ()
    sys_liveness: tuple[Line, ...] = ()
    fairness: tuple[tuple[Formula, Formula], ...] = ()
    change_cons: tuple[Line, ...] = ()
    not_allowed_repair: tuple[Line, ...] = ()
    phases: tuple[Formula, ...] = field(default=(), compare=False)
    path: StrPath | None = field(default=None, compare=False)

    @cached_property
    def variables(self) -> dict[str, Variable]:
        """The inputs and then the outputs, by name."""
        return {variable.name: variable for variable in self.inputs + self.outputs}

    def sections(self) -> Iterator[tuple[str, tuple[Line, ...]]]:
        """Each of `SECTIONS` with its lines."""
        return ((section, getattr(self, section)) for section in SECTIONS)


def clauses(lines: Iterable[Line]) -> list[Formula]:
    """The conjunction of some lines, in the smallest pieces that it comes apart into."""
    return [clause for line in lines for clause in conjuncts(line.formula)]

"""Skills as a GR(1) specification: equations 2 to 6 of Pacheck et al. (2023)."""

from collections.abc import Container, Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import chain
from typing import Any

from skillmend.errors import warn
from skillmend.files import StrPath
from skillmend.gr1 import Line, Specification, Variable, read_specification
from skillmend.gr1.formulas import (
    Formula,
    Gate,
    Reference,
    Sum,
    SumComparison,
    equals,
    joined,
    references,
)
from skillmend.gr1.specification import REPAIR_SECTIONS, SECTIONS
from skillmend.symbols import Conjunction, Skills


def read_task(path: StrPath, skills: Skills) -> Specification:
    """Read a task, in which symbols and skills are Boolean variables that need no declaration."""
    task = read_specification(path, inputs=skills.factor_of, outputs=skills.skills)

    def factors_in(line: Line) -> set[str | None]:
        return {skills.factor_of.get(name) for name, _ in references(line.formula)}

    assumed = {factor for line in task.env_init for factor in factors_in(line)}
    for line in task.sys_init:
        if None not in (factors := factors_in(line)) and not factors <= assumed:
            cause = "the environment picks the starting symbols; move this line to [ENV_INIT]"
            warn(cause, path, line.number)
    return task


def encode(
    task: Specification,
    skills: Skills,
    *,
    fair: bool = False,
    strong_fair: bool = False,
    integers: bool = True,
) -> Specification:
    """Join a task with what the skills need and do. The environment owns the symbols.

    In each state the system chooses a skill or none, and the next state shows the outcome.
    Departures: exactly one symbol of a factor holds, at most one skill runs, and preconditions
    bind the first step too.

    Args:
        fair: Assume that a skill which is run again and again gives each of its outcomes in the
            end. This is equation 14 for every nondeterministic skill.
        strong_fair: Assume that even if other steps come between the runs.
        integers: Make one integer of each factor and one of the running skill. Otherwise each
            symbol and skill is a Boolean, as in the paper.
    """
    encoding = IntegerEncoding(task, skills) if integers else BooleanEncoding(task, skills)
    task = encoding.task()
    idle = encoding.idle()
    effects = [Line(joined("->", [idle, encoding.outcome(())]), "with no skill, no symbol changes")]
    weak, strong = [], []
    for name, skill in skills.skills.items():
        outcomes = list(map(encoding.outcome, skill.outcomes))
        effect = joined("->", [runs := encoding.holds(name), joined("|", outcomes)])
        effects.append(Line(effect, f"{name} leads to {in_words(skill.outcomes, 'no change')}"))
        for outcome, formula in zip(skill.outcomes, outcomes, strict=True):
            if len(outcomes) > 1:
                text = f"{name} leads in the end to {in_words([outcome], 'no change')}"
                weak.append(Line(joined("->", [runs, formula]), text))
                strong.append((runs, joined("&", [runs, formula])))

    def preconditions(*, primed: bool) -> Iterator[Line]:
        for name, skill in skills.skills.items():
            needs = encoding.any(skill.pre, primed=primed)
            formula = joined("->", [encoding.holds(name, primed=primed), needs])
            yield Line(formula, f"the precondition of {name}")

    return replace(
        task,
        sys_init=(*task.sys_init, *preconditions(primed=False)),
        sys_trans=(*task.sys_trans, *preconditions(primed=True)),
        env_trans=(*task.env_trans, *effects),
        env_liveness=(*task.env_liveness, *(weak if fair and not strong_fair else ())),
        fairness=tuple(strong if strong_fair else ()),
        phases=tuple(encoding.phases()),
    )


def in_words(conjunctions: Iterable[Conjunction], empty: str) -> str:
    """Alternatives as a person would say them. `empty` stands for a conjunction of nothing."""
    return ", or ".join(" & ".join(terms) or empty for terms in conjunctions)


def fresh_name(name: str, taken: Container[str]) -> str:
    """The name, with a number after it if that is needed to tell it from the taken ones."""
    candidate, number = name, 1
    while candidate in taken:
        candidate = f"{name}_{(number := number + 1)}"
    return candidate


class BooleanEncoding:
    """Formulas about symbols and skills, with a Boolean variable for each."""

    def __init__(self, task: Specification, skills: Skills) -> None:
        self._task = task
        self._skills = skills

    def task(self) -> Specification:
        """The task in these variables, with the mutual exclusions that they need."""
        task, factors = self._task, self._skills.factors.values()

        def symbols(*, primed: bool) -> tuple[Line, ...]:
            some = (joined("|", (self.holds(s, primed=primed) for s in f)) for f in factors)
            others = (line for factor in factors for line in self._exclusive(factor, primed))
            return (*(Line(formula, "one symbol of a factor holds") for formula in some), *others)

        now, following = (tuple(self._exclusive(self._skills.skills, p)) for p in (False, True))
        return replace(
            task,
            env_init=symbols(primed=False) + task.env_init,
            env_trans=symbols(primed=False) + symbols(primed=True) + task.env_trans,
            sys_init=now + task.sys_init,
            sys_trans=now + following + task.sys_trans,
        )

    def holds(self, name: str, *, primed: bool = False) -> Formula:
        """That a symbol is true, or that a skill runs."""
        return (Reference(name, primed),)

    def idle(self) -> Formula:
        """That no skill runs."""
        return joined("!", [joined("|", map(self.holds, self._skills.skills))])

    def all(self, names: Iterable[str], *, primed: bool = False) -> Formula:
        """That every one of some symbols is true."""
        return joined("&", (self.holds(name, primed=primed) for name in names))

    def any(self, conjunctions: Sequence[Conjunction], *, primed: bool = False) -> Formula:
        """That one of some conjunctions is true. They share their atoms, as there may be many."""
        if not conjunctions or not all(conjunctions):
            return (bool(conjunctions),)
        place = {name: i for i, name in enumerate(dict.fromkeys(chain(*conjunctions)))}
        atoms = (self.holds(name, primed=primed)[0] for name in place)
        gates = (Gate("&", tuple(map(place.__getitem__, terms))) for terms in conjunctions)
        return (*atoms, *gates, Gate("|", tuple(range(len(place), len(place) + len(conjunctions)))))

    def outcome(self, symbols: Conjunction) -> Formula:
        """That these symbols are true next, and that the other factors, inputs aside, stay."""
        changed = {self._skills.factor_of[symbol] for symbol in symbols}
        changed.update(self._skills.inputs)
        frame = (self.stays(factor) for factor in self._skills.factors if factor not in changed)
        return joined("&", [self.all(symbols, primed=True), *frame])

    def stays(self, factor: str) -> Formula:
        """That a factor does not change."""
        symbols = self._skills.factors[factor]
        return joined(
            "&", (joined("<->", [self.holds(s), self.holds(s, primed=True)]) for s in symbols)
        )

    def phases(self) -> Iterator[Formula]:
        """The states in which the system runs each group of skills that change the same factors.

        Solving in this order is a coarse form of saturation (Ciardo et al., 2001).
        """
        groups: dict[frozenset[str], list[str]] = {}
        for name, skill in self._skills.skills.items():
            changed = frozenset(self._skills.factor_of[s] for s in chain(*skill.outcomes))
            groups.setdefault(changed, []).append(name)
        idle = self.idle()
        for changed in sorted(groups, key=len)[:-1]:
            yield joined("|", [idle, *map(self.holds, groups[changed])])

    def _exclusive(self, names: Iterable[str], primed: bool) -> Iterator[Line]:
        atoms = [self.holds(name, primed=primed) for name in names]
        for i, atom in enumerate(atoms[:-1]):
            none_later = joined("!", [joined("|", atoms[i + 1 :])])
            yield Line(joined("->", [atom, none_later]), "mutual exclusion")


class IntegerEncoding(BooleanEncoding):
    """The same formulas with an integer for each factor, and one for the skill: 0 is none.

    Attributes:
        factors: The variable of each factor.
        skill: The variable of the running skill.
        signals: The task's own inputs.
        outputs: The task's own outputs.
    """

    def __init__(self, task: Specification, skills: Skills) -> None:
        super().__init__(task, skills)
        self.signals = tuple(v for v in task.inputs if v.name not in skills.factor_of)
        self.outputs = tuple(v for v in task.outputs if v.name not in skills.skills)
        self._taken = {variable.name for variable in self.signals + self.outputs}
        self.factors = {name: self.choice(name, s) for name, s in skills.factors.items()}
        self.skill = self.choice("skill", ("", *skills.skills))
        self._atoms = {
            (label, primed): equals(Reference(variable.name, primed), value)
            for variable in (*self.factors.values(), self.skill)
            for value, label in enumerate(variable.labels)
            for primed in (False, True)
        }

    def choice(self, name: str, labels: tuple[str, ...]) -> Variable:
        """A new integer variable, with a value for each label."""
        self._taken.add(name := fresh_name(name, self._taken))
        return Variable(name, (0, len(labels) - 1), labels)

    def task(self) -> Specification:
        def translated(line: Line) -> Line:
            formula = tuple(
                self._atoms.get(node, node) if isinstance(node, Reference) else node
                for node in line.formula
            )
            return replace(line, formula=formula)

        sections: dict[str, Any] = {
            name: tuple(map(translated, getattr(self._task, name)))
            for name in (*SECTIONS, *REPAIR_SECTIONS)
        }
        inputs, outputs = (*self.signals, *self.factors.values()), (self.skill, *self.outputs)
        return replace(self._task, inputs=inputs, outputs=outputs, **sections)

    def holds(self, name: str, *, primed: bool = False) -> Formula:
        return (self._atoms[name, primed],)

    def stays(self, factor: str) -> Formula:
        now, following = (Sum((Reference(self.factors[factor].name, p),)) for p in (False, True))
        return (SumComparison(following, "=", now),)

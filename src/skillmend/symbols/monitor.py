"""A run-time monitor of a strategy against its GR(1) specification, with random inputs."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace

import numpy as np

from skillmend.errors import InputError
from skillmend.gr1 import Line, Specification, holds
from skillmend.symbols.running import Turn
from skillmend.symbols.skills import Skills

_DRAWS = 200


@dataclass(frozen=True)
class GoalCounts:
    """How often one `[SYS_LIVENESS]` line held in a run.

    Attributes:
        held: The number of steps at which it held.
        reached: How often it became true in a step in which no signal changed.
    """

    line: Line
    held: int = 0
    reached: int = 0


class SpecificationMonitor:
    """Draws the user's signals at random, and evaluates the specification's lines on each turn.

    Attributes:
        goals: Each goal of the task, with its counts so far.
        violations: Each safety line that was broken, with the step at which it was.
    """

    def __init__(self, task: Specification, skills: Skills, hold: float, seed: int) -> None:
        """Each signal keeps its value for `hold` steps on average."""
        self._task, self._skills, self._hold = task, skills, hold
        self._signals = [v for v in task.inputs if v.name not in skills.factor_of]
        self._random = np.random.default_rng([seed, 2])
        self._last: Turn | None = None
        self._met = [True] * len(task.sys_liveness)
        self._steps = 0
        self.goals = [GoalCounts(line) for line in task.sys_liveness]
        self.violations: list[tuple[int, Line]] = []

    def signals(self, symbols: frozenset[str]) -> Mapping[str, int]:
        """Random values for the next turn that keep the task's assumptions."""
        lines = self._task.env_trans if self._last else self._task.env_init
        for draw in range(_DRAWS):
            values = dict(self._last.signals) if self._last else {}
            for signal in self._signals:
                others = [value for value in signal.values if value != values.get(signal.name)]
                due = not self._last or self._random.random() < 1 / self._hold + draw / _DRAWS
                if others and due:
                    values[signal.name] = others[self._random.integers(len(others))]
            broken = self._broken(lines, Turn(symbols, values, None, {}))
            if not broken:
                return values
        cause = f"no signals keep this assumption where {', '.join(sorted(symbols))} hold"
        raise InputError(cause, self._task.path, broken[0].number)

    def judge(self, turn: Turn) -> None:
        """Check the step that ends in this turn."""
        lines = self._task.sys_trans if self._last else self._task.sys_init
        self.violations += [(self._steps, line) for line in self._broken(lines, turn)]
        if self._last:
            unmet = self._broken(self._task.sys_liveness, turn)
            met = [line not in unmet for line in self._task.sys_liveness]
            self.goals = [
                replace(goal, held=goal.held + now, reached=goal.reached + (now and not before))
                for goal, before, now in zip(self.goals, self._met, met, strict=True)
            ]
            self._met = met if turn.signals == self._last.signals else [True] * len(met)
        self._last, self._steps = turn, self._steps + 1

    def _broken(self, lines: Iterable[Line], turn: Turn) -> list[Line]:
        now, following = self._values(self._last or turn), self._values(turn)
        return [line for line in lines if not holds(line.formula, now, following)]

    def _values(self, turn: Turn) -> dict[str, int]:
        true = {*turn.symbols, turn.skill}
        names = (*self._skills.factor_of, *self._skills.skills)
        return {**{name: int(name in true) for name in names}, **turn.signals, **turn.outputs}

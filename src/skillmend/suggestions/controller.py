"""A strategy whose inputs are symbols and whose output is a skill."""

from collections.abc import Iterable, Mapping

from skillmend.errors import InputError, did_you_mean
from skillmend.files import StrPath
from skillmend.gr1 import Specification, Strategy, synthesize
from skillmend.gr1.space import DEFAULT_MEMORY
from skillmend.gr1.synthesis import Init
from skillmend.suggestions.encoding import IntegerEncoding, encode, read_task
from skillmend.symbols import Skills


class SkillController:
    """Chooses the skill to run, given the symbols that hold and the user's signals.

    Attributes:
        signals: The task's own `[INPUT]` variables.
        outputs: The values of the task's own `[OUTPUT]` variables after the last step.
    """

    def __init__(self, strategy: Strategy, task: Specification, skills: Skills) -> None:
        self._strategy = strategy
        self._skills = skills
        self._encoding = IntegerEncoding(task, skills)
        self.signals = self._encoding.signals
        self.outputs: dict[str, int] = {}

    @property
    def goal(self) -> int:
        """The index of the `[SYS_LIVENESS]` line that is being pursued."""
        return self._strategy.goal

    def reset(self) -> None:
        """Go back to before the first step."""
        self._strategy.reset()
        self.outputs = {}

    def step(self, symbols: Iterable[str], signals: Mapping[str, int] | None = None) -> str | None:
        """Return the skill to run now, or None to wait. The first call gives the initial state.

        Args:
            symbols: The one that holds in each factor.
            signals: A value for each of `self.signals`.

        Raises:
            AssumptionError: The last skill had an outcome that its model lacks, or the task's own
                assumptions are broken. The controller stays as it was.
        """
        self.outputs = self._strategy.step({**(signals or {}), **self._factor_values(symbols)})
        return self._encoding.skill.labels[self.outputs.pop(self._encoding.skill.name)] or None

    def _factor_values(self, symbols: Iterable[str]) -> dict[str, int]:
        true, known = set(symbols), self._skills.factor_of
        if unknown := sorted(true - known.keys()):
            raise InputError(f"'{unknown[0]}' is not a symbol{did_you_mean(unknown[0], known)}")
        values = {}
        for factor, variable in self._encoding.factors.items():
            holding = [i for i, symbol in enumerate(variable.labels) if symbol in true]
            if len(holding) != 1:
                raise InputError(f"one symbol of '{factor}' must hold, but {len(holding)} do")
            values[variable.name] = holding[0]
        return values


def synthesize_controller(
    task: StrPath,
    skills: Skills,
    *,
    fair: bool = False,
    init: Init = "default",
    timeout: float | None = None,
    max_memory: float = DEFAULT_MEMORY,
    strong_fair: bool = False,
) -> SkillController | None:
    """A controller that does a task with some skills, or None if none can.

    Args:
        task: A `.structuredslugs` file that uses the symbols and skills as Boolean variables.
        skills: The robot's symbols and skills.
        fair: Assume that a skill which is run again and again gives each outcome in the end.
        init: Which initial states must win, as for `synthesize`.
        timeout: Seconds for the synthesis. Stepping the controller has no limit.
        max_memory: Megabytes of decision diagrams.
        strong_fair: Assume what `fair` does even if other steps come between the runs, so that a
            retry may take several skills.
    """
    parsed = read_task(task, skills)
    specification = encode(parsed, skills, fair=fair, strong_fair=strong_fair)
    result = synthesize(specification, init=init, timeout=timeout, max_memory=max_memory)
    return SkillController(result.strategy(), parsed, skills) if result.realizable else None

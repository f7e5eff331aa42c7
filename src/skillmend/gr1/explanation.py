"""Why a specification is unrealizable: the guarantees at fault, and a play that shows it."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from itertools import count

from skillmend.gr1.counter import CounterStrategy, has_counter_strategy
from skillmend.gr1.formulas import Values
from skillmend.gr1.game import Game, build_game
from skillmend.gr1.machine import Machine
from skillmend.gr1.minimal import minimal_subset
from skillmend.gr1.solver import Solution, solve
from skillmend.gr1.specification import Line, Specification
from skillmend.gr1.story import tell_play
from skillmend.progress import Progress

_MOST_STATES = 2000
_DEAD_ENDS_SHOWN = 5


@dataclass(frozen=True)
class Explanation:
    """Why the system cannot win.

    Attributes:
        conflict: Guarantees that cannot all be kept, though without any one of them the rest can.
        run: One play against the counter-strategy, a sentence for each step.
        counter_strategy: Its first states, and all of them if it is `complete`.

    Under strong fairness the last two are empty, unless a safety line alone defeats the system.
    """

    conflict: tuple[Line, ...]
    run: tuple[str, ...]
    counter_strategy: Machine

    @property
    def dead_ends(self) -> list[Values]:
        """The inputs with which the counter-strategy leaves the system no safe move."""
        ends = (p.state for p in self.counter_strategy.positions if p.dead_end)
        return list({tuple(state.values()): state for state in ends}.values())

    def __str__(self) -> str:
        machine, ends = self.counter_strategy, self.dead_ends
        many = len(self.conflict) > 1
        lines = [
            "These guarantees cannot all be kept:" if many else "This guarantee cannot be kept:"
        ]
        lines += [f"  {line}" for line in self.conflict]
        if not self.run:
            return "\n".join(lines)
        lines += ["", "For example:", *(f"  {sentence}" for sentence in self.run), ""]
        size = f"{len(machine.positions):,}" + ("" if machine.complete else " or more")
        lines.append(f"States of the counter-strategy: {size}. Dead ends among them: {len(ends)}.")
        lines += [f"  {machine.describe(state)}" for state in ends[:_DEAD_ENDS_SHOWN] if state]
        if len(ends) > _DEAD_ENDS_SHOWN:
            lines.append(f"  and {len(ends) - _DEAD_ENDS_SHOWN} more")
        return "\n".join(lines)


def explain(
    specification: Specification, solution: Solution, progress: Progress | None = None
) -> Explanation:
    """Explain a game that the system loses."""
    game = solution.game
    conflict = _conflict(specification, game, progress)
    core = _keeping(specification, game, conflict)
    lost = solve(build_game(core, game.space, robotics=game.robotics))
    if not (has_counter_strategy(lost) and has_counter_strategy(solution)):
        return Explanation(conflict, (), Machine(game.inputs, game.outputs, (), (), 0, False))
    run = tuple(tell_play(core, CounterStrategy(lost), game))
    return Explanation(conflict, run, CounterStrategy(solution).machine(_MOST_STATES, partial=True))


def _conflict(
    specification: Specification, game: Game, progress: Progress | None
) -> tuple[Line, ...]:
    """A minimal set of the file's guarantees that is unrealizable."""
    tests = count(1)

    def conflicts(lines: list[Line]) -> bool:
        if progress:
            progress(next(tests), None)
        weaker = _keeping(specification, game, lines)
        return not solve(build_game(weaker, game.space, robotics=game.robotics)).realizable

    guarantees = specification.sys_liveness + specification.sys_trans
    guarantees += () if game.robotics else specification.sys_init
    found = minimal_subset([line for line in guarantees if line.number], conflicts)
    return tuple(sorted(found, key=lambda line: line.number or 0))


def _keeping(specification: Specification, game: Game, lines: Iterable[Line]) -> Specification:
    """The specification with only some of the file's guarantees.

    Generated lines always stay. So does `[SYS_INIT]` under the robotics start, where fewer such
    lines make the game harder.
    """
    numbers = {None, *(line.number for line in lines)}

    def kept(section: tuple[Line, ...]) -> tuple[Line, ...]:
        return tuple(line for line in section if line.number in numbers)

    return replace(
        specification,
        sys_init=specification.sys_init if game.robotics else kept(specification.sys_init),
        sys_trans=kept(specification.sys_trans),
        sys_liveness=kept(specification.sys_liveness),
    )

"""Why a specification is unrealizable: the guarantees at fault, and a play that shows it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from skillmend.gr1.counter import CounterStrategy
from skillmend.gr1.engines import Bdd
from skillmend.gr1.formulas import Values, Variable
from skillmend.gr1.game import build_game
from skillmend.gr1.machine import Machine, Position
from skillmend.gr1.minimal import minimal_subset
from skillmend.gr1.solver import Progress, Solution, solve
from skillmend.gr1.specification import Line, Specification

_MOST_STATES = 2000
_LONGEST_RUN = 30
_DEAD_ENDS_SHOWN = 5


@dataclass(frozen=True)
class Explanation:
    """Why the system cannot win.

    Attributes:
        conflict: Guarantees that cannot all be kept, though without any one of them the rest can.
        run: One play against the counter-strategy, a sentence for each step.
        counter_strategy: Its first states, and all of them if it is `complete`.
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
    counter = CounterStrategy(solution)
    story = _Story(specification, counter)
    run = tuple(story.tell())
    conflict = _conflict(specification, solution, story.blamed, progress)
    return Explanation(conflict, run, counter.machine(_MOST_STATES, partial=True))


def _conflict(
    specification: Specification,
    solution: Solution,
    suspects: Sequence[Line],
    progress: Progress | None,
) -> tuple[Line, ...]:
    """A minimal set of the file's guarantees that is unrealizable. `suspects` are preferred.

    Generated lines always stay. So does `[SYS_INIT]` under the robotics start, where fewer such
    lines make the game harder.
    """
    game = solution.game
    sections = ("sys_liveness", "sys_trans") + ("sys_init",) * (not game.robotics)
    lines = [
        line for section in sections for line in getattr(specification, section) if line.number
    ]
    tests = 0

    def conflicts(chosen: list[Line]) -> bool:
        nonlocal tests
        numbers = {None, *(line.number for line in chosen)}
        kept = {
            section: tuple(x for x in getattr(specification, section) if x.number in numbers)
            for section in sections
        }
        tests += 1
        if progress:
            progress(tests, None)
        weaker = replace(specification, **kept)  # type: ignore[arg-type]
        return not solve(build_game(weaker, game.space, robotics=game.robotics)).realizable

    found = minimal_subset(sorted(lines, key=lambda line: line not in suspects), conflicts)
    return tuple(sorted(found, key=lambda line: line.number or 0))


class _Story:
    """One play in which the system does its best."""

    def __init__(self, specification: Specification, counter: CounterStrategy) -> None:
        self.blamed: list[Line] = []
        self._specification = specification
        self._counter = counter
        self._game, self._space = counter.solution.game, counter.solution.game.space
        self._ways: dict[int | None, list[Bdd]] = {None: []}

    def tell(self) -> Iterator[str]:
        specification, counter, space = self._specification, self._counter, self._space
        inputs, options = counter.opening()
        opening = _sets("The environment starts with", specification.inputs, inputs, {})
        if options == space.false:
            yield f"1. {opening}{self._dead_end(space.where(inputs), primed=False)}"
            return
        position = Position(inputs | self._toughest(options, primed=False), 0)
        reply = _sets("The system starts with", specification.outputs, position.state, {})
        yield f"1. {opening}{reply}".strip()
        history = [position]
        while len(history) < _LONGEST_RUN:
            before, (inputs, options) = position.state, counter.move(position)
            move = _sets("The environment sets", specification.inputs, inputs, before)
            if options == space.false:
                step = space.where(before) & space.where(inputs, primed=True)
                yield f"{len(history) + 1}. {move}{self._dead_end(step, primed=True)}"
                return
            position = counter.after(position, inputs | self._best_try(before, options))
            if position in history:
                first, last = history.index(position) + 1, len(history)
                loop = (
                    f"Step {last} repeats" if first == last else f"Steps {first} to {last} repeat"
                )
                yield f"{loop} for ever, and {self._never(position)}"
                return
            history.append(position)
            move += _sets("The system sets", specification.outputs, position.state, before)
            yield f"{len(history)}. {move.strip() or 'Nothing changes.'}"
        yield f"The play goes on like this, and {self._never(position)}"

    def _best_try(self, state: Values, options: Bdd) -> dict[str, int]:
        """The outputs that would lead soonest to the blocked goal, if the environment helped."""
        goal = self._counter.blocked_goal(state)
        if goal is not None and goal not in self._ways:
            self._ways[goal] = self._ways_to(goal)
        for steps in self._ways[goal]:
            if options & steps != self._space.false:
                return self._toughest(options & steps, primed=True)
        return self._toughest(options, primed=True)

    def _ways_to(self, goal: int) -> list[Bdd]:
        """Safe steps that meet a goal, then those that could meet it one step later, and so on."""
        game, space = self._game, self._space
        safe = next(loss.before for loss in self._counter.solution.losses if loss.goal is not None)
        ways = [game.goals[goal] & space.prime(safe)]
        near, nearer = safe & game.possible(safe, by=game.goals[goal]), space.false
        while near != nearer:
            ways.append(space.prime(near))
            near, nearer = near | safe & game.possible(near, by=space.true), near
        return ways

    def _toughest(self, options: Bdd, *, primed: bool) -> dict[str, int]:
        """The outputs with which the system holds out longest."""
        space = self._space
        for loss in reversed(self._counter.solution.losses):
            lasting = options & (space.prime(loss.before) if primed else loss.before)
            if lasting != space.false:
                return space.pick(lasting, self._game.outputs, primed=primed)
        return space.pick(options, self._game.outputs, primed=primed)

    def _never(self, position: Position) -> str:
        goal = self._counter.blocked_goal(position.state)
        if goal is None or not self._specification.sys_liveness:
            return "the system is driven into a dead end."
        self.blamed.append(self._specification.sys_liveness[goal])
        return f"the system never meets {self.blamed[-1]}"

    def _dead_end(self, step: Bdd, *, primed: bool) -> str:
        space, specification = self._space, self._specification
        step &= space.in_bounds(specification.outputs, primed=primed)

        def leave_no_move(lines: list[Line]) -> bool:
            return space.all([step, *(space.compile(x.formula) for x in lines)]) == space.false

        guarantees = specification.sys_trans if primed else specification.sys_init
        self.blamed += minimal_subset(guarantees, leave_no_move)
        return f"Whatever the system does, it breaks {' or '.join(map(str, self.blamed))}"


def _sets(subject: str, variables: Sequence[Variable], values: Values, before: Values) -> str:
    changes = [v.show(values[v.name]) for v in variables if values[v.name] != before.get(v.name)]
    return f"{subject} {', '.join(changes)}. " if changes else ""

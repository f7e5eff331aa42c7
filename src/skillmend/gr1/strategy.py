"""A winning strategy, kept as decision diagrams and evaluated one step at a time."""

from bisect import bisect_left
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cache
from numbers import Integral

from skillmend.errors import InputError, SkillmendError, did_you_mean
from skillmend.gr1.attractors import Layer, attract
from skillmend.gr1.engines import Bdd
from skillmend.gr1.formulas import Values, Variable, holds
from skillmend.gr1.machine import MOST_NODES, Machine, Position, unfold
from skillmend.gr1.solver import Solution
from skillmend.gr1.space import BddSpace, SolverLimits
from skillmend.gr1.specification import Line, Specification


class AssumptionError(SkillmendError):
    """The environment broke an assumption, so the strategy has no reply.

    Attributes:
        broken: The lines of `[ENV_INIT]` or `[ENV_TRANS]` that do not hold.
        state: The state before, or None at the start.
        inputs: The inputs that were refused.
    """

    def __init__(
        self, message: str, broken: Sequence[Line], state: Values | None, inputs: Values
    ) -> None:
        super().__init__(message)
        self.broken = tuple(broken)
        self.state = state
        self.inputs = inputs


class Strategy:
    """Gives the outputs for each step's inputs. No state is enumerated until it is met.

    It pursues the goals in turn, and among equally good moves takes the smallest outputs.
    """

    def __init__(self, specification: Specification, solutions: Sequence[Solution]) -> None:
        """Follow the first of the solutions that has a reply. The last one always has."""
        self.inputs = specification.inputs
        self.outputs = specification.outputs
        self._specification = specification
        self._policies = [_Policy(solution) for solution in solutions]
        self._game = solutions[-1].game
        self._position: Position | None = None

    @property
    def state(self) -> dict[str, int] | None:
        """The inputs and outputs of the last step, or None before the first."""
        return dict(self._position.state) if self._position else None

    @property
    def goal(self) -> int:
        """The index of the `[SYS_LIVENESS]` line that is being pursued."""
        return self._public(self._position).rank if self._position else 0

    def reset(self) -> None:
        """Go back to before the first step."""
        self._position = None

    def step(self, inputs: Values) -> dict[str, int]:
        """Return the outputs for these inputs. The first call gives the initial state.

        Args:
            inputs: A value for every input, by name.

        Raises:
            AssumptionError: The inputs break an assumption. The strategy stays as it was.
        """
        values = self._checked(inputs)
        with self._untimed_space().memory_limit():
            before = self._position
            position = self._reply(before, values) if before else self._start(values)
        self._position = position
        return {output.name: position.state[output.name] for output in self.outputs}

    def complete(self, inputs: Values) -> dict[str, int]:
        """Add the missing inputs, each with its last value if the assumptions allow that."""
        self._check_names(inputs)
        game, space, state = self._game, self._untimed_space(), self.state
        last = state or {variable.name: variable.values[0] for variable in self.inputs}
        wanted = {variable.name: last[variable.name] for variable in self.inputs} | dict(inputs)
        primed = state is not None
        moves = game.env_init if state is None else game.env.among(space.where(state))
        moves &= space.where(inputs, primed=primed)
        if moves == space.false:
            return wanted  # `step` will say what is wrong with them.
        for name, value in wanted.items():
            moves = space.preferring(moves, [space.where({name: value}, primed=primed)])
        return space.pick(moves, self.inputs, primed=primed)

    def machine(self, most_nodes: int = MOST_NODES) -> Machine:
        """List the states that the strategy can reach. Past `most_nodes`, raise `LimitError`."""
        space, game = self._game.space, self._game

        def successors(position: Position) -> Iterator[Position]:
            moves = game.env.among(space.where(position.state))
            for inputs in space.assignments(moves, self.inputs, primed=True):
                yield self._reply(position, inputs)

        if game.robotics:
            states = space.assignments(game.env_init & game.sys_init, game.variables)
            starts = (Position(state, 0) for state in states)
        else:
            starts = (self._start(x) for x in space.assignments(game.env_init, self.inputs))
        with space.memory_limit():
            machine = unfold(self.inputs, self.outputs, starts, successors, most_nodes)
        return replace(machine, positions=tuple(map(self._public, machine.positions)))

    def _public(self, position: Position) -> Position:
        """The goals that cooperation adds come after the last line, so they count as the first."""
        return position if position.rank < len(self._game.goals) else position._replace(rank=0)

    def _untimed_space(self) -> BddSpace:
        """The limit on time was for synthesis. A robot may go on stepping for days."""
        space = self._game.space
        space.limits = SolverLimits(None, space.limits.megabytes)
        return space

    def _start(self, inputs: Values) -> Position:
        space = self._game.space
        allowed = space.where(inputs) & self._game.sys_init
        for policy in self._policies:
            if (options := allowed & policy.solution.winning) != space.false:
                return Position({**inputs, **space.pick(options, self.outputs)}, 0)
        cause = "with these inputs no outputs satisfy [SYS_INIT], so they are not a start"
        raise AssumptionError(cause, (), None, inputs)

    def _reply(self, position: Position, inputs: Values) -> Position:
        return next(filter(None, (policy.reply(position, inputs) for policy in self._policies)))

    def _check_names(self, inputs: Values) -> None:
        names = [variable.name for variable in self.inputs]
        if unknown := sorted(inputs.keys() - names):
            raise InputError(f"'{unknown[0]}' is not an input{did_you_mean(unknown[0], names)}")

    def _checked(self, inputs: Values) -> dict[str, int]:
        self._check_names(inputs)
        values = {variable.name: self._value(variable, inputs) for variable in self.inputs}
        if (state := self.state) is not None:
            lines, now = self._specification.env_trans, state
        else:
            lines, now = self._specification.env_init, values
        if broken := [line for line in lines if not holds(line.formula, now, values)]:
            cause = f"the environment broke {'an' if state else 'the initial'} assumption"
            raise AssumptionError(f"{cause}: {'; '.join(map(str, broken))}", broken, state, values)
        return values

    def _value(self, variable: Variable, inputs: Values) -> int:
        if variable.name not in inputs:
            raise InputError(f"the input '{variable.name}' has no value")
        value = inputs[variable.name]
        if value in variable.values:
            return int(value) if variable.bounds else bool(value)
        if variable.bounds and isinstance(value, Integral):
            cause = "{} = {} is out of its range, {}...{}".format(
                variable.name, value, *variable.bounds
            )
            raise AssumptionError(cause, (), self.state, inputs)
        kind = "a whole number" if variable.bounds else "true or false"
        raise InputError(f"the input '{variable.name}' must be {kind}, not {value!r}")


class _Policy:
    """The layers of one solution, and the moves down them."""

    def __init__(self, solution: Solution) -> None:
        self.solution = solution
        game = solution.game
        self._space, self._primed = game.space, cache(game.space.prime)
        self._layers = [tuple(attract(game, goal, solution.winning)) for goal in game.goals]

    def reply(self, position: Position, inputs: Values) -> Position | None:
        """The next position, unless this solution does not cover the step."""
        game, space, winning = self.solution.game, self._space, self.solution.winning
        goal = position.rank if position.rank < len(game.goals) else 0
        here = space.where(position.state)
        step = game.env.among(here & space.where(inputs, primed=True) & winning)
        options = game.replies(step) & self._primed(winning)
        if options == space.false:
            return None
        if (met := options & game.goals[goal]) != space.false:
            goal = (goal + 1) % len(game.goals)
            best = self._nearest(met, self._layers[goal])
        else:
            best = self._descending(here, options, self._layers[goal])
        return Position({**inputs, **space.pick(best, game.outputs, primed=True)}, goal)

    def _descending(self, here: Bdd, options: Bdd, layers: Sequence[Layer]) -> Bdd:
        """The options that leave this state's layer for a lower one, or else that wait rightly."""
        false = self._space.false
        index = bisect_left(layers, True, key=lambda layer: here & layer.states != false)
        if index and options & self._primed(layers[index - 1].states) != false:
            return self._nearest(options, layers)
        states, waits_for, inner = layers[index]
        assert waits_for is not None
        options &= self._primed(states) & ~waits_for.response
        if here & waits_for.trigger != false:
            return self._nearest(options, inner)
        return self._descending(here, options, inner)

    def _nearest(self, options: Bdd, layers: Sequence[Layer]) -> Bdd:
        """The options that lead into the lowest layer that any of them does."""

        def into(layer: Layer) -> Bdd:
            return options & self._primed(layer.states)

        lowest = bisect_left(layers, True, key=lambda layer: into(layer) != self._space.false)
        if lowest == len(layers):
            return options
        return self._nearest(into(layers[lowest]), layers[lowest].inner)

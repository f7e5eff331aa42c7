"""A task unrolled into clauses, one action a step, in an incremental SAT solver."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from itertools import count

from pysat.solvers import Cadical195

from skillmend.planning.task import GroundCondition, GroundTask, Restriction, mask, members


@dataclass
class TimeStep:
    """The variables of one point in time.

    Attributes:
        facts: One for each fact.
        moves: One for each operator that may lead to the next layer.
        acts: If true, some operator does. Layers past the horizon are left free to idle.
        conditions: The variable that is equivalent to each condition asked about so far.
    """

    facts: list[int]
    moves: list[int] = field(default_factory=list)
    acts: int = 0
    conditions: dict[GroundCondition, int] = field(default_factory=dict)


class Encoding:
    """Clauses that hold for any initial state, horizon and constraints; those are assumptions.

    Args:
        beside: The task's mutexes, as `companions` gives them.
    """

    def __init__(self, task: GroundTask, beside: list[int]) -> None:
        self.solver = Cadical195()
        self.beside = beside
        self.layers: list[TimeStep] = []
        self.basic = [fact for fact in range(len(beside)) if fact not in task.definitions]
        self._task = task
        self._variables = count(1)
        self._switches: dict[Restriction, tuple[int, int]] = {}
        possible = mask(fact for fact in self.basic if beside[fact])
        self._mutexes = [
            (fact, other)
            for fact in members(possible)
            for other in members(possible & ~beside[fact] & (1 << fact) - 1)
        ]
        self._add_layer()

    def variable(self) -> int:
        return next(self._variables)

    def grow(self, horizon: int) -> None:
        """Make sure that there are layers for a plan of `horizon` actions."""
        while len(self.layers) <= horizon:
            self._add_layer()
            self._add_transition(*self.layers[-2:])

    def literal(self, layer: TimeStep, condition: GroundCondition) -> int:
        """A literal that is true exactly if a condition holds in a layer."""
        if condition not in layer.conditions:
            parts = [layer.facts[fact] for fact in condition.true]
            parts += [-layer.facts[fact] for fact in condition.false]
            for choice in condition.choices:
                parts.append(-self._conjunction([-self.literal(layer, way) for way in choice]))
            layer.conditions[condition] = self._conjunction(parts)
        return layer.conditions[condition]

    def switch(self, restriction: Restriction, horizon: int) -> int:
        """The literal that, when assumed, enforces a constraint up to a horizon."""
        switch, done = self._switches.get(restriction) or (self.variable(), 0)
        for layer in self.layers[done:horizon]:
            for move, condition in restriction:
                self._add([-switch, -layer.moves[move], self.literal(layer, condition)])
        self._switches[restriction] = switch, max(done, horizon)
        return switch

    def differ(self, first: TimeStep, second: TimeStep) -> list[int]:
        """Literals of which one can be true only if the layers' states differ."""
        literals = []
        for fact in self.basic:
            literals.append(differs := self.variable())
            self._add([-differs, first.facts[fact], second.facts[fact]])
            self._add([-differs, -first.facts[fact], -second.facts[fact]])
        return literals

    def _add(self, clause: list[int]) -> None:
        self.solver.add_clause(clause)

    def _conjunction(self, literals: Sequence[int]) -> int:
        if len(literals) == 1:
            return literals[0]
        whole = self.variable()
        for literal in literals:
            self._add([-whole, literal])
        self._add([whole, *(-literal for literal in literals)])
        return whole

    def _add_layer(self) -> None:
        layer = TimeStep([self.variable() for _ in self.beside])
        self.layers.append(layer)
        for fact in self.basic:
            if not self.beside[fact]:
                self._add([-layer.facts[fact]])
        for fact, other in self._mutexes:
            self._add([-layer.facts[fact], -layer.facts[other]])
        for fact, body in self._task.definitions.items():
            self._add([-layer.facts[fact], self.literal(layer, body)])
            self._add([layer.facts[fact], -self.literal(layer, body)])

    def _add_transition(self, now: TimeStep, then: TimeStep) -> None:
        adders, deleters = defaultdict(list), defaultdict(list)
        for operator in self._task.operators:
            now.moves.append(move := self.variable())
            true, false, choices = operator.precondition
            needs = [*(now.facts[fact] for fact in true), *(-now.facts[fact] for fact in false)]
            if choices:
                needs.append(self.literal(now, GroundCondition(choices=choices)))
            for need in needs:
                self._add([-move, need])
            effects = [(move, operator.adds, operator.deletes)]
            for condition, adds, deletes, _ in operator.conditional:
                fires = self._conjunction([move, self.literal(now, condition)])
                effects.append((fires, adds, deletes))
            for fires, adds, deletes in effects:
                for fact in adds:
                    adders[fact].append(fires)
                    self._add([-fires, then.facts[fact]])
                for fact in deletes:
                    deleters[fact].append(fires)
                    added_back = [other for other, added, _ in effects if fact in added]
                    self._add([-fires, -then.facts[fact], *added_back])
        for fact in self.basic:  # Nothing changes without a cause.
            self._add([now.facts[fact], -then.facts[fact], *adders[fact]])
            self._add([-now.facts[fact], then.facts[fact], *deleters[fact]])
        self._at_most_one(now.moves)
        now.acts = self.variable()
        self._add([-now.acts, *now.moves])

    def _at_most_one(self, literals: Iterable[int]) -> None:
        """Sinz's sequential counter."""
        earlier = None
        for literal in literals:
            so_far = self.variable()
            self._add([-literal, so_far])
            if earlier:
                self._add([-earlier, so_far])
                self._add([-earlier, -literal])
            earlier = so_far

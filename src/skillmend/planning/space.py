"""The state space of a task under constraints: which moves there are, and where they lead."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from operator import itemgetter
from typing import NamedTuple

from skillmend.planning.task import (
    NEVER,
    Definitions,
    GroundCondition,
    GroundTask,
    Operator,
    Restriction,
    Route,
    all_of,
    members,
)

_LARGE_BUCKET, _VISITS_BEFORE_INDEXING = 24, 8


class SearchStart(NamedTuple):
    """Where a search begins, the states that it may not enter, and first moves it may not make."""

    state: int
    avoid: frozenset[int] = frozenset()
    banned: frozenset[int] = frozenset()


class _Index:
    """Numbered conditions, in buckets by their first fact so that few need to be tested.

    A large bucket that is often visited gets an index of its own, by the next fact.
    """

    def __init__(self, entries: Iterable[tuple[int, GroundCondition]], depth: int = 0) -> None:
        self._depth = depth
        self._unindexed: list[tuple[int, GroundCondition]] = []
        self._by_fact: dict[int, list[tuple[int, GroundCondition]]] = defaultdict(list)
        self._visits: dict[int, int] = defaultdict(int)
        self._inner: dict[int, _Index] = {}
        for entry in entries:
            true = entry[1].true
            (self._by_fact[true[depth]] if len(true) > depth else self._unindexed).append(entry)

    def holding(self, facts: set[int]) -> list[int]:
        """The numbers of the conditions that hold."""
        has = facts.issuperset
        return [
            number
            for number, needs in self._candidates(facts)
            if has(needs.true) and (not (needs.false or needs.choices) or needs.holds(facts))
        ]

    def _candidates(self, facts: set[int]) -> list[tuple[int, GroundCondition]]:
        candidates = list(self._unindexed)
        for fact in self._by_fact.keys() & facts:
            if len(entries := self._by_fact[fact]) > _LARGE_BUCKET:
                self._visits[fact] += 1
                if self._visits[fact] == _VISITS_BEFORE_INDEXING:
                    self._inner[fact] = _Index(entries, self._depth + 1)
                if fact in self._inner:  # In the bucket's order, so that no plan depends on this.
                    entries = sorted(self._inner[fact]._candidates(facts), key=itemgetter(0))
            candidates += entries
        return candidates


class _StratumEvaluator:
    """One stratum of derived facts, ready to be evaluated."""

    def __init__(self, stratum: Definitions) -> None:
        rules = [(fact, way) for fact, body in stratum.bodies.items() for way in body.ways()]
        self._index = _Index(rules)
        self._dependents: dict[int, list[tuple[int, GroundCondition]]] = defaultdict(list)
        if stratum.recursive:
            for fact, way in rules:
                for other in stratum.bodies.keys() & way.literals():
                    self._dependents[other].append((fact, way))

    def close(self, facts: set[int]) -> None:
        """Add all that follows from the facts."""
        new = self._index.holding(facts)
        facts.update(new)
        for fact in new:
            for head, way in self._dependents.get(fact, ()):
                if head not in facts and way.holds(facts):
                    facts.add(head)
                    new.append(head)


class StateSpace:
    """A task with its constraints folded into the preconditions.

    With `relevant_only`, operators and derived facts that cannot help to reach the goal are left
    out. That keeps some shortest plan, but not every plan.

    Attributes:
        operators: Those in use, by their numbers in the task.
    """

    def __init__(
        self,
        task: GroundTask,
        restrictions: Iterable[Restriction] = (),
        *,
        relevant_only: bool = False,
    ) -> None:
        self.task = task
        self.goal = task.goal
        self.strata = task.strata
        self.operators = _restricted(task.operators, restrictions)
        if relevant_only:
            self.operators, self.strata = _relevant(task, self.operators)

        self._preconditions = _Index((n, op.precondition) for n, op in self.operators.items())
        self._rules = [_StratumEvaluator(stratum) for stratum in self.strata]

    def facts(self, state: int) -> set[int]:
        """Everything that is true in a state, derived facts included."""
        return self.derive(set(members(state)))

    def derive(self, facts: set[int]) -> set[int]:
        """A set of basic facts with what follows from them. It is the same set if nothing can."""
        if self.strata:
            facts = set(facts)
        for rules in self._rules:
            rules.close(facts)
        return facts

    def moves(self, state: int, facts: set[int], start: SearchStart) -> list[int]:
        """The operators that apply in a state whose `facts` are given."""
        moves = self._preconditions.holding(facts)
        if state == start.state:
            return [move for move in moves if move not in start.banned]
        return moves

    def successor(self, state: int, move: int, facts: set[int] | None = None) -> int:
        """The state after an operator that applies. Giving the state's `facts` may save time."""
        _, _, adds, deletes, conditional, _ = operator = self.operators[move]
        if conditional:
            adds, deletes = operator.changes(self.facts(state) if facts is None else facts)
        for fact in deletes:
            state &= ~(1 << fact)
        for fact in adds:
            state |= 1 << fact
        return state

    def cost(self, state: int, move: int, facts: set[int] | None = None) -> float:
        """What an operator costs in a state. Giving the state's `facts` may save time."""
        operator = self.operators[move]
        if not operator.conditional or not (priced := [e for e in operator.conditional if e.cost]):
            return operator.cost
        facts = self.facts(state) if facts is None else facts
        return operator.cost + sum(each.cost for each in priced if each.condition.holds(facts))

    def route_cost(self, state: int, route: Route) -> float:
        """The sum of the costs along a route."""
        return sum(map(self.cost, self.states(state, route), route))

    def states(self, state: int, route: Route) -> Iterator[int]:
        """The states along a route, from the first to the last."""
        yield state
        for move in route:
            yield (state := self.successor(state, move))


def trace(parents: Mapping[int, tuple[int, int] | None], state: int) -> Route:
    """The route to a state, given each state's parent and the move from it."""
    moves = []
    while link := parents[state]:
        state, move = link
        moves.append(move)
    return tuple(reversed(moves))


def _restricted(
    operators: Sequence[Operator], restrictions: Iterable[Restriction]
) -> dict[int, Operator]:
    needs = defaultdict(list)
    for restriction in restrictions:
        for number, condition in restriction:
            needs[number].append(condition)
    kept = dict(enumerate(operators))
    for number, conditions in needs.items():
        precondition = all_of([kept[number].precondition, *conditions])
        if precondition == NEVER:
            del kept[number]
        else:
            kept[number] = kept[number]._replace(precondition=precondition)
    return kept


def _relevant(
    task: GroundTask, operators: Mapping[int, Operator]
) -> tuple[dict[int, Operator], list[Definitions]]:
    """Chain backward from the goal, through literals and whatever may make them hold."""
    wanted: set[int] = set()
    useful: set[int] = set()
    pending = set(task.goal.literals())
    while pending:
        wanted |= pending
        found: set[int] = set()
        for literal in pending:
            if (body := task.definitions.get(max(literal, ~literal))) is not None:
                found.update(part if literal >= 0 else ~part for part in body.literals())
            for number in task.achievers.get(literal, ()):
                if number not in useful and (operator := operators.get(number)):
                    useful.add(number)
                    needs = operator.precondition
                    found.update(needs.literals() if needs.false or needs.choices else needs.true)
                    for effect in operator.conditional:
                        found.update(
                            x for part in effect.condition.literals() for x in (part, ~part)
                        )
        pending = found - wanted
    strata = [
        Definitions({f: body for f, body in bodies.items() if {f, ~f} & wanted}, recursive)
        for bodies, recursive in task.strata
    ]
    return {number: operators[number] for number in sorted(useful)}, strata

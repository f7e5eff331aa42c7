"""The state space of a task under constraints: which moves there are, and where they lead."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

from skillmend.planning.task import (
    NEVER,
    Condition,
    Definitions,
    Operator,
    Restriction,
    Route,
    Task,
    all_of,
    members,
)


class Start(NamedTuple):
    """Where a search begins, the states that it may not enter, and first moves it may not make."""

    state: int
    avoid: frozenset[int] = frozenset()
    banned: frozenset[int] = frozenset()


class Space:
    """A task with its constraints folded into the preconditions.

    With `relevant_only`, operators and derived facts that cannot help to reach the goal are left
    out. That keeps some shortest plan, but not every plan.

    Attributes:
        operators: Those in use, by their numbers in the task.
    """

    def __init__(
        self, task: Task, restrictions: Iterable[Restriction] = (), *, relevant_only: bool = False
    ) -> None:
        self.task = task
        self.goal = task.goal
        self.strata = task.strata
        self.operators = _restricted(task.operators, restrictions)
        if relevant_only:
            self.operators, self.strata = _relevant(task, self.operators)

        self._untriggered: list[tuple[int, Condition]] = []
        self._triggered: dict[int, list[tuple[int, Condition]]] = defaultdict(list)
        for number, operator in self.operators.items():
            needs = operator.precondition
            (self._triggered[needs.true[0]] if needs.true else self._untriggered).append(
                (number, needs)
            )
        self._dependents: dict[int, list[int]] = defaultdict(list)
        for bodies, recursive in self.strata:
            for fact, body in bodies.items() if recursive else ():
                for other in bodies.keys() & body.literals():
                    self._dependents[other].append(fact)

    def facts(self, state: int) -> set[int]:
        """Everything that is true in a state, derived facts included."""
        return self.derive(set(members(state)))

    def derive(self, facts: set[int]) -> set[int]:
        """A set of basic facts with what follows from them. It is the same set if nothing can."""
        if self.strata:
            facts = set(facts)
        for bodies, _ in self.strata:
            pending = list(bodies)
            for fact in pending:
                if fact not in facts and bodies[fact].holds(facts):
                    facts.add(fact)
                    pending += self._dependents.get(fact, ())
        return facts

    def moves(self, state: int, facts: set[int], start: Start) -> list[int]:
        """The operators that apply in a state whose `facts` are given."""
        candidates = list(self._untriggered)
        for fact in facts:
            if fact in self._triggered:
                candidates += self._triggered[fact]
        has = facts.issuperset
        moves = [
            number
            for number, needs in candidates
            if has(needs.true) and (not (needs.false or needs.choices) or needs.holds(facts))
        ]
        if state == start.state:
            return [move for move in moves if move not in start.banned]
        return moves

    def successor(self, state: int, move: int, facts: set[int] | None = None) -> int:
        """The state after an operator that applies. Giving the state's `facts` may save time."""
        _, _, adds, deletes, conditional = operator = self.operators[move]
        if conditional:
            adds, deletes = operator.changes(self.facts(state) if facts is None else facts)
        for fact in deletes:
            state &= ~(1 << fact)
        for fact in adds:
            state |= 1 << fact
        return state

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
    task: Task, operators: Mapping[int, Operator]
) -> tuple[dict[int, Operator], list[Definitions]]:
    """Chain backwards from the goal, through literals and whatever may make them hold."""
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

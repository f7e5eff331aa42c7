"""Why there is no plan."""

from collections import deque
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import islice
from typing import NamedTuple, TypeVar

from skillmend.errors import LimitError
from skillmend.pddl.model import And, Atom, Formula, Not, Or, Parameter, Quantified, conjuncts
from skillmend.planning.blame import culprit, numbers_behind
from skillmend.planning.budget import Budget
from skillmend.planning.constraints import Constraint, unify
from skillmend.planning.formulas import Binding, key_of, normalize, spell
from skillmend.planning.greedy import greedy_search
from skillmend.planning.heuristics import Heuristics
from skillmend.planning.joins import by_predicate, is_fact_pattern
from skillmend.planning.space import Space, Start
from skillmend.planning.task import Condition, Restriction, Task
from skillmend.planning.theory import Theory
from skillmend.state import Key

Item = TypeVar("Item")

_STATES_PER_TRIAL = 5000
_MOST_BINDINGS = 200
_MOST_LITERALS_TRACED = 200
_MOST_LINKS_SHOWN = 6


@dataclass(frozen=True)
class NoPlan:
    """Why no plan exists.

    Attributes:
        reason: The explanation, for a person.
        constraints: Constraints that between them block every plan, with any that were shown not
            to matter left out. Empty if there would be no plan without them either.
    """

    reason: str
    constraints: tuple[Constraint, ...] = ()

    def __str__(self) -> str:
        return self.reason


def explain(
    theory: Theory,
    task: Task,
    state: int,
    constraints: Mapping[Constraint, Restriction],
    budget: Budget,
) -> NoPlan:
    """Explain a query that is known to have no plan."""

    def is_hopeless(goal: Condition, kept: Sequence[Constraint] = ()) -> bool:
        """Whether a short search proves that there is no plan."""
        try:
            budget.check_time()
            space = Space(replace(task, goal=goal), map(constraints.__getitem__, kept))
            trial = budget.aside(_STATES_PER_TRIAL)
            return greedy_search(space, Heuristics(space), Start(state), trial) is None
        except LimitError:
            return False

    if constraints and not is_hopeless(task.goal):
        blocking = _needed(list(constraints), lambda kept: is_hopeless(task.goal, kept))
        subject = "a constraint blocks" if len(blocking) == 1 else "constraints together block"
        return NoPlan(f"{subject} every plan: {'; '.join(map(str, blocking))}", tuple(blocking))

    names = list(task.numbers)
    space = Space(task)
    facts = space.facts(state)
    reached, lasting = Heuristics(space).reachable(facts)
    lasting |= {f for f in facts if ~f not in task.achievers and f not in task.definitions}
    tracer = _Tracer(
        theory,
        task.static | {names[node] for node in reached if node < len(names)},
        task.static | {names[fact] for fact in lasting},
    )
    if not tracer.may_hold(theory.goal, {}):
        return NoPlan(tracer.trace(theory.goal))

    def goal_of(literals: Sequence[int]) -> Condition:
        true, false = (f for f in literals if f >= 0), (~f for f in literals if f < 0)
        return Condition(tuple(true), tuple(false))

    literals = list(task.goal._replace(choices=()).literals())
    if task.goal.choices and not is_hopeless(goal_of(literals)):
        return NoPlan("no reachable state satisfies the whole goal")
    conflict = _needed(literals, lambda kept: is_hopeless(goal_of(kept)))
    goals = [spell(names[f]) if f >= 0 else f"(not {spell(names[~f])})" for f in conflict]
    if len(goals) == 1:
        cause = "whatever achieves it needs conditions that never hold together"
        return NoPlan(f"the goal {goals[0]} is unreachable: {cause}")
    return NoPlan(f"no reachable state has the goals {' and '.join(goals)} together")


def _needed(items: list[Item], suffice: Callable[[Sequence[Item]], bool]) -> list[Item]:
    """Shrink a list that suffices, by dropping ever smaller runs of it."""
    run = len(items)
    while run > 1:
        run = (run + 1) // 2
        for start in reversed(range(0, len(items), run)):
            if (fewer := items[:start] + items[start + run :]) and suffice(fewer):
                items = fewer
    return items


class _Way(NamedTuple):
    """An action or a rule that would achieve a literal, if only `condition` could hold."""

    label: Key
    variables: tuple[Parameter, ...]
    condition: Formula
    head: Atom


class _Tracer:
    """Follows an unreachable goal back, through the actions that would achieve it, to its cause."""

    def __init__(self, theory: Theory, possible: frozenset[Key], lasting: frozenset[Key]) -> None:
        self._theory, self._possible, self._lasting = theory, possible, lasting
        self._by_predicate = by_predicate(sorted(possible))

    def may_hold(self, formula: Formula, binding: Binding) -> bool:
        return self._theory.universe.holds(formula, binding, self._possible, self._lasting)

    def trace(self, goal: Formula) -> str:
        """The shortest chain from the goal to something that nothing achieves, or to a cycle."""
        first = self._blame(goal, {})
        chains, queue, cycle = {first: list[str]()}, deque([first]), None
        while queue and len(chains) < _MOST_LITERALS_TRACED:
            literal = queue.popleft()
            if not (needs := self._needs(literal)):
                ending = numbers_behind(self._theory, literal)
                if not chains[literal]:
                    return _sentence(first, [], ending or ": nothing achieves it")
                verb = ", which is false" if ending else ", which nothing achieves"
                return _sentence(first, chains[literal], verb + ending)
            for label, need in needs:
                chain = [*chains[literal], f"{label} needs {need}"]
                if need in chains:
                    cycle = cycle or chain
                else:
                    chains[need] = chain
                    queue.append(need)
        chain = cycle or max(chains.values(), key=len)
        return _sentence(first, chain, ", which cannot be achieved first")

    def _blame(self, formula: Formula, binding: Binding) -> Formula:
        return culprit(self._theory, formula, binding, self._possible, self._lasting)

    def _needs(self, formula: Formula) -> list[tuple[str, Formula]]:
        """What the most promising ways to achieve a ground formula lack."""
        if isinstance(formula, Or | Quantified):
            if self._theory.is_static(formula):
                return []
            ways = islice(self._theory.universe.operands(formula, {}), _MOST_BINDINGS)
            return [("one alternative", self._blame(*way)) for way in ways]
        atom = formula.part if isinstance(formula, Not) else formula
        if not isinstance(atom, Atom):
            return []
        found = []
        for way in self._ways(atom is formula):
            parts = sorted(conjuncts(way.condition), key=self._theory.is_static, reverse=True)
            for binding in self._bindings(way, parts, key_of(atom, {})):
                if failing := [part for part in parts if not self.may_hold(part, binding)]:
                    label = spell(tuple(binding.get(term, term) for term in way.label))
                    hopeless = sum(map(self._theory.is_static, failing))
                    found.append(
                        ((hopeless, len(failing)), label, self._blame(failing[0], binding))
                    )
        found.sort(key=lambda entry: entry[0])
        return [(label, need) for score, label, need in found if score[0] == found[0][0][0]]

    def _ways(self, adding: bool) -> Iterator[_Way]:
        for schema in self._theory.schemas.values():
            label = (schema.name, *(parameter.name for parameter in schema.parameters))
            for outcome in schema.outcomes:
                condition = And((schema.precondition, *outcome.conditions))
                for atom in outcome.adds if adding else outcome.deletes:
                    yield _Way(label, schema.parameters + outcome.variables, condition, atom)
        for stratum in self._theory.strata:
            for axiom in stratum.axioms:
                head = Atom(axiom.name, tuple(parameter.name for parameter in axiom.parameters))
                taken = {parameter.name for parameter in axiom.parameters}
                body = normalize(axiom.body, {}, taken, negate=not adding)
                yield _Way(key_of(head, {}), axiom.parameters, body, head)

    def _bindings(self, way: _Way, parts: Sequence[Formula], target: Key) -> list[Binding]:
        """Values of a way's variables that give the target and meet many of its conditions."""
        universe = self._theory.universe
        ranges = {
            variable.name: set(universe.of_type(variable.types)) for variable in way.variables
        }

        def extend(binding: Binding, atom: Atom, facts: Sequence[Key]) -> Iterator[Binding]:
            pattern = key_of(atom, binding)
            for fact in facts:
                more = unify(pattern, fact)
                if more is not None and all(more[name] in ranges[name] for name in more):
                    yield {**binding, **more}

        bindings = list(extend({}, way.head, [target]))
        for part in parts:
            if isinstance(part, Atom) and is_fact_pattern(part):
                facts = self._by_predicate.get(part.name, ())
                wider = (more for binding in bindings for more in extend(binding, part, facts))
                bindings = list(islice(wider, _MOST_BINDINGS)) or bindings
        complete = (
            whole
            for binding in bindings
            for whole in universe.instances(
                [variable for variable in way.variables if variable.name not in binding], binding
            )
        )
        return list(islice(complete, _MOST_BINDINGS))


def _sentence(goal: Formula, chain: list[str], ending: str) -> str:
    if len(chain) > _MOST_LINKS_SHOWN:
        chain = [*chain[:2], "and so on back", *chain[-2:]]
    links = f": {'; '.join(chain)}" if chain else ""
    return f"the goal {goal} is unreachable{links}{ending}"

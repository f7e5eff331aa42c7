"""Following an unreachable goal back to its cause."""

from collections import deque
from collections.abc import Iterator, Sequence
from itertools import islice
from typing import NamedTuple

from skillmend.pddl.model import And, Atom, Formula, Not, Or, Parameter, Quantified, conjuncts
from skillmend.planning.blame import culprit, numbers_behind
from skillmend.planning.constraints import unify
from skillmend.planning.formulas import Binding, Key, key_of, normalize, spell
from skillmend.planning.joins import by_predicate, is_fact_pattern
from skillmend.planning.theory import Theory

_MOST_BINDINGS = 200
_MOST_LITERALS_TRACED = 200
_MOST_LINKS_SHOWN = 6


class _Way(NamedTuple):
    """An action or a rule that would achieve a literal, if only `condition` could hold."""

    label: Key
    variables: tuple[Parameter, ...]
    condition: Formula
    head: Atom


class Tracer:
    """Reasons in the PDDL itself, since what can never apply was never grounded.

    Args:
        possible: The facts that can be true when deletes are ignored.
        lasting: The facts that cannot be false even then.
    """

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

"""Following an unreachable goal back to its cause."""

from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import islice
from typing import NamedTuple

from skillmend.logic import (
    Binding,
    Bound,
    Condition,
    Junction,
    Key,
    Literal,
    as_formula,
    conjuncts,
    key_of,
    normal_form,
    spell,
)
from skillmend.pddl.model import Atom, Parameter
from skillmend.planning.blame import culprit, numbers_behind
from skillmend.planning.constraints import unify
from skillmend.planning.joins import by_predicate, is_fact_pattern
from skillmend.planning.lifted import LiftedTask, atoms, operands

_MOST_BINDINGS = 200
_MOST_LITERALS_TRACED = 200
_MOST_LINKS_SHOWN = 6


class _Way(NamedTuple):
    """An action or a rule that would achieve a literal, if only `condition` could hold."""

    label: Key
    variables: tuple[Parameter, ...]
    condition: Condition
    head: Atom


class Tracer:
    """Reasons in the PDDL itself, since what can never apply was never grounded.

    Args:
        possible: The facts that can be true when deletes are ignored.
        lasting: The facts that cannot be false even then.
    """

    def __init__(
        self, lifted: LiftedTask, possible: frozenset[Key], lasting: frozenset[Key]
    ) -> None:
        def truth(fact: Key) -> bool | None:
            return True if fact in lasting else None if fact in possible else False

        self._lifted = lifted
        self._relaxed = replace(lifted.situation(()), facts=truth, derives=False)
        self._by_predicate = by_predicate(sorted(possible))

    def may_hold(self, condition: Condition, binding: Binding) -> bool:
        return self._relaxed.evaluate(condition, binding) is not False

    def trace(self, goal: Condition) -> str:
        """The shortest chain from the goal to something that nothing achieves, or to a cycle."""
        first = self._blame(goal, {})
        chains, queue, cycle = {first: list[str]()}, deque([first]), None
        while queue and len(chains) < _MOST_LITERALS_TRACED:
            literal = queue.popleft()
            if not (needs := self._needs(literal)):
                ending = numbers_behind(self._relaxed, literal)
                if not chains[literal]:
                    return _sentence(first, [], ending or ": nothing achieves it")
                verb = ", which is false" if ending else ", which nothing achieves"
                return _sentence(first, chains[literal], verb + ending)
            for label, need in needs:
                chain = [*chains[literal], f"{label} needs {as_formula(need)}"]
                if need in chains:
                    cycle = cycle or chain
                else:
                    chains[need] = chain
                    queue.append(need)
        chain = cycle or max(chains.values(), key=len)
        return _sentence(first, chain, ", which cannot be achieved first")

    def _blame(self, condition: Condition, binding: Binding) -> Condition:
        return culprit(self._lifted, self._relaxed, condition, binding)

    def _needs(self, condition: Condition) -> list[tuple[str, Condition]]:
        """What the most promising ways to achieve a ground condition lack."""
        if isinstance(condition, Bound):
            return []
        if not isinstance(condition, Literal):
            if self._lifted.is_static(condition):
                return []
            ways = islice(operands(self._lifted.objects, condition, {}), _MOST_BINDINGS)
            return [("one alternative", self._blame(*way)) for way in ways]
        found = []
        for way in self._ways(condition.positive):
            parts = sorted(conjuncts(way.condition), key=self._lifted.is_static, reverse=True)
            for binding in self._bindings(way, parts, key_of(condition.atom, {})):
                if failing := [part for part in parts if not self.may_hold(part, binding)]:
                    label = spell(tuple(binding.get(term, term) for term in way.label))
                    hopeless = sum(map(self._lifted.is_static, failing))
                    found.append(
                        ((hopeless, len(failing)), label, self._blame(failing[0], binding))
                    )
        found.sort(key=lambda entry: entry[0])
        return [(label, need) for score, label, need in found if score[0] == found[0][0][0]]

    def _ways(self, adding: bool) -> Iterator[_Way]:
        for schema in self._lifted.schemas.values():
            label = (schema.name, *(parameter.name for parameter in schema.parameters))
            for effect in schema.effects:
                condition: Condition = Junction(True, (schema.precondition, effect.condition))
                for atom in atoms(effect, adding):
                    yield _Way(label, schema.parameters + effect.variables, condition, atom)
        for stratum in self._lifted.strata:
            for head, parameters, body in stratum.rules:
                condition = normal_form(as_formula(body), negated=not adding)
                yield _Way(key_of(head, {}), parameters, condition, head)

    def _bindings(self, way: _Way, parts: Sequence[Condition], target: Key) -> list[Binding]:
        """Values of a way's variables that give the target and meet many of its conditions."""
        objects = self._lifted.objects
        ranges = {variable.name: set(objects.of_type(variable.types)) for variable in way.variables}

        def extend(binding: Binding, atom: Atom, facts: Sequence[Key]) -> Iterator[Binding]:
            pattern = key_of(atom, binding)
            for fact in facts:
                more = unify(pattern, fact)
                if more is not None and all(more[name] in ranges[name] for name in more):
                    yield {**binding, **more}

        bindings = list(extend({}, way.head, [target]))
        for part in parts:
            if is_fact_pattern(part):
                facts = self._by_predicate.get(part.atom.name, ())
                wider = (more for binding in bindings for more in extend(binding, part.atom, facts))
                bindings = list(islice(wider, _MOST_BINDINGS)) or bindings
        complete = (
            whole
            for binding in bindings
            for whole in objects.instances(
                [variable for variable in way.variables if variable.name not in binding], binding
            )
        )
        return list(islice(complete, _MOST_BINDINGS))


def _sentence(goal: Condition, chain: list[str], ending: str) -> str:
    if len(chain) > _MOST_LINKS_SHOWN:
        chain = [*chain[:2], "and so on back", *chain[-2:]]
    links = f": {'; '.join(chain)}" if chain else ""
    return f"the goal {as_formula(goal)} is unreachable{links}{ending}"

"""The atoms and functions that a repair may introduce, and what each costs to name."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from functools import cached_property
from itertools import combinations, permutations, product

from skillmend.pddl import model as m
from skillmend.predicates import Batch, Binding
from skillmend.predicates.templates import PDDL_NAME
from skillmend.repair.attempts import Attempts
from skillmend.state import Key, State

_MOST_SYMBOL_VALUES = 32  # A text column with more is a name or a time, not a finite domain.
_RESERVED = {"and", "or", "not", "imply", "exists", "forall", "when", "either", "object", "number"}

# Surcharges, in bits, on top of naming one candidate among all.
_NEW_CONSTANT = 3.0
_REPEATED_ARGUMENT = 2.0
_PER_TEMPLATE_RANK = 0.1  # Of two that fit alike, the plainer template wins.


class Candidates:
    """Terms over an action's parameters and the domain's constants, respecting types.

    An object that the log never passes to the action, such as a table or a link, may become a
    new constant.
    """

    def __init__(self, attempts: Attempts) -> None:
        self.attempts = attempts
        self.domain = attempts.log.domain
        self.types = {
            **self.domain.constants,
            **{p.name: p.types for p in attempts.action.parameters},
        }

    def surcharge(self, term: m.Atom | m.Function) -> float:
        """The bits by which a term is less plausible than the plainest."""
        templates = list(self.attempts.log.templates)
        rank = templates.index(term.name) if term.name in templates else 0
        return (
            _NEW_CONSTANT * sum(arg not in self.types for arg in term.args)
            + _REPEATED_ARGUMENT * (len(term.args) - len(set(term.args)))
            + _PER_TEMPLATE_RANK * rank
        )

    def conditions(self) -> list[m.Atom | m.Function]:
        """Everything that a precondition may test."""
        before = self.attempts.before
        values = self._lifted(before, (state.values for state in before.states))
        functions = [m.Function(key[0], key[1:]) for key in values]
        terms: list[m.Atom | m.Function]
        terms = [*self._geometric(), *functions, *self.facts(before), *self._computed_atoms()]
        return [term for term in dict.fromkeys(terms) if self._is_legal(term)]

    def facts(self, batch: Batch) -> list[m.Atom]:
        """The atoms that are true in some of a batch's states."""
        values = Counter(key for key, _ in set().union(*(s.symbols.items() for s in batch.states)))

        def true_in(state: State) -> Iterable[Key]:
            finite = ((k, v) for k, v in state.symbols.items() if values[k] <= _MOST_SYMBOL_VALUES)
            return (
                state.facts.union((f"{k[0]}-{v}", *k[1:]) for k, v in finite)
                if values
                else state.facts
            )

        atoms = (m.Atom(key[0], key[1:]) for key in self._lifted(batch, map(true_in, batch.states)))
        return [atom for atom in atoms if self._is_legal(atom)]

    @cached_property
    def _fixtures(self) -> set[str]:
        """The objects that could be constants: in nearly every row, and never an argument."""
        observations = self.attempts.observations
        sample = observations[:: max(1, len(observations) // 200)]
        seen = Counter(
            name
            for o in sample
            for name in {*o.before.poses, *(n for key in o.before.values for n in key[1:])}
        )
        passed = {name for o in self.attempts.log.observations for name in o.args}
        everywhere = {name for name, count in seen.items() if count >= 0.9 * len(sample)}
        return {name for name in everywhere - passed if PDDL_NAME.fullmatch(name)}

    def _lifted(self, batch: Batch, keys_by_row: Iterable[Iterable[Key]]) -> list[Key]:
        """Every way to write a row's keys with parameters in place of its arguments."""
        by_call: dict[int, tuple[Binding, set[Key]]] = {}
        for binding, keys in zip(batch.bindings, keys_by_row, strict=True):
            by_call.setdefault(id(binding), (binding, set()))[1].update(keys)
        lifted: set[Key] = set()
        for binding, keys in by_call.values():
            terms = {name: [name] for name in (*self.domain.constants, *self._fixtures)}
            for parameter, name in binding.items():
                terms.setdefault(name, []).append(parameter)
            for key in keys:
                lifted.update(product(key[:1], *(terms.get(name, ()) for name in key[1:])))
        return sorted(lifted)

    def _geometric(self) -> Iterator[m.Function]:
        batch = self.attempts.before
        posed = set().union(*(state.poses for state in batch.states))
        calls = {id(binding): binding for binding in batch.bindings}.values()
        moving = [
            p.name
            for p in self.attempts.action.parameters
            if any(b[p.name] in posed for b in calls)
        ]
        fixed = sorted(posed & {*self.domain.constants, *self._fixtures})
        for template in batch.templates.values():
            arrange = combinations if template.symmetric else permutations
            for args in arrange([*moving, *fixed], template.arity):
                if len(args) == 1 or not moving or not set(moving).isdisjoint(args):
                    yield m.Function(template.name, args)

    def _computed_atoms(self) -> Iterator[m.Atom]:
        """Equalities and derived predicates, which no log lists."""
        for a, b in combinations(self.attempts.action.parameters, 2):
            if self.domain.fits(a.types, b.types) or self.domain.fits(b.types, a.types):
                yield m.Atom("=", (a.name, b.name))
        for name in dict.fromkeys(axiom.name for axiom in self.domain.axioms):
            places = self.domain.predicates[name]
            fitting = ([t for t in self.types if self._fits(t, place)] for place in places)
            yield from (m.Atom(name, args) for args in product(*fitting))

    def _is_legal(self, term: m.Atom | m.Function) -> bool:
        """Whether the term can be written in this domain without a clash of names or types."""
        domain = self.domain
        own: Mapping[str, tuple[m.Parameter, ...]]
        own, other = domain.predicates, domain.functions
        if isinstance(term, m.Function):
            own, other = other, own
        if term.name == "=":
            return True
        if term.name in own:
            places = own[term.name]
            return len(places) == len(term.args) and all(map(self._fits, term.args, places))
        is_taken = term.name in other or term.name in _RESERVED
        return bool(PDDL_NAME.fullmatch(term.name)) and not is_taken

    def _fits(self, term: str, place: m.Parameter) -> bool:
        return self.domain.fits(self.types.get(term, ("object",)), place.types)

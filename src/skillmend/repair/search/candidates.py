"""The atoms and functions that a repair may introduce, and what each costs to name."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import cached_property
from itertools import combinations, count, permutations, product

import numpy as np

from skillmend.logic import Binding, Key
from skillmend.pddl import model as m
from skillmend.predicates import Batch
from skillmend.predicates.templates import PDDL_NAME
from skillmend.repair.checking.attempts import Attempts
from skillmend.state import BARE_POSE, ORIGIN, ROBOT_BASE, State, symbol_fact

_MOST_SYMBOL_VALUES = 32  # A text column with more is a name or a time, not a finite domain.
_MOST_SCENERY = 4  # More objects that no action touches are one problem's, not the domain's.

# Surcharges, in bits, on top of naming one candidate among all.
_NEW_CONSTANT = 3.0
_REPEATED_ARGUMENT = 2.0
_PER_TEMPLATE_RANK = 0.1  # Of two that fit alike, the plainer template wins.


class Candidates:
    """Terms over an action's parameters and the domain's constants, respecting types.

    An object that the log never passes to the action, such as a table or a link, may become a
    new constant.
    """

    def __init__(
        self, attempts: Attempts, may_use: Callable[[m.Atom | m.Function], bool] = lambda _: True
    ) -> None:
        self.attempts, self.may_use = attempts, may_use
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
            _NEW_CONSTANT * sum(a not in (*self.types, BARE_POSE, ORIGIN) for a in term.args)
            + _REPEATED_ARGUMENT * (len(term.args) - len(set(term.args)))
            + _PER_TEMPLATE_RANK * rank
        )

    def is_declared(self, term: m.Atom) -> bool:
        """Whether a term needs no new constant."""
        return all(arg in self.types for arg in term.args)

    def conditions(self) -> list[m.Atom | m.Function]:
        """Everything that a precondition may test."""
        before = self.attempts.examples.before
        values = self._lifted(before, (state.values for state in before.states))
        functions = [m.Function(key[0], key[1:]) for key in values]
        terms: list[m.Atom | m.Function]
        facts = self.facts(before, self._scenery)
        terms = [*self._geometric(), *functions, *facts, *self._computed_atoms()]
        return [
            term for term in dict.fromkeys(terms) if self._is_legal(term) and self.may_use(term)
        ]

    def declared_values(self, batch: Batch) -> list[m.Function]:
        """The declared functions that a batch's states give values of, and that poses do not."""
        keys = self._lifted(batch, (state.values for state in batch.states))
        names = self.domain.functions.keys() - self.attempts.log.templates.keys()
        functions = (m.Function(key[0], key[1:]) for key in keys if key[0] in names)
        return sorted(filter(self._is_legal, functions), key=self.surcharge)

    @cached_property
    def free_variable(self) -> str:
        """A name for a quantifier's variable that no parameter has."""
        names = (f"?x{number}" if number > 1 else "?x" for number in count(1))
        return next(name for name in names if name not in self.types)

    @cached_property
    def has_other_objects(self) -> bool:
        """Whether facts or values name objects other than those of one fixed call."""
        vocabulary, first = self.attempts.log.vocabulary, self.attempts.bindings[0]
        named = {name for key in vocabulary.facts | vocabulary.values for name in key[1:]}
        return bool(named - {*first, *first.values()})

    @property
    def possible_constants(self) -> set[str]:
        """The objects that a new atom may name."""
        return {*self.domain.constants, *self._fixtures, *self._scenery}

    def patterns(self, facts: Iterable[Key], binding: Binding) -> Iterator[tuple[Key, str]]:
        """Each way to lift a fact with `free_variable` in one place, and the object in it."""
        terms = {name: [name] for name in self.domain.constants}
        for parameter, name in binding.items():
            terms.setdefault(name, []).append(parameter)
        for name, *objects in facts:
            lifted = [terms.get(other, ()) for other in objects]
            for place, filler in enumerate(objects):
                choices = [*lifted[:place], [self.free_variable], *lifted[place + 1 :]]
                yield from ((key, filler) for key in product([name], *choices))

    def may_quantify(self, term: m.Atom | m.Function) -> bool:
        """Whether a term over `free_variable` may be written."""
        return self._is_legal(term) and (term.name == "=" or self.may_use(term))

    def typed_variable(self, parts: Sequence[m.Node]) -> m.Parameter | None:
        """`free_variable` with the narrowest type that some terms give it; None if they conflict.

        A negated atom must not narrow it, or it would leave out objects of which that is true.
        """
        signatures = {**self.domain.functions, **self.domain.predicates}
        types: tuple[str, ...] = ("object",)
        for part in parts:
            term = part.part if isinstance(part, m.Not) else part
            assert isinstance(term, m.Atom | m.Function)
            if term.name in signatures:
                wanted = signatures[term.name][term.args.index(self.free_variable)].types
                if self.domain.fits(types, wanted):
                    continue
                if term is not part or not self.domain.fits(wanted, types):
                    return None
                types = wanted
        return m.Parameter(self.free_variable, types)

    def facts(self, batch: Batch, further: Iterable[str] = ()) -> list[m.Atom]:
        """The atoms that are true in some of a batch's states, over `further` objects too."""
        values = Counter(key for key, _ in set().union(*(s.symbols.items() for s in batch.states)))

        def true_in(state: State) -> Iterable[Key]:
            finite = ((k, v) for k, v in state.symbols.items() if values[k] <= _MOST_SYMBOL_VALUES)
            return (
                state.facts.union(symbol_fact(k, v) for k, v in finite) if values else state.facts
            )

        keys = self._lifted(batch, map(true_in, batch.states), further)
        atoms = (m.Atom(key[0], key[1:]) for key in keys)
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
        passed = {name for o in self.attempts.log.examples for name in o.args}
        everywhere = {name for name, count in seen.items() if count >= 0.9 * len(sample)}
        return {name for name in everywhere - passed - {ROBOT_BASE} if PDDL_NAME.fullmatch(name)}

    @cached_property
    def _scenery(self) -> set[str]:
        """Objects that only facts name, as in `open door`, and that could be constants too.

        Each is never an argument of this action, and is either never one of any action or the
        only object that its predicate is ever said of.
        """
        log = self.attempts.log
        subjects: dict[str, set[str]] = defaultdict(set)
        for name, *objects in log.vocabulary.facts:
            subjects[name].update(objects if len(objects) == 1 else ())
        alone = set().union(*(objects for objects in subjects.values() if len(objects) == 1))
        idle = set().union(*subjects.values()).difference(*{o.args for o in log.examples})
        idle = idle if len(idle) <= _MOST_SCENERY else set()
        found = (alone | idle).difference(*{o.args for o in self.attempts.examples.observations})
        return set(filter(PDDL_NAME.fullmatch, found))

    def _lifted(
        self, batch: Batch, keys_by_row: Iterable[Iterable[Key]], further: Iterable[str] = ()
    ) -> list[Key]:
        """Every way to write a row's keys with parameters in place of its arguments."""
        by_call: dict[int, tuple[Binding, set[Key]]] = {}
        for binding, keys in zip(batch.bindings, keys_by_row, strict=True):
            by_call.setdefault(id(binding), (binding, set()))[1].update(keys)
        lifted: set[Key] = set()
        for binding, keys in by_call.values():
            terms = {name: [name] for name in (*self.domain.constants, *self._fixtures, *further)}
            for parameter, name in binding.items():
                terms.setdefault(name, []).append(parameter)
            for key in keys:
                lifted.update(product(key[:1], *(terms.get(name, ()) for name in key[1:])))
        return sorted(lifted)

    def _geometric(self) -> Iterator[m.Function]:
        batch = self.attempts.examples.before
        posed = set().union(*(state.poses for state in batch.states))
        calls = {id(binding): binding for binding in batch.bindings}.values()
        moving = [
            p.name
            for p in self.attempts.action.parameters
            if any(b[p.name] in posed for b in calls)
        ]
        if not moving and self._measures_arguments():
            return  # The poses are the arguments' under other names, and must not become constants.
        fixed = sorted(posed & {*self.domain.constants, *self._fixtures})
        for template in batch.templates.values():
            arrange = combinations if template.symmetric else permutations
            for args in arrange([*moving, *fixed], template.arity):
                if args == (BARE_POSE,) and template.name.startswith("base-"):
                    continue  # A table's own columns, or functions of `ORIGIN`, say the same.
                if len(args) == 1 or not moving or not set(moving).isdisjoint(args):
                    function = m.Function(template.name, args)
                    is_backwards = template.symmetric and not self._is_legal(function)
                    yield m.Function(template.name, args[::-1]) if is_backwards else function

    def _measures_arguments(self) -> bool:
        """Whether the user's precondition needs poses of the arguments that the log names."""
        return bool(self.attempts.observations[0].args) and any(
            isinstance(node, m.Function)
            and node.name in self.attempts.log.templates
            and any(arg.startswith("?") for arg in node.args)
            and np.isnan(self.attempts.before.function(node)).all()
            for node in m.walk(self.attempts.action.precondition)
        )

    def _computed_atoms(self) -> Iterator[m.Atom]:
        """Equalities and derived predicates, which no log lists."""
        for a, b in combinations(self.attempts.action.parameters, 2):
            if self.domain.fits(a.types, b.types) or self.domain.fits(b.types, a.types):
                yield m.Atom("=", (a.name, b.name))
        for name in self.domain.derived_from:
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
        vocabulary = self.attempts.log.vocabulary
        return (
            bool(PDDL_NAME.fullmatch(term.name))
            and term.name not in other
            and (vocabulary.is_free(term.name) or term.name in self.attempts.log.templates)
            and vocabulary.arities.get(term.name, len(term.args)) == len(term.args)
        )

    def _fits(self, term: str, place: m.Parameter) -> bool:
        """A new constant has the types of the places in which the log has it."""
        if term == self.free_variable:
            return True
        types = self.types.get(term) or self.attempts.log.types.get(term, ("object",))
        return self.domain.fits(types, place.types)

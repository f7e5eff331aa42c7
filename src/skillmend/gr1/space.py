"""Sets of states and of steps, as decision diagrams over a specification's variables."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager

from skillmend.deadline import Deadline
from skillmend.errors import InputError, LimitError
from skillmend.gr1.arithmetic import bounds_of, lowered
from skillmend.gr1.engines import Bdd, BddEngine, Cudd, Oxidd
from skillmend.gr1.formulas import (
    Atom,
    Bit,
    Formula,
    Reference,
    SumComparison,
    Values,
    Variable,
    equals,
    evaluate,
)

DEFAULT_MEMORY = 4096.0
"""Megabytes of decision diagrams."""


class SolverLimits:
    """A deadline `timeout` seconds from now, and the most `megabytes` of decision diagrams."""

    def __init__(self, timeout: float | None = None, megabytes: float = DEFAULT_MEMORY) -> None:
        if not (0 < megabytes < math.inf and (timeout is None or timeout > 0)):
            raise InputError("a limit on time or memory must be a number greater than 0")
        self.deadline = Deadline(timeout)
        self.megabytes = megabytes

    def out_of_memory(self) -> LimitError:
        """The error to raise when no memory is left."""
        cause = f"the decision diagrams need more than {self.megabytes:g} MB"
        return LimitError(f"{cause}; raise the limit with --max-memory")


class BddSpace:
    """The bits of some variables, each beside its primed twin, in one engine.

    `order` lists groups of variables from the top of the diagrams down. The bits of one group
    are interleaved, most significant first, which keeps sums and comparisons among them small.

    Attributes:
        watch: Called by `check_limits`. It may raise to end the work.
        live_nodes: How many nodes lived through the engine's last sweep.
        steps: How many predecessor sets have been computed.
        effort: The sizes that `weigh` has seen, added up: a repeatable measure of work done.
        most_effort: The `effort` beyond which `check_limits` raises `LimitError`.
    """

    def __init__(
        self, order: Sequence[Sequence[Variable]], limits: SolverLimits, *, sift: bool
    ) -> None:
        self.variables = {variable.name: variable for group in order for variable in group}
        self.limits = limits
        places = [
            (variable.name, place)
            for group in order
            for place in reversed(range(max(variable.width for variable in group)))
            for variable in group
            if place < variable.width
        ]
        self._index = {place: 2 * k for k, place in enumerate(places)}
        self._engine: BddEngine = (Cudd if sift else Oxidd)(
            len(places), int(limits.megabytes * 2**20)
        )
        self._atoms: dict[Atom, Bdd] = {}
        self.true, self.false = self._engine.true, ~self._engine.true
        self.prime = self._engine.renamer({i: i + 1 for i in self._index.values()})
        self.unprime = self._engine.renamer({i + 1: i for i in self._index.values()})
        self.watch: Callable[[BddSpace], None] | None = None
        self.live_nodes = self.steps = 0
        self.effort = 0
        self.most_effort = math.inf

    def compile(self, formula: Formula) -> Bdd:
        """The steps of which a formula holds."""
        return evaluate(formula, self._atom, self.check_limits)

    def all(self, functions: Iterable[Bdd]) -> Bdd:
        """A conjunction."""
        result = self.true
        for function in functions:
            result &= function
            self.check_limits()
        return result

    def any(self, functions: Iterable[Bdd]) -> Bdd:
        """A disjunction."""
        return ~self.all(~function for function in functions)

    def preferring(self, options: Bdd, preferences: Iterable[Bdd]) -> Bdd:
        """The options in the first of `preferences` that has any, or else all of them."""
        narrowed = (options & preference for preference in preferences)
        return next((some for some in narrowed if some != self.false), options)

    def in_bounds(self, variables: Iterable[Variable], *, primed: bool = False) -> Bdd:
        """Where every integer among the variables is within its bounds."""
        bounds = (bounds_of(variable, primed=primed) for variable in variables)
        return self.all(self._atom(bound) for bound in bounds if bound)

    def where(self, values: Values, *, primed: bool = False) -> Bdd:
        """Where the named variables have these values."""
        return self.all(self._is(Reference(name, primed), value) for name, value in values.items())

    def eliminator(
        self, now: Iterable[Variable] = (), following: Iterable[Variable] = ()
    ) -> Callable[[Bdd, Bdd], Bdd]:
        """Return the operation `∃ now, following': f ∧ g`."""
        return self._engine.eliminator(
            [
                self._index[variable.name, place] + primed
                for primed, variables in enumerate((now, following))
                for variable in variables
                for place in range(variable.width)
            ]
        )

    def assignments(
        self, function: Bdd, variables: Sequence[Variable], *, primed: bool = False
    ) -> Iterator[dict[str, int]]:
        """The values of `variables` with which a function can hold, in lexicographic order."""
        bits = [
            (variable.name, 1 << place, self._bit(variable.name, place, primed))
            for variable in variables
            for place in reversed(range(variable.width))
        ]
        pending = [(function, 0, {variable.name: variable.values[0] for variable in variables})]
        while pending:
            rest, depth, values = pending.pop()
            if rest == self.false:
                continue
            if depth == len(bits):
                yield {
                    v.name: values[v.name] if v.bounds else values[v.name] > 0 for v in variables
                }
                continue
            name, weight, bit = bits[depth]
            low = rest & ~bit
            if low != rest:
                pending.append((rest & bit, depth + 1, values | {name: values[name] + weight}))
            pending.append((low, depth + 1, values))

    def pick(
        self, function: Bdd, variables: Sequence[Variable], *, primed: bool = False
    ) -> dict[str, int]:
        """The first of `assignments`, which depends on neither the engine nor its order."""
        return next(self.assignments(function, variables, primed=primed))

    def weigh(self, function: Bdd) -> int:
        """The number of nodes in a diagram, which is added to `effort`."""
        size = self._engine.size(function)
        self.effort += size
        return size

    def check_limits(self) -> None:
        """Raise `LimitError` if the time is up. Long loops call this on every round."""
        self.live_nodes = self._engine.tidy()
        if self.watch:
            self.watch(self)
        if self.effort > self.most_effort:
            raise LimitError("the search has done as much work as it may")
        self.limits.deadline.check("there was an answer")

    @contextmanager
    def memory_limit(self) -> Iterator[None]:
        """Turn the error with which the engine runs out of nodes into `LimitError`."""
        try:
            yield
        except (MemoryError, ValueError, RuntimeError) as error:
            if isinstance(error, MemoryError) or self._engine.is_full():
                raise self.limits.out_of_memory() from None
            raise

    def _is(self, reference: Reference, value: int) -> Bdd:
        if self.variables[reference.name].bounds:
            return self._atom(equals(reference, int(value)))
        return self._atom(reference) if value else ~self._atom(reference)

    def _bit(self, name: str, place: int, primed: bool) -> Bdd:
        return self._engine.bit(self._index[name, place] + primed)

    def _atom(self, atom: Atom) -> Bdd:
        if (known := self._atoms.get(atom)) is None:
            known = self._atoms[atom] = self._meaning(atom)
        return known

    def _meaning(self, atom: Atom) -> Bdd:
        match atom:
            case Reference(name, primed):
                return self._bit(name, 0, primed)
            case Bit((name, primed), place):
                return self._bit(name, place, primed)
            case SumComparison():
                return evaluate(lowered(atom, self.variables), self._atom)
        return self.true if atom else self.false

"""Two libraries of binary decision diagrams behind one small interface.

OxiDD starts at once and has wheels everywhere, but keeps the variable order that it is given.
CUDD, which `dd` ships for Linux on x86-64, improves the order as it goes.
"""

import warnings
from collections.abc import Callable, Mapping, Sequence
from importlib.util import find_spec
from pathlib import Path
from typing import Any, Protocol, Self, cast

_BYTES_PER_NODE = 32  # With its share of the unique table.
_FEWEST_NODES_TO_COLLECT = 1 << 21


class Bdd(Protocol):
    """A Boolean function. Equal functions compare equal."""

    def __and__(self, other: Self, /) -> Self: ...
    def __or__(self, other: Self, /) -> Self: ...
    def __invert__(self) -> Self: ...
    def __hash__(self) -> int: ...


class BddEngine(Protocol):
    """Bits are numbered in their first order: `2k` is a bit now, and `2k + 1` is it next."""

    true: Bdd

    def bit(self, index: int) -> Bdd:
        """The function that is true when a bit is."""

    def eliminator(self, bits: Sequence[int]) -> Callable[[Bdd, Bdd], Bdd]:
        """Return the fused operation `∃ bits: f ∧ g`."""

    def renamer(self, new_bits: Mapping[int, int]) -> Callable[[Bdd], Bdd]:
        """Return the operation that puts new bits in place of old ones."""

    def size(self, function: Bdd) -> int:
        """The number of nodes."""

    def tidy(self) -> int:
        """Free dead nodes if there are many. Return how many lived through the last such sweep."""

    def is_full(self) -> bool:
        """Whether the memory limit is passed, if the library does not say so with `MemoryError`."""


def can_reorder() -> bool:
    """Whether CUDD is installed. Importing it to find out would take a quarter of a second."""
    package = find_spec("dd")
    folder = Path(package.origin).parent if package and package.origin else None
    return folder is not None and any(folder.glob("cudd.*.so"))


class Oxidd:
    """OxiDD's diagrams with complement edges, on one thread."""

    def __init__(self, pairs: int, memory: int) -> None:
        from oxidd.bcdd import BCDDManager

        capacity = min(max(memory // _BYTES_PER_NODE, 4 * pairs + 16), 1 << 30)
        self._manager = BCDDManager(capacity, min(capacity, 1 << min(max(pairs + 1, 12), 20)), 1)
        self._manager.add_vars(2 * pairs)
        self._fewest_to_collect = min(capacity // 2, _FEWEST_NODES_TO_COLLECT)
        self._survivors = 0
        self.true = cast(Bdd, self._manager.true())

    def bit(self, index: int) -> Any:
        return self._manager.var(index)

    def eliminator(self, bits: Sequence[int]) -> Callable[[Any, Any], Any]:
        from oxidd.util import BooleanOperator

        cube = self._manager.true()
        for index in sorted(bits, reverse=True):
            cube &= self.bit(index)
        return lambda f, g: f.apply_exists(BooleanOperator.AND, g, cube)

    def renamer(self, new_bits: Mapping[int, int]) -> Callable[[Any], Any]:
        pairs = [(old, self.bit(new)) for old, new in new_bits.items()]
        substitution = self._manager.true().make_substitution(pairs)
        return lambda f: f.substitute(substitution)

    def size(self, function: Any) -> int:
        return int(function.node_count())

    def tidy(self) -> int:
        if self._manager.approx_num_inner_nodes() > self._fewest_to_collect + 2 * self._survivors:
            self._manager.gc()
            self._survivors = self._manager.num_inner_nodes()
        return self._survivors

    def is_full(self) -> bool:
        return False


class Cudd:
    """CUDD with sifting, which moves each bit together with its primed twin."""

    def __init__(self, pairs: int, memory: int) -> None:
        from dd import cudd

        self._and_exists = cudd.and_exists
        self._manager = cudd.BDD(memory_estimate=min(memory, 1 << 30))
        self._manager.declare(*map(str, range(2 * pairs)))
        self._manager.group({str(2 * k): 2 for k in range(pairs)})
        self._manager.configure(max_memory=memory)
        self._memory = memory
        self.true: Bdd = self._manager.true

    def bit(self, index: int) -> Any:
        return self._manager.var(str(index))

    def eliminator(self, bits: Sequence[int]) -> Callable[[Bdd, Bdd], Bdd]:
        names, and_exists = [str(index) for index in bits], self._and_exists
        return lambda f, g: and_exists(f, g, names)

    def renamer(self, new_bits: Mapping[int, int]) -> Callable[[Bdd], Bdd]:
        definitions = {str(old): self.bit(new) for old, new in new_bits.items()}
        manager = self._manager
        return lambda f: manager.let(definitions, f) if definitions else f

    def size(self, function: Any) -> int:
        return len(function)

    def tidy(self) -> int:
        return 0  # CUDD sweeps on its own.

    def is_full(self) -> bool:
        with warnings.catch_warnings(action="ignore"):  # dd warns that the unit is now bytes.
            return bool(self._manager.statistics()["mem"] > self._memory)

"""Every template evaluated on every observation once, and trees evaluated on the result."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import reduce
from operator import mul
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from skillmend.geometry import Floats
from skillmend.repair.checking.attempts import Bools, presumed
from skillmend.repair.search.columns import Catalog, Cells
from skillmend.repair.search.editable import EditableFormula
from skillmend.repair.search.tree import NEW, Leaf, Path, Tree, sharpened

_CACHED_CELLS = 8_000_000
_ENOUGH_ROWS = 20_000


class Site(NamedTuple):
    """A node of a tree, and what depends on it in each row.

    Attributes:
        if_true: The chance that the whole tree holds if this node does.
        if_false: The same if this node does not.
        chance: The chance that the node itself holds.
        conjunctive: Whether its parent is an `and`.
    """

    path: Path
    node: Tree
    if_true: Floats
    if_false: Floats
    chance: Floats
    conjunctive: bool

    @property
    def leaf(self) -> Leaf:
        """The node, where it is known to be a leaf."""
        assert isinstance(self.node, Leaf)
        return self.node

    def given(self, chance: Floats) -> Floats:
        """The chance that the whole tree holds, if this node held with another chance."""
        return self.if_false + (self.if_true - self.if_false) * chance


@dataclass(frozen=True)
class Table:
    """The value of every term of a formula, and of every candidate, in each attempt at an action.

    Attributes:
        editable: The user's formula, compiled onto these columns.
        values: The value of each column in each attempt.
        worked: The outcome of each attempt.
        unrecorded: For the user's columns with unknown entries, those whose whole file lacks it.
    """

    editable: EditableFormula
    values: Cells
    worked: Bools
    unrecorded: Mapping[int, Bools]
    _chances: dict[tuple[Leaf, bool], Floats] = field(default_factory=dict, init=False, repr=False)

    def __len__(self) -> int:
        return len(self.worked)

    @property
    def columns(self) -> Catalog:
        return self.values.catalog

    @property
    def index(self) -> NDArray[np.intp]:
        """Which of the action's attempts each row is."""
        return self.values.index

    def with_values(self, columns: Mapping[int, Floats]) -> "Table":
        """The table with other values in some tabulated columns."""
        return replace(self, values=self.values.replacing(columns))

    def rows(self, chosen: NDArray[np.intp] | Bools) -> "Table":
        """The table of some of the attempts."""
        unrecorded = {column: rows[chosen] for column, rows in self.unrecorded.items()}
        return Table(self.editable, self.values.rows(chosen), self.worked[chosen], unrecorded)

    def thinned(self) -> "Table":
        """Evenly spaced rows of a long table, which are enough to tell two columns apart."""
        step = len(self) // _ENOUGH_ROWS
        return self.rows(np.arange(0, len(self), step)) if step > 1 else self

    def predict(self, tree: Tree) -> Bools:
        """The outcome that a precondition predicts for each attempt."""
        return self.chance(sharpened(tree)) > 0.5

    def errors(self, tree: Tree) -> int:
        """How many outcomes a precondition gets wrong."""
        return int(np.count_nonzero(self.predict(tree) != self.worked))

    def chance(self, tree: Tree, conjunctive: bool = True) -> Floats:
        """The chance that a tree holds in each row: 0 or 1, except near a blurred threshold."""
        if isinstance(tree, Leaf):
            return self._leaf(tree, conjunctive)
        if not tree.children:
            return np.full(len(self), float(tree.conjunctive))
        chances = (self.chance(child, tree.conjunctive) for child in tree.children)
        if tree.conjunctive:
            return reduce(mul, chances)
        return reduce(lambda a, b: a + b - a * b, chances)

    def sites(self, tree: Tree) -> Iterator[Site]:
        """Every node of a tree in its context, outermost first."""
        ones = np.ones(len(self))
        return self._sites(Site((), tree, ones, 1 - ones, self.chance(tree), True))

    def site(self, tree: Tree, path: Path) -> Site:
        """One node of a tree in its context."""
        site = next(self.sites(tree))
        for index in path:
            site = next(self._children(site, [index]))
        return site

    def _sites(self, site: Site) -> Iterator[Site]:
        yield site
        for child in self._children(site):
            yield from self._sites(child)

    def _children(self, site: Site, only: Sequence[int] = ()) -> Iterator[Site]:
        if isinstance(gate := site.node, Leaf):
            return
        chances = [self.chance(child, gate.conjunctive) for child in gate.children]
        passes = chances if gate.conjunctive else [1 - chance for chance in chances]
        swing = site.if_true - site.if_false
        for index in only or range(len(gate.children)):
            reach = reduce(mul, passes[:index] + passes[index + 1 :], swing)
            if gate.conjunctive:
                context = site.if_false + reach, site.if_false
            else:
                context = site.if_true, site.if_true - reach
            path = (*site.path, index)
            yield Site(path, gate.children[index], *context, chances[index], gate.conjunctive)

    def _leaf(self, leaf: Leaf, conjunctive: bool) -> Floats:
        if (known := self._chances.get((leaf, conjunctive))) is not None:
            return known
        values = self.values[leaf.column]
        inside = leaf.threshold - values if leaf.upper else values - leaf.threshold
        if leaf.blur:
            chance = blurred(inside, leaf.blur)
        else:
            chance = (inside > 0 if leaf.strict else inside >= 0).astype(float)
        if (unknown := np.isnan(values)).any():
            chance = np.where(unknown, self._if_unknown(leaf, conjunctive), chance)
        if len(self._chances) * len(self) > _CACHED_CELLS:
            self._chances.clear()
        self._chances[leaf, conjunctive] = chance
        return chance

    def _if_unknown(self, leaf: Leaf, conjunctive: bool) -> Bools | bool:
        """The truth of an atom in the rows where its column is unknown.

        A new atom has no say in such a row, so missing data can never pay for it. An atom of the
        user's is judged as `check` judges it.
        """
        if leaf.origin == NEW or leaf.column not in self.unrecorded:
            return conjunctive
        return presumed(self.worked, self.unrecorded[leaf.column], conjunctive)


def blurred(inside: Floats, blur: float | Floats) -> Floats:
    """The chance of being inside a bound, given the measured margin and the sensor's noise."""
    return np.asarray(0.5 + 0.5 * np.tanh(np.sqrt(2 / np.pi) * inside / blur))

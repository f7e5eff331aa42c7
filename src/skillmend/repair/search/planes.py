"""The plane in which a bound on an arithmetic expression can be drawn as a curve."""

from collections.abc import Iterator, Sequence

import numpy as np

from skillmend.logic import calculate
from skillmend.logic.terms import functions_in
from skillmend.pddl import model as m
from skillmend.repair.results import Curve, LawPlane
from skillmend.repair.search.table import Table
from skillmend.repair.search.terms import rebuilt
from skillmend.repair.search.tree import Leaf


def plane_of(
    table: Table, column: int, old: Sequence[Leaf], new: Sequence[Leaf]
) -> LawPlane | None:
    """A law's two functions or, if it has more, its two operands, with every bound on those."""
    if not isinstance(law := table.columns[column].term, m.Arithmetic):
        return None
    functions = tuple(dict.fromkeys(functions_in(law)))
    axes = functions if len(functions) <= 2 else law.operands
    if len(axes) != 2 or not all(any(functions_in(axis)) for axis in axes):
        return None
    names: dict[m.Node, m.Function] = dict(zip(axes, Curve.AXES, strict=True))

    def curves(leaves: Sequence[Leaf]) -> Iterator[Curve]:
        for leaf in leaves:
            if isinstance(term := table.columns[leaf.column].term, m.Expression):
                drawn = rebuilt(term, lambda node: names.get(node))
                if set(functions_in(drawn)) <= set(Curve.AXES):
                    yield Curve(drawn, leaf.threshold)

    with np.errstate(all="ignore"):
        x, y = (np.asarray(calculate(axis, table.values.of)) for axis in axes)
    return LawPlane((str(axes[0]), str(axes[1])), x, y, tuple(curves(old)), tuple(curves(new)))

"""Taking misreads out of a table before the search, which would otherwise explain them."""

import numpy as np

from skillmend.geometry import Floats
from skillmend.pddl import model as m
from skillmend.repair.inference.significance import ChanceTest
from skillmend.repair.search.table import Table
from skillmend.repair.search.tree import Leaf, Tree, conjuncts, leaves

_FACTS_BEHIND_A_RULE = 3  # Taken to be read for a derived predicate or a quantifier.


def without_misreads(table: Table, test: ChanceTest) -> Table:
    """The table with those facts set right, in successes, that are odd no more often than misread.

    A conjunct of the user's is taken to have held unless the test shows otherwise. Any other fact
    is made constant if that is the likelier account. The correction looks at the outcome, so what
    the search makes of this table has to be tested on the original.
    """
    if not table.worked.any():
        return table
    corrected: dict[int, Floats] = {}
    parts = conjuncts(table.editable.tree)
    for part in parts:
        corrected |= _met(table, part, test, len(parts))
    written = {leaf.column for _, leaf in leaves(table.editable.tree)}
    for index, column in enumerate(table.columns) if test.misreads.seen else ():
        if isinstance(column.term, m.Atom) and column.term.name != "=" and index not in written:
            values = table.values[index]
            false, true = (int(np.sum(values[table.worked] == truth)) for truth in (0, 1))
            if test.misreads.is_constant(column.term.name, min(false, true), false + true):
                known = table.worked & ~np.isnan(values)
                corrected[index] = np.where(known, float(true > false), values)
    return table.with_values(corrected) if corrected else table


def fact_leaves(table: Table, tree: Tree) -> list[tuple[Leaf, str, int]]:
    """The leaves that a misread can falsify, each with a predicate and how many facts it reads."""
    found = []
    for _, leaf in leaves(tree):
        term = table.columns[leaf.column].term
        nodes = m.walk(term) if isinstance(term, m.Formula) else ()
        if atoms := [n.name for n in nodes if isinstance(n, m.Atom) and n.name != "="]:
            found.append((leaf, atoms[0], 1 if isinstance(term, m.Atom) else _FACTS_BEHIND_A_RULE))
    return found


def _met(table: Table, part: Tree, test: ChanceTest, parts: int) -> dict[int, Floats]:
    """The columns that make a conjunct hold, if misreads explain the successes that violate it."""
    facts = fact_leaves(table, part)
    violated = table.worked & ~table.predict(part)
    if not facts or not violated.any():
        return {}
    derived = test.attempts.log.domain.derived_from
    read = sum(_FACTS_BEHIND_A_RULE if name in derived else count for _, name, count in facts)
    flakiest = max((name for _, name, _ in facts), key=test.misreads.rate)
    distinct = test.scenes.firsts(table)
    wrong, total = int(np.sum(violated & distinct)), int(np.sum(table.worked & distinct))
    significance = test.of_misreads(flakiest, wrong, total, parts, read)
    level = test.misread_level if test.misreads.seen else test.level(total, flawless=True)
    if significance.p <= level:
        return {}
    return {
        leaf.column: np.where(violated, float(not leaf.upper), table.values[leaf.column])
        for leaf, _, _ in facts
    }

"""Testing a repaired precondition on rows that it has not seen."""

import numpy as np

from skillmend.repair.results import HeldOut
from skillmend.repair.search.anytime import PreconditionSearch
from skillmend.repair.search.table import Table
from skillmend.repair.search.tree import NEW, Tree, leaves

_FOLDS = 3
_BLOCKS = 12
_FEWEST_ROWS = 2 * _BLOCKS


def validated(search: PreconditionSearch, table: Table, tree: Tree) -> tuple[Tree, HeldOut | None]:
    """Repair again without each of a few sets of rows, and predict those.

    Rows are held out in contiguous blocks, since neighbours in a log are often near copies. For
    the same reason a burst of like failures can pay for a rule that is good for nothing else.
    So new thresholds that leave most errors standing are kept only if they clearly help here;
    otherwise the user's own tree is returned.
    """
    start = table.editable.tree
    if table.worked.any() and not table.predict(tree).any():
        tree = start  # Never holding explains every failure, and is of no use.
    if len(table) < _FEWEST_ROWS or search.deadline.expired:
        return tree, None
    was_right = table.predict(start) == table.worked
    is_right = was_right.copy()
    fold_of_row = np.arange(len(table)) * _BLOCKS // len(table) % _FOLDS
    for fold in range(_FOLDS) if tree != start else ():
        hidden = fold_of_row == fold
        learned = search.run(search.sample(table.rows(~hidden)), beam=1)
        is_right[hidden] = (table.predict(learned) == table.worked)[hidden]
    if search.deadline.expired:
        return tree, None
    fixes, breaks = np.sum(is_right & ~was_right), np.sum(was_right & ~is_right)
    is_weak = 2 * table.errors(tree) > table.errors(start)
    has_new_bounds = any(
        n.origin == NEW and table.columns[n.column].numeric for _, n in leaves(tree)
    )
    if is_weak and has_new_bounds and fixes - breaks <= 2 * np.sqrt(fixes + breaks):
        return start, HeldOut(float(was_right.mean()), float(was_right.mean()))
    return tree, HeldOut(float(was_right.mean()), float(is_right.mean()))

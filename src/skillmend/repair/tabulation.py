"""Measuring a draft's terms, and the candidates beside them, on every attempt."""

import math
from collections.abc import Callable

import numpy as np

from skillmend.geometry import Floats
from skillmend.pddl import model as m
from skillmend.predicates import evaluate
from skillmend.repair.attempts import Attempts, Moment
from skillmend.repair.candidates import Candidates
from skillmend.repair.draft import Draft
from skillmend.repair.table import Column, Table
from skillmend.repair.tree import leaves

_CONSUMED_ATOM = 3.0  # Bits to name an atom that the action deletes: it is likely to be needed.
_COUNTER_EVIDENCE = 80  # Rows in which a value must rise by one before it is taken for a counter.


def tabulate(
    attempts: Attempts,
    draft: Draft,
    may_use: Callable[[m.Atom | m.Function], bool] | None = None,
    moment: Moment = "before",
) -> Table:
    """The table of a draft's own terms and, given `may_use`, of the candidates that it allows.

    The draft gains those candidates as terms, and its atoms that no row records are locked.
    """
    values = [_measure(attempts, term, moment) for term in draft.columns]
    unrecorded = {i: attempts.unrecorded(v) for i, v in enumerate(values) if np.isnan(v).any()}
    draft.locked |= {n.origin for _, n in leaves(draft.tree) if np.isnan(values[n.column]).all()}

    surcharges: dict[int, float] = {}
    candidates = Candidates(attempts)
    for term in filter(may_use, candidates.conditions()) if may_use else ():
        is_own = term in draft.columns
        column = values[draft.column(term)] if is_own else _measure(attempts, term, moment)
        if _is_informative(column) or (isinstance(term, m.Atom) and column.all()):
            surcharges[draft.column(term)] = candidates.surcharge(term)
            values += [] if is_own else [column]

    deleted = [e.atom for e in attempts.action.effects if isinstance(e, m.Change) and not e.value]
    columns = []
    for index, measured in enumerate(draft.terms):
        bits = math.log2(len(surcharges) + 1) + surcharges.get(index, math.inf)
        if measured in deleted and index in surcharges:
            bits = min(bits, _CONSUMED_ATOM)
        columns.append(Column(measured, bits, _bounds(attempts, measured)))
    table = np.reshape(values, (len(columns), len(attempts)))
    return Table(columns, table, attempts.succeeded, unrecorded)


def _measure(attempts: Attempts, term: m.Formula | m.Expression, moment: Moment) -> Floats:
    if isinstance(term, m.Number | m.Function | m.Arithmetic):
        return evaluate(term, getattr(attempts, moment))
    return attempts.truth(term, moment)


def _bounds(attempts: Attempts, term: m.Formula | m.Expression) -> tuple[float, float]:
    if isinstance(term, m.Function):
        template = attempts.log.templates.get(term.name)
        if template and template.arity == len(term.args):
            return template.bounds
    return -math.inf, math.inf


def _is_informative(column: Floats) -> bool:
    """Whether a column varies by more than rounding, and is not just the number of the row."""
    low, high = float(np.fmin.reduce(column)), float(np.fmax.reduce(column))
    if math.isnan(low) or math.isclose(low, high, abs_tol=1e-9):
        return False
    may_count = _COUNTER_EVIDENCE < high - low < math.inf
    return not (may_count and np.mean(np.diff(column) == 1) > 0.98)

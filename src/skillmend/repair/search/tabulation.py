"""Measuring a editable's terms, and the candidates beside them, on every attempt."""

import math
import re
from collections.abc import Callable

import numpy as np

from skillmend.geometry import Floats
from skillmend.pddl import model as m
from skillmend.predicates import evaluate
from skillmend.repair.checking.attempts import Attempts, Moment
from skillmend.repair.search.candidates import Candidates
from skillmend.repair.search.editable import EditableFormula
from skillmend.repair.search.table import Table, TableColumn
from skillmend.repair.search.tree import leaves

_CONSUMED_ATOM = 3.0  # Bits to name an atom that the action deletes: it is likely to be needed.
_COUNTER_EVIDENCE = 80  # Rows in which a value must rise by one before it is taken for a counter.
_FEWEST_IN_ORDER = 4
_BOOKKEEPING = re.compile(  # Names of values that say when a row was written, if they only rise.
    r"(.*-)?(id|uid|udi|idx|index|row|no|nr|num|seq|trial|attempt|episode|run|sample|step|stamp"
    r"|timestamp)(-value)?|number-value|unnamed-0|time(-(s|ms|ns|sec))?"
)


def tabulate(
    attempts: Attempts,
    editable: EditableFormula,
    may_use: Callable[[m.Atom | m.Function], bool] | None = None,
    moment: Moment = "before",
) -> Table:
    """The table of a editable's own terms and, given `may_use`, of the candidates that it allows.

    The editable gains those candidates as terms, and its atoms that no row records are locked.
    """
    values = [_measure(attempts, term, moment) for term in editable.columns]
    unrecorded = {i: attempts.unrecorded(v) for i, v in enumerate(values) if np.isnan(v).any()}
    editable.locked |= {
        n.origin for _, n in leaves(editable.tree) if np.isnan(values[n.column]).all()
    }

    surcharges: dict[int, float] = {}
    candidates = Candidates(attempts)
    for term in filter(may_use, candidates.conditions()) if may_use else ():
        is_own = term in editable.columns
        column = values[editable.column(term)] if is_own else _measure(attempts, term, moment)
        is_unconfirmed = isinstance(term, m.Atom) and column.all() and candidates.is_declared(term)
        if is_unconfirmed or _is_informative(attempts, term, column):
            surcharges[editable.column(term)] = candidates.surcharge(term)
            values += [] if is_own else [column]

    deleted = [e.atom for e in attempts.action.effects if isinstance(e, m.Change) and not e.value]
    columns = []
    for index, measured in enumerate(editable.terms):
        bits = math.log2(len(surcharges) + 1) + surcharges.get(index, math.inf)
        if measured in deleted and index in surcharges:
            bits = min(bits, _CONSUMED_ATOM)
        columns.append(TableColumn(measured, bits, _bounds(attempts, measured)))
    table = np.reshape(values, (len(columns), len(attempts)))
    return Table(columns, table, attempts.succeeded, unrecorded)


def _measure(attempts: Attempts, term: m.Formula | m.Expression, moment: Moment) -> Floats:
    if isinstance(term, m.Number | m.Function | m.Arithmetic):
        values = evaluate(term, getattr(attempts, moment))
        is_geometric = isinstance(term, m.Function) and term.name in attempts.log.templates
        return values.round(12) if is_geometric else values  # So that 0.8 - 0.7 is within 0.1.
    return attempts.truth(term, moment)


def _bounds(attempts: Attempts, term: m.Formula | m.Expression) -> tuple[float, float]:
    if isinstance(term, m.Function):
        template = attempts.log.templates.get(term.name)
        if template and template.arity == len(term.args):
            return template.bounds
    return -math.inf, math.inf


def _is_informative(attempts: Attempts, term: m.Atom | m.Function, column: Floats) -> bool:
    """Whether a column varies by more than rounding, and does not just number the rows."""
    low, high = float(np.fmin.reduce(column)), float(np.fmax.reduce(column))
    rounding = 1e-9 if term.name in attempts.log.templates else 0.0
    if math.isnan(low) or math.isclose(low, high, abs_tol=rounding):
        return False
    if isinstance(term, m.Atom) or term.args or term.name in attempts.log.domain.functions:
        return True
    if _BOOKKEEPING.fullmatch(term.name):
        return len(column) < _FEWEST_IN_ORDER or float(np.mean(column[1:] > column[:-1])) < 0.9
    if _COUNTER_EVIDENCE < high - low < math.inf and np.mean(np.diff(column) == 1) > 0.98:
        # A sweep of a real quantity looks the same, but its outcomes come in a few long runs.
        return int(np.count_nonzero(np.diff(attempts.succeeded))) <= 2
    return True

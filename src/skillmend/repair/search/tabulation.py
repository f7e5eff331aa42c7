"""Measuring a formula's terms, and the candidates beside them, on every attempt."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from skillmend.geometry import Floats
from skillmend.logs.counters import is_row_counter
from skillmend.pddl import model as m
from skillmend.predicates import evaluate, truth
from skillmend.repair.checking.attempts import Attempts, Moment
from skillmend.repair.search.candidates import Candidates
from skillmend.repair.search.editable import EditableFormula, Term
from skillmend.repair.search.table import Table, TableColumn
from skillmend.repair.search.tree import leaves

_CONSUMED_ATOM = 3.0  # Bits to name an atom that the action deletes: it is likely to be needed.


def tabulate(
    attempts: Attempts,
    editable: EditableFormula,
    may_use: Callable[[m.Atom | m.Function], bool] | None = None,
    moment: Moment = "before",
) -> Table:
    """The table of a formula's own terms and, given `may_use`, of the candidates that it allows.

    In the table's copy of the formula, the atoms that no row records are locked.
    """
    batch = attempts.before if moment == "before" else attempts.after

    def measure(term: Term) -> Floats:
        return evaluate(term, batch) if isinstance(term, m.Expression) else truth(term, batch)

    own = [measure(term) for term in editable.terms]
    unrecorded = {i: attempts.unrecorded(v) for i, v in enumerate(own) if np.isnan(v).any()}
    unknown = {n.origin for _, n in leaves(editable.tree) if np.isnan(own[n.column]).all()}

    values = dict(zip(editable.terms, own, strict=True))
    surcharges: dict[Term, float] = {}
    candidates = Candidates(attempts)
    for term in filter(may_use, candidates.conditions()) if may_use else ():
        column = values[term] if term in values else measure(term)
        is_unconfirmed = isinstance(term, m.Atom) and column.all() and candidates.is_declared(term)
        if is_unconfirmed or _is_informative(attempts, term, column):
            values[term], surcharges[term] = column, candidates.surcharge(term)

    deleted = [e.atom for e in attempts.action.effects if isinstance(e, m.Change) and not e.value]
    columns = []
    for measured in values:
        bits = math.log2(len(surcharges) + 1) + surcharges.get(measured, math.inf)
        if measured in deleted and measured in surcharges:
            bits = min(bits, _CONSUMED_ATOM)
        columns.append(TableColumn(measured, bits, _bounds(attempts, measured)))
    editable = replace(editable, terms=tuple(values), locked=editable.locked | unknown)
    cells = np.reshape(list(values.values()), (len(columns), len(attempts)))
    return Table(editable, columns, cells, attempts.succeeded, unrecorded, np.arange(len(attempts)))


def _bounds(attempts: Attempts, term: Term) -> tuple[float, float]:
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
    return not is_row_counter(term.name, column, attempts.succeeded)

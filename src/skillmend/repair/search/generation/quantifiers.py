"""Quantified columns: some object stands in one or two relations, or has an extreme value."""

import math
from collections import defaultdict
from collections.abc import Iterator
from functools import cached_property
from itertools import product

import numpy as np
from numpy.typing import NDArray

from skillmend.geometry import Floats
from skillmend.logic import Key
from skillmend.pddl import model as m
from skillmend.repair.checking.attempts import Bools
from skillmend.repair.search.candidates import Candidates
from skillmend.repair.search.columns import TableColumn
from skillmend.repair.search.generation.splits import Splits
from skillmend.repair.search.table import Table
from skillmend.repair.search.terms import Extremum, Term

_KIND_BITS = 2.0  # Less than a new constant costs, so a quantifier wins where both explain a log.
_MOST_ROWS = 3000
_MOST_PROPOSED = 3
_MOST_UNKNOWN = 0.1
_FEWEST_OTHERS = 8


class QuantifierFinder:
    """Proposes `exists` over one variable and up to two atoms, and bounds under a `forall`.

    Every object of every row is one slot. A pattern, such as `(on ?x ?o)`, is a column over the
    slots, so a conjunction is an `and` of columns and `exists` is an `or` over each row's slots.
    """

    def __init__(self, table: Table, candidates: Candidates) -> None:
        self._table, self._candidates = table, candidates
        self._rows = np.arange(0, len(table), 1 + len(table) // _MOST_ROWS)
        self._variable = candidates.free_variable
        facts: dict[Key, list[int]] = defaultdict(list)
        values: dict[Key, list[tuple[int, float]]] = defaultdict(list)
        starts, self._objects = [], list[str]()
        batch = candidates.attempts.before
        for attempt in table.index[self._rows].tolist() if candidates.has_other_objects else ():
            state, binding = batch.states[attempt], batch.bindings[attempt]
            starts.append(len(self._objects))
            slots: dict[str, int] = defaultdict(lambda: len(slots) + starts[-1])  # noqa: B023
            for key, name in candidates.patterns(state.facts, binding):
                facts[key].append(slots[name])
            for key, value in state.values.items():
                if len(key) == 2:
                    values[key[0], self._variable].append((slots[key[1]], value))
            for parameter, name in binding.items():
                facts["=", self._variable, parameter].append(slots[name])
            self._objects += slots or [""]
        self._starts = np.array(starts, dtype=np.intp)
        arguments = [slot for key, places in facts.items() if key[0] == "=" for slot in places]
        self._is_other = ~np.isin(np.arange(len(self._objects)), arguments)
        self._facts = {
            atom: np.isin(np.arange(len(self._objects)), places)
            for key, places in sorted(facts.items())
            if candidates.may_quantify(atom := m.Atom(key[0], key[1:]))
        }
        self._values: dict[m.Function, Floats] = {}
        for key, entries in sorted(values.items()):
            if candidates.may_quantify(function := m.Function(key[0], key[1:])):
                self._values[function] = np.full(len(self._objects), np.nan)
                self._values[function][[slot for slot, _ in entries]] = [v for _, v in entries]

    def columns(self, rows: NDArray[np.intp]) -> list[int]:
        """The best few quantified columns, if they say more about some rows than a plain atom."""
        table, chosen = self._table, np.isin(self._rows, rows)
        if not (self._facts or self._values) or not self._guards + list(self._values):
            return []
        splits = Splits(table.worked[self._rows[chosen]])
        if splits.entropy < self._plain_bits + _KIND_BITS:
            return []
        plain = [
            (n, column.bits) for n, column in enumerate(table.columns) if column.bits < math.inf
        ]
        known = np.nan_to_num(table.values.matrix[[n for n, _ in plain]][:, self._rows[chosen]])
        to_beat = np.max(splits.best(known) - [bits for _, bits in plain], initial=0.0)
        found = []
        for candidates, cells in (self._exists, self._extrema):
            if candidates:
                net = splits.best(cells[:, chosen]) - [column.bits for column in candidates]
                best = np.argsort(-net, kind="stable")[:_MOST_PROPOSED]
                found += [(net[i], candidates[i]) for i in best if net[i] > 0.7 * to_beat - 1]
        found.sort(key=lambda scored: -scored[0])
        return [table.columns.add(c) for _, c in found[:_MOST_PROPOSED] if self._is_known(c.term)]

    @cached_property
    def _plain_bits(self) -> float:
        return math.log2(1 + sum(column.bits < math.inf for column in self._table.columns))

    @cached_property
    def _guards(self) -> list[m.Atom]:
        """The patterns that can come first. What only one object ever fills is a constant's."""
        objects, constants = np.array(self._objects), self._candidates.possible_constants
        fillers = {a: set(objects[slots].tolist()) for a, slots in self._facts.items()}
        return [
            atom
            for atom, names in fillers.items()
            if self._shows_others(self._facts[atom])
            and (len(names) > 1 or len(atom.args) > 1 or not names <= constants)
        ]

    def _shows_others(self, slots: Bools) -> bool:
        """Whether objects besides the arguments fill some slots. If not, a parameter will do."""
        others = np.count_nonzero(slots & self._is_other)
        return bool(others >= min(_FEWEST_OTHERS, np.count_nonzero(slots) / 4) and others)

    @cached_property
    def _exists(self) -> tuple[list[TableColumn], Bools]:
        """Each distinct `exists` column, under the shortest formula that gives it."""
        atoms, slots = list(self._facts), np.array(list(self._facts.values()))
        single = _KIND_BITS + max(self._plain_bits, math.log2(len(self._guards) or 1))
        double = single + 1 + math.log2(len(atoms) or 1)
        found: dict[bytes, tuple[TableColumn, Bools]] = {}

        def offer(cells: Bools, bits: float, *parts: m.Formula) -> None:
            if cells.any() and not cells.all() and (key := cells.tobytes()) not in found:
                variable = self._candidates.typed_variable(parts)
                if variable is not None:
                    body = parts[0] if len(parts) == 1 else m.And(parts)
                    found[key] = TableColumn(m.Quantified(False, (variable,), body), bits), cells

        for guard in self._guards:
            offer(self._any(self._facts[guard]), single, guard)
        for is_negated, guard in product((False, True), self._guards):
            both = self._any(self._facts[guard] & (slots != is_negated))
            for index in np.flatnonzero(both.any(axis=1)).tolist():
                other = m.Not(atoms[index]) if is_negated else atoms[index]
                if is_negated or atoms[index].name != "=":
                    offer(both[index], double + is_negated, guard, other)
        return [column for column, _ in found.values()], np.array([c for _, c in found.values()])

    @cached_property
    def _extrema(self) -> tuple[list[TableColumn], Floats]:
        """The greatest and least value of a function: of all objects, or of those in a relation."""
        single = _KIND_BITS + max(self._plain_bits, math.log2(2 * len(self._values) or 1))
        double = single + 1 + math.log2(len(self._guards) or 1)
        found = [
            (TableColumn(term, double if guard else single), cells)
            for function, guard in product(self._values, (None, *self._guards))
            for term, cells in self._bounded(function, guard)
        ]
        return [column for column, _ in found], np.array([cells for _, cells in found])

    def _bounded(
        self, function: m.Function, guard: m.Atom | None
    ) -> Iterator[tuple[Extremum, Floats]]:
        values = self._values[function]
        counted = ~np.isnan(values) & (self._facts[guard] if guard else True)
        variable = self._candidates.typed_variable([guard, function] if guard else [function])
        most = np.add.reduceat(counted.astype(int), self._starts).max()
        if variable is None or most < (1 if guard else 2) or not self._shows_others(counted):
            return
        for sign, outward in (("<=", 1), (">=", -1)):
            bound = m.Comparison(sign, function, m.Number(0))
            formula = m.Quantified(True, (variable,), m.Imply(guard, bound) if guard else bound)
            extreme = np.maximum.reduceat(np.where(counted, outward * values, -1e300), self._starts)
            yield Extremum(formula, 0), extreme

    def _any(self, slots: Bools) -> Bools:
        return np.logical_or.reduceat(slots, self._starts, axis=-1)

    def _is_known(self, term: Term) -> bool:
        """Whether the evaluator can judge a term: a `forall` fails on an object with no value."""
        values = self._table.columns.measured(term)[self._table.index]
        return bool(np.isnan(values).mean() <= _MOST_UNKNOWN)

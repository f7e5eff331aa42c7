"""The columns of a table: those that were tabulated, and those that a search generates later."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from skillmend.geometry import Floats
from skillmend.logic import calculate
from skillmend.logic.terms import functions_in
from skillmend.pddl import model as m
from skillmend.repair.search.candidates import Candidates
from skillmend.repair.search.terms import Extremum, Term

_DIGITS = 12


@dataclass(frozen=True)
class TableColumn:
    """What one column of a table measures.

    Attributes:
        term: A numeric expression, or a formula whose truth is the column.
        bits: The length of its name in a prefix code over every candidate of its kind, with any
            coefficients and exponents. It is infinite if a new atom may not use the column.
        bounds: The least and the greatest value that it could take.
    """

    term: Term
    bits: float = math.inf
    bounds: tuple[float, float] = (-math.inf, math.inf)

    @cached_property
    def numeric(self) -> bool:
        return isinstance(self.term, m.Function | m.Arithmetic | Extremum)


class Catalog:
    """The columns that a table shares with the tables of its rows, so that a tree suits them all.

    Iteration and `len` cover the tabulated columns alone. A generated one is reached only by its
    number, so that what one search fitted never enters a search on other rows.

    Attributes:
        terms: What each column measures, by its number.
        candidates: The source of the tabulated candidates, or None if a new atom may use none.
    """

    def __init__(
        self,
        columns: Sequence[TableColumn],
        measure: Callable[[Term], Floats],
        candidates: Candidates | None = None,
    ) -> None:
        """`measure` evaluates a term on every attempt."""
        self._columns, self._tabulated, self._measure = list(columns), len(columns), measure
        self._measured: dict[Term, Floats] = {}
        self.terms = [column.term for column in columns]
        self.candidates = candidates
        self._numbers = {term: number for number, term in enumerate(self.terms)}

    def __len__(self) -> int:
        return self._tabulated

    def __iter__(self) -> Iterator[TableColumn]:
        return iter(self._columns[: self._tabulated])

    def __getitem__(self, number: int) -> TableColumn:
        return self._columns[number]

    def is_generated(self, number: int) -> bool:
        return number >= self._tabulated

    def find(self, term: Term) -> int | None:
        """The number of a term's column, if it has one."""
        return self._numbers.get(term)

    def add(self, column: TableColumn) -> int:
        """The number of a generated column, which is appended unless its term has one already."""
        if self._numbers.setdefault(column.term, len(self.terms)) == len(self.terms):
            self._columns.append(column)
            self.terms.append(column.term)
        return self._numbers[column.term]

    def adopted(self, other: "Catalog", number: int) -> int | None:
        """The number here of another catalog's column, or None if it cannot be measured here."""
        column = other[number]
        if (own := self.find(column.term)) is not None or not other.is_generated(number):
            return own
        factors = functions_in(column.term) if isinstance(column.term, m.Arithmetic) else ()
        return self.add(column) if all(f in self._numbers for f in factors) else None

    def measured(self, term: Term) -> Floats:
        """A term's value in every attempt, by the evaluator."""
        if term not in self._measured:
            self._measured[term] = self._measure(term)
        return self._measured[term]


@dataclass(frozen=True)
class Cells:
    """The value of each column in some attempts, as `cells[column]`. NaN is unknown.

    Attributes:
        matrix: A row for each tabulated column, with an entry for each attempt.
        index: Which of the action's attempts each entry is.
    """

    catalog: Catalog
    matrix: Floats
    index: NDArray[np.intp]
    _generated: dict[int, Floats] = field(default_factory=dict, init=False, repr=False)

    def __getitem__(self, key: int | tuple[int, NDArray[np.intp] | NDArray[np.bool_]]) -> Floats:
        if isinstance(key, tuple):
            return self[key[0]][key[1]]
        if key < len(self.matrix):
            return self.matrix[key]  # type: ignore[no-any-return]
        if key not in self._generated:
            self._generated[key] = self._computed(self.catalog.terms[key])
        return self._generated[key]

    def of(self, function: m.Function) -> Floats:
        """The values of a tabulated function."""
        number = self.catalog.find(function)
        assert number is not None
        return self[number]

    def rows(self, chosen: NDArray[np.intp] | NDArray[np.bool_]) -> "Cells":
        return Cells(self.catalog, self.matrix[:, chosen], self.index[chosen])

    def replacing(self, columns: Mapping[int, Floats]) -> "Cells":
        """The cells with other values in some tabulated columns."""
        matrix = self.matrix.copy()
        for number, values in columns.items():
            matrix[number] = values
        return replace(self, matrix=matrix)

    def _computed(self, term: Term) -> Floats:
        if not isinstance(term, m.Arithmetic):
            return self.catalog.measured(term)[self.index]
        with np.errstate(all="ignore"):
            return without_rounding_error(np.asarray(calculate(term, self.of)))


def without_rounding_error(values: Floats) -> Floats:
    """Results of arithmetic, rounded so that no threshold can part 0.3 - 0.1 from 0.4 - 0.2."""
    sizes = np.abs(values[:: 1 + len(values) // 1000])
    sizes = sizes[np.isfinite(sizes) & (sizes > 0)]
    usual = float(np.median(sizes)) if len(sizes) else 0.0
    if not 1e-200 < usual < 1e200:
        return values
    with np.errstate(over="ignore"):
        return values.round(_DIGITS - 1 - math.ceil(math.log10(usual)))

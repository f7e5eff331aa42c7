"""States and observations held as NumPy columns, with no Python object for each cell.

Both tables are sequences, which build a row when it is asked for. Code that must be fast on a
million rows reads the columns instead, or goes through `examples`, `select` and `calls_of`.
"""

from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from typing import Any, Generic, Self, TypeAlias, TypeVar, overload

import numpy as np
from numpy.typing import NDArray

from skillmend.geometry import Floats, Pose
from skillmend.keys import Key
from skillmend.state import Observation, State, is_value_of, symbol_fact

T = TypeVar("T")
Label = TypeVar("Label", bound=Hashable)
Other = TypeVar("Other", bound=Hashable)

Indices: TypeAlias = NDArray[np.intp]
Rows: TypeAlias = Indices | slice
Call: TypeAlias = tuple[str, tuple[str, ...]]
"""An action's name and its arguments."""

NOTHING: Mapping[Any, Any] = {}
"""The one empty mapping that all states share."""

_MOST_ROWS_KEPT = 50_000  # A table this short keeps the rows that it builds.


@dataclass(frozen=True, eq=False)
class Categorical(Generic[Label]):
    """A column with few distinct values: row i holds `labels[codes[i]]`. Each label occurs."""

    labels: Sequence[Label]
    codes: Indices

    @staticmethod
    def of(items: Sequence[Other]) -> "Categorical[Other]":
        """The column that holds these items."""
        numbers = {label: code for code, label in enumerate(dict.fromkeys(items))}
        codes = np.fromiter(map(numbers.__getitem__, items), np.intp, len(items))
        return Categorical(list(numbers), codes)

    @staticmethod
    def constant(label: Other, length: int) -> "Categorical[Other]":
        """A column with one value throughout."""
        return Categorical([label] if length else [], np.zeros(length, dtype=np.intp))

    @staticmethod
    def joined(parts: "Sequence[Categorical[Other]]") -> "Categorical[Other]":
        """Several columns, end to end."""
        starts = np.cumsum([0, *(len(part.labels) for part in parts)])
        merged = Categorical.of([label for part in parts for label in part.labels])
        codes = [part.codes + start for part, start in zip(parts, starts, strict=False)]
        return Categorical(merged.labels, merged.codes[np.concatenate(codes)])

    def __getitem__(self, row: int) -> Label:
        return self.labels[self.codes.item(row)]

    def map(self, function: Callable[[Label], Other]) -> "Categorical[Other]":
        """The column of a function's results. It is called once for each label."""
        results = Categorical.of([function(label) for label in self.labels])
        return Categorical(results.labels, results.codes[self.codes])

    def paired(self, other: "Categorical[Other]") -> "Categorical[tuple[Label, Other]]":
        """The column of each row's two labels."""
        width = len(other.labels)
        pairs, codes = np.unique(self.codes * width + other.codes, return_inverse=True)
        labels = [(self.labels[pair // width], other.labels[pair % width]) for pair in pairs]
        return Categorical(labels, codes)

    def numbers(self, function: Callable[[Label], float | None]) -> Floats:
        """A function's result for each row, with NaN for None."""
        return np.array([function(label) for label in self.labels], dtype=float)[self.codes]

    def take(self, rows: Rows) -> "Categorical[Label]":
        """Some of the rows."""
        codes = self.codes[rows]
        occurs = np.bincount(codes, minlength=len(self.labels)) > 0
        labels = [self.labels[code] for code in np.flatnonzero(occurs).tolist()]
        return Categorical(labels, (np.cumsum(occurs) - 1)[codes])

    def tolist(self) -> list[Label]:
        """Each row's label."""
        return list(map(self.labels.__getitem__, self.codes.tolist()))


class _Table(Sequence[T]):
    """A sequence whose items are built from columns."""

    def take(self, rows: Rows) -> Self:
        """The table of some of the rows."""
        raise NotImplementedError

    def _build(self, row: int) -> T:
        raise NotImplementedError

    @overload
    def __getitem__(self, index: int) -> T: ...
    @overload
    def __getitem__(self, index: slice) -> Self: ...
    def __getitem__(self, index: int | slice) -> T | Self:
        if isinstance(index, slice):
            return self.take(index)
        return self._kept[index] if self._kept else self._build(range(len(self))[index])

    def __iter__(self) -> Iterator[T]:
        return iter(self._kept or map(self._build, range(len(self))))

    @cached_property
    def _kept(self) -> list[T]:
        return list(map(self._build, range(len(self)))) if len(self) <= _MOST_ROWS_KEPT else []


@dataclass(frozen=True, eq=False)
class StateTable(_Table[State]):
    """`length` states. In every column, NaN or None is unknown.

    Attributes:
        poses: For each object, (n, 7) poses in the world frame. A bare position has a NaN
            quaternion.
        values: For each function, n numbers.
        facts: For each fact, n truths as 1 and 0.
        symbols: For each symbol, n values from its finite domain.
    """

    length: int
    poses: Mapping[str, Floats] = field(default_factory=dict)
    values: Mapping[Key, Floats] = field(default_factory=dict)
    facts: Mapping[Key, Floats] = field(default_factory=dict)
    symbols: Mapping[Key, Categorical[str | None]] = field(default_factory=dict)

    def __len__(self) -> int:
        return self.length

    @staticmethod
    def joined(parts: "Sequence[StateTable]") -> "StateTable":
        """Several tables, end to end. A column that one lacks is unknown in its rows."""

        def stacked(columns: list[Mapping[Label, Floats]], *shape: int) -> dict[Label, Floats]:
            blanks = [np.broadcast_to(np.nan, (len(part), *shape)) for part in parts]
            return {
                key: np.concatenate([c.get(key, b) for c, b in zip(columns, blanks, strict=True)])
                for key in dict.fromkeys(key for column in columns for key in column)
            }

        symbols = {
            key: Categorical.joined(
                [part.symbols.get(key, Categorical.constant(None, len(part))) for part in parts]
            )
            for key in dict.fromkeys(key for part in parts for key in part.symbols)
        }
        return StateTable(
            sum(map(len, parts)),
            stacked([part.poses for part in parts], 7),
            stacked([part.values for part in parts]),
            stacked([part.facts for part in parts]),
            symbols,
        )

    def take(self, rows: Rows) -> "StateTable":
        return StateTable(
            len(np.broadcast_to(0, self.length)[rows]),
            {name: column[rows] for name, column in self.poses.items()},
            {key: column[rows] for key, column in self.values.items()},
            {key: column[rows] for key, column in self.facts.items()},
            {key: column.take(rows) for key, column in self.symbols.items()},
        )

    def tells_of(self, fact: Key) -> bool:
        """Whether some column may say if a fact holds."""
        return fact in self.facts or any(is_value_of(symbol, fact) for symbol in self.symbols)

    def holds(self, fact: Key) -> Floats:
        """`State.holds` for each row, as 1, 0 or NaN."""
        truths = np.full(self.length, np.nan)
        for symbol, column in self.symbols.items():
            if is_value_of(symbol, fact):
                by_label = {v: symbol_fact(symbol, v) == fact for v in column.labels if v}
                truths = np.fmax(truths, column.numbers(by_label.get))  # type: ignore[arg-type]
        listed = self.facts.get(fact, truths)
        return np.where(np.isnan(listed), truths, listed)

    def kinds(self) -> Iterator[Indices]:
        """For each column, a small number for each row that says what its cell names."""
        yield from (np.isnan(pose[:, ::3]).sum(axis=1) for pose in self.poses.values())
        yield from (np.isnan(column).astype(np.intp) for column in self.values.values())
        yield from (np.nan_to_num(c, nan=2).astype(np.intp) for c in self.facts.values())
        yield from (column.codes for column in self.symbols.values())

    def _build(self, row: int) -> State:
        poses, unoriented = {}, []
        for name, column in self.poses.items():
            numbers = column[row].tolist()
            if numbers[3] == numbers[3]:
                poses[name] = Pose._make(numbers)
            elif numbers[0] == numbers[0]:
                poses[name] = Pose(*numbers[:3])
                unoriented.append(name)
        truths = [(fact, column.item(row)) for fact, column in self.facts.items()]
        return State(
            poses or NOTHING,
            NOTHING,
            NOTHING,
            _shared(*[fact for fact, truth in truths if truth == 1]),
            _shared(*[fact for fact, truth in truths if truth == 0]),
            False,
            {key: v for key, column in self.values.items() if (v := column.item(row)) == v}
            or NOTHING,
            {key: text for key, column in self.symbols.items() if (text := column[row])} or NOTHING,
            NOTHING,
            _shared(*unoriented),
        )


@dataclass(frozen=True, eq=False)
class ObservationTable(_Table[Observation]):
    """Observations, with a column for each attribute of `Observation`.

    Attributes:
        has_after: The rows in which the state after was recorded.
        success: 1 or 0, and NaN where it is to be read from the change of state.
    """

    calls: Categorical[Call]
    before: StateTable
    after: StateTable
    has_after: NDArray[np.bool_]
    success: Floats
    applicable: Categorical[frozenset[str] | None]
    paths: Categorical[str | None]
    lines: Indices

    def __len__(self) -> int:
        return len(self.lines)

    @staticmethod
    def joined(parts: "Sequence[ObservationTable]") -> "ObservationTable":
        """Several tables, end to end."""
        return ObservationTable(
            Categorical.joined([part.calls for part in parts]),
            StateTable.joined([part.before for part in parts]),
            StateTable.joined([part.after for part in parts]),
            np.concatenate([part.has_after for part in parts]),
            np.concatenate([part.success for part in parts]),
            Categorical.joined([part.applicable for part in parts]),
            Categorical.joined([part.paths for part in parts]),
            np.concatenate([part.lines for part in parts]),
        )

    def take(self, rows: Rows) -> "ObservationTable":
        return ObservationTable(
            self.calls.take(rows),
            self.before.take(rows),
            self.after.take(rows),
            self.has_after[rows],
            self.success[rows],
            self.applicable.take(rows),
            self.paths.take(rows),
            self.lines[rows],
        )

    @cached_property
    def examples(self) -> list[Observation]:
        """For each call and each column, the first row with each kind of cell."""
        firsts = []
        for kinds in (self.has_after.astype(np.intp), *self.before.kinds(), *self.after.kinds()):
            cases = self.calls.codes * (int(kinds.max(initial=0)) + 1) + kinds
            changes = np.flatnonzero(np.diff(cases, prepend=-1))
            firsts.append(changes[np.unique(cases[changes], return_index=True)[1]])
        return list(self.take(np.flatnonzero(np.bincount(np.concatenate(firsts)))))

    def _build(self, row: int) -> Observation:
        success = self.success.item(row)
        return Observation(
            *self.calls[row],
            self.before[row],
            self.after[row] if self.has_after.item(row) else None,
            bool(success) if success == success else None,
            self.applicable[row],
            path=self.paths[row],
            line=self.lines.item(row),
        )


def examples(observations: Sequence[Observation]) -> Sequence[Observation]:
    """Observations, in order, that show each call with every object, key and symbol that it has.

    Of a table they are a few rows, and of any other sequence all.
    """
    return observations.examples if isinstance(observations, ObservationTable) else observations


def select(items: Sequence[T], rows: Indices) -> Sequence[T]:
    """Some rows of a sequence, in rising order. Those of a table stay a table."""
    if len(rows) == len(items):
        return items
    return items.take(rows) if isinstance(items, _Table) else [items[i] for i in rows.tolist()]


def calls_of(observations: Sequence[Observation]) -> Categorical[Call]:
    """Each observation's action and arguments."""
    if isinstance(observations, ObservationTable):
        return observations.calls
    return Categorical.of([(o.action, o.args) for o in observations])


def origins(
    observations: Sequence[Observation], rows: Indices
) -> Iterator[tuple[tuple[str, ...], str | None, int | None]]:
    """The arguments, the file and the line of some observations, without building their states."""
    if not isinstance(observations, ObservationTable):
        return ((o.args, o.path, o.line) for o in map(observations.__getitem__, rows.tolist()))
    args = (call[1] for call in observations.calls.take(rows).tolist())
    paths, lines = observations.paths.take(rows).tolist(), observations.lines[rows].tolist()
    return zip(args, paths, lines, strict=True)


def concatenated(parts: Iterable[Sequence[Observation]]) -> Sequence[Observation]:
    """Sequences of observations, end to end. Tables alone give a table."""
    filled = [part for part in parts if part]
    tables = [part for part in filled if isinstance(part, ObservationTable)]
    if len(filled) == 1:
        return filled[0]
    if tables and len(tables) == len(filled):
        return ObservationTable.joined(tables)
    return [observation for part in filled for observation in part]


@lru_cache(maxsize=1 << 12)
def _shared(*members: Label) -> frozenset[Label]:
    """One set for all the rows that have the same members."""
    return frozenset(members)

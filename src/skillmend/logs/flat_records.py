"""Records with no state `before`, whose keys are read like the columns of a table."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from skillmend.errors import InputError
from skillmend.logs import names
from skillmend.logs.records import RECORD_KEYS, STATE_PARTS
from skillmend.logs.selection import Selection
from skillmend.logs.sheets import Column, Sheet


class FlatRecords:
    """Gathers the records that are rows of a table, such as `{"mass": 1.2, "success": true}`."""

    def __init__(self, selection: Selection) -> None:
        self._selection = selection
        self._columns: dict[str, list[Any]] = {}
        self._lines: list[int] = []

    def add(self, record: Mapping[str, Any], line: int) -> bool:
        """Take a record if it is a row, and say whether it is."""
        if not self._is_row(record):
            return False
        row = len(self._lines)
        for title, cell in _cells(record):
            column = self._columns.setdefault(title, [])
            if len(column) > row:
                raise InputError(f"the key '{title}' is given twice")
            if len(column) < row:
                column += [None] * (row - len(column))
            column.append(cell)
        self._lines.append(line)
        return True

    def sheet(self) -> Sheet:
        """The rows so far. A key that a record lacks is an empty cell."""
        rows = len(self._lines)
        columns = [Column.of(t, c + [None] * (rows - len(c))) for t, c in self._columns.items()]
        return Sheet(columns, np.array(self._lines, dtype=np.intp))

    def _is_row(self, record: Mapping[str, Any]) -> bool:
        """Whether a record has an outcome and some data, but nothing in the form of a state."""
        if _is_state(record.get("before")):
            return False
        fields = {names.slug(key): entry for key, entry in record.items() if entry is not None}
        sides = [fields[side] for side in ("before", "after") if side in fields]
        if any(not isinstance(side, dict) or _is_state(side) for side in sides) or _parts(fields):
            return False
        if "before" in fields:
            return True
        outcome = names.slug(self._selection.column)
        is_judged = outcome in fields or any(key.startswith("after") for key in fields)
        return is_judged and bool(sides or fields.keys() - {*RECORD_KEYS, outcome})


def with_before(record: Mapping[str, Any], selection: Selection) -> Mapping[str, Any]:
    """A record that has no `before` gets one from its own keys: parts of a state, and values."""
    if record.get("before") is not None or any(
        names.slug(k) == "before" and k != "before" for k in record
    ):
        return record
    framing = {
        k: v for k, v in record.items() if names.slug(k) in RECORD_KEYS or selection.is_outcome(k)
    }
    state = _parts(record)
    loose = {key: v for key, v in record.items() if key not in framing and key not in state}
    state = {names.slug(key): part for key, part in state.items()}
    values = dict(_cells(loose, lists=True))
    if values:
        state["values"] = values | dict(state.get("values", {}))
    return {**framing, "before": state}


def _is_state(side: object) -> bool:
    """Whether `before` or `after` is a state, and not a group of a row's cells."""
    return isinstance(side, dict) and not (side and STATE_PARTS.isdisjoint(map(names.slug, side)))


def _parts(record: Mapping[str, Any]) -> dict[str, Any]:
    """The parts of a state that stand among a record's own keys."""
    return {
        key: entry
        for key, entry in record.items()
        if isinstance(entry, dict | list)
        and names.slug(key) in (STATE_PARTS if isinstance(entry, dict) else ("facts",))
    }


def _cells(
    record: Mapping[Any, Any], prefix: str = "", *, lists: bool = False
) -> Iterator[tuple[str, Any]]:
    """Each cell with its title, which for a nested key is `outer.inner`. Lists may be split too."""
    for key, entry in record.items():
        if lists and isinstance(entry, list):
            entry = dict(zip("xyz" if len(entry) <= 3 else range(len(entry)), entry, strict=False))
        if isinstance(entry, dict):
            yield from _cells(entry, f"{prefix}{key}.", lists=lists)
        elif entry is not None:
            yield f"{prefix}{key}", entry

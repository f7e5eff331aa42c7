"""Logs as tables, one attempt a row."""

import re
from collections.abc import Callable, Hashable
from typing import TypeVar

import numpy as np

from skillmend.columnar import Call, Categorical, ObservationTable
from skillmend.errors import InputError, did_you_mean
from skillmend.logs import cells, names
from skillmend.logs.columns import ColumnReader
from skillmend.logs.notes import NO_OUTCOME, Notes
from skillmend.logs.records import applicable_calls
from skillmend.logs.selection import Selection
from skillmend.logs.sheets import Column, Sheet
from skillmend.logs.table_states import StateColumns, posed_objects

T = TypeVar("T", bound=Hashable)

_RESERVED = ("action", "args", "success", "applicable")
_LIST_PUNCTUATION = str.maketrans("[]'\";", "     ")
_QUOTED = re.compile(r"""['"]([^'"]+)['"]""")


def is_header_title(title: str, selection: Selection) -> bool:
    """Whether a cell with this text shows that its row is a log's header."""
    return selection.is_outcome(title) or _is_after(title) or names.slug(title) == "action"


def read_table(sheet: Sheet, selection: Selection, notes: Notes) -> ObservationTable:
    """The observations in a table."""
    outcome, reserved, rest = _sort_columns(sheet, selection, notes)
    unnamed: Call | None = ("", ())
    actions = _each(reserved.get("action"), _call, unnamed, sheet, notes)
    args = _each(reserved.get("args"), _words, None, sheet, notes)
    calls = actions.paired(args).map(lambda pair: _with_args(*pair))
    applicable = _each(reserved.get("applicable"), _actions, None, sheet, notes)
    success = _each(outcome, selection.outcome, None, sheet, notes).numbers(lambda said: said)
    if outcome and not selection.is_default and (success == 0).any() and not (success == 1).any():
        notes.add(f"by --success, no attempt succeeded: check the value for '{outcome.title}'")

    objects = {name for _, row in calls.labels for name in row}
    objects |= posed_objects(column.title for column in rest)
    reader = ColumnReader(sheet, rest, notes)
    (before, _), (after, blank) = (
        StateColumns(objects, sheet, notes).read(
            [column for column in rest if _is_after(column.title) == later], reader
        )
        for later in (False, True)
    )

    nameless = actions.numbers(lambda call: call is None) > 0
    unsaid = np.isnan(success) & ~nameless
    for rows, message in (
        (nameless, "no action is named, so the row is left out"),
        (unsaid & blank, NO_OUTCOME),
        (
            unsaid & ~blank & bool(outcome),
            "success is missing, so it is read from the change of state",
        ),
    ):
        if rows.any():
            notes.add(message, sheet.lines[rows].tolist())
    paths = Categorical.constant(notes.path, len(success))
    table = ObservationTable(calls, before, after, ~blank, success, applicable, paths, sheet.lines)
    left_out = nameless | (unsaid & blank)
    return table.take(np.flatnonzero(~left_out)) if left_out.any() else table


def _sort_columns(
    sheet: Sheet, selection: Selection, notes: Notes
) -> tuple[Column | None, dict[str, Column], list[Column]]:
    """The outcome's column, the columns with a fixed meaning, and those that describe states."""
    outcome: Column | None = None
    reserved: dict[str, Column] = {}
    rest = []
    for position, column in enumerate(sheet.columns, 1):
        name = names.slug(column.title)
        if not name or name.startswith("unnamed-"):
            if any(map(str.strip, column.cells())):
                notes.add(f"column {position} has no name, so it is left out")
        elif selection.ignores(column.title):
            continue
        elif name in reserved or (outcome and selection.is_outcome(column.title)):
            raise InputError(f"two columns are called '{name}'", notes.path, sheet.header_line)
        elif selection.is_outcome(column.title):
            outcome = column
        elif name in _RESERVED:
            reserved[name] = column
        else:
            rest.append(column)
    if outcome is None and not (selection.is_default and any(_is_after(c.title) for c in rest)):
        hint = did_you_mean(selection.column, filter(None, (c.title for c in sheet.columns)))
        cause = f"there is no column '{selection.column}'"
        if selection.is_default:
            cause += " and none with the prefix 'after.'; name one with --success COLUMN[=VALUE]"
        raise InputError(cause + hint, notes.path, sheet.header_line)
    return outcome, reserved, rest


def _each(
    column: Column | None, read: Callable[[str], T], default: T, sheet: Sheet, notes: Notes
) -> Categorical[T]:
    """Read each distinct cell of a column once."""
    if column is None:
        return Categorical.constant(default, len(sheet.lines))
    texts = Categorical.of(column.cells())

    def meaning(text: str) -> T:
        try:
            return read(text)
        except InputError as error:
            line = int(sheet.lines[texts.tolist().index(text)])
            raise InputError(error.cause, notes.path, line) from None

    return texts.map(meaning)


def _with_args(call: Call | None, args: tuple[str, ...] | None) -> Call:
    action, own = call or ("", ())
    return action, args or own


def _is_after(title: str) -> bool:
    return names.tidy(title).startswith("after.")


def _call(cell: str) -> Call | None:
    text = cells.clean(cell)
    return None if cells.is_missing(text) else names.action_and_args(text)


def _words(cell: str) -> tuple[str, ...] | None:
    """The names in `cup hand`, or in `['cup', 'hand']` as pandas writes a list."""
    text = cells.clean(cell)
    return None if cells.is_missing(text) else names.words(text.translate(_LIST_PUNCTUATION))


def _actions(cell: str) -> frozenset[str] | None:
    if cell.lstrip().startswith("[") and (calls := _QUOTED.findall(cell)):
        return frozenset(applicable_calls(calls))
    listed = _words(cell)
    return None if listed is None else frozenset(listed)

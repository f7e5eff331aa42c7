"""Logs as CSV or TSV tables, one attempt a row."""

from collections.abc import Callable, Iterable, Iterator
from itertools import repeat
from typing import TypeAlias, TypeVar

from skillmend.errors import InputError, did_you_mean
from skillmend.logs import cells, names
from skillmend.logs.columns import ColumnReader
from skillmend.logs.notes import NO_OUTCOME, Notes
from skillmend.logs.selection import Selection
from skillmend.logs.sheets import Column, Sheet, read_sheet
from skillmend.logs.table_states import Side, posed_objects
from skillmend.state import Observation

T = TypeVar("T")
_Call: TypeAlias = tuple[str, tuple[str, ...]]

_RESERVED = ("action", "args", "success", "applicable")
_LIST_PUNCTUATION = str.maketrans("[]'\";", "     ")


def read_table(lines: Iterable[str], selection: Selection, notes: Notes) -> Iterator[Observation]:
    """The observations in the lines of a table."""

    def is_expected(title: str) -> bool:
        return selection.is_outcome(title) or _is_after(title) or names.slug(title) == "action"

    sheet = read_sheet(lines, is_expected, notes)
    outcome, reserved, rest = _sort_columns(sheet, selection, notes)
    unnamed: _Call | None = ("", ())
    calls = _each(reserved.get("action"), _call, unnamed, sheet, notes)
    args = _each(reserved.get("args"), _words, None, sheet, notes)
    applicable = _each(reserved.get("applicable"), _actions, None, sheet, notes)
    outcomes = _each(outcome, selection.outcome, None, sheet, notes)
    if (
        outcome is not None
        and not selection.is_default
        and False in outcomes
        and True not in outcomes
    ):
        notes.add(f"by --success, no attempt succeeded: check the value for '{outcome.title}'")

    objects = {name for row in set(args) for name in row or ()}
    objects |= {name for call in set(calls) if call for name in call[1]}
    objects |= posed_objects(column.title for column in rest)
    reader = ColumnReader(sheet, rest, notes)
    before, after = (
        Side([c for c in rest if _is_after(c.title) == later], reader, objects, sheet, notes)
        for later in (False, True)
    )
    for column in sheet.columns:
        column.blocks.clear()  # The text is as large as all the states that it becomes.
    afters = after.states() if any(_is_after(column.title) for column in rest) else repeat(None)
    rows = zip(
        sheet.lines, calls, args, before.states(), afters, outcomes, applicable, strict=False
    )
    for (line, call, row_args, first, last, success, could), is_blank in zip(
        rows, after.blank_rows(), strict=False
    ):
        if call is None:
            notes.add("no action is named, so the row is left out", [line])
        elif success is None and is_blank:
            notes.add(NO_OUTCOME, [line])
        else:
            if success is None and outcome is not None:
                notes.add("success is missing, so it is read from the change of state", [line])
            last = None if is_blank else last
            row_args = row_args or call[1]
            yield Observation(
                call[0], row_args, first, last, success, could, path=notes.path, line=line
            )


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
) -> list[T]:
    """Read each distinct cell of a column once."""
    if column is None:
        return [default] * len(sheet.lines)
    texts = column.cells()
    meanings = {}
    for text in dict.fromkeys(texts):
        try:
            meanings[text] = read(text)
        except InputError as error:
            raise InputError(error.cause, notes.path, sheet.lines[texts.index(text)]) from None
    return [meanings[text] for text in texts]


def _is_after(title: str) -> bool:
    return names.tidy(title).startswith("after.")


def _call(cell: str) -> _Call | None:
    text = cells.clean(cell)
    return None if cells.is_missing(text) else names.action_and_args(text)


def _words(cell: str) -> tuple[str, ...] | None:
    """The names in `cup hand`, or in `['cup', 'hand']` as pandas writes a list."""
    text = cells.clean(cell)
    return None if cells.is_missing(text) else names.words(text.translate(_LIST_PUNCTUATION))


def _actions(cell: str) -> frozenset[str] | None:
    listed = _words(cell)
    return None if listed is None else frozenset(listed)

"""Tables whose cells already have types: spreadsheets, Parquet files and data frames."""

import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from datetime import timedelta
from itertools import pairwise
from pathlib import Path
from typing import Any, Protocol, runtime_checkable

import numpy as np

from skillmend.errors import InputError, SkillmendError, listed
from skillmend.files import StrPath, current_limits
from skillmend.logs import names
from skillmend.logs.jsonlines import read_records
from skillmend.logs.notes import Notes
from skillmend.logs.records import STATE_PARTS
from skillmend.logs.selection import Selection
from skillmend.logs.sheets import Column, Sheet, read_sheet
from skillmend.logs.tables import is_header_title, read_table
from skillmend.state import Observation

_PARQUET, _ZIP, _OLD_OFFICE = b"PAR1", b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_ROWS_SEARCHED = 100  # How far down the header may be.
_IN_A_STATE = re.compile(
    r"(before|after)\.(?=facts|\w+\.)"
    rf"({'|'.join(sorted(STATE_PARTS))})(?:\.(.+))?"
)
_WORKBOOK_PARTS = {"xl/workbook.xml", "xl/workbook.bin", "content.xml"}


@runtime_checkable
class DataFrame(Protocol):
    """A table of pandas, Polars or Arrow."""

    @property
    def columns(self) -> Any: ...

    def __getitem__(self, title: Any, /) -> Any: ...


def read_typed_file(
    path: StrPath, selection: Selection, notes: Notes
) -> Sequence[Observation] | None:
    """The observations in a spreadsheet or a Parquet file, or None if the file is neither."""
    magic = b""
    if Path(path).is_file():  # A pipe cannot be read twice.
        with suppress(OSError), Path(path).open("rb") as file:
            magic = file.read(4)
    try:
        if magic == _PARQUET:
            frame = _parquet(path)
        elif magic == _OLD_OFFICE or (magic == _ZIP and _is_workbook(path)):
            frame = _worksheet(path, selection, notes)
        else:
            return None
    except (SkillmendError, MemoryError):
        raise
    except Exception as error:  # A damaged file fails in a decompressor, a parser or a decoder.
        kind = "Parquet file" if magic == _PARQUET else "spreadsheet"
        raise InputError(f"this {kind} cannot be read: {error}", path) from None
    if isinstance(frame, Sheet):
        return read_table(frame, selection, notes)
    return read_frame(frame, selection, notes)


def read_frame(frame: DataFrame, selection: Selection, notes: Notes) -> Sequence[Observation]:
    """The observations in a data frame. Its rows are numbered from 1."""
    columns = list(_columns(frame))
    rows = len(columns[0][1]) if columns else 0
    if any(_holds_records(title, cells) for title, cells in columns):
        lists = [list(map(_plain, cells)) for _, cells in columns]
        titles = [title for title, _ in columns]
        records = (_record(titles, row) for row in zip(*lists, strict=True))
        return read_records(enumerate(records, 1), selection, notes)
    sheet = Sheet([Column.of(*column) for column in columns], np.arange(1, rows + 1))
    return read_table(sheet, selection, notes)


def _columns(frame: Any) -> Iterator[tuple[str, Any]]:
    """Each column's title, and its cells as an array of numbers or a list."""
    frame = frame.collect() if hasattr(type(frame), "collect") else frame  # A lazy one of Polars.
    if hasattr(type(frame), "column_names"):  # Arrow.
        series = list(zip(frame.column_names, frame.columns, strict=True))
    elif hasattr(frame, "index"):  # pandas, whose index is data if it has a name.
        named = [name for name in frame.index.names if name and name not in frame.columns]
        series = [*((name, frame.index.get_level_values(name)) for name in named), *frame.items()]
    else:
        series = [(title, frame[title]) for title in frame.columns]
    for title, column in series:
        if str(title).startswith("__index_level_"):  # How pandas stores an index with no name.
            continue
        array = np.asarray(column)
        if array.dtype.kind == "m":
            array = array / np.timedelta64(1, "s")
        if array.ndim != 1 or array.dtype.kind not in "fiu":
            array = column.to_pylist() if hasattr(column, "to_pylist") else column.to_list()
        yield ".".join(filter(None, map(str, title if type(title) is tuple else [title]))), array


def _holds_records(title: str, cells: Any) -> bool:
    """Whether a column is a part of a line of JSON Lines, and not of a table's row."""
    if _IN_A_STATE.fullmatch(title):
        return True
    if not isinstance(cells, list):
        return False
    is_facts = names.slug(title) == "facts"
    return any(isinstance(c, Mapping) or (is_facts and isinstance(c, list)) for c in cells)


def _record(titles: Sequence[str], row: Sequence[Any]) -> dict[str, Any]:
    """A row as a line of JSON Lines. Titles such as `before.poses.cup` are nested again."""
    record: dict[str, Any] = {}
    for title, cell in zip(titles, row, strict=True):
        if not (match := _IN_A_STATE.fullmatch(title)):
            record.setdefault(title, cell)
        elif cell is not None:
            state = record[match[1]] = record.get(match[1]) or {}
            state[match[2]] = state.get(match[2], {}) | {match[3]: cell} if match[3] else cell
    return record


def _plain(cell: Any) -> Any:
    """A cell as JSON has it. Arrow gives every record all keys, with None for those it lacks."""
    if isinstance(cell, Mapping):
        return {key: _plain(entry) for key, entry in cell.items() if entry is not None}
    cell = cell.tolist() if hasattr(cell, "tolist") else cell
    return None if isinstance(cell, float) and np.isnan(cell) else cell


def _parquet(path: StrPath) -> Any:
    try:
        from pyarrow.parquet import ParquetFile
    except ImportError:
        cause = 'reading Parquet needs the [parquet] extra: pip install ".[parquet]", or pyarrow'
        raise InputError(cause, path) from None
    with ParquetFile(Path(path)) as file:
        groups = map(file.metadata.row_group, range(file.num_row_groups))
        cells = file.metadata.num_rows * file.metadata.num_columns  # Repeats take no room on disk.
        current_limits().check_log(max(sum(g.total_byte_size for g in groups), 8 * cells), path)
        return file.read()


def _is_workbook(path: StrPath) -> bool:
    from zipfile import ZipFile

    with ZipFile(Path(path)) as archive:
        current_limits().check_log(sum(part.file_size for part in archive.infolist()), path)
        return not _WORKBOOK_PARTS.isdisjoint(archive.namelist())


def _worksheet(path: StrPath, selection: Selection, notes: Notes) -> Sheet:
    """The first visible worksheet with a log's header, or else the first that has cells."""
    from python_calamine import CalamineWorkbook, SheetVisibleEnum

    current_limits().check_log(Path(path).stat().st_size, path)
    with Path(path).open("rb") as file, CalamineWorkbook.from_filelike(file) as book:
        shown = [s.name for s in book.sheets_metadata if s.visible == SheetVisibleEnum.Visible]
        filled = [sheet for sheet in map(book.get_sheet_by_name, shown) if sheet.start]
    if not filled:
        raise InputError("the spreadsheet is empty", path)
    logs = [
        sheet
        for sheet in filled
        if any(
            is_header_title(cell, selection)
            for row in sheet.to_python(nrows=_ROWS_SEARCHED)
            if sum(cell != "" for cell in row) > 1
            for cell in row
            if isinstance(cell, str)
        )
    ]
    sheet, *others = logs or filled[:1]
    if others:
        unread = listed([f"'{other.name}'" for other in others])
        notes.add(f"only the sheet '{sheet.name}' is read; save {unread} as files of their own")
    top, left = sheet.start or (0, 0)
    rows: list[list[Any]] = sheet.to_python()
    merged = [
        (a - top, b - left, d - left) for (a, b), (c, d) in sheet.merged_cell_ranges or () if a == c
    ]
    _join_header_rows(rows, merged, selection)
    lines = ["\n"] * top + list(map(_line, rows))
    return read_sheet(lines, lambda title: is_header_title(title, selection), notes, "\t")


def _join_header_rows(
    rows: list[list[Any]], merged: Sequence[tuple[int, int, int]], selection: Selection
) -> None:
    """Make one header of two, where a merged `cup` stands above `x`, `y` and `z`.

    Args:
        rows: A worksheet's cells, which are changed.
        merged: The row, the first column and the last column of each merged cell.
        selection: Tells a header by its titles.
    """
    for index, (upper, lower) in enumerate(pairwise(rows[:_ROWS_SEARCHED])):
        if not any(is_header_title(str(cell), selection) for cell in upper + lower):
            continue
        groups = [range(first, last + 1) for row, first, last in merged if row == index]
        groups = [g for g in groups if g[0] >= 0 and all(lower[g.start : g.stop])]
        above = {column: upper[group[0]] for group in groups for column in group}
        is_title = any(is_header_title(str(lower[c]), selection) for c in above if c < len(lower))
        if groups and not is_title and all(isinstance(cell, str) for cell in lower):
            parts = ((above.get(c, upper[c]), lower[c]) for c in range(len(lower)))
            rows[index : index + 2] = [[""], [".".join(map(str, filter(None, p))) for p in parts]]
            return
        if any(is_header_title(str(cell), selection) for cell in upper):
            return


def _line(row: Sequence[object]) -> str:
    """A worksheet's row as TSV, so that titles, remarks and totals are found as in any table."""
    texts = list(map(_text, row))
    is_remark = isinstance(row[0], str) and not any(texts[1:])
    return "\t".join(texts[:1] if is_remark else texts) + "\n"


def _text(cell: object) -> str:
    cell = cell.total_seconds() if isinstance(cell, timedelta) else cell
    if isinstance(cell, float):
        text = repr(cell).removesuffix(".0")
        return text + "0" * (text[-4:-3] == "." and "e" not in text)  # 1.234 could be 1,234.
    text = " ".join(str(cell).split())
    return '"{}"'.format(text.replace('"', '""')) if '"' in text else text

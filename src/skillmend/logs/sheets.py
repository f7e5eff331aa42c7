"""The shape of a CSV or TSV file: its delimiter, its header and its cells, as yet unread."""

import csv
import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from itertools import chain, islice

from skillmend.errors import InputError
from skillmend.logs import cells
from skillmend.logs.notes import CUT_SHORT, Notes

_DELIMITERS = ",;\t|"
_LINES_SEARCHED = 100  # How far down the header may be.
_ROWS_PER_BLOCK = 200  # Few enough to stay in the processor's cache.
JOINT = "\0"  # No cell holds one, as zeros are dropped from the lines.
_NOT_DATA = re.compile(r"\s*(#(?![a-zA-Z/0]+[!?]|N/A)|(grand )?(totals?|sum)\b)", re.IGNORECASE)


@dataclass(frozen=True)
class Column:
    """A column's title and its cells, packed into a few long strings to save memory."""

    title: str
    blocks: list[str]

    def cells(self) -> list[str]:
        """The text of each cell."""
        return JOINT.join(self.blocks).split(JOINT) if self.blocks else []


@dataclass(frozen=True)
class Sheet:
    """A table, with the line of its header and of each row."""

    columns: list[Column]
    lines: list[int]
    header_line: int
    delimiter: str


def read_sheet(lines: Iterable[str], is_expected: Callable[[str], bool], notes: Notes) -> Sheet:
    """Split a table into cells. A title for which `is_expected` holds marks the header."""
    remaining = (line.replace("\0", "").replace("\x1a", "") for line in lines)
    head = list(islice(remaining, _LINES_SEARCHED))
    index, delimiter = _find_header(head, is_expected, notes.path)
    body = _Rows(chain(head[index:], remaining), index, delimiter, notes)
    columns = [Column(title, []) for title in body.titles]
    rows = iter(body)
    while block := list(islice(rows, _ROWS_PER_BLOCK)):
        for column, texts in zip(columns, zip(*block, strict=True), strict=True):
            column.blocks.append(JOINT.join(texts))
    return Sheet(columns, body.lines, index + 1, delimiter)


def _find_header(
    head: list[str], is_expected: Callable[[str], bool], path: str | None
) -> tuple[int, str]:
    """The header's index and its delimiter. Titles and notes may stand above it."""
    candidates: list[tuple[int, list[str], str]] = []
    for index, line in enumerate(head):
        titles, delimiter = max(((_titles(line, d), d) for d in _DELIMITERS), key=_filled)
        if len(titles) < 2 or line.lower().lstrip('"').startswith("sep="):
            continue
        is_data = candidates and any(cells.any_number(cells.clean(t)) is not None for t in titles)
        if not is_data and any(map(is_expected, titles)):
            below = next((row for row in head[index + 1 :] if row.strip(_DELIMITERS + " \n")), "")
            if 2 * len(titles) > len(_titles(below, delimiter)):
                return index, delimiter
        candidates.append((index, titles, delimiter))
    if not candidates:
        cause = "this is not a log: expected JSON Lines, a table with a header, or a trajectory"
        raise InputError(cause, path)
    widest = max(len(titles) for _, titles, _ in candidates)
    return next((index, d) for index, titles, d in candidates if 2 * len(titles) > widest)


def _filled(split: tuple[list[str], str]) -> tuple[int, int]:
    """Prefer the delimiter that yields most titles; a comma may be part of one."""
    titles, delimiter = split
    return len(titles) * (1 if delimiter == "," else 2) * (len(titles) > 1), delimiter == ","


def _titles(line: str, delimiter: str) -> list[str]:
    try:
        row = next(csv.reader([line.lstrip("# ")], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error:
        return []
    return [title.strip() for title in row if title.strip()]


class _Rows:
    """The rows under a header, each as wide as the header."""

    def __init__(self, lines: Iterator[str], offset: int, delimiter: str, notes: Notes) -> None:
        self._notes = notes
        self._ended = True
        self._needed = 0
        self._rows = self._parse(lines, offset, delimiter)
        self._header = next(self._rows)[1]
        self.titles = [title.strip() for title in self._header]
        if self.titles[0].startswith("#") and self.titles[0].strip("# "):
            self.titles[0] = self.titles[0].lstrip("# ")  # As NumPy writes a header.
        self._needed = max(index for index, title in enumerate(self.titles) if title) + 1
        self.lines: list[int] = []

    def __iter__(self) -> Iterator[list[str]]:
        width = len(self.titles)
        for line, row in self._rows:
            if row == self._header or not any(map(str.strip, row)):
                continue
            if not self._ended and self._is_cut_short(row):
                self._notes.add(CUT_SHORT, [line])
            elif self._is_remark(row):
                self._notes.add("a remark or a total, not an attempt; it is left out", [line])
            elif any(map(str.strip, row[width:])):
                cause = f"this row has {len(row)} cells, but the header has {width}"
                hint = "put quotes around a cell that holds the delimiter"
                raise InputError(f"{cause}; {hint}", self._notes.path, line)
            else:
                if len(row) < self._needed:
                    self._notes.add(
                        "fewer cells than the header; the last are taken as empty", [line]
                    )
                self.lines.append(line)
                yield row if len(row) == width else (row + [""] * width)[:width]

    def _is_cut_short(self, row: list[str]) -> bool:
        last = row[-1].lower()
        half_a_word = len(last) > 1 and any(
            w != last and w.startswith(last) for w in ("true", "false")
        )
        return len(row) < self._needed or half_a_word

    def _is_remark(self, row: list[str]) -> bool:
        if len(row) == 1:
            return True
        return bool(_NOT_DATA.match(row[0])) and (len(row) != len(self.titles) or "" in row)

    def _parse(
        self, lines: Iterator[str], number: int, delimiter: str
    ) -> Iterator[tuple[int, list[str]]]:
        """Each row with its first line. Only a line with quotes needs the slower `csv` module."""
        for line in lines:
            number += 1
            self._ended = line.endswith("\n")
            if '"' not in line:
                yield number, line.removesuffix("\n").split(delimiter)
                continue
            reader = csv.reader(chain([line], lines), delimiter=delimiter, skipinitialspace=True)
            try:
                row = next(reader)
                if any("\n" in c and c.count(delimiter) >= max(self._needed - 1, 1) for c in row):
                    raise csv.Error  # The cell has swallowed a whole row.
            except csv.Error:
                cause = "a quotation mark opens a cell here and is not closed"
                raise InputError(cause, self._notes.path, number) from None
            yield number, row
            number += reader.line_num - 1

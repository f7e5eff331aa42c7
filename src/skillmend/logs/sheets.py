"""The shape of a table: its delimiter, its header and its cells, as yet unread."""

import csv
import json
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import chain, islice, repeat
from typing import Any

import numpy as np

from skillmend.columnar import Indices
from skillmend.errors import InputError
from skillmend.geometry import Floats
from skillmend.logs import cells
from skillmend.logs.notes import CUT_SHORT, Notes

_DELIMITERS = ",;\t|"
_LINES_SEARCHED = 100  # How far down the header may be.
_LINES_PER_BLOCK = 500  # Few enough to stay in the processor's cache.
JOINT = "\0"  # No cell holds one, as zeros are dropped from the lines.
_NOT_DATA = re.compile(
    r"\s*(#(?![a-zA-Z/0]+[!?]|N/A)|(grand )?(totals?|sum|average|mean)\b)", re.IGNORECASE
)
_ODD_START = re.compile(r"\0\s*(\0|#|grand|total|sum|average|mean)", re.IGNORECASE)


@dataclass(frozen=True)
class Column:
    """A column's title and its cells.

    Attributes:
        blocks: The cells' text, packed into a few long strings to save memory.
        numbers: In place of text, cells that a typed source holds as numbers.
    """

    title: str
    blocks: list[str]
    numbers: Floats | None = None

    @staticmethod
    def of(title: str, typed: Any) -> "Column":
        """The column of some Python values, or of an array of numbers. None is an empty cell."""
        if isinstance(typed, np.ndarray):
            is_short = typed.dtype.kind == "f" and typed.itemsize < 8  # Its 0.1 must stay 0.1.
            return Column(title, [], (typed.astype(str) if is_short else typed).astype(float))
        if {int, float, type(None)}.issuperset(map(type, typed)):
            with suppress(OverflowError):
                return Column(title, [], np.array(typed, dtype=float))
        return Column(title, [JOINT.join(map(_text, typed))])

    def cells(self) -> list[str]:
        """The text of each cell."""
        if self.numbers is not None:
            return [repr(number).removesuffix(".0") for number in self.numbers.tolist()]
        return JOINT.join(self.blocks).split(JOINT) if self.blocks else []


@dataclass(frozen=True)
class Sheet:
    """A table, with the line of each row and of its header."""

    columns: list[Column]
    lines: Indices
    header_line: int | None = None
    delimiter: str = ","


def read_sheet(
    lines: Iterable[str],
    is_expected: Callable[[str], bool],
    notes: Notes,
    delimiters: str = _DELIMITERS,
) -> Sheet:
    """Split a table into cells. A title for which `is_expected` holds marks the header."""
    remaining = iter(lines)
    head = list(map(_without_padding, islice(remaining, _LINES_SEARCHED)))
    index, delimiter = _find_header(head, is_expected, delimiters, notes.path)
    body = _Rows(chain(head[index:], remaining), index, delimiter, notes)
    columns = [Column(title, []) for title in body.titles]
    for block in body.blocks():
        for column, texts in zip(columns, block, strict=True):
            column.blocks.append(JOINT.join(texts))
    return Sheet(columns, np.array(body.lines, dtype=np.intp), index + 1, delimiter)


def _text(cell: Any) -> str:
    if isinstance(cell, list | tuple | np.ndarray):
        return json.dumps(
            list(cell),
            ensure_ascii=False,
            default=lambda item: item.tolist() if hasattr(item, "tolist") else str(item),
        )
    text = cell.decode(errors="replace") if isinstance(cell, bytes) else str(cell)
    return "" if cell is None else text.replace(JOINT, "")


def _without_padding(text: str) -> str:
    """Text without the zeros that a crash leaves, or DOS's mark for the end of a file."""
    return text.replace("\0", "").replace("\x1a", "")


def _find_header(
    head: list[str], is_expected: Callable[[str], bool], delimiters: str, path: str | None
) -> tuple[int, str]:
    """The header's index and its delimiter. Titles and notes may stand above it."""
    candidates: list[tuple[int, list[str], str]] = []
    for index, line in enumerate(head):
        titles, delimiter = max(((_titles(line, d), d) for d in delimiters), key=_filled)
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
        self._source, self._number, self._delimiter = lines, offset, delimiter
        self._header = next(self._parse([next(lines)]))[1]
        self.titles = [title.strip() for title in self._header]
        if self.titles[0].startswith("#") and self.titles[0].strip("# "):
            self.titles[0] = self.titles[0].lstrip("# ")  # As NumPy writes a header.
        self._needed = max(index for index, title in enumerate(self.titles) if title) + 1
        self.lines: list[int] = []

    def blocks(self) -> Iterator[Sequence[Sequence[str]]]:
        """The cells of each column, for some hundreds of rows at a time."""
        while lines := list(islice(self._source, _LINES_PER_BLOCK)):
            if block := self._regular(lines) or list(zip(*self._checked(lines), strict=True)):
                yield block

    def _regular(self, lines: list[str]) -> Sequence[Sequence[str]] | None:
        """Split lines all at once, unless any of them needs a closer look."""
        text, delimiter, width = "".join(lines), self._delimiter, len(self.titles)
        if any(mark in text for mark in '"\0\x1a') or not text.endswith("\n"):
            return None
        if set(map(str.count, lines, repeat(delimiter))) != {width - 1}:
            return None
        texts = text[:-1].replace("\n", delimiter).split(delimiter)
        block = [texts[index::width] for index in range(width)]
        if self._header[0] in block[0] or _ODD_START.search(JOINT.join(["", *block[0], ""])):
            return None
        self.lines += range(self._number + 1, self._number + 1 + len(lines))
        self._number += len(lines)
        return block

    def _checked(self, lines: list[str]) -> Iterator[list[str]]:
        width = len(self.titles)
        for line, row in self._parse(lines):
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

    def _parse(self, block: list[str]) -> Iterator[tuple[int, list[str]]]:
        """Each row with its first line. Only a line with quotes needs the slower `csv` module."""
        lines, delimiter = map(_without_padding, block), self._delimiter
        further = map(_without_padding, self._source)  # A quoted cell may run past the block.
        for line in lines:
            number = self._number = self._number + 1
            self._ended = line.endswith("\n")
            if '"' not in line:
                yield number, line.removesuffix("\n").split(delimiter)
                continue
            rest = chain([line], lines, further)
            reader = csv.reader(rest, delimiter=delimiter, skipinitialspace=True)
            try:
                row = next(reader)
                if any(self._swallows_a_row(cell) for cell in row if "\n" in cell):
                    raise csv.Error
            except csv.Error:
                cause = "a quotation mark opens a cell here and is not closed"
                raise InputError(cause, self._notes.path, number) from None
            self._number += reader.line_num - 1
            yield number, row

    def _swallows_a_row(self, cell: str) -> bool:
        is_wide = cell.count(self._delimiter) >= max(self._needed - 1, 1)
        return is_wide and cells.vector(cells.clean(cell)) is None

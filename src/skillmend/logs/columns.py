"""What a table's columns hold: numbers, facts or symbols."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from pydantic_core import from_json

from skillmend.errors import InputError
from skillmend.geometry import Floats
from skillmend.logs import cells
from skillmend.logs.names import slug
from skillmend.logs.notes import Notes
from skillmend.logs.sheets import JOINT, Column, Sheet

_MOST_SYMBOLS = 50  # Past this, text that seldom repeats is a label for the row, not a domain.
_MOMENT = re.compile(r"\d{1,4}([-/.])\d{1,2}\1\d{1,4}|\d{1,2}:\d\d|\d+[ -][a-z]{3,9}[ -]\d+")
_IN_PLAIN_NUMBERS = b"0123456789.eE+- NnAa" + JOINT.encode()
_LETTER = re.compile(r"[^\W\d_]")


@dataclass(frozen=True)
class Numbers:
    """A numeric column, with NaN where a value is missing."""

    values: Floats


@dataclass(frozen=True)
class Truths:
    """A Boolean column, with None where a value is missing."""

    values: list[bool | None]


@dataclass(frozen=True)
class Symbols:
    """A column of values from a finite domain, with None where one is missing."""

    values: list[str | None]


Content: TypeAlias = Numbers | Truths | Symbols


class ColumnReader:
    """Reads the columns of one sheet, which together show whether `1,234` is 1.234 or 1234."""

    def __init__(self, sheet: Sheet, columns: Sequence[Column], notes: Notes) -> None:
        self._sheet = sheet
        self._columns = columns
        self._notes = notes
        self._has_commas = any("," in block for column in columns for block in column.blocks)
        self._marks: set[str] | None = None

    def read(self, column: Column) -> Content | None:
        """A column's content, or None, with a note, if nothing can be made of it."""
        if (plain := self._plain_numbers(column)) is not None:
            return plain
        texts = column.cells()
        clean = {text: cells.clean(text) for text in set(texts)}
        present = {text for text in clean.values() if not cells.is_missing(text)}
        if not present:
            return Numbers(np.full(len(texts), np.nan))
        if _are_truths(present - {"none"}):
            truth = {text: cells.outcome(word) for text, word in clean.items()}
            return Truths([truth[text] for text in texts])
        words = {text for text in present - {"none"} if cells.any_number(text) is None}
        if not words and present != {"none"}:
            mark = self._decimal_mark(column, present - {"none"})
            value = {text: cells.number(word, mark) for text, word in clean.items()}
            return _finite(np.array([value[text] for text in texts], dtype=float))
        rows = [clean[text] for text in texts]
        self._refuse_strays(column, rows, present, words)
        if 2 * sum(bool(_MOMENT.match(word)) for word in present) > len(present):
            reason = "holds dates or times"
        elif len(present) > max(_MOST_SYMBOLS, len(rows) / 2):
            reason = "holds text that seldom repeats"
        else:
            symbol = {word: slug(word) or None for word in present}
            return Symbols([symbol.get(word) for word in rows])
        self._notes.add(f"the column '{column.title}' {reason}, so it is left out")
        return None

    def _plain_numbers(self, column: Column) -> Numbers | None:
        """The quick way, for numbers with no separator but the decimal mark."""
        text = JOINT.join(column.blocks)
        if self._has_commas and (marks := self._sheet_marks()) - {"."}:
            if marks != {","} or "." in text:
                return None
            text = text.replace(",", ".")
        if not column.blocks or text.encode().translate(None, _IN_PLAIN_NUMBERS):
            return None
        with suppress(ValueError, OverflowError):  # A JSON parser reads floats five times as fast.
            values = np.array(from_json(f"[{text.replace(JOINT, ',')}]"), dtype=float)
            if len(values) == len(self._sheet.lines):
                return _finite(values)
        with suppress(ValueError):
            return _finite(np.array([float(cell or "nan") for cell in text.split(JOINT)]))
        return None

    def _sheet_marks(self) -> set[str]:
        """The decimal marks that the sheet's first rows are seen to use."""
        if self._marks is None:
            first = (Column(c.title, c.blocks[:1]).cells() for c in self._columns)
            texts = {cells.clean(text) for column in first for text in column}
            self._marks = {marks[0] for marks in map(_possible_marks, texts) if len(marks) == 1}
        return self._marks

    def _decimal_mark(self, column: Column, present: set[str]) -> str:
        possible = {text: _possible_marks(text) for text in present}
        fitting = [mark for mark in ".," if all(mark in marks for marks in possible.values())]
        if len(fitting) == 1:
            return fitting[0]
        if not fitting:
            rarer = min(".,", key=list(possible.values()).count)
            odd = {text for text, marks in possible.items() if marks == rarer}
            raise self._error(column, odd, "has another decimal mark than the rest of its column")
        doubtful = {text for text in present if cells.number(text, ".") != cells.number(text, ",")}
        has_comma = any("," in text for text in doubtful)
        marks = self._sheet_marks()
        if not doubtful or (not has_comma and marks != {","}):
            return "."
        if not marks and self._sheet.delimiter == ";":
            return ","
        if len(marks) != 1:
            hint = "save the numbers with a decimal point and no separator of thousands"
            raise self._error(column, doubtful, f"may be a decimal or a whole number; {hint}")
        if has_comma == (marks == {"."}):
            example = min(doubtful)
            reading = f"'{example}' as {cells.number(example, min(marks)):g}"
            self._notes.add(f"in the column '{column.title}', took {reading}, and so on")
        return min(marks)

    def _refuse_strays(
        self, column: Column, rows: list[str], present: set[str], words: set[str]
    ) -> None:
        """One slip must not turn a column of numbers or of truths into symbols."""
        known = [text for text in rows if text in present]
        if 2 * sum(text not in words and text != "none" for text in known) >= len(known):
            is_few = len(present) <= 12 and all(text.isdigit() for text in present - words)
            if not is_few or 10 * sum(text in words for text in known) < len(known):
                raise self._error(column, words, "is not a number like the rest of its column")
        strays = present - {"true", "false"}
        if 10 * sum(text in strays for text in known) <= len(known):
            raise self._error(column, strays, "is not true or false like the rest of its column")
        if not any(map(_LETTER.search, words)) and not any(map(_MOMENT.match, words)):
            self._notes.add(f"the column '{column.title}' is not numeric, so it is read as text")

    def _error(self, column: Column, wrong: set[str], cause: str) -> InputError:
        rows = zip(self._sheet.lines, column.cells(), strict=True)
        line, text = next((line, text) for line, text in rows if cells.clean(text) in wrong)
        fix = f"correct it, or leave the column out with --ignore '{column.title}'"
        message = f"'{text.strip()}' under '{column.title}' {cause}"
        return InputError(message if ";" in cause else f"{message}; {fix}", self._notes.path, line)


def _are_truths(present: set[str]) -> bool:
    """Single letters are Boolean only as a pair: a column of F alone may well mean Front."""
    words = {text for text in present if text in cells.TRUTHS}
    if not words or not present - words <= {"0", "1"}:
        return False
    return any(len(word) > 1 for word in words) or words in ({"t", "f"}, {"y", "n"})


def _possible_marks(text: str) -> str:
    return "".join(mark for mark in ".," if cells.number(text, mark) is not None)


def _finite(values: Floats) -> Numbers:
    return Numbers(np.where(np.isfinite(values), values, np.nan))

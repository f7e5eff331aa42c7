"""What a table's columns hold: numbers, lists of numbers, facts or symbols."""

import re
from array import array
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray
from pydantic_core import from_json

from skillmend.columnar import Categorical
from skillmend.errors import InputError
from skillmend.geometry import Floats
from skillmend.logs import cells
from skillmend.logs.names import slug
from skillmend.logs.notes import Notes
from skillmend.logs.sheets import JOINT, Column, Sheet

_MOST_SYMBOLS = 50  # Past this, text that seldom repeats is a label for the row, not a domain.
_WIDEST_VECTOR = 32  # A longer list is a scan or an embedding, whose parts make no condition.
_MOST_CODES = 12  # So few whole numbers may be the values of a symbol.
_MEASURE = re.compile(r"([-+−]?[\d.,]+) ?((?:[^\W\d_]|°)[^\s\d_]{0,4}[23]?)")
_MOMENT = re.compile(r"\d{1,4}([-/.])\d{1,2}\1\d{1,4}|\d{1,2}:\d\d|\d+[ -][a-z]{3,9}[ -]\d+")
_IN_PLAIN_NUMBERS = b"0123456789.eE+- NnAa" + JOINT.encode()
_LETTER = re.compile(r"[^\W\d_]")


@dataclass(frozen=True)
class _Floats:
    values: Floats

    def gaps(self) -> NDArray[np.bool_]:
        """The rows with a missing cell."""
        missing = np.isnan(self.values)
        return missing if missing.ndim == 1 else np.asarray(missing.any(axis=1))


@dataclass(frozen=True)
class Numbers(_Floats):
    """A numeric column, with NaN where a value is missing, and the unit that its cells give."""

    unit: str | None = None


class Truths(_Floats):
    """A Boolean column as 1 and 0, with NaN where a value is missing."""


class Vectors(_Floats):
    """A column of lists of k numbers, shaped (n, k), with NaN where a number is missing."""


@dataclass(frozen=True)
class Symbols:
    """A column of values from a finite domain, with None where one is missing."""

    values: Categorical[str | None]

    def gaps(self) -> NDArray[np.bool_]:
        """The rows with a missing cell."""
        return self.values.numbers(lambda value: value is None) > 0


Content: TypeAlias = Numbers | Truths | Vectors | Symbols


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
        if column.numbers is not None:
            return _finite(column.numbers)
        if (plain := self._plain_numbers(column)) is not None:
            return plain
        texts = Categorical.of(column.cells()).map(cells.clean)
        present = {text for text in texts.labels if not cells.is_missing(text)}
        if not present:
            return Numbers(np.full(len(texts.codes), np.nan))
        if _are_truths(present - {"none"}):
            return Truths(texts.numbers(cells.outcome))
        words = {text for text in present - {"none"} if cells.any_number(text) is None}
        if not words and present != {"none"}:
            mark = self._decimal_mark(column, present - {"none"})
            return _finite(texts.numbers(lambda text: cells.number(text, mark)))
        if words == present - {"none"} and (lists := self._lists(column, words)):
            return self._vectors(column, texts, lists)
        if measured := self._with_unit(column, texts, present - {"none"}):
            return measured
        self._refuse_strays(column, texts.tolist(), present, words)
        if 2 * sum(bool(_MOMENT.match(word)) for word in present) > len(present):
            self._leave_out(column, "holds dates or times")
        elif len(present) > max(_MOST_SYMBOLS, len(texts.codes) / 2):
            self._leave_out(column, "holds text that seldom repeats")
        else:
            return Symbols(texts.map(lambda text: slug(text) or None if text in present else None))
        return None

    def _with_unit(
        self, column: Column, texts: Categorical[str], present: set[str]
    ) -> Numbers | None:
        """Cells such as `0.49 kg`. A few whole numbers, such as `2f` and `3f`, may be names."""
        matches = [match for text in present if (match := _MEASURE.fullmatch(text))]
        digits = {match[0]: match[1] for match in matches if cells.any_number(match[1]) is not None}
        are_names = len(present) <= _MOST_CODES and all(map(str.isdigit, digits.values()))
        if len(digits) < len(present) or are_names:
            return None
        unit, *others = sorted({match[2] for match in matches})
        if others:
            self._notes.add(
                f"the column '{column.title}' mixes {unit} and {others[0]}, so is not numeric"
            )
            return None
        bare = Column(column.title, [JOINT.join(texts.map(lambda t: digits.get(t, "")).tolist())])
        mark = self._decimal_mark(bare, set(digits.values()))
        self._notes.add(f"the column '{column.title}' is read as numbers of {unit}")
        return Numbers(texts.numbers(lambda text: cells.number(digits.get(text, ""), mark)), unit)

    def _leave_out(self, column: Column, reason: str) -> None:
        self._notes.add(f"the column '{column.title}' {reason}, so it is left out")

    def _lists(self, column: Column, texts: set[str]) -> dict[str, list[float]]:
        """The numbers in each cell that is not an empty list, if the column holds lists."""
        if not any(map(cells.vector, sorted(texts)[:: len(texts) // 20 + 1])):
            return {}
        lists = {text: cells.vector(text) for text in texts}
        strays = {text for text, numbers in lists.items() if numbers is None}
        if strays and 10 * len(strays) <= len(lists):
            raise self._error(
                column, strays, "is not a list of numbers like the rest of its column"
            )
        return {} if strays else {text: numbers for text, numbers in lists.items() if numbers}

    def _vectors(
        self, column: Column, texts: Categorical[str], lists: dict[str, list[float]]
    ) -> Vectors | None:
        widths = set(map(len, lists.values()))
        if len(widths) > 1:
            self._leave_out(column, f"holds lists of {min(widths)} to {max(widths)} numbers")
        elif (width := min(widths)) > _WIDEST_VECTOR:
            self._leave_out(column, f"holds lists of more than {_WIDEST_VECTOR} numbers")
        else:
            table = np.array([lists.get(text, [np.nan] * width) for text in texts.labels])
            return Vectors(_finite(table).values[texts.codes])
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
            values = np.array(array("d", from_json(f"[{text.replace(JOINT, ',')}]")))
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
            is_few = len(present) <= _MOST_CODES and all(text.isdigit() for text in present - words)
            if not is_few or 10 * sum(text in words for text in known) < len(known):
                raise self._error(column, words, "is not a number like the rest of its column")
        strays = present - {"true", "false"}
        if 10 * sum(text in strays for text in known) <= len(known):
            raise self._error(column, strays, "is not true or false like the rest of its column")
        if not any(map(_LETTER.search, words)) and not any(map(_MOMENT.match, words)):
            self._notes.add(f"the column '{column.title}' is not numeric, so it is read as text")

    def _error(self, column: Column, wrong: set[str], cause: str) -> InputError:
        rows = zip(self._sheet.lines.tolist(), column.cells(), strict=True)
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

"""Logs in JSON Lines, one observation a line."""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from typing import Any

from pydantic_core import from_json

from skillmend.errors import InputError
from skillmend.files import current_limits, parse_json
from skillmend.files.documents import check_format
from skillmend.logs.notes import CUT_SHORT, Notes
from skillmend.logs.records import RecordReader
from skillmend.logs.selection import Selection
from skillmend.state import Observation

FORMAT = "skillmend-log/1"
REMARKS = ("#", "//", "```")


def read_json_lines(
    lines: Iterable[str], selection: Selection, notes: Notes
) -> Iterator[Observation]:
    """The observations in the lines of a log."""
    reader = RecordReader(selection, notes)
    for line, record in _records(lines, notes):
        try:
            if isinstance(record, dict) and is_stamp(record):
                continue
            observation = reader.observation(record, line)
        except InputError as error:
            raise InputError(error.cause, notes.path, line) from None
        if observation is not None:
            yield observation


def read_json_array(text: str, selection: Selection, notes: Notes) -> Iterator[Observation]:
    """The observations in one JSON array, which is what `json.dump` makes of a log."""
    reader = RecordReader(selection, notes)
    for index, record in enumerate(parse_json(text, notes.path), 1):
        try:
            if isinstance(record, dict) and is_stamp(record):
                continue
            observation = reader.observation(record, None)
        except InputError as error:
            raise InputError(f"observation {index}: {error.cause}", notes.path) from None
        if observation is not None:
            yield observation


def is_stamp(record: dict[str, Any]) -> bool:
    """Whether a record only names the format. A format that we cannot read is refused."""
    stamp = record.get("format")
    if not isinstance(stamp, str) or not stamp.startswith("skillmend-"):
        return False  # The key is the user's own.
    if stamp != FORMAT:
        check_format(stamp, "log", 1)
    return "action" not in record and "before" not in record


def _records(lines: Iterable[str], notes: Notes) -> Iterator[tuple[int, Any]]:
    """Each line's number and value. Only the last line may be broken, and only by ending early."""
    broken: InputError | None = None
    for number, line in enumerate(lines, 1):
        text = line.strip(" \t\n\0\x1a\xa0\u200b")
        if not text or text.startswith(REMARKS):
            continue
        if broken:
            raise broken
        try:
            yield number, _parse(text, notes.path, number)
        except InputError as error:
            if not is_cut_short(text):
                raise
            broken = InputError(
                "this line ends within an observation; each must be whole, on one line",
                error.path,
                number,
            )
    if broken:
        notes.add(CUT_SHORT, [broken.line or 0])


def _parse(text: str, path: str | None, line: int) -> Any:
    """Parse with pydantic's reader, which is three times as fast, unless anything is in doubt.

    That reader lets a repeated key overwrite the first, which shows as a colon without a key.
    """
    with suppress(ValueError):
        record = from_json(text)
        is_shallow = text.count("[") + text.count("{") <= current_limits().nesting
        if is_shallow and type(record) is dict and text.count(":") == _count_keys(record, 3):
            return record
    return parse_json(text, path, line)


def _count_keys(record: dict[str, Any], depth: int) -> int:
    count = len(record)
    if depth > 1:
        for value in record.values():
            if type(value) is dict:
                count += _count_keys(value, depth - 1)
            elif type(value) is str:
                count += value.count(":")  # As in a time of day.
    return count


def is_cut_short(text: str) -> bool:
    """Whether a line opens an object and does not close it."""
    outside = text.replace("\\\\", "").replace('\\"', "").split('"')[::2]
    return text.startswith("{") and sum(s.count("{") - s.count("}") for s in outside) > 0

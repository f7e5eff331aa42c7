"""Logs in JSON Lines, one observation a line."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from typing import Any

from pydantic_core import from_json

from skillmend.errors import InputError
from skillmend.files import current_limits, parse_json
from skillmend.files.documents import check_format
from skillmend.logs.flat_records import FlatRecords, with_before
from skillmend.logs.notes import CUT_SHORT, Notes
from skillmend.logs.records import RecordReader
from skillmend.logs.selection import Selection
from skillmend.logs.tables import read_table
from skillmend.state import Observation

FORMAT = "skillmend-log/1"
REMARKS = ("#", "//", "```")


def read_json_lines(
    lines: Iterable[str], selection: Selection, notes: Notes
) -> Sequence[Observation]:
    """The observations in the lines of a log."""
    return read_records(_records(lines, notes), selection, notes)


def read_json_array(
    lines: Iterable[str], selection: Selection, notes: Notes
) -> Sequence[Observation]:
    """The observations in one JSON array, which is what `json.dump` makes of a log."""
    text = "".join("\n" if line.lstrip().startswith(REMARKS) else line for line in lines)
    records = parse_json(text, notes.path)
    try:
        return read_records(enumerate(records, 1), selection, notes)
    except InputError as error:
        place = f"observation {error.line}: " if error.line else ""
        raise InputError(place + error.cause, notes.path) from None


def read_records(
    records: Iterable[tuple[int, Any]], selection: Selection, notes: Notes
) -> Sequence[Observation]:
    """The observations in numbered records. Those with no state are read together, as a table."""
    reader, flat, observations = RecordReader(selection, notes), FlatRecords(selection), []
    for line, record in records:
        try:
            if isinstance(record, dict):
                if is_stamp(record) or flat.add(record, line):
                    continue
                record = with_before(record, selection)
            if (observation := reader.observation(record, line)) is not None:
                observations.append(observation)
        except InputError as error:
            raise InputError(error.cause, notes.path, line) from None
    if not len((sheet := flat.sheet()).lines):
        return observations
    table = read_table(sheet, selection, notes)
    return sorted([*observations, *table], key=lambda o: o.line or 0) if observations else table


def is_stamp(record: dict[str, Any]) -> bool:
    """Take our `format` out of a record, and say whether no attempt is left. A newer is refused."""
    stamp = record.get("format")
    if not isinstance(stamp, str) or not stamp.startswith("skillmend-"):
        return False  # The key is the user's own.
    if stamp != FORMAT:
        check_format(stamp, "log", 1)
    del record["format"]
    return record.keys().isdisjoint(("action", "before", "success"))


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

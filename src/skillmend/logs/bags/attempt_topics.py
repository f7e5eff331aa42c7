"""Attempts from a topic of the user's own, which must have one message for each."""

import dataclasses
import math
import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from itertools import groupby, pairwise
from statistics import median
from typing import Any

from skillmend.errors import InputError, listed
from skillmend.files import parse_json
from skillmend.logs import cells, names
from skillmend.logs.bags.protocols import BagAttempt
from skillmend.logs.bags.sensors import stamp_of
from skillmend.logs.bags.storage import BagMessage
from skillmend.logs.flat_records import with_before
from skillmend.logs.records import RECORD_KEYS
from skillmend.logs.selection import Selection

_IDS = re.compile(r"((action|plan|goal|task|attempt|request)_?)?(id|uuid)")
_PROGRESS = re.compile(r"completion|progress|percent(age)?(_complete)?")
_PHASES = re.compile(r"((current|previous|action|goal)_)?status|state|phase|stage|event")
_UNDER_WAY = re.compile(r"'(running|executing|in.progress|start(ed)?|pending|accepted)'", re.I)
_PROTOCOL = re.compile(
    rf"{_IDS.pattern}|{_PROGRESS.pattern}|{_PHASES.pattern}|node_id|seq|(time)?stamp|duration"
    r"|(dispatch|start|end)_time|((error|result|return|status)_)?code|result|message|error"
    r"|(failure_|error_)?(reason|msg|text|string)|note|comment"
)
_QUICKEST = 0.9  # Seconds. Equal messages that come faster are taken for repeats of one.
_FEWEST = 8  # Fewer messages, runs or successes than this show no pattern.


def read_attempts(
    topic: str, messages: Sequence[BagMessage], selection: Selection
) -> list[BagAttempt]:
    """One attempt for each message. Fields that belong to a protocol are left out."""
    rows, attempts = [], []
    for number, message in enumerate(messages, 1):
        try:
            rows.append(fields := _fields(message.content, selection))
            start, end = _seconds(fields, "start"), _seconds(fields, "end")
        except InputError as error:
            raise InputError(
                f"message {number} on {topic}: {error.cause}", message.notes.path
            ) from None
        header = getattr(message.content, "header", None)
        stamp = start or (stamp_of(header.stamp) if header else 0.0)
        kept = {k: v for k, v in fields.items() if k not in ("start", "end")}
        if "before" not in fields:
            dropped = [k for k in kept if _PROTOCOL.fullmatch(k) and not selection.is_outcome(k)]
            if noted := [f"'{key}'" for key in dropped if not selection.ignores(key)]:
                message.notes.add(
                    f"{listed(noted)} on {topic} are left out, as they tell of a protocol"
                )
            kept = {key: entry for key, entry in kept.items() if key not in dropped}
        ended = None if end is None else (message.received, end)
        record = with_before(kept, selection)
        attempts.append(BagAttempt(topic, record, message.notes, (message.received, stamp), ended))
    if reason := _why_not_attempts(rows, [message.received for message in messages], selection):
        cause = f"{topic} does not look like one message for each attempt: {reason}"
        raise InputError(cause, messages[0].notes.path)
    return attempts


def _fields(message: Any, selection: Selection) -> dict[str, Any]:
    """A message's content: from JSON or words in a string, or from its own fields."""
    fields = {
        field.name: (stamp_of(entry) or None) if hasattr(entry, "nanosec") else entry
        for field in dataclasses.fields(message)
        if not field.name.isupper() and not field.name.startswith("__")
        for entry in [getattr(message, field.name)]
    }
    if isinstance(text := fields.get("data"), str) and "action" not in fields:
        if text.lstrip().startswith("{"):
            return {names.tidy(key): entry for key, entry in parse_json(text).items()}
        words = names.words(text)
        if len(words) < 2 or cells.outcome(words[-1]) is None:
            raise InputError(
                f"expected JSON, or words such as 'pick cup failed', but found '{text}'"
            )
        return {"action": words[0], "args": words[1:-1], "success": words[-1]}
    if "action" not in fields and not any(map(selection.is_outcome, fields)):
        raise InputError(
            f"expected the fields action, args and success, not {listed(list(fields))}"
        )
    if "arguments" in fields:
        fields.setdefault("args", fields.pop("arguments"))
    return {
        key: entry
        for key, entry in fields.items()
        if key in RECORD_KEYS
        or selection.is_outcome(key)
        or isinstance(entry, int | float)
        or (isinstance(entry, str) and _PROTOCOL.fullmatch(key))
    }


def _seconds(fields: Mapping[str, Any], key: str) -> float | None:
    time = fields.get(key)
    if time is not None and not (isinstance(time, int | float) and math.isfinite(time)):
        raise InputError(f"{key} should be a time in seconds, not {time!r}")
    return time


def _why_not_attempts(
    rows: Sequence[Mapping[str, Any]], times: Sequence[float], selection: Selection
) -> str | None:
    """What shows that several messages tell of one attempt, as feedback and status topics do."""
    if len(rows) < _FEWEST:
        return None
    keys = [key for key in rows[0] if not selection.ignores(key)]
    calls = [repr((row.get("action"), row.get("args"))) for row in rows]
    columns = {key: [repr(row.get(key)) for row in rows] for key in keys}
    varying = [key for key in keys if len(set(columns[key])) > 1]
    worked = [_says_success(row, selection) for row in rows]
    if ids := [key for key in varying if _IDS.fullmatch(key) or key == "start"]:
        outcomes = defaultdict(list)
        for *tag, success in zip(calls, *(columns[key] for key in ids), worked, strict=True):
            outcomes[tuple(tag)].append(success)
        # A success ends an attempt. An id under which failures follow it is that of something else.
        is_final = all(told == sorted(told) for told in outcomes.values())
        if is_final and _FEWEST <= len(outcomes) <= len(rows) / 2 and ids != ["plan_id"]:
            return f"several messages have the same action and {' and '.join(ids)}"
    for key in (key for key in varying if _is_phase(key) or selection.is_outcome(key)):
        unfinished = [
            (t, w) for t, w in zip(columns[key], worked, strict=True) if _UNDER_WAY.fullmatch(t)
        ]
        if unfinished and not any(success for _, success in unfinished):
            return f"'{key}' is {unfinished[0][0]} in some, which tell of an attempt under way"
        if _is_handshake(columns[key], worked):
            return (
                f"'{key}' goes through the steps of an attempt, and only the last has its outcome"
            )
    runs = [len(list(run)) for _, run in groupby(zip(calls, *columns.values(), strict=True))]
    period = median(later - earlier for earlier, later in pairwise(times))
    if len(runs) >= _FEWEST and min(runs[1:-1]) > 1 and period < _QUICKEST:
        return f"each message is repeated, about every {period:.2g} s"
    return None


def _is_phase(key: str) -> bool:
    return bool(_PHASES.fullmatch(key) or _PROGRESS.fullmatch(key) or key in ("type", "kind"))


def _says_success(row: Mapping[str, Any], selection: Selection) -> bool:
    try:
        return any(selection.outcome(str(v)) for k, v in row.items() if selection.is_outcome(k))
    except InputError:  # It is reported when the attempt is read.
        return False


def _is_handshake(phases: Sequence[str], worked: Sequence[bool]) -> bool:
    """Whether successes keep to one phase, and other phases, that never succeed, lead up to it.

    An error code also keeps successes to one value, but failures do not announce a success.
    """
    final = {phase for phase, success in zip(phases, worked, strict=True) if success}
    leading = [a for (a, _), (_, b) in pairwise(zip(phases, worked, strict=True)) if b]
    if len(final) != 1 or len(leading) < _FEWEST or len(set(phases)) < 2:
        return False
    has_failed_finals = any(p in final and not w for p, w in zip(phases, worked, strict=True))
    ended_runs = [a for a, b in pairwise(phases) if b in final]
    is_announced = sum(phase not in final for phase in ended_runs) >= 0.95 * len(ended_runs)
    return is_announced and (has_failed_finals or (len(set(phases)) > 2 and len(set(leading)) == 1))

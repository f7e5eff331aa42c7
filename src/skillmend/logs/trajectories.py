"""Logs of the form `(:trajectory (:state ...) (:action ...) (:state ...) ...)`."""

import math
import re
from collections.abc import Iterable, Iterator
from typing import TypeAlias

from skillmend.columnar import NOTHING
from skillmend.errors import InputError, did_you_mean
from skillmend.logs import cells
from skillmend.logs.names import words
from skillmend.logs.notes import Notes
from skillmend.state import Key, Observation, State

# A list with none inside it is one token, because nearly all of a trajectory is such lists.
_TOKEN = re.compile(r"\((?!\s*:)([^()]*)\)|([()]|[^\s()]+)")
_STATE_HEADS = (":state", ":init")
_ACTION_HEADS = (":action", "operator:", ":operator")
_DEEPEST = 4  # (:trajectory (:state (= (fuel a) 1))) is as deep as the format goes.

_Item: TypeAlias = "str | tuple[_Item, ...]"


def read_trajectories(lines: Iterable[str], notes: Notes) -> Iterator[Observation]:
    """The steps of every trajectory in a file. Each is a success, even if it changes nothing."""
    before: State | None = None
    step: tuple[Key, int] | None = None
    for line, section in _sections(lines, notes):
        head = section[0] if section else None
        if head in _STATE_HEADS:
            if before is not None and step is None:
                raise InputError("two states with no action between them", notes.path, line)
            after = _state(section[1:], line, notes)
            if before is not None and step is not None:
                yield _observation(step, before, after, notes)
            before, step = after, None
        elif head in _ACTION_HEADS:
            if before is None or step is not None:
                raise InputError("an action needs a state before it", notes.path, line)
            call = section[1] if list(map(type, section)) == [str, tuple] else section[1:]
            step = _key(call, "an action such as (pick a)", line, notes), line
        elif head is None:  # The trajectory ends.
            if before is not None and step is not None:
                yield _observation(step, before, None, notes)
            before = step = None
        elif head != ":objects":
            hint = did_you_mean(str(head), (":state", ":action"))
            raise InputError(f"a trajectory has no part '{_text(head)}'{hint}", notes.path, line)


def _observation(
    step: tuple[Key, int], before: State, after: State | None, notes: Notes
) -> Observation:
    call, line = step
    return Observation(call[0], call[1:], before, after, True, path=notes.path, line=line)


def _sections(lines: Iterable[str], notes: Notes) -> Iterator[tuple[int, tuple[_Item, ...]]]:
    """Each part of each trajectory with its first line, and an empty part where one ends."""
    lists: list[list[_Item]] = []
    start = number = 0
    for number, line in enumerate(lines, 1):
        for flat, token in _TOKEN.findall(line.partition(";")[0].strip("\0\x1a\n")):
            if token == "(":
                lists.append([])
                start = number if len(lists) == 2 else start
                if len(lists) > _DEEPEST:
                    raise InputError("a ')' is missing before this point", notes.path, number)
            elif token == ")" and lists:
                finished = tuple(lists.pop())
                if len(lists) > 1:
                    lists[-1].append(finished)
                elif finished or not lists:
                    yield (start, finished) if lists else (number, ())
            elif len(lists) > 1:
                if token.startswith(":") and len(lists) > 2:
                    raise InputError("this part lacks its closing ')'", notes.path, start)
                lists[-1].append(token.lower() or words(flat))
            elif lists and flat.lstrip().lower().startswith(_ACTION_HEADS):
                yield number, words(flat)
            elif lists and token.lower() in _STATE_HEADS + _ACTION_HEADS:
                cause = "this is outside any (:trajectory ...); is there a ')' too many above?"
                raise InputError(cause, notes.path, number)
            elif not lists or token.lower() not in (":trajectory", "trajectory"):
                wanted = "(:state ...) or (:action ...)" if lists else "(:trajectory ...)"
                cause = f"expected {wanted}, but found '{token or f'({flat})'}'"
                raise InputError(cause, notes.path, number)
    if lists:
        notes.add(
            "the trajectory is cut short, as after a crash; its whole parts are read", [number]
        )
        yield number, ()


def _state(items: tuple[_Item, ...], line: int, notes: Notes) -> State:
    facts, values = [], {}
    for item in items:
        match item:
            case ("not", tuple()):
                pass  # Whatever is not listed is false anyway.
            case ("=", function, str(text)):
                key = _key((function,) if isinstance(function, str) else function, "", line, notes)
                value = math.nan if cells.is_missing(text) else cells.number(text, ".")
                if value is None:
                    raise InputError(f"'{text}' is not a number", notes.path, line)
                if math.isfinite(value):
                    values[key] = value
                else:
                    notes.gap(" ".join(key), [line])
            case _:
                facts.append(_key(item, "a fact such as (on a b)", line, notes))
    return State(facts=frozenset(facts), complete=True, values=values or NOTHING)


def _key(item: _Item, wanted: str, line: int, notes: Notes) -> Key:
    if isinstance(item, str) or not item or tuple in map(type, item):
        cause = f"expected {wanted or 'a function such as (fuel a)'}, but found {_text(item)}"
        raise InputError(cause, notes.path, line)
    return item  # type: ignore[return-value]


def _text(item: _Item) -> str:
    return item if isinstance(item, str) else f"({' '.join(map(_text, item))})"

"""States and observations as the mappings that a JSON Lines log holds."""

import json
import math
import os
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar

from skillmend.columnar import NOTHING, Call
from skillmend.errors import InputError, listed
from skillmend.geometry import Pose
from skillmend.logs import cells, names
from skillmend.logs.notes import NO_OUTCOME, Notes
from skillmend.logs.selection import Selection
from skillmend.state import Key, Observation, Size, State

K = TypeVar("K")

RECORD_KEYS = ("action", "args", "success", "applicable", "before", "after")
STATE_PARTS = frozenset(
    {"poses", "sizes", "centers", "joints", "facts", "values", "symbols", "images"}
)
NO_NAMES: frozenset[Any] = frozenset()

_NO_POSES = (NOTHING, NO_NAMES)
_MAPPINGS = (dict, Mapping)  # The test for a dict is much the quicker.
_NOT_NAMES = {list, dict, float, type(None)}
_NUMBERS = {int, float}
_FLOAT_ONLY = {float}
_TEXT_ONLY = {str}


def state_to_dict(state: State, folder: Path | None = None) -> dict[str, Any]:
    """A state as the mapping that a JSON Lines log holds under `before` or `after`.

    Args:
        state: The state to convert.
        folder: The folder that image paths are made relative to. By default they are kept.
    """
    facts: list[str] | dict[str, bool]
    if state.complete:
        facts = sorted(map(" ".join, state.facts))
    else:
        known = sorted(state.facts | state.false_facts)
        facts = {" ".join(fact): fact in state.facts for fact in known}
    parts = {
        "poses": {
            name: list(map(float, pose[:3] if name in state.unoriented else pose))
            for name, pose in state.poses.items()
        },
        "sizes": {name: list(map(float, size)) for name, size in state.sizes.items()},
        "centers": {name: list(map(float, center)) for name, center in state.centers.items()},
        "joints": {name: float(position) for name, position in state.joints.items()},
        "facts": facts,
        "values": {" ".join(key): float(value) for key, value in state.values.items()},
        "symbols": {" ".join(key): value for key, value in state.symbols.items()},
        "images": {
            camera: Path(os.path.relpath(file, folder) if folder else file).as_posix()
            for camera, file in state.images.items()
        },
    }
    return {name: part for name, part in parts.items() if part or part == []}


def state_from_dict(mapping: Mapping[str, Any]) -> State:
    """The state that a mapping describes. A NaN is left unknown, with a warning.

    Args:
        mapping: What a JSON Lines log holds under `before` or `after`.
    """
    notes = Notes(None)
    state = RecordReader(Selection(), notes).state(mapping)
    notes.warn()
    return state


def observation_to_dict(observation: Observation, folder: Path | None = None) -> dict[str, Any]:
    """An observation in the form that it has in a log."""
    record: dict[str, Any] = {"action": observation.action, "args": list(observation.args)}
    if observation.success is not None and not observation.inferred:
        record["success"] = bool(observation.success)
    record["before"] = state_to_dict(observation.before, folder)
    if observation.after is not None:
        record["after"] = state_to_dict(observation.after, folder)
    if observation.applicable is not None:
        record["applicable"] = sorted(observation.applicable)
    return record


def call_in(record: Mapping[str, Any]) -> Call:
    """The action and the arguments that a record names."""
    action = record.get("action") or ""
    if not isinstance(action, str):
        raise _unexpected("action", "a name", action)
    action, args = names.action_and_args(action)
    return action, _names("args", record.get("args") or ()) or args


class RecordReader:
    """Turns the records of one log into observations, sharing what repeats from row to row."""

    def __init__(self, selection: Selection, notes: Notes) -> None:
        self._selection = selection
        self._notes = notes
        self._folder = Path(notes.path or "").parent
        self._lines: tuple[int, ...] = ()
        self._layouts: dict[tuple[object, ...], tuple[Any, ...]] = {}
        self._calls: dict[tuple[object, ...], Call] = {}
        self._sets: dict[frozenset[Any], frozenset[Any]] = {}
        self._outcome_key = names.slug(selection.column)
        self._plain_keys: set[str] = set()  # Those that were seen to need no other spelling.

    def observation(self, record: object, line: int | None) -> Observation | None:
        """The observation in a record, or None, with a note, if its outcome is unknown."""
        self._lines = () if line is None else (line,)
        fields = self._fields("an observation", record)
        if self._outcome_key in fields and not self._selection.is_default:
            mark = fields[self._outcome_key]
            success = None if mark is None else self._selection.outcome(str(mark))
        elif (success := fields.get("success")) is not None and type(success) is not bool:
            success = Selection().outcome(str(success))
        after = fields.get("after")
        if success is None and after is None:
            self._notes.add(NO_OUTCOME, self._lines)
            return None
        applicable = fields.get("applicable")
        if applicable is not None:
            applicable = self._shared(applicable_calls(applicable))
        return Observation(
            *self._call(fields),
            self.state(fields.get("before") or NOTHING),
            None if after is None else self.state(after),
            success,
            applicable,
            path=self._notes.path,
            line=line,
        )

    def state(self, record: object) -> State:
        """The state in a record."""
        fields = self._fields("a state", record)
        if not STATE_PARTS.issuperset(fields):
            strays = listed([f"'{key}'" for key in fields if key not in STATE_PARTS])
            self._notes.add(
                f"a state has no part {strays}; put it under 'values' to have it read", self._lines
            )
        poses, unoriented = self._poses(fields["poses"]) if "poses" in fields else _NO_POSES
        values, texts, truths = self._values(fields.get("values"))
        if "symbols" in fields:
            symbols = self._entries("symbols", fields["symbols"], names.key).items()
            texts |= {key: names.slug(str(text)) for key, text in symbols if text is not None}
        given = fields.get("facts")
        if complete := type(given) is list or not (given is None or isinstance(given, Mapping)):
            facts = _facts(given)
        else:
            facts = []
            truths |= () if given is None else self._truths(given)
        if truths:
            facts += [key for key, holds in truths.items() if holds]
        return State(
            poses,
            self._triples("size", fields["sizes"]) if "sizes" in fields else NOTHING,
            self._joints(fields["joints"]) if "joints" in fields else NOTHING,
            self._shared(facts) if facts else NO_NAMES,
            self._shared(k for k, holds in truths.items() if not holds) if truths else NO_NAMES,
            complete,
            values,
            texts or NOTHING,
            self._images(fields["images"]) if "images" in fields else NOTHING,
            unoriented,
            self._triples("center", fields["centers"]) if "centers" in fields else NOTHING,
        )

    def _call(self, fields: Mapping[str, Any]) -> Call:
        """As `call_in`, once for each call that is spelled in the usual way."""
        action, args = fields.get("action"), fields.get("args")
        if type(args) is not list or not _TEXT_ONLY.issuperset(map(type, given := (action, *args))):
            return call_in(fields)
        return self._calls.get(given) or self._calls.setdefault(given, call_in(fields))

    def _fields(self, what: str, record: object) -> Mapping[str, Any]:
        if type(record) is dict and self._plain_keys.issuperset(record):
            return record
        if not isinstance(record, _MAPPINGS):
            raise _unexpected(what, "an object in braces", record)
        fields = self._entries(what, record, names.slug)
        if list(fields) == list(record):
            self._plain_keys.update(fields)
        return fields

    def _entries(self, what: str, part: object, name_of: Callable[[str], K]) -> Mapping[K, Any]:
        """A mapping under its proper keys, without the entries to ignore."""
        if part is None:
            return NOTHING
        if not isinstance(part, _MAPPINGS):
            raise _unexpected(what, "an object in braces", part)
        layout = (name_of, *part)
        if (keys := self._layouts.get(layout)) is None:
            titles = list(map(str, part))
            keys = tuple(None if self._selection.ignores(t) else name_of(t) for t in titles)
            for index, key in enumerate(keys):
                if key and keys.index(key) < index:
                    first, second = titles[keys.index(key)], titles[index]
                    raise InputError(f"'{first}' and '{second}' in {what} are the same name")
            self._layouts[layout] = keys
        entries = dict(zip(keys, part.values(), strict=True))
        entries.pop(None, None)
        return entries

    def _poses(self, part: object) -> tuple[Mapping[str, Pose], frozenset[str]]:
        poses, unoriented = {}, []
        for name, entry in self._entries("poses", part, names.object_name).items():
            if (numbers := self._vector("pose", name, entry)) is not None:
                try:
                    poses[name] = Pose.from_numbers(numbers)
                except InputError as error:
                    raise InputError(f"the pose of '{name}': {error.cause}") from None
                if len(numbers) == 3:
                    unoriented.append(name)
        return poses or NOTHING, self._shared(unoriented) if unoriented else NO_NAMES

    def _triples(self, what: str, part: object) -> Mapping[str, Size]:
        """Each object's size, or each object's center."""
        triples = {}
        for name, entry in self._entries(f"{what}s", part, names.object_name).items():
            if (numbers := self._vector(what, name, entry)) is not None:
                if len(numbers) != 3 or (what == "size" and min(numbers) < 0):
                    raise _unexpected(f"the {what} of '{name}'", "three lengths", entry)
                triples[name] = (numbers[0], numbers[1], numbers[2])
        return triples or NOTHING

    def _images(self, part: object) -> Mapping[str, Path]:
        files = self._entries("images", part, str).items()
        return {name: self._folder / str(f).replace("\\", "/") for name, f in files if f} or NOTHING

    def _joints(self, part: object) -> Mapping[str, float]:
        entries = self._entries("joints", part, str.strip)
        if _all_finite(entries.values()):
            return entries or NOTHING
        joints = {name: self._number(name, entry) for name, entry in entries.items()}
        return {name: position for name, position in joints.items() if position is not None}

    def _values(self, part: object) -> tuple[Mapping[Key, float], dict[Key, str], dict[Key, bool]]:
        """Values, sorted like a table's columns into numbers, symbols and facts."""
        entries = self._entries("values", part, names.key)
        if _all_finite(entries.values()):
            return entries or NOTHING, {}, {}
        values, texts, truths = {}, {}, {}
        for key, entry in entries.items():
            if type(entry) in _NUMBERS and abs(entry) < 1e300:
                values[key] = float(entry)
                continue
            text = cells.clean(entry) if isinstance(entry, str) else ""
            if _is_boolean(entry) or text in ("true", "false"):
                truths[key] = text == "true" if text else bool(entry)
            elif not cells.is_missing(text) and cells.any_number(text) is None:
                texts[key] = names.slug(text)
            elif (value := self._number(" ".join(key), entry)) is not None:
                values[key] = value
        return values or NOTHING, texts, truths

    def _truths(self, part: object) -> dict[Key, bool]:
        truths = {}
        for key, entry in self._entries("facts", part, names.key).items():
            if entry is None:
                self._notes.gap(" ".join(key), self._lines)
            elif (holds := cells.outcome(cells.clean(str(entry)))) is None:
                raise _unexpected(f"the fact '{' '.join(key)}'", "true or false", entry)
            else:
                truths[key] = holds
        return truths

    def _vector(self, what: str, name: str, entry: Any) -> list[float] | None:
        if type(entry) is list and entry and _all_finite(entry):
            return entry
        if type(entry) is list and _NUMBERS.issuperset(map(type, entry)):
            with suppress(OverflowError):
                if math.isfinite(sum(floats := list(map(float, entry)))):
                    return floats
        if entry is not None and (isinstance(entry, str | Mapping) or not _is_sized(entry)):
            raise _unexpected(f"the {what} of '{name}'", "a list of numbers", entry)
        numbers = [self._number(name, item) for item in ([None] if entry is None else entry)]
        known = [value for value in numbers if value is not None]
        return known if len(known) == len(numbers) else None

    def _number(self, name: str, entry: Any) -> float | None:
        value: float | None = math.nan
        if isinstance(entry, str):
            if not cells.is_missing(text := cells.clean(entry)):
                value = None if "," in text else cells.number(text, ".")
        elif entry is not None:
            try:
                value = None if _is_boolean(entry) else float(entry)
            except (TypeError, OverflowError):
                value = None
        if value is None:
            raise _unexpected(f"'{name}'", "a number", entry)
        if math.isfinite(value):
            return value
        self._notes.gap(name, self._lines)
        return None

    def _shared(self, items: Iterable[K]) -> frozenset[K]:
        unique = frozenset(items)
        return self._sets.setdefault(unique, unique)


def _all_finite(entries: Collection[Any]) -> bool:
    """The quick test that nearly every row passes."""
    return not entries or (set(map(type, entries)) == _FLOAT_ONLY and math.isfinite(sum(entries)))


def _is_boolean(entry: object) -> bool:
    return type(entry).__name__ == "bool"  # NumPy's has the same name.


def _is_sized(entry: object) -> bool:
    return isinstance(entry, Collection) and getattr(entry, "ndim", 1) == 1


def _facts(given: Any, what: str = "facts") -> list[Key]:
    if type(given) is not list and (isinstance(given, str) or not _is_sized(given)):
        raise _unexpected(what, "a list of names", given)
    return [
        names.key(fact if isinstance(fact, str) else " ".join(_names("a fact", fact)))
        for fact in given
    ]


def applicable_calls(entry: Any) -> Iterator[str]:
    """Each action's name, and also `move a b` for one that is listed with its arguments."""
    for call in _facts(names.words(entry) if isinstance(entry, str) else entry, "applicable"):
        yield from (call[0], " ".join(call))


def _names(what: str, entry: Any) -> tuple[str, ...]:
    if isinstance(entry, str):
        return names.words(entry)
    if isinstance(entry, (list, tuple)) and set(map(type, entry)).isdisjoint(_NOT_NAMES):
        return tuple(map(names.object_name, map(str, entry)))
    raise _unexpected(what, "a list of names", entry)


def _unexpected(what: str, wanted: str, found: object) -> InputError:
    shown = json.dumps(found, default=repr, ensure_ascii=False, skipkeys=True)
    return InputError(f"{what} should be {wanted}, not {shown[:60]}{'…' * (len(shown) > 60)}")

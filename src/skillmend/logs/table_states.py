"""States from the columns of a table."""

import re
from collections import defaultdict
from collections.abc import Container, Iterable, Iterator, Mapping, Sequence
from itertools import repeat
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from skillmend.errors import InputError, listed
from skillmend.geometry import Floats, Pose, rpy_to_quaternion
from skillmend.logs import names
from skillmend.logs.columns import ColumnReader, Content, Numbers, Symbols, Truths
from skillmend.logs.notes import Notes
from skillmend.logs.records import NO_NAMES, NOTHING
from skillmend.logs.sheets import Column, Sheet
from skillmend.state import Key, State

K = TypeVar("K")

_POSITION = ("x", "y", "z")
_QUATERNION = ("qx", "qy", "qz", "qw")
_ANGLES = ("roll", "pitch", "yaw")
_COORDINATE = re.compile(r"(.+?) ?\. ?(q[xyzw]|[xyz]|roll|pitch|yaw)(?: ?[\[(](\w+|°)[\])])?")
_LENGTH_UNITS = {None: 1.0, "m": 1.0, "cm": 0.01, "mm": 0.001}
_ANGLE_UNITS = {None: 1.0, "rad": 1.0, "deg": np.pi / 180, "°": np.pi / 180}
_ROWS_PER_BLOCK = 200


def posed_objects(titles: Iterable[str]) -> set[str]:
    """The objects that these titles give a pose. A lone `force.x` is only a value."""
    parts = {
        match.group(1, 2) for title in titles if (match := _COORDINATE.fullmatch(_bare(title)))
    }
    return {names.object_name(name) for name, part in parts if part == "x" and (name, "y") in parts}


class Side:
    """The columns that describe the state before each attempt, or the state after."""

    def __init__(
        self,
        columns: Sequence[Column],
        reader: ColumnReader,
        objects: Container[str],
        sheet: Sheet,
        notes: Notes,
    ) -> None:
        self._sheet, self._notes = sheet, notes
        self._contents: dict[Key, Content] = {}
        coordinates: defaultdict[str, dict[str, Floats]] = defaultdict(dict)
        posed = posed_objects(column.title for column in columns)
        titles: dict[Key, str] = {}
        gaps: dict[str, NDArray[np.bool_]] = {}
        for column in columns:
            match = _COORDINATE.fullmatch(_bare(column.title))
            if (content := reader.read(column)) is None:
                continue
            if match and (name := names.object_name(match[1])) in posed:
                key: Key = (f".{match[2]}", name)
                coordinates[name][match[2]] = self._coordinate(column, content, match[2], match[3])
            else:
                key = names.column_key(_bare(column.title), objects)
                self._contents[key] = content
            if key in titles:
                raise self._error(f"the columns '{titles[key]}' and '{column.title}' have one name")
            titles[key] = column.title
            gaps[column.title] = _gaps(content)
        self._blank = np.ones(len(sheet.lines), dtype=bool)
        for gap in gaps.values():
            self._blank &= gap
        for title, gap in gaps.items():
            if gap.any():
                notes.gap(title, np.array(sheet.lines)[gap].tolist())
        self._poses = {name: self._pose(name, parts) for name, parts in coordinates.items()}

    def blank_rows(self) -> list[bool]:
        """For each row, whether all these columns are empty."""
        return list(self._blank.tolist())

    def states(self) -> Iterator[State]:
        """Each row's state."""
        numbers = {k: c.values for k, c in self._contents.items() if isinstance(c, Numbers)}
        truths = {k: c.values for k, c in self._contents.items() if isinstance(c, Truths)}
        symbols = {k: c.values for k, c in self._contents.items() if isinstance(c, Symbols)}
        bare = {n: np.isnan(p[:, 3]) & ~np.isnan(p[:, 0]) for n, p in self._poses.items()}
        rows = zip(
            self._sheet.lines,
            _pose_rows(self._poses),
            _names_where(bare, True),
            _names_where(truths, True),
            _names_where(truths, False),
            _value_rows(numbers),
            _symbol_rows(symbols),
            strict=False,
        )
        for _, poses, unoriented, facts, false, values, texts in rows:
            yield State(
                poses, NOTHING, NOTHING, facts, false, False, values, texts, NOTHING, unoriented
            )

    def _coordinate(self, column: Column, content: Content, part: str, unit: str | None) -> Floats:
        units = _ANGLE_UNITS if part in _ANGLES else _LENGTH_UNITS
        if not isinstance(content, Numbers):
            raise self._error(f"the column '{column.title}' is part of a pose, but is not numeric")
        if unit not in units:
            known = listed(list(filter(None, units)))
            raise self._error(f"the unit of '{column.title}' is not one of {known}")
        if part in _ANGLES and unit is None and np.nanmax(np.abs(content.values), initial=0) > 20:
            hint = f"if they are, call it '{column.title} [deg]'"
            self._notes.add(f"the angles under '{column.title}' look like degrees; {hint}")
        return content.values * units[unit]

    def _pose(self, name: str, parts: Mapping[str, Floats]) -> Floats:
        """Seven numbers a row: all NaN for no pose, and the last four for no orientation."""
        zeros = np.zeros(len(self._sheet.lines))
        expected: tuple[str, ...] = _POSITION
        if any(part in parts for part in _QUATERNION):
            if lacking := [f"{name}.{part}" for part in _QUATERNION if part not in parts]:
                raise self._error(f"the quaternion of '{name}' lacks {listed(lacking)}")
            turn = self._unit(name, np.column_stack([parts[part] for part in _QUATERNION]))
        elif any(part in parts for part in _ANGLES):
            expected += _ANGLES
            turn = rpy_to_quaternion(np.column_stack([parts.get(part, zeros) for part in _ANGLES]))
        else:
            turn = np.full((len(zeros), 4), np.nan)
        if lacking := [f"{name}.{part}" for part in expected if part not in parts]:
            self._notes.add(
                f"there is no column {listed(lacking)}; took 0, as for a pose in a plane"
            )
        pose = np.column_stack([*(parts.get(part, zeros) for part in _POSITION), turn])
        pose[np.isnan(pose[:, :3]).any(axis=1)] = np.nan
        return pose

    def _unit(self, name: str, quaternions: Floats) -> Floats:
        norms = np.linalg.norm(quaternions, axis=1)
        if len(norms):
            worst = int(np.argmax(np.nan_to_num(np.abs(norms - 1))))
            try:
                if not np.isnan(norms[worst]):
                    Pose.from_numbers([0.0, 0.0, 0.0, *quaternions[worst]])
            except InputError as error:
                line = self._sheet.lines[worst]
                raise InputError(
                    f"the pose of '{name}': {error.cause}", self._notes.path, line
                ) from None
        return quaternions / np.where(np.abs(norms - 1) < 1e-12, 1.0, norms)[:, None]

    def _error(self, cause: str) -> InputError:
        return InputError(cause, self._notes.path, self._sheet.header_line)


def _bare(title: str) -> str:
    return re.sub(r"^(after|before)\. ?", "", names.tidy(title))


def _gaps(content: Content) -> NDArray[np.bool_]:
    if isinstance(content, Numbers):
        return np.isnan(content.values)
    return np.array([value is None for value in content.values], dtype=bool)


def _lists(matrix: Floats) -> Iterator[list[float]]:
    for start in range(0, len(matrix), _ROWS_PER_BLOCK):
        yield from matrix[start : start + _ROWS_PER_BLOCK].tolist()


def _value_rows(columns: Mapping[Key, Floats]) -> Iterator[Mapping[Key, float]]:
    if not columns:
        yield from repeat(NOTHING)
    keys, matrix = list(columns), np.column_stack(list(columns.values()))
    for row, has_gap in zip(_lists(matrix), np.isnan(matrix.sum(axis=1)), strict=True):
        pairs = zip(keys, row, strict=True)
        yield {key: value for key, value in pairs if value == value} if has_gap else dict(pairs)


def _pose_rows(poses: Mapping[str, Floats]) -> Iterator[Mapping[str, Pose]]:
    if not poses:
        yield from repeat(NOTHING)
    filled = [np.where(np.isnan(p), (np.nan, 0, 0, 0, 0, 0, 1), p) for p in poses.values()]
    for row in zip(*map(_lists, filled), strict=True):
        yield {name: Pose._make(p) for name, p in zip(poses, row, strict=True) if p[0] == p[0]}


def _names_where(columns: Mapping[K, Iterable[Any]], wanted: bool) -> Iterator[frozenset[K]]:
    """For each row, the columns that have the wanted value. Equal rows share one set."""
    if not columns:
        yield from repeat(NO_NAMES)
    sets: dict[tuple[Any, ...], frozenset[K]] = {}
    for row in zip(*columns.values(), strict=True):
        if row not in sets:
            sets[row] = frozenset(
                k for k, value in zip(columns, row, strict=True) if value == wanted
            )
        yield sets[row]


def _symbol_rows(columns: Mapping[Key, list[str | None]]) -> Iterator[Mapping[Key, str]]:
    if not columns:
        yield from repeat(NOTHING)
    shared: dict[tuple[str | None, ...], dict[Key, str]] = {}
    for row in zip(*columns.values(), strict=True):
        if row not in shared:
            shared[row] = {key: text for key, text in zip(columns, row, strict=True) if text}
        yield shared[row]

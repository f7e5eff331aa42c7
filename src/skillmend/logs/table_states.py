"""States from the columns of a table."""

import re
from collections import defaultdict
from collections.abc import Container, Iterable, Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from skillmend.columnar import Categorical, StateTable
from skillmend.errors import InputError, listed
from skillmend.geometry import Floats, Pose, rpy_to_quaternion
from skillmend.keys import Key
from skillmend.logs import names
from skillmend.logs.columns import ColumnReader, Content, Numbers, Symbols, Truths, Vectors
from skillmend.logs.notes import Notes
from skillmend.logs.sheets import Column, Sheet
from skillmend.state import BARE_POSE, ORIGIN

_POSITION = ("x", "y", "z")
_QUATERNION = ("qx", "qy", "qz", "qw")
_ANGLES = ("roll", "pitch", "yaw")
_POSE_PARTS = {3: _POSITION, 6: _POSITION + _ANGLES, 7: _POSITION + _QUATERNION}
_UNIT = r"(?: ?[\[(](\w+|°)[\])])?"
_BARE_COORDINATE = re.compile(r"(q[xyzw]|[xyz]|roll|pitch|yaw)" + _UNIT)
_COORDINATE = re.compile(r"(.+?) ?\. ?" + _BARE_COORDINATE.pattern)
_VECTOR = re.compile(
    r"(.*?)(?:(?:^|[ ._-])(pose|position|pos|xyz|orientation|quaternion|quat|rpy))?" + _UNIT
)
_TURN_PARTS = {"orientation": _QUATERNION, "quaternion": _QUATERNION, "quat": _QUATERNION}
_LENGTH_UNITS = {None: 1.0, "m": 1.0, "cm": 0.01, "mm": 0.001}
_ANGLE_UNITS = {None: 1.0, "rad": 1.0, "deg": np.pi / 180, "°": np.pi / 180}
_MOST_RADIANS = 20


def posed_objects(titles: Iterable[str]) -> set[str]:
    """The objects that these titles give a pose. A lone `force.x` is only a value."""
    parts = {
        match.group(1, 2) for title in titles if (match := _COORDINATE.fullmatch(_bare(title)))
    }
    return {names.object_name(name) for name, part in parts if part == "x" and (name, "y") in parts}


class StateColumns:
    """Sorts the columns of the state before each attempt, or after it, into a `StateTable`."""

    def __init__(self, objects: Container[str], sheet: Sheet, notes: Notes) -> None:
        self._objects, self._sheet, self._notes = objects, sheet, notes
        self._titles: dict[Key, str] = {}
        self._contents: dict[Key, Content] = {}
        self._coordinates: defaultdict[str, dict[str, Floats]] = defaultdict(dict)
        self._unnamed: defaultdict[str, dict[str, Floats]] = defaultdict(dict)
        self._blank = np.ones(len(sheet.lines), dtype=bool)

    def read(
        self, columns: Sequence[Column], reader: ColumnReader
    ) -> tuple[StateTable, NDArray[np.bool_]]:
        """The states, and for each row whether all these columns are empty."""
        posed = posed_objects(column.title for column in columns)
        for column in columns:
            if (content := reader.read(column)) is None:
                continue
            title, match = column.title, _COORDINATE.fullmatch(_bare(column.title))
            if match and (name := names.object_name(match[1])) in posed:
                if not isinstance(content, Numbers):
                    raise self._error(f"the column '{title}' is part of a pose, but is not numeric")
                self._add_coordinate(
                    title, name, match[2], match[3] or content.unit, content.values
                )
            elif isinstance(content, Vectors):
                self._add_vectors(title, content.values)
            else:
                self._add(title, names.column_key(_bare(title), self._objects), content)
                bare = _BARE_COORDINATE.fullmatch(_bare(title))
                if bare and isinstance(content, Numbers):
                    self._offer(BARE_POSE, bare[1], bare[2] or content.unit, content.values)
            self._blank &= (gaps := content.gaps())
            if gaps.any():
                self._notes.gap(title, self._sheet.lines[gaps].tolist())
        return self._table(), self._blank

    def _table(self) -> StateTable:
        poses = {name: self._pose(name, parts) for name, parts in self._coordinates.items()}
        for name, parts in self._unnamed.items():
            if name not in self._objects and parts.keys() >= set(_POSITION):
                poses[name] = self._offered_pose(name, parts)
                if name == BARE_POSE and ORIGIN not in self._objects:
                    poses[ORIGIN] = np.broadcast_to(np.array(Pose()), poses[name].shape)
        contents = self._contents.items()
        symbols: dict[Key, Categorical[str | None]] = {
            key: content.values for key, content in contents if isinstance(content, Symbols)
        }
        return StateTable(
            len(self._blank),
            poses,
            {key: content.values for key, content in contents if isinstance(content, Numbers)},
            {key: content.values for key, content in contents if isinstance(content, Truths)},
            symbols,
        )

    def _add(self, title: str, key: Key, content: Content | None) -> None:
        if key in self._titles:
            raise self._error(f"the columns '{self._titles[key]}' and '{title}' have one name")
        self._titles[key] = title
        if content is not None:
            self._contents[key] = content

    def _add_coordinate(
        self, title: str, name: str, part: str, unit: str | None, values: Floats
    ) -> None:
        units = _ANGLE_UNITS if part in _ANGLES else _LENGTH_UNITS
        if unit not in units:
            known = listed(list(filter(None, units)))
            raise self._error(f"the unit of '{title}' is not one of {known}")
        if part in _ANGLES and unit is None and _look_like_degrees(values):
            hint = f"if they are, call it '{title} [deg]'"
            self._notes.add(f"the angles under '{title}' look like degrees; {hint}")
        self._add(title, (f".{part}", name), None)
        self._coordinates[name][part] = values * units[unit]

    def _add_vectors(self, title: str, vectors: Floats) -> None:
        """Lists of numbers are a pose if the title is an object's, and otherwise values."""
        match, width = _VECTOR.fullmatch(_bare(title)), vectors.shape[1]
        stem, kind, unit = match.groups() if match else ("", None, None)
        name, parts = names.object_name(stem), _POSE_PARTS.get(width)
        if kind == "rpy" or kind in _TURN_PARTS:
            parts = {3: _ANGLES, 4: _TURN_PARTS.get(kind)}.get(width)
        is_object = name in self._objects or re.fullmatch(r"\?[\w-]+", name)
        if parts and is_object:
            for part, values in zip(parts, vectors.T, strict=True):
                self._add_coordinate(title, name, part, _unit_of(part, parts, unit), values)
            return
        function, *args = names.column_key(_bare(title), self._objects)
        endings = parts if parts and kind else _POSITION[:width] if width <= 3 else range(width)
        for ending, values in zip(endings, vectors.T, strict=True):
            self._add(title, (f"{function}-{ending}", *args), Numbers(values))
        if parts and kind:
            for part, values in zip(parts, vectors.T, strict=True):
                self._offer(name or BARE_POSE, part, _unit_of(part, parts, unit), values)

    def _offer(self, name: str, part: str, unit: str | None, values: Floats) -> None:
        """Keep a value that may also be a coordinate of something that the log never names."""
        units = _ANGLE_UNITS if part in _ANGLES else _LENGTH_UNITS
        if unit in units and not (part in _ANGLES and not unit and _look_like_degrees(values)):
            self._unnamed[name][part] = values * units[unit]

    def _offered_pose(self, name: str, parts: Mapping[str, Floats]) -> Floats:
        """The pose is only a guess from titles, so a doubtful orientation is left unknown."""
        turns = next((t for t in (_QUATERNION, _ANGLES) if parts.keys() >= set(t)), ())
        try:
            return self._pose(name, {part: parts[part] for part in _POSITION + turns})
        except InputError:
            return self._pose(name, {part: parts[part] for part in _POSITION})

    def _pose(self, name: str, parts: Mapping[str, Floats]) -> Floats:
        """Seven numbers a row: all NaN for no pose, and the last four for no orientation."""
        zeros = np.zeros(len(self._sheet.lines))
        expected: tuple[str, ...] = _POSITION
        if parts.keys().isdisjoint(_POSITION):
            raise self._error(f"'{name}' has an orientation, but no position")
        if any(part in parts for part in _QUATERNION):
            if lacking := [f"{name}.{part}" for part in _QUATERNION if part not in parts]:
                raise self._error(f"the quaternion of '{name}' lacks {listed(lacking)}")
            turn = self._normalized(name, np.column_stack([parts[part] for part in _QUATERNION]))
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

    def _normalized(self, name: str, quaternions: Floats) -> Floats:
        norms = np.linalg.norm(quaternions, axis=1)
        if len(norms):
            worst = int(np.argmax(np.nan_to_num(np.abs(norms - 1))))
            try:
                if not np.isnan(norms[worst]):
                    Pose.from_numbers([0.0, 0.0, 0.0, *quaternions[worst]])
            except InputError as error:
                line = int(self._sheet.lines[worst])
                raise InputError(
                    f"the pose of '{name}': {error.cause}", self._notes.path, line
                ) from None
        return quaternions / np.where(np.abs(norms - 1) < 1e-12, 1.0, norms)[:, None]

    def _error(self, cause: str) -> InputError:
        return InputError(cause, self._notes.path, self._sheet.header_line)


def _bare(title: str) -> str:
    return re.sub(r"^(after|before)\. ?", "", names.tidy(title))


def _unit_of(part: str, parts: Sequence[str], unit: str | None) -> str | None:
    """The unit in the title of a whole pose is that of its position, or else of its angles."""
    if part in _QUATERNION:
        return None
    is_whole = len(parts) > 3
    return None if is_whole and (part in _ANGLES) != (unit in _ANGLE_UNITS) else unit


def _look_like_degrees(angles: Floats) -> bool:
    return bool(np.fmax.reduce(np.abs(angles), initial=0) > _MOST_RADIANS)

"""A space of states, seen as a box of coordinates: where samples and probes may be drawn."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Literal, TypeAlias

import numpy as np
from numpy.typing import NDArray

from skillmend.geometry import Floats, rpy_to_quaternion
from skillmend.logic import Binding
from skillmend.predicates.batch import Batch
from skillmend.predicates.templates import TEMPLATES, Template
from skillmend.state import Key, State, symbol_fact

AXES = ("x", "y", "z", "roll", "pitch", "yaw")

Range: TypeAlias = tuple[float, float]
Links: TypeAlias = Callable[[Mapping[str, Floats]], Mapping[str, Floats]]
"""Forward kinematics: from n positions of each joint, (n, 7) poses of each link."""


@dataclass(frozen=True)
class Coordinate:
    """One thing that varies. A fact is 0 or 1, and a symbol is the index of its value.

    Attributes:
        key: `(object, axis)` for a pose, `(name,)` for a joint, and else the key in a state.
    """

    kind: Literal["pose", "joint", "value", "fact", "symbol"]
    key: Key
    low: float
    high: float


@dataclass(frozen=True)
class ProbeSpace:
    """States that differ from `fixed` within ranges. A range whose ends are equal is a constant.

    Attributes:
        args: The objects that fill the action's parameters.
        fixed: Everything that the ranges do not cover.
        poses: For each object, the ranges of some of x, y, z, roll, pitch and yaw; the rest are 0.
        facts: The facts that may be true or false.
        symbols: The choices for each symbol.
        links: Gives each link a pose, where the joints vary.
    """

    args: tuple[str, ...] = ()
    fixed: State = field(default_factory=State)
    poses: Mapping[str, Mapping[str, Range]] = field(default_factory=dict)
    joints: Mapping[str, Range] = field(default_factory=dict)
    values: Mapping[Key, Range] = field(default_factory=dict)
    facts: tuple[Key, ...] = ()
    symbols: Mapping[Key, tuple[str, ...]] = field(default_factory=dict)
    links: Links | None = None

    @cached_property
    def coordinates(self) -> tuple[Coordinate, ...]:
        """What varies, in the order of a point's entries."""
        return tuple(c for c in self._all if c.low < c.high)

    @cached_property
    def names(self) -> tuple[str, ...]:
        """A name for each coordinate, such as `cup.x` or `mass cup`."""
        return tuple(("." if c.kind == "pose" else " ").join(c.key) for c in self.coordinates)

    @cached_property
    def low(self) -> Floats:
        """The least value of each coordinate."""
        return np.array([c.low for c in self.coordinates], dtype=float)

    @cached_property
    def high(self) -> Floats:
        """The greatest value of each coordinate."""
        return np.array([c.high for c in self.coordinates], dtype=float)

    @cached_property
    def discrete(self) -> NDArray[np.bool_]:
        """Which coordinates are facts or symbols. They are rounded to whole numbers when read."""
        return np.array([c.kind in ("fact", "symbol") for c in self.coordinates], dtype=bool)

    @cached_property
    def periodic(self) -> NDArray[np.bool_]:
        """Which coordinates are angles of a pose that range over a whole turn, or ±3.14."""
        angles = [c.kind == "pose" and c.key[1] in AXES[3:] for c in self.coordinates]
        return np.where(angles, np.abs(self.high - self.low - 2 * np.pi), 1) < 0.01

    def uniform(self, n: int, rng: np.random.Generator) -> Floats:
        """n points, uniform in the box."""
        points = rng.uniform(self.low, self.high + self.discrete, (n, len(self.low)))
        return np.where(self.discrete, np.minimum(np.floor(points), self.high), points)

    def batch(
        self, points: Floats, binding: Binding, templates: Mapping[str, Template] = TEMPLATES
    ) -> Batch:
        """The states at some points, shaped (n, coordinates), for formulas to be evaluated on."""
        n, columns = len(points), self._columns(points)
        zeros = np.zeros(n)
        poses: dict[str, Floats] = {}
        if self.links:
            joints = {name: np.full(n, position) for name, position in self.fixed.joints.items()}
            poses.update(self.links(joints | {j: columns["joint", j] for j in self.joints}))
        for name in self.poses:
            six = np.column_stack([columns.get(("pose", name, axis), zeros) for axis in AXES])
            poses[name] = np.hstack([six[:, :3], rpy_to_quaternion(six[:, 3:])])
        values = {key: columns["value", *key] for key in self.values}
        facts = {key: np.round(columns["fact", *key]) for key in self.facts}
        for key, choices in self.symbols.items():
            for index, choice in enumerate(choices):
                is_chosen = np.round(columns["symbol", *key]) == index
                facts[symbol_fact(key, choice)] = is_chosen.astype(float)
        rows = 1 if poses or values or facts else n
        return Batch([self.fixed] * rows, [binding] * rows, templates, poses, values, facts)

    def state(self, point: Floats) -> State:
        """The state at one point."""
        state, _ = self.batch(point[None], {}).row(0)
        entries = {key: float(column[0]) for key, column in self._columns(point[None]).items()}
        symbols = {k: choices[round(entries["symbol", *k])] for k, choices in self.symbols.items()}
        implied = {symbol_fact(k, c) for k, choices in self.symbols.items() for c in choices}
        return replace(
            state,
            joints={**state.joints, **{name: entries["joint", name] for name in self.joints}},
            facts=state.facts - implied,
            false_facts=state.false_facts - implied,
            symbols={**state.symbols, **symbols},
        )

    def point(self, state: State) -> Floats:
        """The coordinates of a state, such as one from a log; NaN where it does not say."""
        return np.array([self._entry(c, state) for c in self.coordinates], dtype=float)

    @cached_property
    def _all(self) -> list[Coordinate]:
        posed = (
            (o, axis, ends) for o, ranges in self.poses.items() for axis, ends in ranges.items()
        )
        return [
            *(Coordinate("pose", (name, axis), *ends) for name, axis, ends in posed),
            *(Coordinate("joint", (name,), *ends) for name, ends in self.joints.items()),
            *(Coordinate("value", key, *ends) for key, ends in self.values.items()),
            *(Coordinate("fact", key, 0, 1) for key in self.facts),
            *(Coordinate("symbol", key, 0, len(c) - 1) for key, c in self.symbols.items()),
        ]

    def _columns(self, points: Floats) -> dict[Key, Floats]:
        varying = iter(points.T)
        return {
            (c.kind, *c.key): next(varying)
            if c.low < c.high
            else np.full(len(points), float(c.low))
            for c in self._all
        }

    def _entry(self, coordinate: Coordinate, state: State) -> float | None:
        key = coordinate.key
        match coordinate.kind:
            case "pose":
                return self._pose_entry(state, *key)
            case "joint":
                return state.joints.get(key[0])
            case "value":
                return state.values.get(key)
            case "fact":
                return state.holds(key)
            case "symbol":
                choices = self.symbols[key]
                return (
                    choices.index(state.symbols[key]) if state.symbols.get(key) in choices else None
                )

    def _pose_entry(self, state: State, name: str, axis: str) -> float | None:
        index = AXES.index(axis)
        if name not in state.poses or (index >= 3 and name in state.unoriented):
            return None
        if index < 3:
            return state.poses[name][index]
        # A rotation has two sets of angles, each up to whole turns: take what the ranges hold.
        low, high = np.array([self.poses[name].get(a, (0, 0)) for a in AXES[3:]], dtype=float).T
        angles = state.poses[name].rpy
        both = np.array([angles, np.pi + angles * (1, -1, 1)])
        both -= 2 * np.pi * np.round((both - (low + high) / 2) / (2 * np.pi))
        strays = np.abs(both - np.clip(both, low, high)).sum(axis=1)
        return float(both[int(strays[1] < strays[0] - 1e-9), index - 3])

"""The state variables that symbols are made of, and how each is read from a state."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal, TypeAlias

import numpy as np

from skillmend.geometry import Floats, matrix_to_quaternion, quaternion_to_rpy
from skillmend.state import Key, State, logged_poses
from skillmend.symbols.images import project

Kind: TypeAlias = Literal["value", "joint", "x", "y", "z", "orientation", "fact", "symbol", "image"]

_AXES: tuple[Kind, ...] = ("x", "y", "z")


@dataclass(frozen=True)
class StateVariable:
    """One quantity in a state, read as one number, or as six for an orientation.

    An orientation is its frame's x and y axes: unlike angles and quaternions, they never jump.

    Attributes:
        kind: The part of the state that holds it.
        key: Its name there. For an image, the camera and the number of the component.
        choices: The values of a finite domain. A reading is an index into them.
        weights: For an image, the weight of each pixel in this component.
    """

    kind: Kind
    key: Key
    choices: tuple[str, ...] = ()
    weights: Floats | None = field(default=None, compare=False, repr=False)

    @property
    def words(self) -> Key:
        """Its name: `("cup", "x")`, `("mass", "cup")`."""
        return (*self.key, self.kind) if self.kind in (*_AXES, "orientation") else self.key

    @property
    def label(self) -> str:
        """Its name in messages and reports."""
        return " ".join(self.words)

    @property
    def width(self) -> int:
        """How many numbers a reading has."""
        return 6 if self.kind == "orientation" else 1

    @property
    def discrete(self) -> bool:
        """Whether its readings are labels, with no noise and no order."""
        return self.kind in ("fact", "symbol")

    def describe(self, reading: Floats) -> str:
        """A reading in words."""
        if self.kind == "orientation":
            x_axis, y_axis = reading[:3], reading[3:]
            rotation = np.column_stack([x_axis, y_axis, np.cross(x_axis, y_axis)])
            angles = quaternion_to_rpy(matrix_to_quaternion(rotation)).round(2) + 0.0
            return "roll {:g} pitch {:g} yaw {:g}".format(*angles)
        if not self.discrete:
            return f"{reading[0]:.4g}"
        choices, index = self.choices or ("false", "true"), round(reading[0])
        return choices[index] if 0 <= index < len(choices) else "a value never seen"


def variables_in(states: Sequence[State]) -> list[StateVariable]:
    """Every variable that some state has, images aside, in an order that depends on names alone."""
    found = []
    oriented = {name for state in states for name in state.poses.keys() - state.unoriented}
    for name in sorted({name for state in states for name in logged_poses(state)}):
        found += [StateVariable(axis, (name,)) for axis in _AXES]
        found += [StateVariable("orientation", (name,))] if name in oriented else []
    found += [
        StateVariable("joint", (name,)) for name in sorted({n for s in states for n in s.joints})
    ]
    found += [StateVariable("value", key) for key in sorted({k for s in states for k in s.values})]
    for key in sorted({key for state in states for key in state.symbols}):
        choices = sorted({state.symbols[key] for state in states if key in state.symbols})
        found.append(StateVariable("symbol", key, tuple(choices)))
    facts = {fact for state in states for fact in state.facts}
    return found + [StateVariable("fact", fact) for fact in sorted(facts)]


def read_variables(variables: Sequence[StateVariable], states: Sequence[State]) -> list[Floats]:
    """Each variable's readings, with a row for each state. What a state leaves out is NaN."""
    components: dict[StateVariable, Floats] = {}
    for camera in {variable.key[0] for variable in variables if variable.kind == "image"}:
        weights = {v: v.weights for v in variables if v.weights is not None and v.key[0] == camera}
        files = [state.images.get(camera) for state in states]
        components.update(zip(weights, project(files, list(weights.values())).T, strict=True))
    return [
        np.reshape(
            components[v] if v in components else [_read(v, state) for state in states],
            (len(states), v.width),
        ).astype(float)
        for v in variables
    ]


def _read(variable: StateVariable, state: State) -> float | Floats:
    kind, key = variable.kind, variable.key
    if kind == "value":
        return state.values.get(key, math.nan)
    if kind == "joint":
        return state.joints.get(key[0], math.nan)
    if kind == "fact":
        holds = state.holds(key)
        return math.nan if holds is None else holds
    if kind == "symbol":
        if (value := state.symbols.get(key)) is None:
            return math.nan
        return variable.choices.index(value) if value in variable.choices else -1
    pose = state.poses.get(key[0])
    if kind in _AXES:
        return math.nan if pose is None else pose[_AXES.index(kind)]
    if pose is None or key[0] in state.unoriented:
        return np.full(variable.width, math.nan)
    return pose.rotation.T[:2].ravel()

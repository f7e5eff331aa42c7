"""Predicate templates (Thomason and Kress-Gazit, definition 6), and the built-in ones."""

import inspect
import math
import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property, partial
from typing import TYPE_CHECKING

import numpy as np

from skillmend.errors import InputError, SkillmendError
from skillmend.files import StrPath, load_module
from skillmend.geometry import Floats, angle_between, wrap
from skillmend.predicates import directions, gaps
from skillmend.predicates.bodies import Bodies

if TYPE_CHECKING:
    from skillmend.sets import CPZ

PDDL_NAME = re.compile(r"[a-z][a-z0-9_-]*")


@dataclass(frozen=True)
class Template:
    """A function of poses that a PDDL comparison can bound, as in `(<= (name ?a ?b) 0.1)`.

    In the simplest template the transform returns the function's value. Otherwise it returns a
    point, and the function's value is the least parameter whose `region` holds that point.

    Attributes:
        name: The function's name in PDDL.
        transform: The paper's constraint space transform. It takes one `Bodies` for each
            argument, and returns n values or n points. NaN means unknown.
        bounds: The least and the greatest value. They must be finite if there is no `measure`
            for a `region`.
        region: The CPZ of the points whose value is at most a parameter. It must grow with it.
        measure: The value at each point in closed form, which spares the general solver.
        symmetric: Whether the order of the arguments makes no difference.
    """

    name: str
    transform: Callable[..., Floats]
    bounds: tuple[float, float] = (-math.inf, math.inf)
    region: "Callable[[float], CPZ] | None" = None
    measure: Callable[[Floats], Floats] | None = None
    symmetric: bool = False

    def __post_init__(self) -> None:
        if not PDDL_NAME.fullmatch(self.name):
            raise InputError(f"'{self.name}' cannot name a template: use lower case, as in PDDL")
        if not self.bounds[0] < self.bounds[1]:
            raise InputError(f"the template '{self.name}' needs bounds of the form (low, high)")
        if not self.arity:
            raise InputError(f"the transform of '{self.name}' must take at least one object")

    @cached_property
    def arity(self) -> int:
        """How many objects the function takes."""
        parameters = inspect.signature(self.transform).parameters.values()
        return sum(parameter.default is parameter.empty for parameter in parameters)

    def values(self, *bodies: Bodies) -> Floats:
        """The function's value in each of n states."""
        try:
            values = np.asarray(self.transform(*bodies), dtype=float)
            if self.measure:
                values = np.asarray(self.measure(values), dtype=float)
            elif self.region:
                values = self._least_parameters(values)
        except SkillmendError:
            raise
        except Exception as error:
            cause = f"the template '{self.name}' raised {type(error).__name__}: {error}"
            raise InputError(cause) from error
        if values.shape != (expected := (len(bodies[0].poses),)):
            cause = f"gave shape {values.shape}, but {expected} is needed: one value a state"
            raise InputError(f"the template '{self.name}' {cause}")
        return values

    def _least_parameters(self, points: Floats) -> Floats:
        """The least parameter whose region holds each of n points, by the general solver.

        It is NaN for a point that is unknown, and infinite for one that no region holds.
        """
        from skillmend.sets import CPZ, families

        low, high = self.bounds
        if self.region is None or not math.isfinite(high - low):
            raise InputError(f"the template '{self.name}' needs a region and finite bounds")
        if not isinstance(widest := self.region(high), CPZ):
            raise InputError(f"the region of the template '{self.name}' must return a CPZ")
        points = points[:, None] if points.ndim == 1 else points
        if points.shape[1:] != ((wanted := widest.dimension),):
            cause = f"gives points of shape {points.shape[1:]}, but its region has {wanted}"
            raise InputError(f"the transform of '{self.name}' {cause} dimensions")
        values = np.where(np.isnan(points).any(axis=1), np.nan, np.inf)
        finite = np.isfinite(points).all(axis=1)
        distinct, place = np.unique(points[finite], axis=0, return_inverse=True)
        values[finite] = families.least_parameters(self.region, low, high, distinct)[place.ravel()]
        return values


def _ball(dimensions: int) -> "Callable[[float], CPZ]":
    def region(radius: float) -> "CPZ":
        from skillmend.sets import CPZ

        return CPZ.ball(np.zeros(dimensions), radius)

    return region


def _length(points: Floats) -> Floats:
    return np.asarray(np.sqrt(np.einsum("ni,ni->n", points, points)))


def _distance(name: str, dimensions: int) -> Template:
    def displacement(a: Bodies, b: Bodies) -> Floats:
        return (a.position - b.position)[:, :dimensions]

    return Template(name, displacement, (0, math.inf), _ball(dimensions), _length, symmetric=True)


def _offset(name: str, axis: int) -> Template:
    return Template(name, lambda a, b: b.to_local(a.position)[:, axis])


def _angle_difference(name: str, axis: int) -> Template:
    def difference(a: Bodies, b: Bodies) -> Floats:
        return wrap(a.rpy - b.rpy)[:, [axis]]

    return Template(name, difference, (0, math.pi), _ball(1), _length, symmetric=True)


def _tilt(a: Bodies) -> Floats:
    x, y, z, w = a.quaternion.T
    return np.asarray(2 * np.arctan2(np.hypot(x, y), np.hypot(z, w)))


def _direction(name: str, chord: Callable[[Bodies, Bodies], Floats], dimensions: int) -> Template:
    region = partial(directions.chords_within, dimensions)
    return Template(name, chord, (0, math.pi), region, directions.angle_of_chord)


def _in_base_frame(a: Bodies) -> Floats:
    base = a.base()
    return a.position if base is None else base.to_local(a.position)


def _base_offset(name: str, axis: int) -> Template:
    return Template(name, lambda a: _in_base_frame(a)[:, axis])


def _size(name: str, axis: int) -> Template:
    def extent(a: Bodies) -> Floats:
        return np.where(a.sizes.any(axis=1), a.sizes[:, axis], np.nan)

    return Template(name, extent, (0, math.inf))


_BUILT_IN = (
    _distance("dist", 3),
    _distance("planar-dist", 2),
    Template("height", lambda a, b: a.position[:, 2] - b.position[:, 2]),
    *(_offset(f"offset-{name}", axis) for axis, name in enumerate("xyz")),
    *(_angle_difference(name, axis) for axis, name in enumerate(("roll", "pitch", "yaw"))),
    Template(
        "angle",
        lambda a, b: angle_between(a.quaternion, b.quaternion),
        (0, math.pi),
        symmetric=True,
    ),
    Template("tilt", _tilt, (0, math.pi)),
    Template("clearance", gaps.clearance, (0, math.inf)),
    Template("path-clearance", gaps.path_clearance, (0, math.inf), symmetric=True),
    _direction("approach-angle", directions.from_vertical, 3),
    Template("elevation", directions.elevation, (-math.pi / 2, math.pi / 2)),
    _direction("bearing", directions.from_ahead, 2),
    Template("side-clearance", gaps.side_clearance, (0, math.inf)),
    *(_size(f"size-{name}", axis) for axis, name in enumerate("xyz")),
    Template("base-dist", lambda a: _in_base_frame(a)[:, :2], (0, math.inf), _ball(2), _length),
    *(_base_offset(f"base-{name}", axis) for axis, name in enumerate("xyz")),
)
TEMPLATES: Mapping[str, Template] = {template.name: template for template in _BUILT_IN}
"""The built-in templates, from the plainest to the most involved."""


def with_built_ins(templates: Iterable[Template]) -> dict[str, Template]:
    """The built-in templates and a user's, by name. A user's template replaces its namesake."""
    return {**TEMPLATES, **{template.name: template for template in templates}}


def load_templates(path: StrPath) -> list[Template]:
    """Run a Python file and return the templates at its top level, alone or in lists."""
    found = [
        item
        for value in vars(load_module(path)).values()
        for item in (value if isinstance(value, list | tuple) else [value])
        if isinstance(item, Template)
    ]
    if not found:
        raise InputError("defines no skillmend.Template at its top level", path)
    return found


def arities(templates: Mapping[str, Template]) -> dict[str, int]:
    """How many objects each template takes, as the PDDL reader needs them."""
    return {name: template.arity for name, template in templates.items()}

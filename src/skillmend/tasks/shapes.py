"""From the keys of a task file to a body's solids, and to the face that it starts on."""

from collections.abc import Callable

import numpy as np

from skillmend.errors import InputError, listed, warn
from skillmend.geometry import Floats, Pose
from skillmend.robots import Body, Box, Cylinder, Part, load_mesh
from skillmend.robots.bodies import DOWN, mesh_parts
from skillmend.tasks.schema import BodySection, Down, PartSection

_LONGEST_MOVABLE, _LONGEST_FIXED = 3.0, 30.0  # Meters. A longer mesh is likely in millimeters.
_ROUGHLY = 0.35  # Radians between a direction that is asked for and a stable face.


def draw_parts(
    section: BodySection, number: Callable[[tuple[float, float]], float]
) -> tuple[Part, ...]:
    """A body's solids, in its frame. `number` draws from a range."""

    def solids(part: PartSection, pose: Pose) -> tuple[Part, ...]:
        if part.cylinder:
            return (Part(Cylinder(*map(number, part.cylinder)), pose),)
        if part.box:
            x, y, z = map(number, part.box)
            return (Part(Box((x, y, z)), pose),)
        assert part.mesh
        mesh = load_mesh(part.mesh, part.scale)
        if mesh.diagonal > (_LONGEST_MOVABLE if section.movable else _LONGEST_FIXED):
            cause = f"this mesh is {mesh.diagonal:.0f} m across; if it is in mm, add 'scale: 0.001'"
            if section.movable:
                raise InputError(cause, part.mesh)
            warn(f"{part.mesh}: {cause}")
        return mesh_parts(mesh, pose)

    posed = [(part, part.pose or Pose()) for part in section.parts] or [(section, Pose())]
    return tuple(solid for part, pose in posed for solid in solids(part, pose))


def draw_down(name: str, body: Body, down: Down | None, rng: np.random.Generator) -> Floats:
    """The unit vector, in a body's frame, that points down at the start."""
    if down == "random":
        chances = np.array([rest.chance for rest in body.rests])
        rest = body.rests[rng.choice(len(chances), p=chances / chances.sum())]
        return np.asarray(rest.faces[rng.integers(len(rest.faces)) * rest.rolls])
    wanted = np.divide(down or DOWN, np.linalg.norm(down or DOWN))
    if not body.movable:
        return np.asarray(wanted)
    pose = body.standing(wanted)
    if down is None:  # A scan's base is seldom quite level in its own frame.
        return np.asarray(-body.leveled(pose).rotation[2])
    if not body.rest_of(pose, _ROUGHLY):
        stable = listed([str([round(n, 2) + 0.0 for n in rest.down]) for rest in body.rests])
        raise InputError(f"bodies.{name}.at.down: it would topple; it can rest on {stable}")
    return np.asarray(-body.leveled(pose, _ROUGHLY).rotation[2])

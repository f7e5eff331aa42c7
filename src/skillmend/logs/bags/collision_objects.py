"""The sizes of objects, from the shapes that MoveIt is given."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import product
from typing import Any

import numpy as np

from skillmend.geometry import Floats, Pose
from skillmend.logs.bags.tracks import Cadence, Track

_ADD, _APPEND = 0, 2
_BOX, _SPHERE, _CYLINDER, _CONE = 1, 2, 3, 4
_CORNERS = np.array(list(product((-0.5, 0.5), repeat=3)))


class CollisionShapes:
    """Each object's full extents in its own frame, in `sizes`, from when its shape was recorded."""

    TYPES = (
        "moveit_msgs/CollisionObject",
        "moveit_msgs/AttachedCollisionObject",
        "moveit_msgs/PlanningScene",
    )

    def __init__(self) -> None:
        self.sizes = defaultdict[str, Track](lambda: Track(Cadence.LATCHED))
        self._points: dict[str, list[Floats]] = {}

    def add(self, message: Any, received: float) -> None:
        """Take in a message of one of `TYPES`. A removal, as for a grasp, changes no size."""
        if hasattr(message, "world"):
            held = [attached.object for attached in message.robot_state.attached_collision_objects]
            bodies = [*message.world.collision_objects, *held]
        else:
            bodies = [getattr(message, "object", message)]
        for body in bodies:
            shapes = list(_shapes(body))
            if shapes and body.operation in (_ADD, _APPEND):
                earlier = self._points.get(body.id, []) if body.operation == _APPEND else []
                self._points[body.id] = points = earlier + [pose.apply(p) for pose, p in shapes]
                # With no pose of its own, an object's frame is that of its one shape.
                is_bare = len(points) == 1 and _pose(getattr(body, "pose", None)) == Pose()
                size = np.ptp(shapes[0][1] if is_bare else np.vstack(points), axis=0)
                self.sizes[body.id].add(np.array([received]), np.zeros(1), size[None])


def _shapes(body: Any) -> Iterator[tuple[Pose, Floats]]:
    """Each shape's pose in the object, and points in the shape's frame that bound it."""
    for index, primitive in enumerate(body.primitives):
        match primitive.type, list(primitive.dimensions):
            case kind, [x, y, z] if kind == _BOX:
                extents = x, y, z
            case kind, [radius, *_] if kind == _SPHERE:
                extents = (2 * radius,) * 3
            case kind, [height, radius, *_] if kind in (_CYLINDER, _CONE):
                extents = 2 * radius, 2 * radius, height
            case _:
                continue
        yield _pose(*body.primitive_poses[index : index + 1]), _CORNERS * extents
    for index, mesh in enumerate(body.meshes):
        if mesh.vertices:
            vertices = np.array([(v.x, v.y, v.z) for v in mesh.vertices])
            yield _pose(*body.mesh_poses[index : index + 1]), vertices


def _pose(message: Any = None) -> Pose:
    """A pose that is absent, or whose quaternion was left at zero, has no rotation."""
    if message is None:
        return Pose()
    at, turn = message.position, np.array([getattr(message.orientation, a) for a in "xyzw"])
    return Pose(at.x, at.y, at.z, *(turn / np.linalg.norm(turn) if turn.any() else ()))

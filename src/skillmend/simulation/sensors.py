"""The simulated camera, and the detector that stands in for a pose estimator.

Nothing here recognizes anything. The detector reads a body's true pose and adds noise, but only if
the ray-cast labels show enough of the body for a real estimator to have a chance.
"""

import math
from collections.abc import Iterable
from dataclasses import replace

import mujoco
import numpy as np
from numpy.typing import NDArray

from skillmend.geometry import Floats, Pose
from skillmend.perception import Camera, DepthImage, Percept
from skillmend.robots.mjcf import from_placement
from skillmend.simulation.model import UNSEEN_GROUP, initial_data
from skillmend.simulation.setup import CameraSetup, Setup, TrueBody

_RANGE = 5.0
_ALONE_GROUP = 4
_LEAST_IMAGE_SHARE = 0.002
_TAG_RANGE, _TAG_ANGLE = 0.45, math.radians(50)


def true_pose(data: mujoco.MjData, body: str) -> Pose:
    """The world pose of MuJoCo's frame for a body or a link."""
    return from_placement(data.body(body).xpos, data.body(body).xquat)


def sense(data: mujoco.MjData, setup: Setup) -> Percept:
    """Look at a simulation, without noise. Drawers and doors report as if they had encoders."""
    jointed = (body.name for body in setup.bodies if body.articulation)
    openings = {name: float(data.joint(f"{name}/joint").qpos[0]) for name in jointed}
    movable = [body for body in setup.bodies if body.movable]
    if setup.camera is None:
        poses = {body.name: true_pose(data, body.name) @ body.origin for body in movable}
        return Percept(poses, openings, _values(setup.bodies))

    camera = _camera(data, setup.camera)
    rays = camera.rays().reshape(-1, 3)
    depth, labels = cast(data, camera.pose.position, rays)
    poses = {
        body.name: true_pose(data, body.name) @ body.origin
        for body in movable
        if body.recognizable
        and _visible_share(data, body, camera, rays, labels) >= setup.camera.visible_share
    }
    tags = {
        body.name: true_pose(data, body.name) @ body.origin @ body.tag
        for body in movable
        if body.tag and _legible(data, body.name, body.origin @ body.tag, camera)
    }
    seen = (b for b in setup.bodies if not b.movable or b.name in poses or b.name in tags)
    depth[~np.isin(labels, [data.body(body.name).id for body in setup.bodies])] = np.nan
    image = DepthImage(camera, depth.reshape(camera.height, camera.width))
    return Percept(poses, openings, _values(seen), tags, image)


def with_noise(percept: Percept, setup: Setup, rng: np.random.Generator) -> Percept:
    """A percept with the camera's noise. A body is turned about its middle, not its origin."""
    if not (camera := setup.camera):
        return percept
    centers = {body.name: body.centered(Pose()) for body in setup.bodies}
    poses = {
        name: pose @ centers[name] @ _noise(camera, rng) @ centers[name].inverse()
        for name, pose in percept.poses.items()
    }
    tags = {name: pose @ _noise(camera, rng) for name, pose in percept.tags.items()}
    return replace(percept, poses=poses, tags=tags)


def hidden_shares(setup: Setup) -> dict[str, float]:
    """How much of each movable body the camera cannot see at the start."""
    if setup.camera is None:
        return {}
    data = initial_data(setup)
    camera = _camera(data, setup.camera)
    rays = camera.rays().reshape(-1, 3)
    labels = cast(data, camera.pose.position, rays)[1]
    movable = (body for body in setup.bodies if body.movable)
    return {body.name: 1 - _visible_share(data, body, camera, rays, labels) for body in movable}


def cast(
    data: mujoco.MjData, eye: Floats, rays: Floats, only_group: int | None = None
) -> tuple[Floats, NDArray[np.int_]]:
    """For each ray, the multiple of it that reaches a surface, and that body's id, or -1."""
    groups = np.arange(6) < UNSEEN_GROUP if only_group is None else np.arange(6) == only_group
    geoms, reach = np.empty(len(rays), dtype=np.int32), np.empty(len(rays))
    mujoco.mj_multiRay(
        data.model, data, eye, rays.ravel(), groups.astype(np.uint8), True, -1, geoms, reach,
        None, len(rays), _RANGE,
    )  # fmt: skip
    return reach, np.where(geoms >= 0, data.model.geom_bodyid[geoms], -1)


def _camera(data: mujoco.MjData, setup: CameraSetup) -> Camera:
    mount = true_pose(data, setup.link) if setup.link else Pose()
    return Camera(mount @ setup.pose, setup.fov, *setup.resolution)


def _visible_share(
    data: mujoco.MjData, body: TrueBody, camera: Camera, rays: Floats, labels: NDArray[np.int_]
) -> float:
    """The pixels that show a body, as a share of those that would if it stood alone."""
    identity = data.body(body.name).id
    shown = np.count_nonzero(labels == identity)
    if shown < _LEAST_IMAGE_SHARE * len(labels):
        return 0.0
    own = data.model.geom_bodyid == identity
    data.model.geom_group[own] = _ALONE_GROUP
    alone = cast(data, camera.pose.position, rays, _ALONE_GROUP)[1]
    data.model.geom_group[own] = 0
    return float(shown / np.count_nonzero(alone == identity))


def _legible(data: mujoco.MjData, body: str, tag: Pose, camera: Camera) -> bool:
    """Whether a tag is near, in the picture, turned to the camera and not covered."""
    pose = true_pose(data, body) @ tag
    sight = pose.position - camera.pose.position
    distance = float(np.linalg.norm(sight))
    ahead, left, up = sight @ camera.pose.rotation
    half_width = ahead * math.tan(camera.fov / 2)
    in_picture = abs(left) < half_width and abs(up) < half_width * camera.height / camera.width
    facing = -sight @ pose.rotation[:, 0] > distance * math.cos(_TAG_ANGLE)
    if not (in_picture and facing and distance < _TAG_RANGE):
        return False
    return bool(cast(data, camera.pose.position, sight[None])[1][0] == data.body(body).id)


def _noise(camera: CameraSetup, rng: np.random.Generator) -> Pose:
    deviations = [camera.position_noise] * 3 + [camera.angle_noise] * 3
    return Pose.from_rpy(*rng.normal(0, deviations).tolist())


def _values(bodies: Iterable[TrueBody]) -> dict[tuple[str, ...], float]:
    return {(name, body.name): value for body in bodies for name, value in body.values.items()}

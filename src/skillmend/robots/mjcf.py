"""A robot as a MuJoCo model, with the same solids that planning uses."""

import math
from itertools import combinations
from typing import Any

import mujoco
import numpy as np

from skillmend.geometry import Floats, Pose
from skillmend.robots.kinematics import Joint
from skillmend.robots.model import Inertial, Robot
from skillmend.robots.shapes import Box, Cylinder, Solid, Sphere

_LEAST_MASS, _LEAST_MOMENT, _LEAST_SIZE = 1e-3, 1e-7, 1e-6


def robot_spec(robot: Robot) -> mujoco.MjSpec:
    """A MuJoCo spec of a robot, to which a simulation can add actuators and a scene.

    Bodies and joints keep the URDF's names, but for a link called `world`, which is MuJoCo's own.
    Geoms are named LINK/0, LINK/1 and so on. A mimic is an equality constraint, and MuJoCo checks
    just the pairs of links that planning does. Missing inertias come from the solids, and
    impossible ones are repaired.
    """
    spec = mujoco.MjSpec()
    spec.modelname = robot.name
    spec.compiler.degree = False
    spec.compiler.boundmass, spec.compiler.boundinertia = _LEAST_MASS, _LEAST_MOMENT
    spec.compiler.balanceinertia = True
    spec.option.disableflags |= mujoco.mjtDisableBit.mjDSBL_FILTERPARENT

    root = spec.worldbody if robot.root == "world" else spec.worldbody.add_body(name=robot.root)
    bodies = {robot.root: root}
    for joint in robot.joints:
        name = "world_link" if joint.child == "world" else joint.child
        bodies[joint.child] = bodies[joint.parent].add_body(name=name, **placement(joint.origin))
        if joint.kind != "fixed":
            _add_joint(spec, bodies[joint.child], joint)
    for name, link in robot.links.items():
        for number, part in enumerate(link.parts):
            add_solid(spec, bodies[name], f"{name}/{number}", part.shape, part.pose)
        if link.inertial and bodies[name] is not spec.worldbody:
            set_inertia(bodies[name], link.inertial)
    for first, second in combinations(filter(robot.parts, robot.link_names), 2):
        if frozenset((first, second)) in robot.unchecked:
            spec.add_exclude(bodyname1=bodies[first].name, bodyname2=bodies[second].name)
    return spec


def set_configuration(data: mujoco.MjData, robot: Robot, q: Floats) -> None:
    """Put the joints of a robot's model, mimics included, in a configuration."""
    for joint in robot.joints:
        if joint.kind != "fixed":
            drive = joint.drive
            position = drive.multiplier * q[robot.index(drive.joint)] + drive.offset
            data.joint(joint.name).qpos = position


def placement(pose: Pose) -> dict[str, list[float]]:
    """A pose as the `pos` and `quat` arguments of MuJoCo, whose quaternions start with w."""
    return {"pos": list(pose[:3]), "quat": [pose.qw, pose.qx, pose.qy, pose.qz]}


def from_placement(position: Floats, quaternion: Floats) -> Pose:
    """The pose that a `pos` and a `quat` of MuJoCo stand for."""
    w, x, y, z = quaternion.tolist()
    return Pose._make((*position.tolist(), x, y, z, w))


def add_solid(spec: mujoco.MjSpec, body: Any, name: str, shape: Solid, pose: Pose) -> Any:
    """Add a solid to a body of a spec, and return the geom."""
    geom = body.add_geom(name=name, **placement(pose))
    match shape:
        case Box(size):
            geom.type, halves = mujoco.mjtGeom.mjGEOM_BOX, np.divide(size, 2)
        case Cylinder(radius, height):
            geom.type, halves = mujoco.mjtGeom.mjGEOM_CYLINDER, np.array([radius, height / 2, 0])
        case Sphere(radius):
            geom.type, halves = mujoco.mjtGeom.mjGEOM_SPHERE, np.array([radius, 0, 0])
        case _:
            spec.add_mesh(name=name, uservert=shape.vertices.ravel(), userface=shape.faces.ravel())
            geom.type, geom.meshname = mujoco.mjtGeom.mjGEOM_MESH, name
            return geom
    geom.size = np.maximum(halves, _LEAST_SIZE)
    return geom


def _add_joint(spec: mujoco.MjSpec, body: Any, joint: Joint) -> None:
    kind = mujoco.mjtJoint.mjJNT_SLIDE if joint.kind == "prismatic" else mujoco.mjtJoint.mjJNT_HINGE
    added = body.add_joint(name=joint.name, type=kind, axis=joint.axis)
    if joint.mimic:
        follow = spec.add_equality(
            type=mujoco.mjtEq.mjEQ_JOINT, name1=joint.name, name2=joint.mimic.joint
        )
        follow.data[:5] = [joint.mimic.offset, joint.mimic.multiplier, 0, 0, 0]
    elif -math.inf < joint.lower < joint.upper:
        added.range = [joint.lower, joint.upper]


def set_inertia(body: Any, inertial: Inertial) -> None:
    """Give a body of a spec its mass, center of mass and inertia."""
    xx, yy, zz, xy, xz, yz = inertial.moments
    moments, axes = np.linalg.eigh([[xx, xy, xz], [xy, yy, yz], [xz, yz, zz]])
    axes[:, 0] *= np.linalg.det(axes)
    principal = inertial.pose @ Pose.from_matrix(np.column_stack([axes, np.zeros(3)]))
    body.explicitinertial, body.mass = True, inertial.mass
    body.ipos, body.iquat = placement(principal).values()
    body.inertia = np.maximum(moments, _LEAST_MOMENT)

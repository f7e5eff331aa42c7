"""Reading a robot from MJCF, by way of the model that MuJoCo compiles from it."""

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import mujoco
import numpy as np

from skillmend.errors import InputError, warn
from skillmend.files import StrPath, read_text
from skillmend.geometry import Floats, Pose
from skillmend.robots.kinematics import Joint, JointKind
from skillmend.robots.linkages import mimics_of
from skillmend.robots.mjcf import from_placement
from skillmend.robots.model import Inertial, Link, Robot
from skillmend.robots.shapes import Box, Convex, Cylinder, Mesh, Part, Sphere, capsule
from skillmend.robots.visuals import Visual, Visuals, solid_visuals

_FIRST_HIDDEN_GROUP = 3
_LEAST_MASS = 1e-9  # Given to a body whose only geoms were visual meshes.


def read_mjcf(path: StrPath, meshes: bool = True) -> Robot:
    """Read the bodies, sites, joints, colliding geoms and keyframes of an MJCF file.

    Bodies and sites become links. Joints that an equality or a closed loop ties to another become
    mimics. A mesh is its convex hull, as in MuJoCo; with `meshes` false, none is opened.
    """
    try:
        spec = _without_visual_meshes(_parsed(path), keep_others=meshes)
        model = spec.compile()
    except ValueError as error:
        raise InputError(" ".join(str(error).removeprefix("Error: ").split()), path) from None
    names = [model.body(body).name or f"body_{body}" for body in range(model.nbody)]
    mimics = mimics_of(spec, path)
    fitted = mimics.keys() - {equality.name1 for equality in spec.equalities}
    joints = [
        # MuJoCo has kept a follower within its limits, which a fitted line may miss by a little.
        replace(joint, mimic=mimics[joint.name], lower=-math.inf, upper=math.inf)
        if joint.name in fitted
        else replace(joint, mimic=mimics.get(joint.name))
        for body in range(model.nbody)
        for joint in _joints(model, body, names, path)
    ]
    paired = {*model.pair_geom1, *model.pair_geom2}
    parts: list[list[Part]] = [[] for _ in names]
    for geom in map(model.geom, range(model.ngeom)):
        if geom.contype or geom.conaffinity or geom.id in paired:
            parts[geom.bodyid.item()] += _parts(model, geom.id, path)
    links = {name: Link(tuple(parts[i]), _inertial(model, i)) for i, name in enumerate(names)}
    robot = Robot(spec.modelname or Path(path).stem, "world", tuple(joints), links)
    addresses = {name: model.joint(name).qposadr[0] for name in robot.joint_names}
    states = {
        key.name or f"key_{key.id}": {name: float(key.qpos[at]) for name, at in addresses.items()}
        for key in map(model.key, range(model.nkey))
    }
    excluded = (frozenset((pair.bodyname1, pair.bodyname2)) for pair in spec.excludes)
    return replace(robot, states=states).leaving_unchecked(dict.fromkeys(excluded, "MJCF: exclude"))


def mjcf_visuals(path: StrPath) -> Visuals:
    """The geoms of each body that MuJoCo's viewer shows, or none if the file has a mesh missing."""
    try:
        spec = _parsed(path)
        spec.compiler.discardvisual = spec.compiler.fusestatic = False
        model = spec.compile()
    except (ValueError, InputError):
        return {}
    visuals = defaultdict[str, list[Visual]](list)
    for geom in map(model.geom, range(model.ngeom)):
        body = model.body(geom.bodyid.item())
        if geom.group < _FIRST_HIDDEN_GROUP and body.id:
            rgba = geom.rgba if geom.matid < 0 else model.mat_rgba[geom.matid.item()]
            red, green, blue, _ = rgba.tolist()
            shown = solid_visuals(_parts(model, geom.id, path), (red, green, blue))
            visuals[body.name or f"body_{body.id}"] += shown
    return visuals


def _parsed(path: StrPath) -> mujoco.MjSpec:
    """A file's spec, parsed from its text unless it includes other files.

    MuJoCo itself opens only UTF-8 files named .xml.
    """
    text = read_text(path)
    if "<include" in text or "<model " in text:
        return mujoco.MjSpec.from_file(str(path))
    spec = mujoco.MjSpec.from_string(text)
    spec.modelfiledir = f"{Path(path).absolute().parent}/"
    return spec


def _without_visual_meshes(spec: mujoco.MjSpec, keep_others: bool) -> mujoco.MjSpec:
    paired = {name for pair in spec.pairs for name in (pair.geomname1, pair.geomname2)}
    for element in (*spec.sensors, *(() if keep_others else spec.pairs)):
        spec.delete(element)
    for geom in list(spec.geoms):
        collides = geom.contype or geom.conaffinity or geom.name in paired
        if geom.meshname and not (collides and keep_others):
            spec.delete(geom)
    used = {geom.meshname for geom in spec.geoms}
    for mesh in list(spec.meshes):
        if (mesh.name or Path(mesh.file).stem) not in used:
            spec.delete(mesh)
    for number, joint in enumerate(spec.joints):
        joint.name = joint.name or f"joint_{number}"
    spec.compiler.discardvisual, spec.compiler.fusestatic = True, False
    spec.compiler.boundmass = spec.compiler.boundinertia = _LEAST_MASS
    return spec


def _joints(model: mujoco.MjModel, index: int, names: list[str], path: StrPath) -> Iterator[Joint]:
    """The joints that lead to a body and to its sites. A link's origin must be on its joint."""
    body, name = model.body(index), names[index]
    parent, origin = names[body.parentid.item()], from_placement(body.pos, body.quat)
    own = [model.joint(joint) for joint in np.flatnonzero(model.jnt_bodyid == index)]
    for joint in own:
        slides = joint.type.item() == mujoco.mjtJoint.mjJNT_SLIDE.value
        if not slides and joint.type.item() != mujoco.mjtJoint.mjJNT_HINGE.value:
            warn(f"the free or ball joint of '{name}' is held at its origin", path)
            continue
        anchor, limited = Pose(*joint.pos.tolist()), bool(joint.limited)
        child = name if joint is own[-1] and not joint.pos.any() else f"{joint.name}_link"
        kind: JointKind = "prismatic" if slides else "revolute" if limited else "continuous"
        lower, upper = joint.range.tolist() if limited else (-math.inf, math.inf)
        x, y, z = joint.axis.tolist()
        moving = Joint(joint.name, kind, parent, child, origin @ anchor, (x, y, z), lower, upper)
        at_zero = moving.pose_at(-joint.qpos0.item())  # The body's pose is that at `ref`, not 0.
        yield replace(moving, origin=at_zero, effort=_effort(model, joint.id))
        parent, origin = child, anchor.inverse()
    if parent != name:
        yield Joint(f"{name}_fixed", "fixed", parent, name, origin)
    for site in map(model.site, np.flatnonzero(model.site_bodyid == index)):
        if site.name and site.name not in names:
            pose = from_placement(site.pos, site.quat)
            yield Joint(f"{site.name}_fixed", "fixed", name, site.name, pose)


def _effort(model: mujoco.MjModel, joint: int) -> float:
    driven = model.actuator_trntype == mujoco.mjtTrn.mjTRN_JOINT.value
    driven &= (model.actuator_trnid[:, 0] == joint) & (model.actuator_forcelimited > 0)
    motors = np.abs(model.actuator_forcerange * model.actuator_gear[:, :1])[driven].sum() / 2
    own = np.abs(model.jnt_actfrcrange[joint]).max() * model.jnt_actfrclimited[joint]
    return float(min(motors or math.inf, own or math.inf))


def _inertial(model: mujoco.MjModel, index: int) -> Inertial | None:
    body = model.body(index)
    if body.mass <= _LEAST_MASS:
        return None
    pose = from_placement(body.ipos, body.iquat)
    return Inertial(body.mass.item(), pose, (*body.inertia.tolist(), 0, 0, 0))


def _parts(model: mujoco.MjModel, index: int, path: StrPath) -> list[Part]:
    geom, kinds = model.geom(index), mujoco.mjtGeom
    pose, (a, b, c) = from_placement(geom.pos, geom.quat), geom.size.tolist()
    match kind := kinds(geom.type.item()):
        case kinds.mjGEOM_BOX:
            return [Part(Box((2 * a, 2 * b, 2 * c)), pose)]
        case kinds.mjGEOM_SPHERE:
            return [Part(Sphere(a), pose)]
        case kinds.mjGEOM_CYLINDER:
            return [Part(Cylinder(a, 2 * b), pose)]
        case kinds.mjGEOM_CAPSULE:
            return capsule(a, 2 * b, pose)
        case kinds.mjGEOM_ELLIPSOID:
            return [Part(Convex(_around_unit_ball() * (a, b, c)), pose)]
        case kinds.mjGEOM_MESH | kinds.mjGEOM_SDF:
            data = model.mesh(geom.dataid.item())
            vertices = model.mesh_vert[data.vertadr.item() :][: data.vertnum.item()]
            faces = model.mesh_face[data.faceadr.item() :][: data.facenum.item()]
            # MuJoCo moves a mesh onto its axes of inertia. The file's own are better to cut along.
            centering = from_placement(model.mesh_pos[data.id], model.mesh_quat[data.id])
            mesh = Mesh(centering.apply(vertices), faces.astype(int), data.name)
            return [Part(mesh.hull, pose @ centering.inverse(), mesh)]
    what = kind.name.removeprefix("mjGEOM_").lower()
    warn(f"ignoring the {what} '{geom.name}'; give it as an obstacle to keep clear of it", path)
    return []


def _around_unit_ball() -> Floats:
    from trimesh.creation import icosphere

    hull = Convex(icosphere(2).vertices)
    return np.asarray(hull.vertices / -hull.planes[:, 3].max())

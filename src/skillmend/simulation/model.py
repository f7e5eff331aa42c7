"""From a setup to a MuJoCo model: the scene's bodies, a servo on each joint, and the fingers."""

from collections.abc import Iterable
from itertools import product
from typing import Any

import mujoco
import numpy as np
from numpy.typing import NDArray

from skillmend.geometry import GRAVITY, Pose
from skillmend.robots import Articulation, Box, Robot
from skillmend.robots.mjcf import add_solid, placement, robot_spec, set_configuration, set_inertia
from skillmend.robots.model import Inertial
from skillmend.simulation.grippers import add_gripper, pad_links, tune_gripper
from skillmend.simulation.servos import BANDWIDTH, set_servo
from skillmend.simulation.setup import Pads, Setup, TrueBody

TIMESTEP = 0.002

UNSEEN_GROUP = 3
"""The geoms that the camera ignores: its own housing, and the floor, which catches what falls."""

_CONTACT_TIME = 2 * TIMESTEP
_STIFF = (0.95, 0.99, 0.001, 0.5, 2.0)
# URDF has no motor inertia. Ours is a constant, less for a weak motor, plus a share of the load.
_ROTOR_INERTIA, _ROTOR_ACCELERATION, _ROTOR_SHARE = 0.3, 25.0, 0.25
_POSTURES = 8
_MOST_GRIP = 5.0  # Pads raise a body's coefficient of friction by at most this factor.
_ROLLING_ARM = 0.001  # Rolling is resisted by a body's weight on a lever of this many meters.
_SOLID, _FALLS = 1, 2  # Contact bits.


def initial_data(setup: Setup) -> mujoco.MjData:
    """The state at the start, of a model that is its `model` attribute."""
    data = mujoco.MjData(build_model(setup))
    set_configuration(data, setup.robot, setup.robot.configuration(setup.joints))
    for body in setup.bodies:
        if body.articulation:
            data.joint(f"{body.name}/joint").qpos = body.opening
    mujoco.mj_forward(data.model, data)
    return data


def build_model(setup: Setup) -> mujoco.MjModel:
    """Compile a setup. A servo has its joint's name, and each body's geoms are NAME/0..."""
    spec = robot_spec(setup.robot)
    spec.option.timestep = TIMESTEP
    spec.option.integrator = mujoco.mjtIntegrator.mjINT_IMPLICITFAST
    # An elliptic cone with a high impedance ratio keeps a squeezed object from creeping.
    spec.option.cone, spec.option.impratio = mujoco.mjtCone.mjCONE_ELLIPTIC, 50
    # A body at rest costs nothing until it is touched.
    spec.option.enableflags |= int(mujoco.mjtEnableBit.mjENBL_SLEEP)
    for link in spec.bodies:
        link.gravcomp = 1  # As an arm's controller does, for its own weight but not its load.
    for name in setup.robot.joint_names:
        spec.add_actuator(name=name, target=name, trntype=mujoco.mjtTrn.mjTRN_JOINT)
    for gripper in setup.robot.grippers.values():
        add_gripper(spec, gripper)
    for body in setup.bodies:
        _add_body(spec, body, setup.bodies)
        for name, gripper in setup.robot.grippers.items():
            _limit_grip(spec, body, pad_links(setup.robot, gripper), setup.pads.get(name, Pads()))
    floor = spec.worldbody.add_geom(
        name="the floor", type=mujoco.mjtGeom.mjGEOM_PLANE, size=[0, 0, 1]
    )
    floor.pos = [0, 0, _floor_height(setup)]
    floor.contype, floor.conaffinity, floor.group = 0, _FALLS, UNSEEN_GROUP
    for constraint in spec.equalities:
        constraint.solref, constraint.solimp = [_CONTACT_TIME, 1], _STIFF

    model = spec.compile()
    _tune_contacts(model, setup)
    for body in setup.bodies:
        if body.movable and any(rest.rolls for rest in body.rests):  # Or a can would never stop.
            turns = model.body(body.name).dofadr[0] + np.arange(3, 6)
            model.dof_frictionloss[turns] = _ROLLING_ARM * GRAVITY * body.mass
    if setup.camera and setup.camera.link:
        rigid = setup.robot.bodies
        for link in setup.robot.links:
            if rigid[link] == rigid[setup.camera.link] and link != "world":
                model.geom_group[model.geom_bodyid == model.body(link).id] = UNSEEN_GROUP
    _tune_arms(model, setup.robot)
    for name, gripper in setup.robot.grippers.items():
        tune_gripper(model, setup.robot, gripper, setup.pads.get(name, Pads()))
    mujoco.mj_setConst(model, mujoco.MjData(model))
    return model


def _floor_height(setup: Setup) -> float:
    """The floor is under every body, and under the robot's links as they start."""
    robot, q = setup.robot, setup.robot.configuration(setup.joints)
    links = (robot.pose(q, link).z for link in robot.link_names if robot.parts(link))
    return min(0.0, *links, *(body.lowest(body.pose) for body in setup.bodies))


def _add_body(spec: mujoco.MjSpec, body: TrueBody, everything: tuple[TrueBody, ...]) -> None:
    added = spec.worldbody.add_body(name=body.name, **placement(body.pose @ body.origin.inverse()))
    for number, part in enumerate(body.parts):
        geom = add_solid(spec, added, f"{body.name}/{number}", part.shape, body.origin @ part.pose)
        geom.friction[0] = body.friction
        if body.movable and (part.mesh or not isinstance(part.shape, Box)):
            # A pad meets a curved surface in one point, where a real one spreads over a patch.
            geom.condim = 4
        geom.contype = _SOLID | (_FALLS if body.movable else 0)
    if body.movable:
        added.add_freejoint(name=f"{body.name}/joint")
    elif body.articulation:
        _add_joint(added, f"{body.name}/joint", body.articulation)
        for other in everything:
            if not other.movable and other is not body:
                spec.add_exclude(bodyname1=body.name, bodyname2=other.name)
    _set_mass(added, body)


def _limit_grip(spec: mujoco.MjSpec, body: TrueBody, links: list[str], pads: Pads) -> None:
    """Let a slippery body slip in good pads. MuJoCo alone would use the larger coefficient."""
    friction = _MOST_GRIP * body.friction
    if body.movable and friction < pads.friction:
        geoms = [geom for link in links for geom in spec.body(link).geoms]
        for pad, own in product(geoms, spec.body(body.name).geoms):
            pair = spec.add_pair(geomname1=pad.name, geomname2=own.name)
            pair.friction[:2], pair.solref, pair.solimp = friction, [_CONTACT_TIME, 1], _STIFF


def _add_joint(added: Any, name: str, articulation: Articulation) -> None:
    kinds, pivot = mujoco.mjtJoint, articulation.pivot
    joint = added.add_joint(name=name, type=kinds.mjJNT_HINGE if pivot else kinds.mjJNT_SLIDE)
    joint.pos, joint.axis = pivot or (0, 0, 0), articulation.axis
    joint.range, joint.frictionloss = [0, articulation.travel], articulation.resistance
    if pivot:  # A door that starts to swing slowly would fall asleep.
        added.sleep = mujoco.mjtSleepPolicy.mjSLEEP_NEVER
    # MuJoCo's friction is soft by default, and would let a lid creep shut under its own weight.
    joint.solref_friction, joint.solimp_friction = [_CONTACT_TIME, 1], [0.9999, 0.9999, *_STIFF[2:]]


def _set_mass(added: Any, body: TrueBody) -> None:
    """Give a body the inertia of its shape at uniform density, about its own center of mass."""
    center = body.origin @ Pose(*(body.center_of_mass + body.imbalance).tolist())
    (xx, xy, xz), (_, yy, yz), (_, _, zz) = (body.mass * body.inertia).tolist()
    set_inertia(added, Inertial(body.mass, center, (xx, yy, zz, xy, xz, yz)))


def _tune_contacts(model: mujoco.MjModel, setup: Setup) -> None:
    """Make gripping and resting hard, and leave the rest soft, so that a knock shows as depth.

    A contact's time constant is the mean of its geoms', unless one has priority, and MuJoCo never
    lets it fall below two steps.
    """

    def geoms(names: Iterable[str]) -> NDArray[np.bool_]:
        return np.isin(model.geom_bodyid, [model.body(name).id for name in names])

    movable = geoms(body.name for body in setup.bodies if body.movable)
    hard = geoms(body.name for body in setup.bodies if not body.movable)
    hard |= geoms(k for hand in setup.robot.grippers.values() for k in pad_links(setup.robot, hand))
    model.geom_priority[~(movable | hard)] = 1
    model.geom_solref[movable], model.geom_solref[hard] = (2 * _CONTACT_TIME, 1), (1e-6, 1)
    model.geom_solimp[movable | hard] = _STIFF


def _tune_arms(model: mujoco.MjModel, robot: Robot) -> None:
    """Give each joint a servo for the most inertia that it meets, as with the arm stretched out."""
    data, loads = mujoco.MjData(model), model.dof_M0.copy()
    for q in robot.random_configurations(_POSTURES):
        set_configuration(data, robot, q)
        mujoco.mj_kinematics(model, data)
        mujoco.mj_comPos(model, data)
        mujoco.mj_crb(model, data)
        for dof in (model.joint(name).dofadr[0] for name in robot.joint_names):
            unit, column = np.eye(1, model.nv, dof)[0], np.empty(model.nv)
            mujoco.mj_mulM(model, data, column, unit)
            loads[dof] = max(loads[dof], column[dof])
    for joint in robot.active_joints:
        dof = model.joint(joint.name).dofadr[0]
        rotor = min(_ROTOR_INERTIA, joint.effort / _ROTOR_ACCELERATION)
        model.dof_armature[dof] = rotor + _ROTOR_SHARE * model.dof_M0[dof]
        inertia = loads[dof] + model.dof_armature[dof]
        set_servo(model, joint.name, inertia * BANDWIDTH**2, joint.effort)

"""The position servo that drives each joint of a simulated robot."""

import math

import mujoco

BANDWIDTH = 60.0
"""The natural frequency, in rad/s, of every joint's critically damped servo."""


def set_servo(model: mujoco.MjModel, joint: str, stiffness: float, effort: float) -> None:
    """Make a joint's actuator track a position, with a force or torque of at most `effort`."""
    servo = model.actuator(joint)
    servo.biastype = mujoco.mjtBias.mjBIAS_AFFINE
    servo.gainprm[0] = stiffness
    servo.biasprm[:3] = 0, -stiffness, -2 * stiffness / BANDWIDTH
    if 0 < effort < math.inf:
        servo.forcelimited, servo.forcerange = True, (-effort, effort)

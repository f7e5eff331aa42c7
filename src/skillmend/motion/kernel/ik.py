"""Inverse kinematics by damped least squares, from sixteen seeds at once."""

from typing import NamedTuple

from skillmend.motion.kernel.compiling import inline, internal
from skillmend.motion.kernel.kinematics import place_frames
from skillmend.motion.kernel.lanes import ALL, Lanes, load, maximum, minimum, sqrt, store, where
from skillmend.motion.kernel.tables import Array
from skillmend.motion.kernel.vectors import (
    Frame,
    as_frame,
    composed,
    cross,
    dot,
    load_frame,
    load_vector,
    minus,
    plus,
    scaled,
    store_vector,
)

PRECISION = 2e-5
"""A solution is this near its target, in metres. A radian counts as `_METRES_PER_RADIAN`."""

STEPS = 40
"""The most steps of one descent."""

_METRES_PER_RADIAN = 0.3
_DAMPING, _LEAST_DAMPING = 0.1, 2e-6


class Chain(NamedTuple):
    """The frames from the root to a link, and room to solve for their joints.

    Attributes:
        joints: The joints to solve for.
        columns: For each frame, the one of `joints` that moves it, or -1.
        tool: The link's pose in the last frame.
        jacobian: Six rows for each joint.
        system: A matrix of 6 × 6 rows, and six rows for its right-hand side.
        lanes: A row for each joint, to keep a batch's solutions in.
    """

    joints: Array
    frames: Array
    columns: Array
    tool: Array
    jacobian: Array
    system: Array
    lanes: Array


@internal
def descend(chain: Chain, target: Array, q: Array, poses: Array, patience: int) -> int:
    """Move every lane of `q` towards a pose of the link. Returns the lanes that reached it.

    It stops `patience` steps after the first lane has arrived. The damping grows with the squared
    error, after Sugihara (2011). A joint that the error presses against its limit is left out.
    """
    joints, jacobian, system = chain.joints, chain.jacobian, chain.system
    solved = 0
    for _ in range(STEPS):
        place_frames(chain.frames, q, poses)
        tool = composed(load_frame(poses, chain.frames[-1].index), as_frame(chain.tool))
        error = _store_error(system, tool, as_frame(target))
        solved = error < PRECISION**2
        patience -= solved != 0
        if solved == ALL or patience < 0:
            break
        _fill_jacobian(chain, poses, tool)
        for j in range(len(joints)):
            position, pull = load(q, joints[j].index), _times_right_side(jacobian, j, system)
            at_lower = (position < joints[j].lower + 1e-6) & (pull < 0)
            at_upper = (joints[j].upper - 1e-6 < position) & (0 < pull)  # noqa: SIM300
            for row in range(6 * j, 6 * j + 6):
                store(jacobian, row, where(at_lower | at_upper, 0, load(jacobian, row)))
        _solve(jacobian, len(joints), system, _DAMPING * error + _LEAST_DAMPING)
        for j in range(len(joints)):
            position = load(q, joints[j].index)
            moved = position + _times_right_side(jacobian, j, system)
            within = minimum(maximum(moved, joints[j].lower), joints[j].upper)
            store(q, joints[j].index, where(solved, position, within))
    return solved


@inline
def _store_error(system: Array, tool: Frame, target: Frame) -> Lanes:
    """Put the pose error in the system's right-hand side, and return its squared size."""
    shift = minus(target[3], tool[3])
    axis = plus(
        plus(cross(tool[0], target[0]), cross(tool[1], target[1])), cross(tool[2], target[2])
    )
    trace = dot(tool[0], target[0]) + dot(tool[1], target[1]) + dot(tool[2], target[2])
    turn = scaled(axis, _METRES_PER_RADIAN / sqrt(maximum(1 + trace, 1e-6)))  # 2 sin(angle / 2)
    store_vector(system, 12, shift)
    store_vector(system, 13, turn)
    return dot(shift, shift) + dot(turn, turn) + where(trace < -0.999, 0.1, 0)  # A half turn.


@inline
def _fill_jacobian(chain: Chain, poses: Array, tool: Frame) -> None:
    jacobian = chain.jacobian
    for row in range(len(jacobian)):
        store(jacobian, row, 0)
    for i in range(len(chain.frames)):
        frame, j = chain.frames[i], chain.columns[i]
        if j < 0:
            continue
        axis = scaled(load_vector(poses, 4 * frame.index + 2), frame.multiplier)
        linear = axis
        if not frame.slides:
            linear = cross(axis, minus(tool[3], load_vector(poses, 4 * frame.index + 3)))
            angular = plus(load_vector(jacobian, 2 * j + 1), scaled(axis, _METRES_PER_RADIAN))
            store_vector(jacobian, 2 * j + 1, angular)
        store_vector(jacobian, 2 * j, plus(load_vector(jacobian, 2 * j), linear))


@inline
def _times_right_side(jacobian: Array, j: int, system: Array) -> Lanes:
    linear = dot(load_vector(jacobian, 2 * j), load_vector(system, 12))
    return linear + dot(load_vector(jacobian, 2 * j + 1), load_vector(system, 13))


@inline
def _solve(jacobian: Array, joints: int, system: Array, damping: Lanes) -> None:
    """Replace the right-hand side e by (J Jᵀ + damping)⁻¹ e, by Cholesky's method."""
    for row in range(6):
        for column in range(row + 1):
            total = where(ALL if row == column else 0, damping, 0)
            for j in range(joints):
                total = total + load(jacobian, 6 * j + row) * load(jacobian, 6 * j + column)
            for k in range(column):
                total = total - load(system, 6 * row + k) * load(system, 6 * column + k)
            if row == column:  # The diagonal is kept as its reciprocal.
                store(system, 7 * row, 1 / sqrt(maximum(total, _LEAST_DAMPING)))
            else:
                store(system, 6 * row + column, total * load(system, 7 * column))
        total = load(system, 36 + row)
        for k in range(row):
            total = total - load(system, 6 * row + k) * load(system, 36 + k)
        store(system, 36 + row, total * load(system, 7 * row))
    for row in range(5, -1, -1):
        total = load(system, 36 + row)
        for k in range(row + 1, 6):
            total = total - load(system, 6 * k + row) * load(system, 36 + k)
        store(system, 36 + row, total * load(system, 7 * row))

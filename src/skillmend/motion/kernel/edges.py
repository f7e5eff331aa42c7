"""Collision checks of configurations, and of straight edges between them.

An edge's ends hold only the selected joints. The others stay where `rest_at` put them.
"""

import math

from skillmend.motion.kernel.collision import place_bounds
from skillmend.motion.kernel.compiling import inline, internal
from skillmend.motion.kernel.kinematics import settle
from skillmend.motion.kernel.lanes import ALL, WIDTH, Lanes, lane_numbers, store
from skillmend.motion.kernel.references import call_at
from skillmend.motion.kernel.tables import FREE, Array, Model

TOLERANCE = 0.00025
"""The deepest that anything can penetrate, in metres, on an edge that `verify_edge` passes."""

RESOLUTION = 32
"""How many configurations `probe_edge` checks for each unit of distance."""

_FIRST_MARGIN, _NO_SWEEP = 0.016, 1e-9


@internal
def rest_at(model: Model, configuration: Array) -> None:
    """Place the whole robot, so that later checks need place only what moves."""
    scratch = model.scratch
    settle(model.body.frames, configuration, scratch.q, scratch.poses)
    place_bounds(model.body.parts, scratch.poses, scratch.bounds)


@internal
def distance(a: Array, b: Array) -> float:
    """The distance between two configurations."""
    total = 0.0
    for i in range(len(a)):
        total += (b[i] - a[i]) ** 2
    return math.sqrt(total)


@internal
def probe_edge(model: Model, a: Array, b: Array) -> int:
    """A quick check of an edge, without its start. It can miss a thin obstacle.

    Each batch is spread over the whole edge, as in VAMP (Thomason, Kingston and Kavraki, 2024),
    so that most collisions show in the first.
    """
    joints = model.active.joints
    model.scratch.distinct[0] = ALL
    batches = max(math.ceil(distance(a, b) * RESOLUTION / WIDTH), 1)
    for batch in range(batches):
        shares = (lane_numbers() + (1 - batch / batches)) * (1 / WIDTH)
        _interpolate(joints, model.scratch.q, a, b, shares)
        contact: int = call_at(model.check, model, 0.0)
        if contact != FREE:
            return contact
    return FREE


@internal
def verify_edge(model: Model, a: Array, b: Array) -> int:
    """A check of the whole edge that misses no penetration deeper than TOLERANCE.

    If nothing is within a margin of a configuration, nothing touches until some point has moved
    by that margin. So the checks stride through open space, and close up near a contact.
    """
    joints = model.active.joints
    sweep = _NO_SWEEP  # No point moves further than this, over the edge.
    for i in range(len(joints)):
        sweep += abs(b[i] - a[i]) * joints[i].lever
    model.scratch.distinct[0] = ALL if sweep > _NO_SWEEP else 1
    done, margin = 0.0, _FIRST_MARGIN
    while done < 1 - 1e-9:
        margin = min(margin, (1 - done) * sweep / (2 * WIDTH))
        step = 2 * margin / sweep
        _interpolate(joints, model.scratch.q, a, b, done + (lane_numbers() + 0.5) * step)
        finest = margin <= TOLERANCE
        contact: int = call_at(model.check, model, 0.0 if finest else margin)
        if contact == FREE:
            done += WIDTH * step
            margin *= 1.5
        elif finest:
            return contact
        else:
            margin = max(margin / 3, TOLERANCE)
    return FREE


@inline
def _interpolate(joints: Array, q: Array, a: Array, b: Array, shares: Lanes) -> None:
    for i in range(len(joints)):
        store(q, joints[i].index, a[i] + shares * (b[i] - a[i]))

"""The kernel's functions that Python calls. Each is complete in itself: no state is left behind."""

import math
from typing import Any

import numba

from skillmend.motion.kernel.collision import first_contact
from skillmend.motion.kernel.compiling import c_function, entry
from skillmend.motion.kernel.edges import probe_edge, rest_at, verify_edge
from skillmend.motion.kernel.ik import Chain, descend
from skillmend.motion.kernel.kinematics import settle
from skillmend.motion.kernel.lanes import WIDTH
from skillmend.motion.kernel.random import uniform
from skillmend.motion.kernel.references import Reference, refer_to
from skillmend.motion.kernel.shortcuts import shortcut
from skillmend.motion.kernel.tables import FREE, Array, Model, Scratch
from skillmend.motion.kernel.trees import ROOT, Trees, add_node, rrt_connect

_IK_STEPS = 40
_LARGEST_JUMP = 0.15

_compiled_check: list[Any] = []


def make_model(*tables: Any) -> Model:
    """A model from all its fields but `check`, which the first model's types are compiled for."""
    model = Model._make((*tables, 0))
    if not _compiled_check:
        signature = numba.int64(Reference(numba.typeof(model)), numba.float64)
        _compiled_check.append(c_function(first_contact, signature))
    return model._replace(check=_compiled_check[0].address)


@entry
def check_edges(
    model: Model, rest: Array, starts: Array, ends: Array, contacts: Array, enough: int
) -> int:
    """Verify edges in turn, until `enough` of them are free. Returns how many were checked.

    With `enough` at 0, stop instead at the first that is not free. An edge may have no length.
    """
    model = refer_to(model)
    rest_at(model, rest)
    free = 0
    for i in range(len(starts)):
        contacts[i] = verify_edge(model, starts[i], ends[i])
        free += contacts[i] == FREE
        if free == enough if enough else contacts[i] != FREE:
            return i + 1
    return len(starts)


@entry
def search(
    model: Model, rest: Array, roots: Array, trees: Trees, budget: int, local_share: float
) -> tuple[bool, int]:
    """Run or resume `rrt_connect`, from the first of `roots` to the others."""
    model = refer_to(model)
    rest_at(model, rest)
    trees = refer_to(trees)
    if trees.sizes[0] == 0:
        for i in range(len(roots)):
            add_node(trees, min(i, 1), roots[i], numba.int64(ROOT))
        zero = numba.int64(0)  # A literal would compile `add_node` again.
        for i in range(1, len(roots)):
            if probe_edge(model, roots[0], roots[i]) == FREE:
                trees.ends[0], trees.ends[1] = add_node(trees, zero, roots[i], zero), i - 1
                return True, 0
    return rrt_connect(model, trees, budget, local_share)


@entry
def shorten(model: Model, rest: Array, path: Array, size: int, attempts: int, random: Array) -> int:
    """Run `shortcut`."""
    model = refer_to(model)
    rest_at(model, rest)
    return shortcut(model, path, size, attempts, random)


@entry
def reach(
    chain: Chain,
    scratch: Scratch,
    start: Array,
    target: Array,
    nearby: bool,
    random: Array,
    solutions: Array,
) -> int:
    """Solve for a pose from sixteen seeds, and return how many rows of `solutions` were filled.

    Seeds are drawn from the whole range of each joint or, if `nearby`, from ranges that widen
    from `start` itself in the first lane to the whole in the last.
    """
    settle(chain.frames, start, scratch.q, scratch.poses)
    for joint in chain.joints:
        here = start[joint.index]
        low = joint.lower if joint.lower > -math.inf else here - math.pi
        high = joint.upper if joint.upper < math.inf else here + math.pi
        for which in range(WIDTH):
            spread = which / (WIDTH - 1) if nearby else 1.0
            drawn = low + (high - low) * uniform(random)
            scratch.q[joint.index, which] = here + spread * (drawn - here)
    solved = descend(refer_to(chain), target, scratch.q, scratch.poses, _IK_STEPS)
    count = 0
    for which in range(WIDTH):
        if solved >> which & 1:
            for j in range(len(chain.joints)):
                solutions[count, j] = scratch.q[chain.joints[j].index, which]
            count += 1
    return count


@entry
def follow(chain: Chain, scratch: Scratch, start: Array, targets: Array, path: Array) -> int:
    """Move through poses from `start`, into the rows of `path` after its first.

    Returns how many were reached without a jump. The next row holds the attempt that failed.
    """
    settle(chain.frames, start, scratch.q, scratch.poses)
    for i in range(len(targets)):
        solved = descend(refer_to(chain), targets[i], scratch.q, scratch.poses, _IK_STEPS)
        jump = 0.0
        for j in range(len(chain.joints)):
            path[i + 1, j] = scratch.q[chain.joints[j].index, 0]
            jump = max(jump, abs(path[i + 1, j] - path[i, j]))
        if not solved or jump > _LARGEST_JUMP:
            return i
    return len(targets)

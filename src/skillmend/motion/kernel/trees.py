"""RRT-Connect."""

import math
from typing import NamedTuple

from skillmend.motion.kernel.compiling import inline, internal
from skillmend.motion.kernel.edges import distance, probe_edge, verify_edge
from skillmend.motion.kernel.lanes import WIDTH, first_set, lane, least, load, splat, where
from skillmend.motion.kernel.random import uniform
from skillmend.motion.kernel.tables import FREE, Array, Model

ROOT = -1
"""The parent of a tree's root."""

FAR = 1e15
"""Every coordinate of an unused or pruned node, which is so never the nearest."""

_RANGE = 1.0
_DOMAIN, _SHARE_FROM_OUTSIDE = 4.0, 0.03


class Trees(NamedTuple):
    """Two trees: number 0 grows from the start, and number 1 from the goals.

    Attributes:
        nodes: Configurations, indexed by tree, block of sixteen nodes, joint and lane.
        blocked: Whether each node has ever failed to extend.
        ends: The node of each tree at which they last met.
        work: Room for three configurations.
        blame: How often each contact has stopped an edge.
    """

    nodes: Array
    parents: Array
    blocked: Array
    sizes: Array
    ends: Array
    work: Array
    blame: Array
    random: Array


@inline
def rrt_connect(
    model: Model, trees: Trees, iterations: int, local_share: float, verify: bool
) -> tuple[bool, int]:
    """Grow two trees until they meet. Returns whether they did, and the iterations used.

    This is RRT-Connect (Kuffner and LaValle, 2000). The smaller tree is the one extended, and a
    node that has failed to extend accepts few distant samples (the dynamic domain of Yershova,
    Jaillet, Siméon and LaValle, 2005, where it accepts none). A share of the samples can be drawn
    near the tree's own nodes, which helps it out of a narrow place. It stops early when a tree has
    no more room. Edges are only probed, unless it is told to `verify` them.
    """
    joints, sizes, capacity = model.active.joints, trees.sizes, trees.parents.shape[1]
    target, near, new = trees.work[0], trees.work[1], trees.work[2]
    for iteration in range(iterations):
        if max(sizes[0], sizes[1]) == capacity:
            return False, iteration
        side = 0 if sizes[0] < sizes[1] else 1
        _sample(joints, trees, side, uniform(trees.random) < local_share, target)
        node = _nearest(trees.nodes[side], sizes[side], target, near)
        outside = trees.blocked[side, node] and distance(near, target) > _DOMAIN
        if outside and uniform(trees.random) > _SHARE_FROM_OUTSIDE:
            continue

        connecting = False  # First one step towards the sample, then the other tree towards that.
        while sizes[side] < capacity:
            share = min(_RANGE / distance(near, target), 1.0)
            for i in range(len(joints)):
                new[i] = near[i] + share * (target[i] - near[i])
            contact = probe_edge(model, near, new)
            if verify and contact == FREE:
                contact = verify_edge(model, near, new)
            if contact != FREE:
                trees.blame[contact] += 1
                if not connecting:
                    trees.blocked[side, node] = True
                break
            node = trees.ends[side] = add_node(trees, side, new, node)
            if not connecting:
                connecting, side = True, 1 - side
                target, new = new, target
                node = _nearest(trees.nodes[side], sizes[side], target, near)
            elif share == 1:
                return True, iteration + 1
            else:
                near, new = new, near
    return False, iterations


@inline
def add_node(trees: Trees, side: int, q: Array, parent: int) -> int:
    """Add a node to a tree, and return its number."""
    node: int = trees.sizes[side]
    trees.sizes[side] += 1
    for i in range(len(q)):
        trees.nodes[side, node // WIDTH, i, node % WIDTH] = q[i]
    trees.parents[side, node], trees.blocked[side, node] = parent, False
    return node


@inline
def _sample(joints: Array, trees: Trees, side: int, local: bool, q: Array) -> None:
    """Draw a configuration from within the limits: anywhere, or near a node of one tree."""
    node, spread = 0, 0.0
    if local:
        node, spread = int(uniform(trees.random) * trees.sizes[side]), uniform(trees.random)
    for i in range(len(joints)):
        low, high = joints[i].lower, joints[i].upper
        here = trees.nodes[side, node // WIDTH, i, node % WIDTH]
        if local and here < FAR / 2:
            low, high = max(low, here - spread), min(high, here + spread)
        elif high == math.inf:  # Half a turn beyond the start and the first goal.
            start, goal = trees.nodes[0, 0, i, 0], trees.nodes[1, 0, i, 0]
            low, high = min(start, goal) - math.pi, max(start, goal) + math.pi
        q[i] = low + (high - low) * uniform(trees.random)


@internal
def _nearest(nodes: Array, size: int, q: Array, found: Array) -> int:
    """The number of the node nearest to `q`. Its configuration is copied to `found`."""
    shortest, blocks = splat(math.inf), splat(0.0)
    for block in range((size + WIDTH - 1) // WIDTH):
        squared = splat(0.0)
        for i in range(len(q)):
            difference = load(nodes, (block, i)) - q[i]
            squared = squared + difference * difference
        closer = squared < shortest
        shortest, blocks = where(closer, squared, shortest), where(closer, block, blocks)
    which: int = first_set(~(least(shortest) < shortest))
    block = int(lane(blocks, which))
    for i in range(len(q)):
        found[i] = nodes[block, i, which]
    return block * WIDTH + which

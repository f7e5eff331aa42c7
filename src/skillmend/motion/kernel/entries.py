"""The kernel's functions that Python calls. Each is complete in itself: no state is left behind."""

from typing import Any

import numba

from skillmend.motion.kernel.collision import first_contact
from skillmend.motion.kernel.compiling import c_function, entry
from skillmend.motion.kernel.edges import probe_edge, rest_at, verify_edge
from skillmend.motion.kernel.ik import STEPS, Chain, descend
from skillmend.motion.kernel.kinematics import settle
from skillmend.motion.kernel.lanes import store
from skillmend.motion.kernel.reaching import keep_free, scatter_seeds
from skillmend.motion.kernel.references import TuplePointer, refer_to
from skillmend.motion.kernel.shortcuts import shortcut
from skillmend.motion.kernel.tables import FREE, Array, Model, Scratch
from skillmend.motion.kernel.trees import ROOT, Trees, add_node, rrt_connect

_HASTE = 3
_LARGEST_JUMP = 0.15

_compiled_check: list[Any] = []


def make_model(*tables: Any) -> Model:
    """A model from all its fields but `check`, which the first model's types are compiled for."""
    model = Model._make((*tables, 0))
    if not _compiled_check:
        signature = numba.int64(TuplePointer(numba.typeof(model)), numba.float64)
        _compiled_check.append(c_function(first_contact, signature))
    return model._replace(check=_compiled_check[0].address)


@entry
def check_edges(
    model: Model, rest: Array, starts: Array, ends: Array, contacts: Array, to_the_end: bool
) -> int:
    """Verify edges, which may have no length, up to the end or to the first that is not free.

    Returns how many were checked.
    """
    model = refer_to(model)
    rest_at(model, rest)
    for i in range(len(starts)):
        contacts[i] = verify_edge(model, starts[i], ends[i])
        if contacts[i] != FREE and not to_the_end:
            return i + 1
    return len(starts)


@entry
def search(
    model: Model,
    rest: Array,
    roots: Array,
    trees: Trees,
    budget: int,
    local_share: float,
    verify: bool,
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
            if not verify and probe_edge(model, roots[0], roots[i]) == FREE:
                trees.ends[0], trees.ends[1] = add_node(trees, zero, roots[i], zero), i - 1
                return True, 0
    return rrt_connect(model, trees, budget, local_share, verify)


@entry
def shorten(model: Model, rest: Array, path: Array, size: int, attempts: int, random: Array) -> int:
    """Run `shortcut`."""
    model = refer_to(model)
    rest_at(model, rest)
    return shortcut(model, path, size, attempts, random)


@entry
def reach(
    model: Model,
    chain: Chain,
    start: Array,
    target: Array,
    batches: tuple[int, int],
    solutions: Array,
    found: int,
    blame: Array,
    random: Array,
) -> int:
    """Fill `solutions`, after the `found` that it has, from a range of batches of seeds.

    Batch 0 starts near `start`, and is cut short if one solution is enough. Returns the new count.
    """
    model, chain = refer_to(model), refer_to(chain)
    q, poses = model.scratch.q, model.scratch.poses
    for batch in range(batches[0], batches[1]):
        if found == len(solutions):
            break
        for i in range(len(start)):
            store(q, i, start[i])
        scatter_seeds(chain.joints, start, batch == 0, random, q)
        patience = _HASTE if batch == 0 and len(solutions) == 1 else STEPS
        solved = descend(chain, target, q, poses, patience)
        found = keep_free(model, chain, start, solved, solutions, found, blame)
    return found


@entry
def follow(chain: Chain, scratch: Scratch, start: Array, targets: Array, path: Array) -> int:
    """Move through poses from `start`, into the rows of `path` after its first.

    Returns how many were reached without a jump. The next row holds the attempt that failed.
    """
    settle(chain.frames, start, scratch.q, scratch.poses)
    for i in range(len(targets)):
        solved = descend(refer_to(chain), targets[i], scratch.q, scratch.poses, numba.int64(STEPS))
        jump = 0.0
        for j in range(len(chain.joints)):
            path[i + 1, j] = scratch.q[chain.joints[j].index, 0]
            jump = max(jump, abs(path[i + 1, j] - path[i, j]))
        if not solved or jump > _LARGEST_JUMP:
            return i
    return len(targets)

"""Giving a task plan's continuous parameters values with which every motion is feasible."""

from collections import Counter

from skillmend.tamp.skeleton import Fault, ParameterId, PlanSkeleton

ITERATIONS = 10
"""How often one step may fail before the task planner hears of it."""

ITERATIONS_IF_OBSTRUCTED = 3

TRIES = 6
"""How often a step's own parameters are drawn, within one iteration, in search of an IK."""

_MOST_BACKTRACKS = 256


def refine_skeleton(skeleton: PlanSkeleton) -> Fault | None:
    """Complete a skeleton by the search that suits its sampler, or return the last fault."""
    search = backtrack if skeleton.context.sampler.exhaustive else randomized_refinement
    return search(skeleton)


def randomized_refinement(skeleton: PlanSkeleton) -> Fault | None:
    """Algorithm 1 of Chitnis, Hadfield-Menell and Abbeel.

    Every parameter has a value. Each iteration finds the first step that fails and resamples one
    of the parameters that the failure involves, so that a placement can change an earlier grasp.

    We depart from the paper in three ways. The iteration limit is for each step, so that a long
    plan has as much patience for each action as a short one. Planning resumes at the step that was
    resampled. And while one movable body has been in the way of every attempt, all that is involved
    is resampled at once and the limit is lower: that body will most likely have to be moved.
    """
    failures, blocked_path = Counter[int](), None
    while fault := skeleton.complete(TRIES):
        failures[fault.step] += 1
        obstructed = not fault.in_transit and skeleton.always_obstructed(fault.step)
        if fault.in_transit and (blocked_path is None or fault.step >= blocked_path.step):
            blocked_path = fault
        limit = ITERATIONS_IF_OBSTRUCTED if obstructed else ITERATIONS
        if fault.final or failures[fault.step] >= limit * skeleton.effort:
            # Every step has had values, and every earlier one a path: so that path is to blame.
            is_curable = blocked_path and skeleton.is_movable(blocked_path.attempts[-1].blockers)
            return blocked_path if is_curable and not fault.final else fault
        involved = skeleton.involved(fault)
        if involved and not obstructed:
            involved = [involved[skeleton.context.rng.integers(len(involved))]]
        for parameter in involved:
            skeleton.resample(parameter)
    return None


def backtrack(skeleton: PlanSkeleton) -> Fault | None:
    """TryRefine of Srivastava et al.: exhaustive search over the hand-coded candidates.

    It jumps back to the latest parameter that the failures involve, which skips only
    combinations that would fail in the same way.
    """
    failures, conflict = Counter[int](), set[ParameterId]()
    while fault := skeleton.complete(tries=1):
        failures[fault.step] += 1
        conflict.update(skeleton.involved(fault))
        in_order = [
            ParameterId(i, name) for i, names in enumerate(skeleton.choices) for name in names
        ]
        untried = [each for each in in_order if each in conflict and skeleton.has_next(each)]
        if fault.final:
            return fault
        if not untried or failures[fault.step] >= _MOST_BACKTRACKS * skeleton.effort:
            return Fault(deepest := max(failures), skeleton.history[deepest])
        conflict.intersection_update(in_order[: in_order.index(untried[-1]) + 1])
        skeleton.take_next(untried[-1])
    return None

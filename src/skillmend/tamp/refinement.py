"""Giving a task plan's continuous parameters values with which every motion is feasible."""

from collections import Counter

from skillmend.tamp.draft import Draft, Fault, Parameter

ITERATIONS = 10
"""How often one stage may fail before the task planner hears of it."""

ITERATIONS_IF_OBSTRUCTED = 3

TRIES = 6
"""How often a stage's own parameters are drawn, within one iteration, in search of an IK."""

_MOST_BACKTRACKS = 256


def refine_draft(draft: Draft) -> Fault | None:
    """Complete a draft in the way that its sampler calls for, or return the fault that remains."""
    return backtrack(draft) if draft.mover.sampler.exhaustive else randomized_refinement(draft)


def randomized_refinement(draft: Draft) -> Fault | None:
    """Algorithm 1 of Chitnis, Hadfield-Menell and Abbeel.

    Every parameter has a value. Each iteration finds the first stage that fails and resamples one
    of the parameters that the failure involves, so that a placement can change an earlier grasp.

    We depart from the paper in three ways. The iteration limit is for each stage, so that a long
    plan has as much patience for each action as a short one. Planning resumes at the stage that was
    resampled. And while one movable body has been in the way of every attempt, all that is involved
    is resampled at once and the limit is lower: that body will most likely have to be moved.
    """
    failures, mover = Counter[int](), draft.mover
    while fault := draft.complete(TRIES):
        failures[fault.stage] += 1
        obstructed = draft.always_obstructed(fault.stage)
        limit = ITERATIONS_IF_OBSTRUCTED if obstructed else ITERATIONS
        if fault.final or failures[fault.stage] >= limit * mover.effort:
            return fault
        involved = draft.involved(fault)
        if involved and not obstructed:
            involved = [involved[mover.rng.integers(len(involved))]]
        for parameter in involved:
            draft.resample(parameter)
    return None


def backtrack(draft: Draft) -> Fault | None:
    """TryRefine of Srivastava et al.: exhaustive search over the hand-coded candidates.

    It jumps back to the latest parameter that the failures involve, which skips only
    combinations that would fail in the same way.
    """
    failures, conflict = Counter[int](), set[Parameter]()
    while fault := draft.complete(tries=1):
        failures[fault.stage] += 1
        conflict.update(draft.involved(fault))
        in_order = [Parameter(i, name) for i, names in enumerate(draft.choices) for name in names]
        untried = [each for each in in_order if each in conflict and draft.has_next(each)]
        if fault.final:
            return fault
        if not untried or failures[fault.stage] >= _MOST_BACKTRACKS * draft.mover.effort:
            return Fault(deepest := max(failures), draft.history[deepest])
        conflict.intersection_update(in_order[: in_order.index(untried[-1]) + 1])
        draft.take_next(untried[-1])
    return None

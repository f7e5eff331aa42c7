"""Refinement on made-up groundings, whose feasible values are known by construction."""

from dataclasses import dataclass
from itertools import product

import numpy as np
import pytest

from skillmend.geometry import Pose
from skillmend.tamp import Grid, Grounding, Infeasible, Pick, RefinementContext, Space, plan
from skillmend.tamp.refinement import ITERATIONS, TRIES, refine_skeleton
from skillmend.tamp.skeleton import PlanSkeleton
from skillmend.tamp.task import SkeletonStep
from tests.tamp.scenes import SMALL, deepest_penetration, fixed, scene, spot, standing, task_for

DIGITS = np.array([(digit + 0.5, 0, 0) for digit in (-2, -1, 0, 1)])


@dataclass(frozen=True)
class Put(Grounding):
    """Chooses one of four places for a body, which must go with where the others are."""

    body: str
    works: object

    def ground(self, script):
        space = Space("digit", script.belief, self.body, Pose(), (2, 0, 0), DIGITS)
        digit = int(script.choose("digit", space)[0] + 2)
        script.belief = script.belief.moved(self.body, Pose(digit))
        if not self.works({name: pose.x for name, pose in script.belief.standing().items()}):
            raise Infeasible("no")


def skeleton_of(rules, context, effort=1):
    """`rules` maps each body to the other bodies that it depends on, and to a test."""
    belief = scene({name: standing(SMALL, 9, 9) for name in rules})
    steps = [
        SkeletonStep(("put", n, *needs), Put(n, works), {}) for n, (needs, works) in rules.items()
    ]
    return PlanSkeleton(steps, belief, context, effort)


@pytest.mark.parametrize("seed", range(30))
def test_backtracking_finds_the_first_solution_that_brute_force_does(seed):
    rng = np.random.default_rng(seed)
    ab, ad, cd = rng.random((3, 4, 4)) < 0.25
    rules = {
        "a": ((), lambda at: True),
        "b": (("a",), lambda at: ab[at["a"], at["b"]]),
        "c": ((), lambda at: True),
        "d": (("a", "c"), lambda at: ad[at["a"], at["d"]] and cd[at["c"], at["d"]]),
    }
    every = (dict(zip("abcd", digits, strict=True)) for digits in product(range(4), repeat=4))
    first = next((at for at in every if all(works(at) for _, works in rules.values())), None)
    skeleton = skeleton_of(rules, RefinementContext(0, Grid()))
    fault = refine_skeleton(skeleton)
    assert (fault is None) == (first is not None)
    if first:
        assert {
            name: pose.x for name, pose in skeleton.refined_steps()[-1].after.standing().items()
        } == first


def test_a_late_failure_resamples_what_it_involves_and_nothing_else():
    solved = 0
    for seed in range(20):
        seen = set()
        rules = {
            "a": ((), lambda at: True),
            "b": ((), lambda at, seen=seen: not seen.add(at["b"])),
            "c": (("a",), lambda at: at["a"] >= 2),
        }
        solved += refine_skeleton(skeleton_of(rules, RefinementContext(seed))) is None
        assert len(seen) == 1
    assert solved >= 17  # The first draw of `a` alone would do in half.


@pytest.mark.parametrize("effort", [1, 2])
def test_the_iteration_limit_raises_the_failure(effort):
    skeleton = skeleton_of(
        {"a": ((), lambda at: True), "b": ((), lambda at: False)}, RefinementContext(0), effort
    )
    assert refine_skeleton(skeleton).step == 1
    assert len(skeleton.history[1]) == ITERATIONS * TRIES * effort


def test_a_placement_under_a_shelf_changes_an_earlier_grasp():
    shelf = fixed((0.2, 0.3, 0.02), 0.72, 0.3, 0.98)
    belief = scene(
        {"a": standing((0.025, 0.2), 0.7, -0.1), "shelf": shelf}, {"goal": spot(0.7, 0.3)}
    )
    task = task_for(belief, "(at a goal)", pick_as=Pick("?o", grasps=("top", "side")))
    for seed in range(2):
        steps = plan(task, belief, RefinementContext(seed))
        assert len(steps) == 2
        assert abs(steps[0].after.pose("gripper").rotation[2, 0]) < 0.01  # It comes in level.
    assert deepest_penetration(steps) < 1e-3

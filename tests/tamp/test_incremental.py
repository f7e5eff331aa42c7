from dataclasses import replace

import numpy as np
import pytest

from skillmend.deadline import Deadline
from skillmend.errors import InputError, LimitError
from skillmend.geometry import Pose
from skillmend.perception import Occlusion, Shadow
from skillmend.tamp import (
    BlockedAction,
    Grid,
    Move,
    Pick,
    RefinementContext,
    Uniform,
    plan,
    recheck,
    refine,
    refine_motion,
)
from tests.tamp.scenes import (
    SMALL,
    TABLE_TOP,
    TALL,
    actions,
    deepest_penetration,
    failure_of,
    fixed,
    scene,
    spot,
    standing,
    task_for,
)


def one_box(**more):
    return scene({"a": standing(SMALL, 0.6, 0), **more}, {"goal": spot(0.6, 0.3)})


def hidden(size):
    return standing(size, 0, 0)[0], None


def paths(steps):
    return [c.path for step in steps for c in step.commands if isinstance(c, Move)]


@pytest.mark.parametrize("sampler", [Uniform(), Grid()])
def test_a_plan_is_continuous_free_and_reaches_the_goal(sampler):
    belief = one_box(can=standing((0.03, 0.12), 0.55, -0.2))
    steps = plan(
        task_for(belief, "(and (at a goal) (holding gripper can))"),
        belief,
        RefinementContext(0, sampler),
    )
    assert actions(steps) == ["pick a top", "place a goal", "pick can top"]
    assert steps[-1].after.pose("a")[:3] == pytest.approx((0.6, 0.3, TABLE_TOP + 0.03), abs=1e-6)
    assert steps[-1].after.holder("can") == "gripper"
    assert deepest_penetration(steps) < 1e-3


@pytest.mark.parametrize("sampler", [Uniform(), Grid()])
def test_only_the_body_in_the_way_is_moved_though_its_facts_do_not_change(sampler):
    belief = one_box(wall=standing(TALL, 0.555, 0), idle=standing(SMALL, 0.6, -0.3))
    steps = plan(task_for(belief, "(at a goal)"), belief, RefinementContext(1, sampler))
    assert actions(steps) == ["pick wall top", "place wall top", "pick a top", "place a goal"]
    assert deepest_penetration(steps) < 1e-3


@pytest.mark.parametrize(("low", "high"), [("a", "b"), ("b", "a")])
def test_the_order_of_placing_comes_from_geometry(low, high):
    belief = scene(
        {low: standing(SMALL, 0.6, -0.3), high: standing(TALL, 0.6, 0)},
        {"near": spot(0.55, 0.3, yaws=(0.0,)), "far": spot(0.615, 0.3, yaws=(0.0,))},
    )
    pick = Pick("?o", grasps=("top",), widest=0.05)
    task = task_for(belief, f"(and (at {low} far) (at {high} near))", pick_as=pick)
    steps = plan(task, belief, RefinementContext(0))
    assert actions(steps)[1::2] == [f"place {low} far", f"place {high} near"]


def test_what_one_plan_found_spares_the_next_until_the_body_has_moved():
    belief, context = one_box(wall=standing(TALL, 0.555, 0)), RefinementContext(0)
    task = task_for(belief, "(holding gripper a)")
    assert len(plan(task, belief, context)) == 3
    refusals = []
    plan(task, belief, context, listener=lambda _, verdict: refusals.append(verdict == "failed"))
    assert not any(refusals)
    cleared = belief.moved("wall", Pose(0.5, -0.3, belief.poses["wall"].z))
    assert actions(plan(task, cleared, context)) == ["pick a top"]


def test_a_shadow_blocks_like_the_body_that_casts_it():
    shadow = Shadow("wall", np.array([[0.6, 0, 0.85]]), np.array([[0.1, 0.1, 0.1]]))
    belief = replace(one_box(wall=standing(TALL, 0.45, 0)), occlusion=Occlusion((shadow,)))
    steps = plan(task_for(belief, "(holding gripper a)"), belief, RefinementContext(0))
    assert actions(steps) == ["pick wall top", "place wall top", "pick a top"]


def test_an_unseen_body_leaves_a_gap_and_the_plan_resumes_from_rest():
    belief = scene({"b": standing(SMALL, 0.6, 0), "a": hidden(SMALL)}, {"goal": spot(0.6, 0.3)})
    belief = belief.at(
        refine_motion(
            lambda s: s.reach("gripper", Pose(0.6, 0, 1.1)), belief, RefinementContext()
        ).after.q
    )
    gap, place = plan(
        task_for(belief, "(at a goal)", behaviors=["pick"]), belief, RefinementContext(0)
    )
    assert gap.commands is None
    assert gap.after.holder("a") == "gripper"
    assert place.before.pose("gripper") @ Pose() == pytest.approx(
        belief.at(belief.rest).pose("gripper"), abs=1e-6
    )
    assert deepest_penetration([place]) < 1e-3


def test_an_unseen_body_with_no_behaviour_ends_with_the_reason():
    belief = scene({"a": hidden(SMALL)})
    failure = failure_of(
        plan, task_for(belief, "(holding gripper a)"), belief, RefinementContext(0)
    )
    assert "(pick a top gripper)" in failure.reason
    assert "not been located" in failure.reason


@pytest.mark.parametrize(("unseen", "seen"), [("a", "b"), ("b", "a")])
def test_preferring_a_plan_avoids_a_gap_where_it_can(unseen, seen):
    belief = scene({unseen: hidden(SMALL), seen: standing(SMALL, 0.6, 0)}, {"goal": spot(0.6, 0.3)})
    either = task_for(
        belief, f"(or (holding gripper {unseen}) (at {seen} goal))", behaviors=["pick"]
    )
    assert actions(plan(either, belief, RefinementContext(0))) == [f"pick {unseen} top"]
    gapless = plan(either, belief, RefinementContext(0), prefer="plan")
    assert actions(gapless) == [f"pick {seen} top", f"place {seen} goal"]
    needed = task_for(belief, f"(holding gripper {unseen})", behaviors=["pick"])
    assert plan(needed, belief, RefinementContext(0), prefer="plan")[0].commands is None


def test_a_lesson_from_execution_holds_until_its_body_is_moved():
    belief = one_box(b=standing(SMALL, 0.6, -0.3))
    task, action = task_for(belief, "(holding gripper a)"), ("pick", "a", "?r", "?g")
    steps = plan(
        task, belief, RefinementContext(0), blocked=[BlockedAction(action, frozenset({"b"}))]
    )
    assert [step.action[:2] for step in steps] == [("pick", "b"), ("place", "b"), ("pick", "a")]
    assert (
        "pick"
        in failure_of(
            plan, task, belief, RefinementContext(0), blocked=[BlockedAction(action)]
        ).reason
    )


@pytest.mark.parametrize(
    ("things", "cause"),
    [
        ({"a": standing(SMALL, 1.05, 0.5)}, "out of reach"),
        ({"a": standing((0.12, 0.12, 0.1), 0.6, 0)}, "too wide"),
        ({"a": standing(SMALL, 0.6, 0), "lid": fixed((0.3, 0.3, 0.02), 0.6, 0, 0.8)}, "'lid'"),
    ],
)
def test_a_hopeless_task_ends_with_the_reason(things, cause):
    belief = scene(things)
    assert (
        cause
        in failure_of(
            plan, task_for(belief, "(holding gripper a)"), belief, RefinementContext(0)
        ).reason
    )


def test_the_time_limit_is_not_taken_for_an_answer():
    belief = one_box()
    with pytest.raises(LimitError, match="--timeout"):
        plan(task_for(belief, "(at a goal)"), belief, RefinementContext(deadline=Deadline(1e-9)))


def test_a_seed_fixes_the_plan():
    belief = one_box()
    task = task_for(belief, "(at a goal)")
    first, again, other = (paths(plan(task, belief, RefinementContext(seed))) for seed in (3, 3, 4))
    assert all(map(np.array_equal, first, again))
    assert not all(map(np.array_equal, first, other))


def test_calls_count_every_query_and_a_kept_plan_needs_none():
    belief, context = one_box(), RefinementContext(0, Grid())
    task = task_for(belief, "(at a goal)")
    steps = plan(task, belief, context)
    assert context.motions.calls == 8  # An IK, two lines and a path for each action.
    kept = plan(task, belief, context, keep=steps)
    assert context.motions.calls == 8
    assert all(map(np.allclose, paths(steps), paths(kept)))


def test_a_stored_path_is_checked_against_a_new_sighting_and_refined_around_it():
    belief, context = one_box(post=hidden((0.04, 0.04, 0.3))), RefinementContext(0)
    task = task_for(belief, "(at a goal)")
    steps = plan(task, belief, context)
    assert recheck(steps[1].before, steps[1].commands) is None
    carry = next(command for command in steps[1].commands if isinstance(command, Move)).path
    x, y, _ = steps[1].before.at((carry[0] + carry[1]) / 2).pose("a")[:3]
    post = Pose(x, y, TABLE_TOP + 0.15)
    assert recheck(steps[1].before.moved("post", post), steps[1].commands).blockers == {"post"}
    assert deepest_penetration(refine(task, steps, belief.moved("post", post), context)) < 1e-3


def test_refining_a_plan_that_no_longer_applies_says_so():
    belief = one_box()
    task = task_for(belief, "(at a goal)")
    steps = plan(task, belief, RefinementContext(0))
    assert "no longer" in failure_of(refine, task, steps[1:], belief, RefinementContext(0)).reason


def test_wrong_names_are_refused():
    belief = one_box()
    with pytest.raises(InputError, match=r"no parameter '\?x'"):
        task_for(belief, "(at a goal)", pick_as=Pick("?x"))
    with pytest.raises(InputError, match="did you mean 'pick'"):
        task_for(belief, "(at a goal)", pik=Pick("?o"))
    with pytest.raises(InputError, match="no gripper 'paw'"):
        refine_motion(Pick("a", "paw"), belief, RefinementContext())

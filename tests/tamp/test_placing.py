"""Which way up a body is put down, and regrasping on the way."""

import math
from itertools import pairwise

import numpy as np
import pytest

from skillmend.geometry import Pose
from skillmend.robots import Body, Box, Convex, Part
from skillmend.tamp import (
    Grip,
    Open,
    Pick,
    Place,
    RefinementContext,
    moment_of_contact,
    plan,
    predict,
)
from tests.tamp.scenes import (
    TABLE_TOP,
    actions,
    deepest_penetration,
    failure_of,
    fixed,
    scene,
    spot,
    standing,
    task_for,
)

CARTON = standing((0.05, 0.07, 0.16), 0, 0)[0]
ON_ITS_SIDE, UPSIDE_DOWN = (1, 0, 0), (0, 0, 1)


def lying(down, body=CARTON, goal=(0.2, 0.2), **others):
    pose = Pose.from_rpy(0.6, -0.2, TABLE_TOP, yaw=0.4) @ body.standing(down)
    return scene({"a": (body, pose), **others}, {"goal": spot(0.6, 0.25, goal)})


def moved(belief, seed=0, upright=None, **options):
    task = task_for(belief, "(at a goal)", place_as=Place("?o", "?r", upright=upright), **options)
    steps = plan(task, belief, RefinementContext(seed))
    assert actions(steps) == ["pick a top", "place a goal"]
    assert steps[-1].after.rests_in("a", "goal")
    assert belief.bodies["a"].lowest(steps[-1].after.pose("a")) == pytest.approx(TABLE_TOP)
    return steps


def down_after(steps):
    return -steps[-1].after.pose("a").rotation[2]


def grips(steps):
    """The belief just before each grip."""
    for step in steps:
        belief = step.before
        for command in step.commands:
            yield from [belief] * isinstance(command, Grip)
            belief = predict(belief, command)


@pytest.mark.parametrize(
    ("options", "goal", "down"),
    [
        ({}, (0.2, 0.2), ON_ITS_SIDE),
        ({}, (0.03, 0.03), ON_ITS_SIDE),
        ({}, (0.1, 0.1), (0, 0, -1)),
        ({"upright": True}, (0.2, 0.2), (0, 0, -1)),
        ({"place": "(<= (tilt ?o) 0.1)"}, (0.2, 0.2), (0, 0, -1)),
    ],
)
def test_a_body_is_put_down_as_it_lay_unless_it_should_stand(options, goal, down):
    steps = moved(lying(ON_ITS_SIDE, goal=goal), **options)
    assert down_after(steps) == pytest.approx(down, abs=1e-6)
    assert len(list(grips(steps))) == 1


def test_turning_a_body_over_takes_a_regrasp_that_obeys_the_pick():
    near = "(<= (dist ?o ?g) 0.07)"
    at_goal = "(<= (planar-dist ?o ?r) 0.05) (<= (tilt ?o) 0.1)"
    steps = moved(lying(UPSIDE_DOWN), upright=True, pick=near, place=at_goal)
    assert down_after(steps) == pytest.approx((0, 0, -1), abs=1e-6)
    assert len(list(grips(steps))) > 1
    for belief in grips(steps):
        assert belief.pose("gripper").axes[2] < -0.99
        assert math.dist(belief.pose("a")[:3], belief.pose("gripper")[:3]) <= 0.07
    assert moment_of_contact(steps[1].before, steps[1].commands).pose("a").axes[8] > 0.99
    assert deepest_penetration(steps) < 1e-3


def test_a_body_from_a_bin_is_taken_anew_to_go_under_a_shelf():
    turns = (Pose.from_rpy(0, 0, 0, yaw=turn * math.pi / 2) for turn in range(4))
    walls = Body(tuple(Part(Box((0.01, 0.23, 0.17)), turn @ Pose(0.11)) for turn in turns))
    shelf = fixed((0.16, 0.3, 0.01), 0.62, 0.25, TABLE_TOP + 0.235)
    belief = lying(
        (0, 0, -1), goal=(0.03, 0.03), shelf=shelf, bin=(walls, Pose(0.6, -0.2, TABLE_TOP + 0.085))
    )
    steps = moved(belief, pick_as=Pick("?o", grasps=("top", "side")))
    assert [round(each.pose("gripper").axes[2]) for each in grips(steps)] == [-1, 0]
    assert deepest_penetration(steps) < 1e-3


def test_a_body_with_no_face_to_stand_on_is_refused_by_name():
    ring = [(0.03 * math.cos(a), 0.03 * math.sin(a), 0.1) for a in np.arange(4) * math.pi / 2]
    cone = Body((Part(Convex([(0, 0, 0), *ring])),), movable=True)
    belief = lying(UPSIDE_DOWN, cone)
    assert "'a' cannot stand upright" in failure_of(moved, belief, upright=True).reason


def test_a_body_held_from_the_side_comes_straight_down_at_the_end():
    place = moved(lying((0, 0, -1)), pick_as=Pick("?o", grasps=("side",)))[-1]
    release = next(i for i, command in enumerate(place.commands) if isinstance(command, Open))
    path = place.commands[release - 1].path
    dense = np.concatenate([np.linspace(a, b, 20) for a, b in pairwise(path)])
    places = np.array([place.before.at(q).pose("a").position for q in dense])
    offsets = places - places[-1]
    assert np.hypot(*offsets[0, :2]) > 0.03
    assert np.hypot(*offsets[offsets[:, 2] < 0.007, :2].T).max() < 0.001

"""Geometric conditions in the PDDL, judged here from the plan's poses and not by the templates."""

import math
from dataclasses import replace

import pytest

from skillmend.errors import SkillmendError
from skillmend.tamp import Infeasible, Pick, Push, RefinementContext, moment_of_contact, plan
from skillmend.tamp.features import BUILT_IN, feature_names
from skillmend.tamp.learned import Learned
from tests.tamp.scenes import SMALL, actions, failure_of, fixed, scene, spot, standing, task_for

LONG = (0.04, 0.24, 0.06)

SHOVE = """(:action shove
  :parameters (?o - item ?from ?to - region ?g - gripper)
  :precondition (and (at ?o ?from) (empty ?g))
  :effect (and (not (at ?o ?from)) (at ?o ?to)))"""


def grasp_along(step):
    """Where along a box's y axis the gripper closes."""
    belief = moment_of_contact(step.before, step.commands)
    return (belief.pose(step.action[1]).inverse() @ belief.pose("gripper")).y


def learned():
    weights = [float(index % 5) for index, _ in enumerate(feature_names(BUILT_IN))]
    return Learned({"grasp gripper": weights})


@pytest.mark.parametrize("sampler", [None, learned()])
@pytest.mark.parametrize(
    ("condition", "holds"),
    [
        ("", lambda y: abs(y) <= 0.0101),
        ("(>= (offset-y ?g ?o) 0.07)", lambda y: y >= 0.07),
        ("(<= (planar-dist ?o ?g) 0.001)", lambda y: abs(y) <= 0.001),
        ("(= (offset-y ?g ?o) -0.05)", lambda y: abs(y + 0.05) <= 1e-3),
        ("(or (<= (offset-y ?g ?o) -0.09) (> (offset-y ?g ?o) 0.5))", lambda y: y <= -0.09),
    ],
)
def test_a_condition_on_the_grasp_drives_the_sampler(condition, holds, sampler):
    belief = scene({"a": standing(LONG, 0.6, 0, yaw=0.3)})
    task = task_for(belief, "(holding gripper a)", pick=condition)
    for seed in range(3):
        context = RefinementContext(seed, sampler)
        assert holds(grasp_along(plan(task, belief, context)[0]))
        assert context.motions.calls <= 8  # It is not found by trial and error.


@pytest.mark.parametrize("center", [-0.07, 0.05])
def test_a_law_of_a_sensed_value_puts_the_grasp_over_the_centre_of_mass(center):
    belief = replace(scene({"a": standing(LONG, 0.6, 0, yaw=0.3)}), values={("mass", "a"): center})
    lever = "(- (offset-y ?g ?o) (mass ?o))"
    task = task_for(belief, "(holding gripper a)", pick=f"(<= (* {lever} {lever}) 0.0001)")
    assert grasp_along(plan(task, belief, RefinementContext(0))[0]) == pytest.approx(
        center, abs=0.01
    )


@pytest.mark.parametrize(
    ("condition", "holds"),
    [
        ("(<= (approach-angle ?g ?o) 0.1)", lambda x, y, z: math.hypot(x, y) <= 0.101 * z),
        ("(<= (elevation ?g ?o) -0.5)", lambda x, y, z: z < 0),
        ("(>= (side-clearance ?o ?g) 0.5) (>= (planar-dist ?o ?g) 0.004)", lambda x, y, z: y <= 0),
    ],
)
def test_the_direction_of_approach_drives_the_grasp(condition, holds):
    belief = scene({"a": standing((0.03, 0.24), 0.7, 0), "b": standing((0.03, 0.24), 0.7, 0.3)})
    task = task_for(belief, "(holding gripper a)", pick=condition, pick_as=Pick("?o"))
    step = plan(task, belief, RefinementContext(0))[-1]
    contact = moment_of_contact(step.before, step.commands)
    assert holds(*contact.pose("gripper").position - contact.pose("a").position)


def test_a_distance_from_the_base_drives_the_placement():
    belief = scene({"a": standing(SMALL, 0.6, 0)}, {"area": spot(0.65, 0.25, (0.4, 0.4))})
    task = task_for(belief, "(at a area)", place="(<= (base-dist ?o) 0.52)")
    assert math.hypot(*plan(task, belief, RefinementContext(0))[-1].after.pose("a")[:2]) <= 0.52


def test_a_condition_on_the_placement_drives_the_sampler():
    belief = scene({"a": standing(SMALL, 0.6, 0)}, {"area": spot(0.6, 0.25, (0.3, 0.4))})
    near = "(<= (planar-dist ?o ?r) 0.002) (<= (yaw ?o ?r) 0.02)"
    pose = plan(task_for(belief, "(at a area)", place=near), belief, RefinementContext(0))[
        -1
    ].after.pose("a")
    assert math.dist(pose[:2], (0.6, 0.25)) <= 0.002
    assert abs(pose.rpy[2]) <= 0.02


def test_another_condition_is_tested_and_names_the_body_that_breaks_it():
    spots = {"a": (0.6, 0), "close": (0.6, 0.15), "far": (0.6, -0.35)}
    belief = scene({name: standing(SMALL, *xy) for name, xy in spots.items()})
    belief = replace(belief, values={("mass", "a"): 2, ("mass", "close"): 0, ("mass", "far"): 0})
    roomy = "(or (<= (mass ?o) 1) (>= (clearance ?o) 0.1))"
    steps = plan(task_for(belief, "(holding gripper a)", pick=roomy), belief, RefinementContext(0))
    assert actions(steps) == ["pick close top", "place close top", "pick a top"]
    assert math.dist(steps[-1].before.pose("close")[:2], (0.6, 0)) >= 0.14


def test_a_geometric_goal_makes_a_plan_and_drives_its_placement():
    belief = scene({"a": standing(SMALL, 0.6, 0.2), "b": standing(SMALL, 0.55, -0.2)})
    goal = "(and (empty gripper) (<= (planar-dist a b) 0.13))"
    after = plan(task_for(belief, goal), belief, RefinementContext(0))[-1].after
    assert math.dist(after.pose("a")[:2], after.pose("b")[:2]) <= 0.13
    assert plan(task_for(belief, "(<= (planar-dist a b) 0.5)"), belief, RefinementContext(0)) == ()


def test_a_condition_that_no_grasp_meets_is_the_reason():
    belief = scene({"a": standing(SMALL, 0.6, 0)})
    task = task_for(belief, "(holding gripper a)", pick="(>= (planar-dist ?o ?g) 0.5)")
    failure = failure_of(plan, task, belief, RefinementContext(0))
    assert "no grasp with (>= (planar-dist a gripper) 0.5)" in failure.reason


@pytest.mark.parametrize(
    "condition",
    ["(<= (planar-dist ?o ?r) 0.01)", "(>= (height ?o ?r) 0.5)", "(>= (clearance ?o) 0.9)"],
)
def test_a_false_condition_that_no_move_can_cure_is_the_reason(condition):
    belief = scene({"a": standing(SMALL, 0.6, 0.2), "b": fixed(SMALL, 0.6, -0.2, 0.73)})
    task = task_for(belief, "(holding gripper a)", pick=condition)
    ground_condition = condition.replace("?o", "a").replace("?r", "top")
    assert (
        f"{ground_condition} does not hold"
        in failure_of(plan, task, belief, RefinementContext(0)).reason
    )


@pytest.mark.parametrize("blockers", [{"cup"}, ["cup"], {"cup": 1}.keys(), "cup"])
def test_a_grounding_may_name_blockers_in_any_collection(blockers):
    failure = Infeasible("it is in the way", blockers)
    assert isinstance(failure, SkillmendError)
    assert {failure.blockers} == {frozenset({"cup"})}


def test_a_repaired_domain_changes_the_steps_that_it_must_and_keeps_the_others():
    belief = scene(
        {"a": standing(LONG, 0.6, -0.3), "b": standing(LONG, 0.6, 0.05)},
        {"one": spot(0.45, -0.3), "two": spot(0.6, 0.35)},
    )
    belief = replace(belief, values={("mass", "a"): 0.1, ("mass", "b"): 2.0})
    options = {"more": SHOVE.replace("(empty ?g)", "(empty ?g) (> (mass ?o) 9)")}
    goal, context = "(and (at a one) (at b two))", RefinementContext(0)
    steps = plan(task_for(belief, goal, **options), belief, context)

    off_center = "(or (<= (mass ?o) 1) (>= (offset-y ?g ?o) 0.05))"
    mended = plan(task_for(belief, goal, pick=off_center, **options), belief, context, keep=steps)
    assert actions(mended) == actions(steps)
    grasps = [{s.action[1]: grasp_along(s) for s in each[::2]} for each in (steps, mended)]
    assert grasps[1]["a"] == pytest.approx(grasps[0]["a"], abs=1e-6)
    assert grasps[0]["b"] < 0.05 <= grasps[1]["b"] + 1e-3

    heavy = SHOVE.replace("(empty ?g)", "(empty ?g) (> (mass ?o) 1)")
    shove = Push("?o", region="?to")
    task = task_for(belief, goal, pick="(<= (mass ?o) 1)", more=heavy, shove=shove)
    assert sorted(actions(plan(task, belief, context, keep=steps))) == [
        "pick a top",
        "place a one",
        "shove b top two",
    ]

"""What is named when there is no plan."""

from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest

from skillmend.geometry import Pose
from skillmend.pddl import parse_problem, read_domain
from skillmend.pddl.model import Atom
from skillmend.predicates import ActionModel
from skillmend.robots import Box, Part
from skillmend.tamp import (
    Body,
    MoveBase,
    Pick,
    Place,
    RefinementContext,
    Region,
    TampTask,
    incremental,
    plan,
    refine_motion,
    refine_task_plan,
    task_planner,
)
from skillmend.tamp.obstructions import hitting_sets
from skillmend.tamp.reach import OutOfReach, check_reach
from skillmend.tasks import load_task
from skillmend.tasks.documents import BUNDLED
from tests.tamp.scenes import (
    SMALL,
    TALL,
    deepest_penetration,
    failure_of,
    fixed,
    scene,
    spot,
    standing,
    task_for,
)


def test_a_post_in_a_doorway_is_blamed_and_not_the_wall():
    walls = {f"wall{side}": fixed((0.1, 30, 1.5), -2, side * 15.55, 0.75) for side in (-1, 1)}
    post = Body((Part(Box((0.06, 0.06, 0.9))),), movable=True), Pose(-2, 0, 0.45)
    still = scene({**walls, "post": post})
    robot = still.robot.with_planar_base((-4, 0), (-2, 2))
    q = robot.configuration(robot.states["tuck"])
    q[:3] = -1, 1, 0
    belief = replace(still, robot=robot, q=q, rest=q)

    def through(script):
        script.drive(-3, 1, 0)

    assert failure_of(refine_motion, through, belief, RefinementContext()).blockers == {"post"}
    aside = refine_motion(through, belief.moved("post", Pose(-1, -1.5, 0.45)), RefinementContext())
    assert np.allclose(aside.after.q[:2], (-3, 1))


def test_a_body_out_of_reach_is_called_so_though_most_grasps_touch_the_table():
    belief = scene({"a": standing((0.04, 0.04, 0.04), 0.6, 0)})
    belief = belief.moved("table", Pose(2, 0, 0.675)).moved("a", Pose(2, 0, 0.72))
    task = task_for(belief, "(holding gripper a)", pick_as=Pick("?o"))
    reason = failure_of(plan, task, belief, RefinementContext(), patient=False).reason
    assert "out of reach" in reason.split(";")[0]
    assert "More search cannot help" in reason


def test_an_impatient_plan_that_earlier_failures_rule_out_says_so():
    belief, context = scene({"a": standing((0.12, 0.12, 0.1), 0.6, 0)}), RefinementContext()
    task = task_for(belief, "(holding gripper a)")
    failure_of(refine_task_plan, task, task_planner(task, belief).plan(), belief, context)
    assert "earlier plans" in failure_of(plan, task, belief, context, patient=False).reason


def test_a_failure_that_no_sample_caused_says_that_more_search_cannot_help():
    belief = scene({"a": standing(SMALL, 0.6, 0.2)})
    task = task_for(belief, "(holding gripper a)", pick="(<= (planar-dist ?o ?r) 0.01)")
    assert "More search cannot help" in failure_of(plan, task, belief, RefinementContext()).reason


def test_a_post_in_a_doorway_is_moved_before_the_robot_drives_through():
    walls = {f"wall{side}": fixed((0.1, 30, 1.5), -2, side * 15.5, 0.75) for side in (-1, 1)}
    post = Body((Part(Box((0.05, 0.05, 0.9))),), movable=True), Pose(-2, 0, 0.42)
    ground = {"ground": fixed((3, 3, 0.02), -2, 0, -0.04)}
    yard = Region("ground", Pose(-0.5, 0.8, 0.01), (0.3, 0.3))
    gate = Region("ground", Pose(0, 0, 0.01), (0.1, 0.1))
    still = scene({**walls, **ground, "post": post}, {"yard": yard, "gate": gate})
    still = replace(still, facts=frozenset({("at", "post", "gate"), ("empty", "gripper")}))
    robot = still.robot.with_planar_base((-4, 0.5), (-2, 2))
    q = robot.configuration(robot.states["tuck"])
    q[:3] = -3.5, 0, 0
    belief = replace(still, robot=robot, q=q, rest=q)
    domain = read_domain(BUNDLED / "common" / "move-pick-place.pddl")
    problem = """(define (problem p) (:domain move-pick-place) (:init) (:goal (near top))
                   (:objects post - item top yard gate - region gripper - gripper))"""
    groundings = {
        "move": MoveBase("?to", 0.9),
        "pick": Pick("?o", grasps=("side",)),
        "place": Place("?o", "?r"),
    }
    task = TampTask(ActionModel(domain), parse_problem(problem, domain), groundings)
    steps = plan(task, belief, RefinementContext(0))
    assert ("pick", "post", "gate", "gripper") in [step.action for step in steps]
    assert steps[-1].after.q[0] > -1.5
    assert deepest_penetration(steps) < 1e-3


def test_neighbors_are_not_blamed_for_what_fails_without_them():
    ring = {f"n{y}": standing(TALL, 0.6, y, 1.57) for y in (-0.065, 0.065)}
    belief = scene({"a": standing(SMALL, 0.6, 0), **ring})
    lidded = scene({"a": standing(SMALL, 0.6, 0), **ring, "lid": fixed((1, 1, 0.02), 0.9, 0, 0.95)})
    for start, blamed in ((belief, True), (lidded, False)):
        task = task_for(start, "(holding gripper a)")
        pick = task_planner(task, start).plan()
        failure = failure_of(refine_task_plan, task, pick, start, RefinementContext(0))
        assert bool(failure.blockers) == blamed
        assert failure.blockers <= ring.keys()
        assert any(name in failure.reason for name in ring) == blamed


def test_one_plan_shows_every_obstruction_and_each_blocker_is_put_back(monkeypatch):
    things, regions, goals = {}, {}, []
    for index, y in enumerate((-0.3, 0, 0.3)):
        things |= {f"a{index}": standing(SMALL, 0.65, y), f"w{index}": standing(TALL, 0.605, y)}
        regions[f"home{index}"] = spot(0.605, y, yaws=(0.0,))
        goals += [f"(at a{index} bin)", f"(at w{index} home{index})"]
    belief = scene(things, {**regions, "bin": spot(0.47, -0.1, (0.1, 0.6))})
    facts = {f for f in belief.facts if f[1][0] != "w"}
    facts |= {("at", f"w{index}", f"home{index}") for index in range(3)}
    belief, tried = replace(belief, facts=frozenset(facts)), []
    diagnose = incremental._diagnose
    monkeypatch.setattr(
        incremental, "_diagnose", lambda *a: tried.append(diagnose(*a)) or tried[-1]
    )
    steps = plan(task_for(belief, f"(and {' '.join(goals)})"), belief, RefinementContext(0))
    assert set().union(*(each.failure.blockers for each in tried[0])) >= {"w0", "w1", "w2"}
    assert len(steps) == 18
    for index in range(3):
        assert steps[-1].after.rests_in(f"w{index}", f"home{index}")


def test_a_spot_that_holds_one_body_is_taken_for_all_others_too():
    things = {name: standing(SMALL, 0.6, y) for name, y in (("a", -0.3), ("b", 0), ("c", 0.3))}
    belief = scene(things, {"goal": spot(0.6, 0.3)})
    facts = belief.facts - {("at", "c", "top")} | {("at", "c", "goal")}
    belief, context = replace(belief, facts=facts), RefinementContext(0)
    task = task_for(belief, "(at a goal)")
    failure_of(refine_task_plan, task, task_planner(task, belief).plan(), belief, context)
    planner = task_planner(task_for(belief, "(at b goal)"), belief)
    for constraint in context.constraints.in_force(task.domain, belief):
        planner.add(constraint)
    assert ("pick", "c", "goal", "gripper") in [step.action for step in planner.plan()]


def test_the_reach_of_an_arm_is_never_understated():
    belief = scene({"a": standing((0.002, 0.002, 0.002), 0.6, 0)})
    robot = belief.robot
    qs = robot.random_configurations(3000)
    hands = robot.poses(qs)[robot.grippers["gripper"].frame][:, :3]
    for place in hands[np.argsort(np.linalg.norm(hands - (0, 0, 0.4), axis=1))[-20:]]:
        check_reach(belief.moved("a", Pose(*place)), "gripper", "a")
    with pytest.raises(OutOfReach):
        check_reach(belief.moved("a", Pose(2, 0, 1)), "gripper", "a")


def test_what_one_arm_cannot_reach_is_learned_once_for_a_whole_region():
    task = load_task("blocks-world")
    belief, context = task.visible(), RefinementContext(0)
    problem = replace(task.tamp.problem, goal=Atom("holding", ("right_gripper", "c")))
    unstack = task_planner(replace(task.tamp, problem=problem), belief).plan()
    failure = failure_of(refine_task_plan, task.tamp, unstack, belief, context)
    assert "'c' is out of reach of 'right_gripper'" in failure.reason
    learned = map(str, context.constraints.in_force(task.tamp.domain, belief))
    assert "never (unstack ?o ?under left-tray right_gripper) while (over ?o left-tray)" in learned


def test_a_search_that_a_budget_cut_short_is_not_called_hopeless(monkeypatch):
    monkeypatch.setattr(incremental, "_STATES", 0)
    belief = scene({"a": standing((0.12, 0.12, 0.1), 0.6, 0), "b": standing(SMALL, 0.6, 0.3)})
    task = task_for(belief, "(or (holding gripper a) (holding gripper b))")
    assert "a plan may exist" in failure_of(plan, task, belief, RefinementContext(0)).reason


@pytest.mark.parametrize("seed", range(20))
def test_hitting_sets_forbid_just_what_leaves_no_obstruction_cleared(seed):
    rng = np.random.default_rng(seed)
    sets = [frozenset(rng.choice(list("abcde"), rng.integers(1, 4))) for _ in range(3)]
    for staying in (set(c) for count in range(6) for c in combinations("abcde", count)):
        forbidden = any(group <= staying for group in hitting_sets(sets))
        assert forbidden == all(bodies & staying for bodies in sets)


def test_a_robot_that_starts_inside_the_furniture_is_not_told_to_search_more():
    belief = scene({"a": standing(SMALL, 0.6, 0)})
    post = fixed((0.05, 0.05, 0.05), *belief.pose("gripper").apply((-0.1, 0, 0)))
    belief = scene({"a": standing(SMALL, 0.6, 0), "post": post})
    task = task_for(belief, "(holding gripper a)")
    reason = failure_of(plan, task, belief, RefinementContext()).reason
    assert "'post' at the start. More search cannot help" in reason


def test_a_static_fact_about_a_taken_spot_does_not_close_it_for_good():
    belief = scene({"a": standing(SMALL, 0.6, 0), "b": standing(SMALL, 0.6, 0.3)})
    facts = {("at", "a", "top"), ("at", "b", "goal"), ("empty", "gripper")}
    facts |= {("fits", body, region) for body in "ab" for region in ("top", "goal")}
    regions = {**belief.regions, "goal": spot(0.6, 0.3)}
    belief = replace(belief, facts=frozenset(facts), regions=regions)
    task = task_for(belief, "(at a goal)")
    fits = {"fits": task.domain.predicates["at"]}
    task = task.with_domain(replace(task.domain, predicates={**task.domain.predicates, **fits}))
    assert len(plan(task, belief, RefinementContext(0), patient=False)) == 4


def test_what_blocks_one_hand_of_a_mobile_robot_blocks_its_twin():
    task = load_task("non-monotonic")
    belief, context = task.visible(), RefinementContext(0)

    def planner_for(gripper):
        problem = replace(task.tamp.problem, goal=Atom("holding", (gripper, "green2")))
        return task_planner(replace(task.tamp, problem=problem), belief)

    pick = planner_for("left_gripper").plan()
    blockers = failure_of(refine_task_plan, task.tamp, pick, belief, context).blockers
    assert blockers >= {"blue2", "blue3"}
    planner = planner_for("right_gripper")
    for constraint in context.constraints.in_force(task.tamp.domain, belief):
        planner.add(constraint)
    assert {step.args[0] for step in planner.plan() if step.name == "pick"} >= {"blue2", "blue3"}


def test_nothing_is_carried_over_to_a_hand_that_the_problem_does_not_name():
    task = load_task("non-monotonic")
    objects = {n: kinds for n, kinds in task.tamp.problem.objects.items() if n != "right_gripper"}
    goal = Atom("holding", ("left_gripper", "green2"))
    facts = frozenset(fact for fact in task.tamp.problem.facts if "right_gripper" not in fact)
    problem = replace(task.tamp.problem, objects=objects, facts=facts, goal=goal)
    belief = task.visible()
    belief = replace(belief, facts=belief.facts - {("empty", "right_gripper")})
    steps = plan(replace(task.tamp, problem=problem), belief, RefinementContext(0))
    assert steps[-1].after.holder("green2") == "left_gripper"

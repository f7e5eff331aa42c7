import pickle
import shutil
from contextlib import suppress
from dataclasses import replace
from itertools import combinations
from pathlib import Path

import pytest

from skillmend.errors import InputError
from skillmend.perception import OrientedBox
from skillmend.simulation import hidden_shares
from skillmend.tamp import Infeasible, Pick, RefinementContext, refine_motion
from skillmend.tasks import load_task
from skillmend.tasks.documents import BUNDLED
from testbed.tamper_starts import RECORDINGS, task_file

SAMPLE = Path(__file__).parent.parent / "formats" / "task-1.yaml"


def edited(tmp_path, old, new):
    assert old in SAMPLE.read_text()
    (tmp_path / "task.yaml").write_text(SAMPLE.read_text().replace(old, new))
    return tmp_path / "task.yaml"


def test_the_first_format_still_reads_and_tells_the_planner_no_movable_pose():
    scenario = load_task(SAMPLE).draw()
    bodies = {body.name: body for body in scenario.setup.bodies}
    assert bodies["a"].pose[:3] == pytest.approx((0.66, 0.15, 0.75))
    assert bodies["a"].mass == 0.3
    assert scenario.prior.poses.keys() == {"table"}
    assert scenario.prior.pose("pad")[:3] == pytest.approx((0.6, -0.2, 0.7))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("mass: 0.3", "weight: 0.3", "bodies.a.weight: unknown key"),
        ("mass: 0.3", "mass: [2, 1]", "runs from high to low"),
        ("mass: 0.3", "mass: .nan", "bodies.a.mass: expected a number"),
        ("[0.04, 0.06, 0.1]", "[0.04, 0, 0.1]", "greater than 0"),
        ("{x: 0.52, y: 0.1}", "{x: 0.66, y: 0.14}", "mm too close to"),
        ("{x: 0.52, y: 0.1}", "{x: 3, y: 0}", "'b' is not over 'table'"),
        ("{x: 0.52, y: 0.1}", "{x: 0.52}", "give either x and y"),
        ("0.1], on: table, at: {x: 0.52", "0.1], on: tabel, at: {x: 0.52", "did you mean 'table'"),
        ("0.1], on: table, at: {x: 0.52", "0.1], on: b, at: {x: 0.52", "placed by each other"),
        ("[0.75, 0, 0.65]", "[0.75, 0, 0.65, 1]", "a pose has 3, 6 or 7 numbers"),
        ("urdf: fetch", "urdf: nothing.urdf", "nothing.urdf"),
        ("urdf: fetch", "urdf: 'package://no/such.urdf'", "ROS_PACKAGE_PATH"),
        ("state: ready", "state: redy", "did you mean 'ready'"),
        ("state: ready", "joints: {torso_lift_joint: 3}", "must be between 0 and 0.386"),
        ("state: ready", "grippers: {claw: {}}", "'claw' needs its 'fingers'"),
        ("(at a pad)", "(at a pda)", "did you mean 'pad'"),
        ("grounding: place", "grounding: plaice", "did you mean 'place'"),
        ("grasps: [top]", "grasp: [top]", "actions.pick: unknown key 'grasp'"),
        ("grasps: [top]", "grasps: [under]", "actions.pick: grasps"),
        ('object: "?o", region', 'object: "?x", region', "no parameter '?x'"),
        ('object: "?o", region', "region", "the key 'object' is needed"),
        ("behavior: pick", "behavior: open", "needs the grounding 'open'"),
        ("  place: {", "  # place: {", "'place' is missing"),
        ("at: in-region", "near: in-region", "no predicate 'near'"),
        ("empty: empty", "empty: above", "needs 2 parameters"),
        ("  b: {cyl", "  base_link: {cyl", "already the name of a link"),
        ("task/1", "task/2", "newer than this skillmend reads"),
        ("domain:", "extends: task.yaml\ndomain:", "extends itself"),
    ],
)
def test_a_mistake_is_named(tmp_path, old, new, message):
    with pytest.raises(InputError) as error:
        load_task(edited(tmp_path, old, new)).draw()
    assert message in str(error.value)
    assert error.value.path


def test_a_copy_of_a_bundled_task_works_anywhere_and_pickles(tmp_path):
    copy = shutil.copy(BUNDLED / "kitchen-04.yaml", tmp_path / "mine.yaml")
    task = pickle.loads(pickle.dumps(load_task(copy)))
    assert task.draw(3).setup.bodies == load_task("kitchen-04").draw(3).setup.bodies


@pytest.mark.parametrize("name", RECORDINGS)
def test_a_bundled_start_is_its_recording(corpus, name):
    assert (BUNDLED / f"{name}.yaml").read_text() == task_file(name, corpus)[0]


@pytest.mark.parametrize(
    "name", ["stacking-02", "stacking-07", "kitchen-01", "stacking", "kitchen"]
)
def test_every_start_hides_a_box_and_keeps_them_apart(name):
    task = load_task(name)
    for seed in range(1 if "-" in name else 4):
        setup = task.draw(seed).setup
        assert max(hidden_shares(setup).values()) >= 0.9
        boxes = [OrientedBox(b.pose, b.parts[0].shape.size) for b in setup.bodies if b.movable]
        assert min(a.separation(b) for a, b in combinations(boxes, 2)) > 0.00095


def grounds(task, grounding, belief, body, region=""):
    grounding = task.tamp.groundings.get(grounding, grounding)
    binding = {"?o": body, "?g": "gripper", "?r": region}
    for seed in range(2):
        with suppress(Infeasible):
            return refine_motion(grounding, belief, RefinementContext(seed), binding)
    return None


def alone(belief, body):
    others = belief.standing().keys() - {body}
    return replace(belief, poses={n: pose for n, pose in belief.poses.items() if n not in others})


@pytest.mark.parametrize("name", ["kitchen-01", "kitchen-06"])
def test_the_large_box_cannot_be_grasped_from_any_side_until_it_is_pushed(name):
    task = load_task(name)
    belief = alone(task.visible(), "macaroni")
    assert not grounds(task, Pick("?o"), belief, "macaroni")
    assert grounds(task, "push-pick", belief, "macaroni")


def test_the_small_box_under_the_shelf_can_be_grasped_only_from_the_side():
    task = load_task("kitchen-04")
    belief = alone(task.visible(), "gelatin")
    assert not grounds(task, Pick("?o", grasps=("top",)), belief, "gelatin")
    assert grounds(task, Pick("?o", grasps=("side",)), belief, "gelatin")


@pytest.mark.parametrize(
    ("low", "its", "high", "beside"),
    [("gelatin", "back", "macaroni", "middle"), ("macaroni", "middle", "cracker", "front")],
)
def test_geometry_alone_orders_the_stacking_goals(low, its, high, beside):
    task = load_task("stacking-01")
    holding = grounds(task, "pick", alone(task.visible(), low), low).after
    assert grounds(task, "place", holding, low, its)
    spot = holding.pose(beside)
    taken = spot._replace(z=spot.z + holding.bodies[high].size[2] / 2)
    assert not grounds(task, "place", holding.moved(high, taken), low, its)


def test_actions_may_share_a_python_file_by_a_yaml_alias(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (folder := Path("cell")).mkdir()
    (folder / "mine.py").write_text("def settle(attempt): pass\n")
    actions = "{pick: &both {behavior: 'mine.py:settle'}, place: *both}"
    (folder / "task.yaml").write_text(f"extends: parcels\nactions: {actions}\n")
    task = load_task(folder / "task.yaml")
    assert task.sections.actions["place"].behavior == f"{folder / 'mine.py'}:settle"

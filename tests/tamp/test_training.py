"""Training on the bundled cans scenes, and the `train` command."""

import json
import math
import pickle

import pytest

from skillmend.tamp import Grid, RefinementContext, Uniform, plan
from skillmend.tamp.training import FIRST_SCENE, Schedule, train_samplers
from skillmend.tasks import load_task
from skillmend.tasks.training import family_of
from tests.tamp.scenes import deepest_penetration

BRIEF = ("--scenes", 4, "--samples", 8)


@pytest.fixture(scope="module")
def family():
    return family_of(load_task("cans-1"))


def calls(family, sampler):
    contexts = [RefinementContext(seed, sampler) for seed in range(15)]
    assert all(
        isinstance(plan(*family(seed), context), tuple) for seed, context in enumerate(contexts)
    )
    return sum(context.motions.calls for context in contexts)


def test_training_on_other_scenes_saves_motion_calls(family):
    seeds = []
    checkpoints = train_samplers(lambda s: seeds.append(s) or family(s), Schedule(scenes=16))
    assert min(seeds) >= FIRST_SCENE
    assert calls(family, checkpoints[-1].sampler) < 0.8 * calls(family, Uniform())


def test_the_weights_do_not_depend_on_how_the_work_is_spread(family):
    def elsewhere(function, jobs):
        return [pickle.loads(pickle.dumps(function))(job) for job in reversed(jobs)][::-1]

    here, there = (
        train_samplers(family, Schedule(8, 8), map_=map_)[-1].sampler.weights
        for map_ in (map, elsewhere)
    )
    assert here
    assert {k: v.tolist() for k, v in here.items()} == {k: v.tolist() for k, v in there.items()}


def test_an_interrupt_keeps_what_has_been_learned(family):
    def interrupt(done, total):
        raise KeyboardInterrupt

    assert [c.scenes for c in train_samplers(family, Schedule(40, 4), progress=interrupt)] == [4]


@pytest.mark.parametrize("count", [1, 2, 3])
def test_the_obstructions_stand_in_the_papers_ring(count):
    task = load_task(f"cans-{count}")
    for seed in range(5):
        poses = task.visible(seed).standing()
        target = poses.pop("target")
        assert len(poses) == count
        assert all(0.13 <= math.dist(pose[:2], target[:2]) <= 0.25 for pose in poses.values())


@pytest.mark.parametrize(
    ("name", "length"), [("cans-3", 2), ("cans-putdown", 2), ("cans-mobile", 4)]
)
def test_the_pr2_solves_each_family_without_touching_anything(name, length):
    steps = plan(*family_of(load_task(name))(1), RefinementContext(1))
    assert len(steps) == length
    assert deepest_penetration(steps) < 1e-3


def test_the_grid_must_move_a_can_when_the_cardinal_directions_are_blocked():
    assert len(plan(*family_of(load_task("cans-putdown"))(1), RefinementContext(1, Grid()))) == 4


@pytest.mark.parametrize(
    ("options", "count"), [((), 27), (("--update=plain", "--paper-features"), 24)]
)
def test_run_uses_what_train_wrote(cli, tmp_path, options, count):
    output = tmp_path / "s.json"
    trained = cli("train", "cans-1", "-o", output, *options, *BRIEF, "--json")
    assert trained.code == 0
    assert trained.json["seconds"] > 0
    assert len(json.loads(output.read_text())["weights"]["grasp left_gripper"]) == count
    ran = cli("run", "cans-1", "--samplers", output, "--plan-only", "--json")
    assert ran.json["trials"][0]["success"]


def test_the_report_shows_the_curve_the_distributions_and_a_users_feature(cli, tmp_path):
    (tmp_path / "f.py").write_text("def leftward(space, points):\n    return points[:, 1]\n")
    options = ("--report", tmp_path / "r.html", "--feature", f"{tmp_path / 'f.py'}:leftward")
    assert cli("train", "cans-1", "-o", tmp_path / "s.json", *BRIEF, *options).code == 0
    page = (tmp_path / "r.html").read_text()
    assert page.count("data:image/png") == 3
    assert "leftward" in page


@pytest.mark.parametrize(
    ("arguments", "code", "cause"),
    [
        (("cans-9",), 2, "did you mean"),
        (("cans-1", "--step", -1), 2, "step must be greater than 0"),
        (("cans-1", "--feature", "nowhere.py:f"), 2, "nowhere.py"),
        (("cans-1", "--feature", "f"), 2, "error: 'f' should have the form"),
        (("cans-1", "--timeout", 1e-6), 3, "--timeout"),
    ],
)
def test_a_failure_names_its_cause_and_writes_nothing(cli, tmp_path, arguments, code, cause):
    result = cli("train", *arguments, "-o", tmp_path / "s.json")
    assert (result.code, cause in result.err) == (code, True)
    assert not list(tmp_path.iterdir())


def test_weights_for_another_robot_give_one_warning(cli, tmp_path):
    (path := tmp_path / "s.json").write_text('{"weights": {"putdown left_gripper": {}}}')
    result = cli("run", "cans-1", "--samplers", path, "--plan-only")
    assert result.err.count("no weights for 'grasp left_gripper'") == 1


def test_training_that_is_too_short_to_learn_says_so(cli, tmp_path):
    result = cli("train", "cans-1", "-o", tmp_path / "s.json", "--scenes", 1, "--samples", 1)
    assert json.loads((tmp_path / "s.json").read_text())["weights"] == {}
    assert "nothing was learned for 'grasp left_gripper'" in result.err

import json
import re
from pathlib import Path

import pytest

from skillmend.errors import InputError
from skillmend.logs import read_logs
from skillmend.tasks import load_task, run
from skillmend.tasks.documents import BUNDLED

ROOT = Path(__file__).parent.parent.parent
SAMPLE = ROOT / "tests" / "formats" / "task-1.yaml"


def offsets(name, poses, goals):
    """How far each body's center is from the middle of its goal square, by the task file alone."""
    prior = load_task(name).draw().prior
    return [
        abs(prior.pose(goal).inverse().apply(poses[body][:3])[:2]).max() for body, goal in goals
    ]


def test_stacking_succeeds_and_leaves_a_log_and_a_replay(cli, tmp_path):
    log, replay = tmp_path / "run.jsonl", tmp_path / "run.html"
    result = cli("run", "stacking-01", "--json", "--log", log, "--replay", replay)
    (trial,) = result.json["trials"]
    assert (result.code, trial["success"], trial["collisions"]) == (0, True, 0)
    goals = [("gelatin", "back"), ("macaroni", "middle"), ("cracker", "front")]
    assert max(offsets("stacking-01", trial["final_poses"], goals)) < 0.015

    observations = read_logs(log)
    assert len(observations) == trial["actions"] == 2 * trial["grasps"]
    assert [o.args[:2] for o in observations if o.args[1] != "tabletop"] == goals
    checked = cli("check", BUNDLED / "common/pick-place.pddl", log, "--json").json
    assert (checked["observations"], checked["unexpected"]) == (trial["actions"], 0)

    page = replay.read_text()
    assert {"motion", "gap", "failure"} <= set(re.findall(r'<div class="(\w+)" title', page))
    assert not re.search(r"https?://", page)
    assert "cannot be seen" in result.err


def test_the_kitchen_needs_a_pull_and_a_push():
    trial = run("kitchen-04")
    assert (trial.success, trial.collisions) == (True, 0)
    assert {"open", "push-pick"} <= {observation.action for observation in trial.observations}
    goals = [("gelatin", "left"), ("popcorn", "middle"), ("macaroni", "right")]
    assert max(offsets("kitchen-04", trial.final_poses, goals)) < 0.015
    assert min(pose.z for pose in trial.final_poses.values()) > 0.92


@pytest.mark.parametrize(
    ("nearer", "further", "grasps"), [("apples", "eggs", 2), ("eggs", "apples", 3)]
)
def test_eggs_end_above_apples_whichever_bag_is_taken_first(tmp_path, nearer, further, grasps):
    bodies = {nearer: {"at": {"x": 0.57, "y": -0.07}}, further: {"at": {"x": 0.62, "y": 0.13}}}
    (tmp_path / "task.yaml").write_text(json.dumps({"extends": "grocery", "bodies": bodies}))
    trial = run(tmp_path / "task.yaml")
    assert (trial.success, trial.collisions, trial.grasps) == (True, 0, grasps)
    rise = trial.final_poses["eggs"].position - trial.final_poses["apples"].position
    assert rise == pytest.approx((0, 0, 0.12), abs=0.015)


def test_the_panda_works_from_its_task_file_alone():
    trial = run(ROOT / "examples/panda/task.yaml")
    assert (trial.success, trial.collisions, trial.grasps) == (True, 0, 2)
    assert trial.final_poses["cube"][:3] == pytest.approx((0.45, 0.25, 0.02), abs=0.015)


def test_a_seed_repeats_a_trial_exactly(cli):
    def trials(*options):
        results = cli("run", SAMPLE, "--json", *options).json["trials"]
        return [{k: v for k, v in trial.items() if not k.endswith("_seconds")} for trial in results]

    first, second = trials("--trials", 2, "--seed", 4)
    assert [second] == trials("--seed", 5)
    assert first["final_poses"] != second["final_poses"]


def test_planning_only_moves_nothing(cli):
    (trial,) = cli("run", SAMPLE, "--plan-only", "--json").json["trials"]
    assert (trial["success"], trial["actions"], trial["execution_seconds"]) == (True, 2, 0)
    assert trial["final_poses"]["a"][:2] == pytest.approx((0.66, 0.15))


def variant(tmp_path, **changes):
    (tmp_path / "task.yaml").write_text(json.dumps({"extends": str(SAMPLE), **changes}))
    return tmp_path / "task.yaml"


def test_success_is_judged_from_the_truth_and_not_from_the_belief(tmp_path):
    heavy = variant(tmp_path, bodies={"a": {"mass": 30}}, facts={"holding": None, "empty": None})
    trial = run(heavy)
    assert not trial.success
    assert trial.final_poses["a"][:2] == pytest.approx((0.66, 0.15), abs=0.01)


def test_exit_codes(cli, tmp_path):
    wide = variant(tmp_path, bodies={"a": {"box": [0.15, 0.15, 0.1]}})
    result = cli("run", wide)
    assert result.code == 1
    assert "too wide" in result.out
    assert cli("run", "stacking-01", "--timeout", 1e-6).code == 3
    assert "did you mean 'kitchen'" in cli("run", "kichen").err
    assert cli("run", wide, "--log", wide).code == 2


def test_an_earlier_log_is_replaced_by_a_run_but_not_by_a_refusal(cli, tmp_path):
    (log := tmp_path / "run.jsonl").write_text("earlier")
    assert cli("run", SAMPLE, "--repair", "--strategy", "replan", "--log", log).code == 2
    assert log.read_text() == "earlier"
    assert cli("run", SAMPLE, "--timeout", 1e-9, "--log", log).code == 3
    assert log.read_text() == ""


def test_a_log_cannot_overwrite_the_task(tmp_path):
    task = variant(tmp_path)
    with pytest.raises(InputError, match="would overwrite an input"):
        run(task, log=task)


@pytest.mark.parametrize("name", ["parent.yaml", "mine.py", "limits.yaml"])
def test_a_log_cannot_overwrite_a_file_that_the_task_names(tmp_path, name):
    files = {
        "child.yaml": "extends: parent.yaml\nactions: {push: {behavior: 'mine.py:settle'}}",
        "parent.yaml": "extends: parcels\nrobot: {joint_limits: limits.yaml}",
        "mine.py": "def settle(attempt): pass",
        "limits.yaml": "joint_limits: {}",
    }
    for file, text in files.items():
        (tmp_path / file).write_text(text)
    with pytest.raises(InputError, match="would overwrite an input"):
        run(tmp_path / "child.yaml", log=tmp_path / name, timeout=1e-9)
    assert (tmp_path / name).read_text() == files[name]


def test_an_error_in_a_users_behavior_names_its_line(cli, tmp_path):
    (tmp_path / "mine.py").write_text("def settle(attempt):\n    return 1 / 0\n")
    task = variant(tmp_path, actions={"pick": None, "place": None})
    actions = {"pick": {"behavior": "mine.py:settle"}, "place": {}}
    (tmp_path / "child.yaml").write_text(json.dumps({"extends": str(task), "actions": actions}))
    result = cli("run", tmp_path / "child.yaml")
    assert result.code == 2
    assert "mine.py:2: ZeroDivisionError" in result.err


def test_a_simulated_robot_that_starts_inside_itself_is_refused(tmp_path):
    joints = dict.fromkeys(("panda_joint2", "panda_joint6", "panda_joint7"), 0)
    robot = {"joints": {**joints, "panda_joint4": -0.07}}
    document = {"extends": str(ROOT / "examples/panda/task.yaml"), "robot": robot}
    (tmp_path / "task.yaml").write_text(json.dumps(document))
    with pytest.raises(InputError, match="starts in self-collision"):
        run(tmp_path / "task.yaml")

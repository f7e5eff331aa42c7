import json
from pathlib import Path

import numpy as np
import pytest

from skillmend.motion import batches
from skillmend.motion.problems import read_problems
from skillmend.robots import load_robot
from testbed.motion_oracle import Oracle, bundled

SHELF = Path(__file__).parents[2] / "examples/motion/shelf.json"


@pytest.fixture
def edited(tmp_path):
    """Write the example with changes to the file and to copies of its problem."""

    def write(*changes, **top):
        document = json.loads(SHELF.read_text()) | top
        document["problems"] = [document["problems"][0] | change for change in changes or [{}]]
        (tmp_path / "p.json").write_text(json.dumps(document))
        return tmp_path / "p.json"

    return write


def test_the_example_is_solved_the_same_way_twice(cli):
    run, problem = (
        cli("motion", "fetch", SHELF, "--json"),
        json.loads(SHELF.read_text())["problems"][0],
    )
    (result,) = run.json["results"]
    assert (run.code, result["index"]) == (0, 1)
    assert [result["path"][0], result["path"][-1]] == [problem["start"], problem["goals"][0]]
    assert cli("motion", "fetch", SHELF, "--json").json["results"][0]["path"] == result["path"]
    assert "Solved 1 of 1." in cli("motion", "fetch", SHELF).out


@pytest.mark.parametrize(
    "obstacle",
    [
        {"spheres": [{"name": "it", "position": [0.9, 0, 1.1], "radius": 0.05}]},
        {"hulls": [{"name": "it", "points": [[0.9, -1, 1.05], [0.9, 1, 1.05], [0.9, 0, 1.2]]}]},
        {"clouds": [{"name": "it", "points": [[0.9, 0, 1.1]], "radius": 0.05}]},
    ],
)
def test_a_blocked_goal_exits_with_1_and_names_the_blocker(cli, edited, obstacle):
    run = cli("motion", "fetch", edited({}, obstacle), "--json")
    solved, blocked = run.json["results"]
    assert (run.code, solved["failure"], blocked["path"]) == (1, None, None)
    assert blocked["failure"]["blockers"] == ["it"]


def test_running_out_of_time_with_nothing_solved_exits_with_3(cli):
    run = cli("motion", "fetch", SHELF, "--json", "--timeout", "1e-9")
    assert (run.code, run.json["results"][0]["failure"]["cause"]) == (3, "time")


def test_ctrl_c_keeps_the_paths_so_far(edited):
    def interrupt(*_):
        raise KeyboardInterrupt

    first, second = batches.plan_motions("fetch", edited({}, {}), progress=interrupt)
    assert first.path is not None
    assert second.failure.cause == "time"


def test_obstacles_are_in_the_base_frame(edited):
    (problem,) = read_problems(edited(base_frame="torso_lift_link"), bundled("fetch"))
    np.testing.assert_allclose(problem.scene.obstacles[0].pose[:3], [0.913125, 0, 1.42743])


@pytest.mark.parametrize(
    ("change", "top", "cause"),
    [
        ({"start": [0]}, {}, "problems.0: the start has 1 positions for 8 joints"),
        ({"start": [None] * 8}, {}, "problems.0.start.0"),
        ({"start": [float("nan")] * 8}, {}, "finite"),
        ({"goals": []}, {}, "problems.0: there are no `goals`"),
        ({"sphere": []}, {}, "did you mean 'spheres'"),
        ({"boxes": [{"position": [1, 0, 0], "size": [1, -1, 1]}]}, {}, "boxes.0.size.1"),
        ({"boxes": [{"position": [1, 0, 0], "size": [1] * 3, "quat": []}]}, {}, "quat_xyzw"),
        ({"spheres": [{"position": [1] * 3, "radius": 1, "quat_xyzw": [0] * 4}]}, {}, "length 1"),
        ({}, {"joints": ["torso_joint"]}, "did you mean 'torso_lift_joint'"),
        ({}, {"joints": ["gripper_axis"]}, "it is fixed"),
        ({}, {"joints": ["head_pan_joint"] * 2}, "listed twice"),
        ({}, {"base_frame": "base"}, "no link 'base'"),
    ],
)
def test_a_bad_file_exits_with_2(cli, edited, change, top, cause):
    run = cli("motion", "fetch", edited(change, **top))
    assert run.code == 2
    assert cause in run.err


def test_a_misspelled_joint_is_not_quietly_left_at_rest(cli, edited):
    run = cli("motion", "fetch", edited({"other_joints": {"head_pan": 1}}))
    assert "ignoring 'head_pan', which the robot lacks; did you mean 'head_pan_joint'?" in run.err
    every = dict.fromkeys([*bundled("fetch").joint_names, "l_wheel_joint", "gripper_axis"], 0)
    assert "ignoring" not in cli("motion", "fetch", edited({"other_joints": every})).err


def test_swapped_arguments_are_explained(cli):
    assert "expected a URDF" in cli("motion", SHELF, "fetch").err


@pytest.mark.filterwarnings("ignore::skillmend.errors.SkillmendWarning")
@pytest.mark.parametrize(("name", "invalid"), [("panda", []), ("fetch", [7])])
def test_motion_bench_maker_problems(cli, corpus, name, invalid):
    folder = corpus / "motion" / name
    urdf, srdf = folder / f"{name}_spherized.urdf", folder / f"{name}.srdf"
    file = folder / "problems/bookshelf_tall.json"
    results = cli("motion", urdf, file, "--srdf", srdf, "--json").json["results"]
    assert [result["index"] for result in results if not result["path"]] == invalid
    robot = load_robot(urdf, srdf)
    oracle = Oracle(robot, read_problems(file, robot)[0].scene)
    assert oracle.depth_along(np.array(results[0]["path"])) < 2.5e-4

"""`run` and `probe` from the command line, on a driver in Python."""

from pathlib import Path

import numpy as np
import pytest

from skillmend import read_logs
from skillmend.files import write_yaml
from skillmend.tasks import load_task

PANDA = Path(__file__).parents[2] / "examples/panda"
TASK, DRY_RUN = PANDA / "task.yaml", f"{PANDA / 'dry_run.py'}:DryRun"
DRIVERS = f"""
import runpy, skillmend
from skillmend.simulation import SimulatedWorld
from skillmend.tasks import load_task

class Stopping(runpy.run_path({str(PANDA / "dry_run.py")!r})["DryRun"]):
    def follow(self, *arguments):
        return skillmend.CommandResult("stopped", "emergency stop")

class Dying(Stopping):
    def follow(self, *arguments):
        raise OSError("the cable is out")

class Physical:
    simulator = SimulatedWorld(load_task({str(TASK)!r}).draw(0).setup)
    def __getattr__(self, name):
        return getattr(self.simulator, name)
"""


@pytest.fixture
def drivers(tmp_path):
    (tmp_path / "drivers.py").write_text(f"{DRIVERS}# {tmp_path}")
    return tmp_path / "drivers.py"


def test_each_command_waits_for_the_operator(cli):
    run = cli("run", TASK, "--world", DRY_RUN, "--confirm", "--json", typed="\ny\nno\n")
    assert (run.code, run.err.count("next: "), run.err.count("move 7 joints")) == (1, 3, 1)
    assert run.json["trials"][0]["reason"].startswith("the operator declined to move 'hand_arm'")
    assert "move 7 joints" not in cli("run", TASK, "--world", DRY_RUN, "--confirm").out


def test_a_stop_ends_a_series(cli, drivers):
    run = cli("run", TASK, "--world", f"{drivers}:Stopping", "--trials", 3, "--json")
    assert (run.code, [trial["stopped"] for trial in run.json["trials"]]) == (1, [True])


def test_a_drivers_exception_is_given_with_its_line(cli, drivers):
    run = cli("run", TASK, "--world", f"{drivers}:Dying")
    assert "drivers.py:12: OSError: the cable is out" in run.err
    assert run.out.endswith("stop\n")


@pytest.mark.parametrize(
    "words", [("--speed", 0), ("--speed", 25), ("--world", DRY_RUN, "--workers", 2)]
)
def test_unsafe_options_are_refused(cli, words):
    assert cli("run", TASK, *words).code == 2


def test_a_plan_is_exported_with_timed_trajectories(cli):
    task = Path(__file__).parents[1] / "formats/task-1.yaml"
    (trial,) = cli("run", task, "--plan-only", "--speed", 0.5, "--json").json["trials"]
    assert [(step["action"], step["gap"]) for step in trial["plan"]] == [
        ("(pick a tabletop gripper)", False),
        ("(place a pad gripper)", False),
    ]
    robot, q = (loaded := load_task(task)).robot, loaded.draw(0).prior.q
    for command in (command for step in trial["plan"] for command in step["commands"]):
        if command["type"] == "motion":
            joints, positions = list(map(robot.index, command["joints"])), command["positions"]
            assert positions[0] == pytest.approx(q[joints], abs=1e-3)
            rates = np.abs(np.diff(positions, axis=0)) / np.diff(command["times"])[:, None]
            assert (rates <= [0.5001 * robot.active_joints[j].velocity for j in joints]).all()
            q[joints] = positions[-1]
        elif command["type"] == "close":
            hand = robot.pose(q, robot.grippers["gripper"].frame)
            assert hand[:2] == pytest.approx((0.66, 0.15), abs=0.015)


def test_probing_tries_grasps_and_puts_the_body_back(cli, drivers, tmp_path):
    def probe(carton_x):
        carton = {"x": carton_x, "y": 0, "z": 0.07}
        hand = {"x": 0.56, "y": 0, "z": [0.125, 0.26], "pitch": 1.5708, "yaw": 1.5708}
        space = {"args": ["carton", "tabletop", "hand"], "poses": {"carton": carton, "hand": hand}}
        space["facts"] = {"at carton tabletop": True, "empty hand": True}
        write_yaml(tmp_path / "space.yaml", "space", space)
        words = ("--controller", TASK, "--world", f"{drivers}:Physical", "--speed", 1)
        words += ("--space", tmp_path / "space.yaml", "--log", tmp_path / "log.jsonl")
        return cli("probe", PANDA / "domain.pddl", "--action", "pick", "--calls", 5, *words)

    assert "needs a scene in which 'carton' is in view at (0.400" in probe(0.4).err
    assert probe(0.56).code == 0
    log = sorted(read_logs(tmp_path / "log.jsonl"), key=lambda each: each.before.poses["hand"].z)
    outcomes = [observation.success for observation in log]
    assert outcomes == sorted(outcomes, reverse=True) and len(set(outcomes)) == 2

"""The command line against MuJoCo behind real rclpy, in another process. Run by `make test-ros`."""

import json
import os
import re
import signal
import socket
import subprocess
import sys
import time
from pathlib import Path

import pytest

from skillmend import read_logs
from skillmend.files import read_document, write_yaml
from skillmend.tasks import load_task
from tests.ros.robot import GRIPPER, SimulatedRobot

ROOT = Path(__file__).parents[2]
TASK, SETTINGS = ROOT / "examples/panda/task.yaml", ROOT / "examples/panda/ros2.yaml"
PATIENT = {"timeout": 100, "connect_timeout": 100}  # For tests that are not of the watchdogs.


@pytest.fixture(scope="module", autouse=True)
def isolated_and_compiled():
    assert [name for _, name in socket.if_nameindex()] == ["lo"], "ROS must not reach a network"
    assert finish(start("run", TASK, "--plan-only"))[0] == 0


@pytest.fixture
def robot(tmp_path):
    """Starts a robot, and gives a function that reads its journal."""
    started = []

    def launch(task, *fault, **variables):
        journal = tmp_path / "journal.jsonl"
        command = [sys.executable, "-m", "tests.ros.node", task, journal, *fault]
        started.append(
            subprocess.Popen(command, cwd=ROOT, env=os.environ | variables, stdout=subprocess.PIPE)
        )
        assert started[-1].stdout.readline() == b"ready\n"
        return lambda: [json.loads(line) for line in journal.read_text().splitlines()]

    yield launch
    for process in started:
        process.kill()
        process.communicate()


def start(*words):
    command = [sys.executable, "-m", "skillmend", *words, "--json"]
    return subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE)


def finish(process):
    try:
        out, _ = process.communicate(timeout=1800)
    finally:
        process.kill()
    return process.returncode, json.loads(out or "{}")


def settings_for_parcels(path):
    controllers = SimulatedRobot(load_task("parcels"), time.time).controllers
    settings = {
        "frame": "world",
        "controllers": controllers,
        "grippers": {"gripper": {"action": GRIPPER, "max_effort": 12}},
        "poses": {"detections": "/detections"},
        "values": {"mass parcel": "/mass/parcel"},
        "reset": "/reset",
        **PATIENT,
    }
    write_yaml(path, "ros2", settings)
    return path


@pytest.mark.parametrize("variant", [False, True])
def test_the_panda_tutorial(robot, tmp_path, variant):
    journal = robot(TASK, SIM_TIME="1" * variant, NEWER_GRIPPER="1" * variant)
    settings = read_document(SETTINGS, "ros2") | {"use_sim_time": variant, **PATIENT}
    settings["grippers"]["hand"]["type"] = "Parallel" * variant + "GripperCommand"
    write_yaml(world := tmp_path / "ros2.yaml", "ros2", settings)
    code, result = finish(start("run", TASK, "--world", world, "--log", tmp_path / "log.jsonl"))
    assert code == 0, result
    assert result["trials"][0]["final_poses"]["cube"][:2] == pytest.approx((0.45, 0.25), abs=0.03)
    assert [o.success for o in read_logs(tmp_path / "log.jsonl")] == [True] * 4
    assert {what for _, what in journal()} == {"goal"}


def test_a_series_with_repair(robot, tmp_path):
    robot("parcels")
    world = settings_for_parcels(tmp_path / "ros2.yaml")
    words = ("--world", world, "--repair", "--trials", "16", "--speed", "1")
    _, result = finish(start("run", "parcels", *words))
    assert len(result["trials"]) == 16 and not any(trial["stopped"] for trial in result["trials"])
    assert 0.8 < float(re.search(r"\+.*\(<= \(mass \?o\) ([\d.]+)\)", result["diff"])[1]) < 3


def test_probing_the_grasp(robot, tmp_path):
    robot(TASK)
    carton = {"x": 0.56, "y": 0, "z": 0.07}
    hand = {"x": 0.56, "y": 0, "z": [0.125, 0.26], "pitch": 1.5708, "yaw": 1.5708}
    facts = {"at carton tabletop": True, "empty hand": True}
    space = {"args": ["carton", "tabletop", "hand"], "poses": {"carton": carton, "hand": hand}}
    write_yaml(tmp_path / "space.yaml", "space", {**space, "facts": facts})
    write_yaml(world := tmp_path / "ros2.yaml", "ros2", read_document(SETTINGS, "ros2") | PATIENT)
    words = ("--action", "pick", "--controller", TASK, "--world", world, "--calls", "5")
    log = tmp_path / "log.jsonl"
    domain = TASK.with_name("domain.pddl")
    code, result = finish(
        start("probe", domain, *words, "--space", tmp_path / "space.yaml", "--log", log)
    )
    assert (code, result.get("calls")) == (0, 5), result
    heights = {
        ok: [o.before.poses["hand"].z for o in read_logs(log) if o.success == ok]
        for ok in (True, False)
    }
    assert max(heights[True]) < min(heights[False])


@pytest.mark.parametrize(
    ("fault", "reason"),
    [
        ("stop", "protective stop"),
        ("pause", "stood still"),
        ("reject", "rejected a goal"),
        ("stale", "/tf is stale"),
        ("die", "/joint_states is stale"),
    ],
)
def test_a_fault_ends_the_run(robot, tmp_path, fault, reason):
    journal, log = robot(TASK, fault), tmp_path / "log.jsonl"
    process = start("run", TASK, "--world", SETTINGS, "--log", log)
    (trial,), ended = json.loads(process.stdout.readline())["trials"], time.time()
    code, (times, events) = finish(process)[0], zip(*journal(), strict=True)
    seconds = ended - times[events.index("halt" if "halt" in events else "fault")]
    print(f"{fault}: the result came after {seconds:.1f} s: {trial['reason']}")
    assert (code, trial["stopped"]) == (1, True) and reason in trial["reason"]
    assert "goal" not in events[events.index("fault") :]
    assert [observation.success for observation in read_logs(log)] == [True, True]
    assert seconds < 5


def test_wrong_joint_names_move_nothing(robot):
    journal = robot(TASK, "names")
    began = time.time()
    code, result = finish(start("run", TASK, "--world", SETTINGS))
    print(f"names: the process ended after {time.time() - began:.1f} s, from its start")
    assert (code, journal()) == (2, [])
    assert "did you mean 'left_panda_joint1'" in result["error"]


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_an_interrupt_cancels_the_goal(robot, number):
    journal, process = robot(TASK, "pause"), start("run", TASK, "--world", SETTINGS)
    while process.poll() is None and "fault" not in (what for _, what in journal()):
        time.sleep(0.02)
    process.send_signal(number)
    assert finish(process)[0] == 130
    assert [what for _, what in journal() if what != "halt"][-2:] == ["fault", "cancel"]

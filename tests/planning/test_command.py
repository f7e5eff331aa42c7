import os
import random
import subprocess
import sys

import pytest

from skillmend.planning import search
from testbed.planning_problems import FAMILIES

SERVED = ["(pick cup back shelf)", "(drive shelf counter)", "(place cup tray counter)"]


@pytest.fixture
def files(examples):
    return examples / "domain.pddl", examples / "serve.pddl"


@pytest.fixture
def rooms(tmp_path):
    domain, text = FAMILIES["rooms"](8, random.Random(0))
    (tmp_path / "rooms.pddl").write_text(text)
    return domain, tmp_path / "rooms.pddl"


@pytest.mark.parametrize("flags", [[], ["--shortest"], ["--engine", "sat"]])
def test_json_has_the_plan(cli, files, flags):
    run = cli("plan", *files, *flags, "--json")
    assert (run.code, run.json["plan"], run.json["shortest"]) == (0, SERVED, bool(flags))


def test_a_written_plan_is_in_the_ipc_format_and_validates(cli, files, tmp_path):
    run = cli("plan", *files, "-o", tmp_path / "plan")
    assert run.out.splitlines() == [*SERVED, "; cost = 3 (unit cost)"]
    assert (tmp_path / "plan").read_text() == run.out
    run = cli("plan", *files, "--validate", tmp_path / "plan")
    assert (run.code, run.out) == (0, "the plan is valid: length 3, cost 3\n")


def test_plans_of_other_planners_are_read(cli, files, tmp_path):
    lines = [f"{n}.000: {step.upper()} [1.0] ; why not" for n, step in enumerate(SERVED)]
    (tmp_path / "plan").write_text("\r\n\r\n".join(lines), encoding="utf-16")
    assert cli("plan", *files, "--validate", tmp_path / "plan", "--json").json["plan"] == SERVED


def test_start_times_order_the_steps_in_a_domain_without_time(cli, files, tmp_path):
    def verdict(starts, steps):
        lines = (f"{start}: {step}" for start, step in zip(starts, steps, strict=True))
        (tmp_path / "plan").write_text("\n".join(lines))
        return cli("plan", *files, "--validate", tmp_path / "plan", "--json").json

    assert verdict((10, 9, 0), SERVED[::-1])["plan"] == SERVED
    assert verdict((0, 0, 0), SERVED)["plan"] == SERVED
    late_drive = verdict((0, 2, 1), SERVED)
    assert (late_drive["step"], late_drive["atom"]) == (2, "(robot-at counter)")


@pytest.mark.parametrize(
    ("lines", "step", "atom", "reason"),
    [
        (SERVED[::2], 2, "(robot-at counter)", "step 2, (place cup tray counter), fails"),
        (SERVED[:2], None, "(at cup tray)", "the goal (at cup tray) is false at the end"),
        ([], None, "(at cup tray)", "is false at the end"),
        (["(pik cup back shelf)"], 1, None, "did you mean 'pick'?"),
        (["(pick cup)"], 1, None, "does not have the form (pick ?i ?s ?t)"),
        (["(pick back cup shelf)"], 1, None, "'back' is not of type item"),
        (["(drive shelf moon)"], 1, None, "no object 'moon'"),
    ],
)
def test_the_first_failure_is_named(cli, files, tmp_path, lines, step, atom, reason):
    (tmp_path / "plan").write_text("\n".join(lines))
    run = cli("plan", *files, "--validate", tmp_path / "plan", "--json")
    assert (run.code, run.json["valid"], run.json["step"], run.json["atom"]) == (
        1,
        False,
        step,
        atom,
    )
    assert reason in run.json["reason"]


def test_no_plan_and_no_time_are_different_answers(cli, examples, rooms):
    run = cli("plan", examples / "domain.pddl", examples / "forgotten-table.pddl", "--json")
    assert (run.code, run.json["plan"]) == (1, None)
    assert "needs (slot-of tray counter), which nothing achieves" in run.json["reason"]
    run = cli("plan", *rooms, "--timeout", 1e-9)
    assert "raise the limit with --timeout" in run.err
    assert run.code == 3
    assert "time ran out" in run.err
    run = cli("plan", *rooms, "--shortest", "--max-states", 10)
    assert run.code == 3
    assert "leave out --shortest: there is a plan of" in run.err


def test_ctrl_c_keeps_the_best_plan_so_far(cli, rooms, tmp_path, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr(search, "astar", interrupt)
    run = cli("plan", *rooms, "--shortest", "--json", "-o", tmp_path / "plan")
    assert (run.code, run.json["shortest"]) == (0, False)
    assert "a better one may exist" in run.err
    assert cli("plan", *rooms, "--validate", tmp_path / "plan").code == 0


def test_mistakes_are_bad_input(cli, files, tmp_path):
    domain, problem = files
    for arguments, message in [
        ((problem, domain), "serve.pddl:2"),
        ((domain, tmp_path / "missing.pddl"), "no such file"),
        ((*files, "--validate", domain), "domain.pddl:2: expected an action"),
        ((*files, "-o", problem), "would overwrite"),
        ((*files, "--geometric", "reach"), "no function 'reach'"),
    ]:
        run = cli("plan", *arguments)
        assert run.code == 2
        assert message in run.err


PLAN_IN_A_NEW_PROCESS = """
import sys
from skillmend.pddl import read_domain, read_problem
from skillmend.planning import Planner

domain = read_domain(sys.argv[1])
print(Planner(domain, read_problem(sys.argv[2], domain)).plan())
assert not {"numpy", "numba", "pysat"} & set(sys.modules)
"""


def test_a_new_process_loads_nothing_heavy_and_gives_the_same_plan(rooms):
    command = [sys.executable, "-c", PLAN_IN_A_NEW_PROCESS, *rooms]
    plans = {
        subprocess.check_output(command, env=os.environ | {"PYTHONHASHSEED": seed})
        for seed in "123"
    }
    assert len(plans) == 1


def test_heuristics_compile_where_numba_itself_can_write_nowhere(files, tmp_path):
    prelude = """
import os, tempfile
from skillmend.planning import heuristics

def deny(*args, dir, usual=tempfile.TemporaryFile, **options):
    if not str(dir).startswith(os.environ["SKILLMEND_CACHE"]):
        raise PermissionError(dir)
    return usual(*args, dir=dir, **options)

tempfile.TemporaryFile, heuristics.SECONDS_BEFORE_COMPILING = deny, 0
from skillmend.cli import main
main()
"""
    command = [sys.executable, "-c", prelude, "plan", *files]
    out = subprocess.check_output(command, env=os.environ | {"SKILLMEND_CACHE": str(tmp_path)})
    assert out.decode().splitlines()[:3] == SERVED
    assert list(tmp_path.glob("heuristics*/*.nbc"))

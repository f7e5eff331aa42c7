import json
import subprocess
import sys
from pathlib import Path

import pytest
from typer.testing import CliRunner

from skillmend.cli.app import build_app

DOMAIN = "(define (domain d) (:action act :parameters () :precondition (and) :effect (and)))"


@pytest.fixture
def inputs(tmp_path):
    (tmp_path / "d.pddl").write_text(DOMAIN)
    (tmp_path / "log.csv").write_text("mass,success\n1,true\n2,false\n")
    return [str(tmp_path / "d.pddl"), str(tmp_path / "log.csv")]


def test_a_crash_exits_70_with_one_line_that_names_the_traceback(inputs, tmp_path, monkeypatch):
    monkeypatch.setattr("skillmend.logs.reading.Notes", None)
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    result = CliRunner().invoke(build_app(["check"]), ["check", *inputs, "--json"])
    (line,) = result.stderr.splitlines()
    assert result.exit_code == 70
    assert line == f"error: {json.loads(result.stdout)['error']}"
    assert "report" in line
    assert "TypeError: 'NoneType'" in Path(line.partition(" traceback in ")[2]).read_text()


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["check", "d.pddl", "log.csv", "--jsno", "--json"], "--jsno"),
        (["check", "--json"], "DOMAIN"),
        (["repair", "d.pddl", "log.csv", "--timeout", "0", "--json"], "greater than 0"),
        (["check", "d.pddl", "log.csv", "--max-nesting", "x", "--json"], "--max-nesting"),
        (["chek", "--json"], "chek"),
        (["--json", "check"], "--json"),
    ],
)
def test_a_wrong_argument_gives_one_json_object(cli, words, cause):
    run = cli(*words)
    assert run.code == 2
    assert cause in run.json["error"]


def test_every_command_takes_the_limits(cli, inputs):
    run = cli("check", *inputs, "--max-nesting", 2)
    assert (run.code, "nested more than 2 deep" in run.err) == (2, True)
    assert "--max-log-size MB" in cli("plan", "--help").out


def test_a_closed_pipe_is_not_the_answer_no(inputs):
    command = [sys.executable, "-u", "-m", "skillmend", "repair", *inputs]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        process.stdout.close()
        assert (process.stderr.read(), process.wait()) == (b"", 141)

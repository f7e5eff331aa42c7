import shutil
import subprocess
import sys
from pathlib import Path

import pytest

EXAMPLES = Path(__file__).parents[2] / "examples"
PROBE = ["probe", "probe/domain.pddl", "--action", "pick", "--space", "probe/space.yaml"]


@pytest.fixture(autouse=True)
def in_scratch(tmp_path, monkeypatch):
    shutil.copytree(EXAMPLES / "repair", tmp_path, dirs_exist_ok=True)
    shutil.copytree(EXAMPLES / "probe", tmp_path / "probe")
    monkeypatch.chdir(tmp_path)


def test_check_and_repair_agree_through_the_written_file(cli):
    before = cli("check", "domain.pddl", "log.jsonl", "--json")
    repaired = cli("repair", "domain.pddl", "log.jsonl", "-o", "fixed.pddl", "--json")
    after = cli("check", "fixed.pddl", "log.jsonl", "--json")
    assert (before.code, repaired.code, len(repaired.json["edits"])) == (1, 0, 3)
    assert repaired.json["unexpected_before"] == before.json["unexpected"]
    assert repaired.json["unexpected_after"] == after.json["unexpected"] < 6


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_the_output_keeps_the_encoding_and_line_endings(cli, encoding):
    def saved(text):
        return ("; Größe\n" + text).replace("\n", "\r\n").encode(encoding)

    cli("repair", "domain.pddl", "log.jsonl", "-o", "fixed.pddl")
    Path("windows.pddl").write_bytes(saved(Path("domain.pddl").read_text()))
    assert cli("repair", "windows.pddl", "log.jsonl", "--in-place").code == 0
    assert Path("windows.pddl").read_bytes() == saved(Path("fixed.pddl").read_text())


def test_names_stay_text_in_the_report_and_the_terminal(cli):
    domain = Path("domain.pddl")
    domain.write_text(domain.read_text().replace("from the data sheet", "<b>[red]\x1b[2J"))
    run = cli("repair", "domain.pddl", "log.jsonl", "--report", "report.html")
    page = Path("report.html").read_text()
    assert "<b>[red]\\x1b[2J" in run.out
    assert "<b>" not in page and "&lt;b&gt;" in page
    assert "data:image/png" in page and "http:" not in page and "https:" not in page


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["domian.pddl", "log.jsonl", "-o", "out.pddl"], "did you mean 'domain.pddl'"),
        (["log.jsonl", "domain.pddl", "-o", "out.pddl"], "starts with (define"),
        (["domain.pddl", "empty.jsonl", "-o", "out.pddl"], "no observations"),
        (["domain.pddl", "log.jsonl", "-o", "domain.pddl"], "--in-place"),
        (["domain.pddl", "log.jsonl", "-o", "log.jsonl", "--in-place"], "overwrite an input"),
        (["domain.pddl", "log.jsonl", "-o", "nowhere/out.pddl"], "does not exist"),
        (["domain.pddl", "log.jsonl", "-o", "out.pddl", "--lock", "pik"], "did you mean 'pick'"),
    ],
)
def test_bad_input_gets_one_message_and_damages_nothing(cli, arguments, message):
    Path("empty.jsonl").touch()
    Path("out.pddl").write_text("precious")
    files = {path: path.read_bytes() for path in Path().glob("*.*")}
    run = cli("repair", *arguments)
    assert (run.code, run.out, run.err.count("\n")) == (2, "", 1)
    assert message in run.err
    assert files == {path: path.read_bytes() for path in Path().glob("*.*")}


def test_repair_loads_no_heavy_library():
    script = (
        "import sys; from skillmend.cli.app import build_app;"
        "build_app()(['repair', 'domain.pddl', 'log.jsonl', '--json'], standalone_mode=False);"
        "print(*sys.modules, file=sys.stderr)"
    )
    loaded = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, check=True
    )
    heavy = {"mujoco", "numba", "llvmlite", "oxidd", "dd", "scipy", "sklearn", "matplotlib"}
    assert "numpy" in loaded.stderr.split()
    assert heavy.isdisjoint(loaded.stderr.split())


def test_probe_keeps_stdout_for_json_and_rescues_calls_that_have_no_log(cli):
    Path("chatty.py").write_text(
        "calls = []\ndef go(before, args):\n    print('moving')\n    calls.append(1)\n"
        "    return 1 / (8 - len(calls)) > 0.3\n"
    )
    run = cli(*PROBE, "--controller", "chatty.py:go", "-o", "out.pddl", "--json")
    assert run.code == 2
    assert "chatty.py:5: the controller raised ZeroDivisionError on call 8" in run.json["error"]
    assert len(Path("out-calls-1.jsonl").read_text().splitlines()) == 7
    resumed = cli(
        *PROBE,
        "--controller",
        "probe/controller.py:grasp",
        "--calls",
        5,
        "--log",
        "out-calls-1.jsonl",
        "--json",
    )
    assert (resumed.code, resumed.json["calls"], resumed.json["observations"]) == (0, 5, 12)

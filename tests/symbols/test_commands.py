import json

import pytest

from skillmend.pddl import read_domain, read_problem
from skillmend.planning import Planner

LAMP = """
from skillmend.state import State

class Lamp:
    lit = False

    def sense(self):
        return State(joints={"<b>lux": 300.0 * self.lit})

    def applicable(self):
        return [("dim",) if self.lit else ("light",)]

    def act(self, action):
        self.lit = action == ("light",)
        return True

class Broken(Lamp):
    def act(self, action):
        raise OSError("no route to the arm")

class Stuck(Lamp):
    def act(self, action):
        return False
"""
TASK = "[INPUT]\ndark\n[SYS_LIVENESS]\ndark -> lit\n!dark -> !lit\n"


@pytest.fixture
def lamp(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "lamp.py").write_text(LAMP)
    (tmp_path / "task.structuredslugs").write_text(TASK)
    assert cli("explore", "lamp.py:Lamp", "-o", "log.jsonl", "--steps", 20, "--json").json == {
        "observations": 20
    }
    assert cli("abstract", "log.jsonl", "-o", "skills.json", "--rename", "b_lux_1=lit").code == 0
    return tmp_path


def test_abstract_writes_skills_pddl_and_a_report(cli, lamp):
    flags = ["--names", "skills.json", "--pddl", "d.pddl", "--goal", "lit", "--report", "r.html"]
    result = cli(
        "abstract", "log.jsonl", "-o", "again.json", "--test", "log.jsonl", *flags, "--json"
    )
    assert [result.json[key] for key in ("factors", "symbols", "skills", "predicted")] == [
        1,
        2,
        2,
        1,
    ]
    assert (lamp / "again.json").read_text() == (lamp / "skills.json").read_text()
    domain = read_domain("d.pddl")
    plan = Planner(domain, read_problem("d-problem.pddl", domain)).plan()
    assert [step.name for step in plan] == ["light"]
    page = (lamp / "r.html").read_text()
    assert "&lt;b&gt;lux = 300" in page
    assert "<b>" not in page


def test_the_report_shows_a_picture_for_each_kind_of_factor(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for world, pictures in (("plates", 2), ("vials", 3)):
        cli("explore", world, "-o", "log.jsonl", "--steps", 40)
        assert cli("abstract", "log.jsonl", "-o", "s.json", "--report", "r.html").code == 0
        assert (tmp_path / "r.html").read_text().count("<img") == pictures


def test_react_runs_a_users_world_and_says_when_it_leaves_the_model(cli, lamp):
    command = ["react", "task.structuredslugs", "--skills", "skills.json", "--hold", 6, "--json"]
    good = cli(*command, "--world", "lamp.py:Lamp")
    assert (good.code, good.json["steps"], good.json["violations"]) == (0, 100, [])
    assert all(goal["reached"] for goal in good.json["goals"])
    stuck = cli(*command, "--world", "lamp.py:Stuck")
    assert stuck.code == 1
    assert "'light' led to no change" in stuck.json["stopped"]
    (lamp / "task.structuredslugs").write_text(TASK + "[SYS_TRANS]\n!light\n")
    assert not cli(*command, "--world", "lamp.py:Lamp").json["realizable"]


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        ("abstract log.jsonl -o log.jsonl", "overwrite"),
        ("abstract log.jsonl -o skills.json --names skills.json", "overwrite"),
        ("abstract skills.json -o out.json", "skills.json"),
        ("abstract log.jsonl -o out.json --rename lux=x", "no factor, symbol or skill"),
        ("abstract log.jsonl -o out.json --rename light", "OLD=NEW"),
        ("abstract log.jsonl -o out.json --goal lit", "--pddl"),
        ("abstract log.jsonl -o out.json --pddl d.pddl --goal lit", "not a symbol"),
        ("explore vial -o out.json", "did you mean 'vials'"),
        ("explore lamp.py:Broken -o out.jsonl", "lamp.py:19: OSError: no route"),
        ("react task.structuredslugs --skills skills.json --world vials --repair", "need an arm"),
    ],
)
def test_bad_input_is_explained(cli, lamp, command, cause):
    result = cli(*command.split())
    assert result.code == 2
    assert cause in result.err
    assert not (lamp / "out.json").exists()


def test_a_damaged_image_is_named(cli, tmp_path):
    (tmp_path / "a.png").write_text("not a picture")
    state = {"images": {"eye": "a.png"}}
    row = {"action": "look", "before": state, "after": state, "success": True}
    (tmp_path / "log.jsonl").write_text(json.dumps(row))
    result = cli("abstract", tmp_path / "log.jsonl", "-o", tmp_path / "out.json")
    assert result.code == 2
    assert "a.png: this is not an image" in result.err

import json
import shutil
from pathlib import Path

import pytest

from skillmend.cli.commands.suggest import _gathered
from skillmend.errors import LimitError
from skillmend.gr1 import read_machine
from skillmend.suggestions import Suggestion

PLATES = Path(__file__).parents[2] / "examples" / "symbols" / "plates"
BASE, MANNERS = PLATES / "base.structuredslugs", PLATES / "unrealizable-5.structuredslugs"


@pytest.fixture
def skills(tmp_path):
    return Path(shutil.copy(PLATES / "skills.json", tmp_path))


@pytest.mark.parametrize("method", ["synthesis", "enumeration"])
def test_an_applied_suggestion_makes_the_task_realizable(cli, skills, method):
    before = skills.read_bytes()
    assert cli("synthesize", MANNERS, "--skills", skills).code == 1
    run = cli(
        "suggest",
        MANNERS,
        "--skills",
        skills,
        "--method",
        method,
        "--apply",
        2,
        "--limit",
        2,
        "--json",
    )
    assert (run.code, len(run.json["suggestions"]), run.err.count("found: ")) == (0, 2, 2)
    assert {"new_skills", "added_pre", "removed_outcomes"} <= run.json["suggestions"][0].keys()
    assert cli("synthesize", MANNERS, "--skills", skills.with_name("skills.mended.json")).code == 0
    assert skills.read_bytes() == before


def test_exit_codes(cli, skills, task):
    assert "realizable with the skills as they are" in cli("suggest", BASE, "--skills", skills).out
    hopeless = cli("suggest", task("[SYS_LIVENESS]\nFALSE"), "--skills", skills, "--json")
    assert (hopeless.code, hopeless.json["suggestions"]) == (1, [])
    assert cli("suggest", skills, "--skills", MANNERS).code == 2
    assert cli("suggest", MANNERS, "--skills", skills, "--apply", 99).code == 2
    assert cli("suggest", MANNERS, "--skills", skills, "--apply", 1, "-o", skills).code == 2
    assert cli("suggest", MANNERS, "--skills", skills, "--timeout", 1e-9).code == 3


@pytest.mark.parametrize("name", ["synthesize", "suggest"])
def test_a_seed_is_accepted(cli, skills, name):
    assert cli(name, BASE, "--skills", skills, "--seed", 7).code == 0


@pytest.mark.parametrize("stop", [KeyboardInterrupt, LimitError])
def test_a_stop_keeps_what_was_found(stop):
    found = Suggestion({}, {}, {"grasp": (1,)})

    def stream():
        yield found
        raise stop

    assert _gathered(stream()) == [found]


def test_strategy_files_speak_of_symbols_and_skills(cli, skills, tmp_path):
    out = tmp_path / "strategy.json"
    cli("synthesize", BASE, "--skills", skills, "-o", out)
    document = json.loads(out.read_text())
    first = dict(zip(document["variables"], document["nodes"]["0"]["state"], strict=True))
    assert {name for name, value in first.items() if value} == {"blue_clean", "green_clean"}
    assert "blue_clean_to_set" in first
    cli("synthesize", BASE, "--skills", skills, "-o", out, "--format", "decoded")
    assert json.loads(out.read_text())["nodes"][0]["state"]["blue"] == "blue_clean"
    machine = read_machine(out)
    assert machine.describe(machine.positions[0].state).endswith("green_clean, no skill")


def test_play_needs_only_the_signals(cli, skills):
    run = cli("synthesize", BASE, "--skills", skills, "--play", typed="blue_person\n" + "\n" * 4)
    assert "blue_set, green_clean  ->" in run.out


def test_the_export_stands_alone(cli, skills, tmp_path):
    for spec, code in ((BASE, 0), (MANNERS, 1)):
        cli("synthesize", spec, "--skills", skills, "--export", tmp_path / "full.slugsin")
        assert cli("synthesize", tmp_path / "full.slugsin").code == code


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        ("[ENV_INIT]\nblue_clean & !blue_clean\n[SYS_LIVENESS]\nFALSE", "nothing satisfies"),
        ("[SYS_INIT]\nblue_clean", ":2: the environment picks the starting symbols"),
    ],
)
def test_a_mistaken_start_gets_a_warning(cli, skills, task, text, warning):
    assert warning in cli("suggest", task(text), "--skills", skills).err


def test_a_start_that_both_players_state_gets_none(cli, skills, task):
    path = task("[ENV_INIT]\nblue_clean\n[SYS_INIT]\nblue_clean")
    assert cli("synthesize", path, "--skills", skills).err == ""


@pytest.mark.parametrize("flag", [("--workers", 2), ("--cluster", "unused"), ("--exhaustive",)])
def test_a_flag_of_enumeration_alone_gets_a_warning(cli, skills, flag):
    run = cli("suggest", BASE, "--skills", skills, *flag)
    assert run.code == 0
    assert f"warning: {flag[0]} is ignored" in run.err

import random
from pathlib import Path

import pytest

from skillmend.cli.commands import synthesize
from skillmend.errors import LimitError
from skillmend.gr1 import read_machine, read_specification
from tests.gr1 import explicit

EXAMPLES = Path(__file__).parents[2] / "examples" / "gr1"
COURIER, STUCK = EXAMPLES / "courier.structuredslugs", EXAMPLES / "stuck_door.structuredslugs"


def test_the_verdict_is_the_exit_code(cli):
    yes, no = cli("synthesize", COURIER, "--json"), cli("synthesize", STUCK, "--json")
    assert (yes.code, yes.json["realizable"], yes.json["hollow"], yes.err) == (0, True, False, "")
    assert (no.code, no.json["realizable"]) == (1, False)


def test_the_written_machines_pass_the_checker(cli, tmp_path):
    files = ["-o", tmp_path / "s.json", "--counter-strategy", tmp_path / "c.json"]
    assert cli("synthesize", STUCK, *files, "--format", "decoded").code == 1
    assert not (tmp_path / "s.json").exists()
    assert cli("synthesize", COURIER, *files, "--format", "decoded").code == 0
    rules = [explicit.rules_of(read_specification(path)) for path in (COURIER, STUCK)]
    explicit.check_strategy(rules[0], read_machine(tmp_path / "s.json"))
    explicit.check_counter_strategy(rules[1], read_machine(tmp_path / "c.json"))


def test_explain_quotes_lines(cli):
    assert "line 23: cell + cell' = 5 -> door_open'" in cli("synthesize", STUCK, "--explain").out
    conflict = cli("synthesize", STUCK, "--explain", "--json").json["explanation"]["conflict"]
    assert {"line": 29, "text": "!carrying"} in conflict


def test_play_steps_and_survives_mistakes(cli):
    typed = "parcel_waiting\n\ndoor\ndoor_open=7\nparcel_waiting, door_open = 1\n\n\nq\n"
    run = cli("synthesize", COURIER, "--play", typed=typed)
    assert run.code == 0
    for words in (
        "broke the initial",
        "did you mean 'door_open'",
        "is not one of",
        "cell=1, carrying",
    ):
        assert words in run.out


def test_play_does_not_take_a_negated_number_for_the_number(cli, tmp_path):
    (path := tmp_path / "dial.structuredslugs").write_text("[INPUT]\nx:0...3\n[OUTPUT]\ny\n")
    run = cli("synthesize", path, "--play", typed="!x=3\nq\n")
    assert "'!x=3' is not one of x=0...3" in run.out
    assert "->" not in run.out


def test_a_vacuous_win_is_a_warning(cli, tmp_path):
    (path := tmp_path / "hollow.slugsin").write_text("[INPUT]\na\n[ENV_INIT]\n& a ! a\n")
    run = cli("synthesize", path, "--json")
    assert (run.code, run.json["hollow"]) == (0, True)
    assert run.err.startswith("warning: nothing satisfies [ENV_INIT]")


@pytest.mark.parametrize("limit", [("--timeout", 0.2), ("--max-memory", 1, "--timeout", 30)])
def test_a_limit_is_exit_3(cli, tmp_path, limit):
    rng, names = random.Random(0), [f"v{i}" for i in range(120)]
    clauses = [" | ".join(rng.choice("! ") + v for v in rng.sample(names, 3)) for _ in range(300)]
    path = tmp_path / "tangle.structuredslugs"
    path.write_text("\n".join(["[OUTPUT]", *names, "[SYS_INIT]", *clauses]))
    run = cli("synthesize", path, *limit)
    assert run.code == 3
    assert f"raise the limit with {limit[0]}" in run.err


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["-o", COURIER], "would overwrite"),
        (["--fair"], "needs --skills"),
        (["--play", "--json"], "cannot go with"),
        (["--export", "courier.txt"], "must end in"),
    ],
)
def test_bad_arguments_are_exit_2(cli, arguments, cause):
    run = cli("synthesize", COURIER, *arguments)
    assert run.code == 2
    assert cause in run.err


@pytest.mark.parametrize("stop", [KeyboardInterrupt, LimitError])
@pytest.mark.parametrize(
    "expected", [{"realizable": False}, {"realizable": True, "hollow": None}], ids=str
)
def test_a_stop_after_the_verdict_keeps_it(stop, expected):
    def stream():
        yield {"realizable": expected["realizable"]}
        raise stop

    no_files = {"strategy": None, "counter_strategy": None}
    assert synthesize._gathered(stream(), no_files, as_json=True) == expected


def test_a_strategy_too_large_to_write_is_exit_3_with_the_verdict(cli, tmp_path):
    run = cli("synthesize", COURIER, "-o", tmp_path / "s.json", "--max-states", 2, "--json")
    assert (run.code, list(tmp_path.iterdir())) == (3, [])
    assert run.json["error"].startswith("it is realizable, but")

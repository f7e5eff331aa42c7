import csv
import math
import warnings
from collections import Counter
from dataclasses import replace

import pytest

from skillmend.errors import InputError, LimitError, SkillmendWarning
from skillmend.gr1 import moves, parse_specification, racing, read_specification, synthesize
from skillmend.gr1.engines import can_reorder
from skillmend.gr1.ordering import variable_order
from skillmend.gr1.space import BddSpace, SolverLimits
from tests.gr1 import explicit

pytestmark = pytest.mark.filterwarnings("ignore::skillmend.errors.SkillmendWarning")

INITS = ("default", "robotics")
needs_cudd = pytest.mark.skipif(not can_reorder(), reason="dd has no CUDD on this platform")


def verdicts(corpus):
    with (corpus / "gr1" / "verdicts.tsv").open() as table:
        rows = list(csv.DictReader(table, delimiter="\t"))
    return [row for row in rows if row["slugs_default"] != "timeout"]


def check(rules, result, init, most_nodes=10_000):
    if result.realizable:
        explicit.check_strategy(rules, result.strategy().machine(most_nodes), init == "robotics")
    else:
        machine = result.counter_strategy(most_nodes)
        explicit.check_counter_strategy(rules, machine, init == "robotics")


def check_random_games(seeds):
    outcomes = Counter()
    for seed in seeds:
        text, rules = explicit.random_game(seed)
        for init in INITS:
            result = synthesize(parse_specification(text), init=init)
            assert result.realizable == explicit.is_realizable(rules, init == "robotics"), text
            check(rules, result, init)
            outcomes[result.realizable] += 1
    assert min(outcomes[True], outcomes[False]) > len(seeds) / 4


def test_random_games_agree_with_the_explicit_solver_and_pass_its_checks():
    check_random_games(range(200))


def test_random_games_with_every_line_in_a_part_of_its_own(monkeypatch):
    monkeypatch.setattr(moves, "_LARGEST_MERGE", 0)
    check_random_games(range(200, 240))


@needs_cudd
def test_random_games_on_the_engine_that_sifts(monkeypatch):
    monkeypatch.setattr(racing, "_MOST_NODES_UNSIFTED", -1)
    check_random_games(range(240, 270))


@needs_cudd
@pytest.mark.parametrize(("seconds", "engine"), [(math.inf, "Cudd"), (-1, "Oxidd")])
def test_sifting_takes_over_only_if_it_catches_up(monkeypatch, seconds, engine):
    catching_up = racing._catching_up
    monkeypatch.setattr(racing, "_catching_up", lambda steps, _: catching_up(steps, seconds))
    monkeypatch.setattr(racing, "_FIRST_TRIAL", 0)
    monkeypatch.setattr(racing, "_SLOW_STEP", 0)
    text = "[OUTPUT]\nx:0...9\n[SYS_TRANS]\nx' <= x + 1\n[SYS_LIVENESS]\nx = 9\nx = 0"
    raced = synthesize(parse_specification(text))
    assert type(raced._space._engine).__name__ == engine
    for reorder in ("always", "never"):
        alone = synthesize(parse_specification(text), reorder=reorder)
        assert alone.strategy().machine() == raced.strategy().machine()


def test_every_verdict_of_slugs_is_matched(corpus):
    rows = verdicts(corpus)
    assert len(rows) >= 50
    for row in rows:
        specification = read_specification(corpus / "gr1" / row["file"])
        for init in INITS:
            expected = row[f"slugs_{init}"] == "realizable"
            assert synthesize(specification, init=init).realizable == expected, (row["file"], init)


def test_strategies_and_counter_strategies_of_the_small_public_files_pass_the_checks(corpus):
    checked = Counter()
    for row in verdicts(corpus):
        specification = read_specification(corpus / "gr1" / row["file"])
        sizes = [len(variable.values) for variable in specification.inputs]
        realizable = row["slugs_default"] == "realizable"
        sizes += [] if realizable else [len(v.values) for v in specification.outputs]
        if math.prod(sizes) > 1024 or len(specification.variables) > 20:
            continue
        try:
            result = synthesize(specification)
            check(explicit.rules_of(specification), result, "default", 12_000 // math.prod(sizes))
        except LimitError:
            continue
        checked[realizable] += 1
    assert checked[True] >= 20
    assert checked[False] >= 5


def test_the_checker_refuses_a_strategy_that_idles_and_one_that_is_unsafe():
    text = "[INPUT]\na\n[OUTPUT]\nb\n"
    idle = synthesize(parse_specification(text)).strategy().machine()
    for demand in ("[SYS_LIVENESS]\nb", "[SYS_TRANS]\na' -> b'"):
        with pytest.raises(AssertionError):
            explicit.check_strategy(explicit.rules_of(parse_specification(text + demand)), idle)


def test_the_checker_refuses_a_counter_strategy_that_breaks_an_assumption():
    specification = parse_specification("[INPUT]\na\n[SYS_LIVENESS]\na")
    fair = replace(specification, env_liveness=specification.sys_liveness)
    machine = synthesize(specification).counter_strategy()
    with pytest.raises(AssertionError):
        explicit.check_counter_strategy(explicit.rules_of(fair), machine)


def scattered_pairs(count):
    """One line that is exponential in the declared order, and says nothing of a better one."""
    names = "\n".join(f"{letter}{i}" for letter in "ab" for i in range(count))
    pairs = " | ".join(f"(a{i} & b{i})" for i in range(count))
    return parse_specification(f"[OUTPUT]\n{names}\n[SYS_LIVENESS]\n{pairs}")


@needs_cudd
def test_a_bad_order_is_mended_by_sifting():
    assert synthesize(scattered_pairs(40), max_memory=32).realizable


def test_a_full_table_is_a_limit():
    with pytest.raises(LimitError, match="more than 1 MB; raise the limit with --max-memory"):
        synthesize(scattered_pairs(40), max_memory=1, reorder="never")


@needs_cudd
def test_only_a_full_table_of_cudd_is_a_limit():
    specification = scattered_pairs(40)
    space = BddSpace(variable_order(specification), SolverLimits(None, 64), sift=True)
    with pytest.raises(ValueError, match="NULL"), space.memory_limit():
        raise ValueError("NULL, but not for lack of memory")
    space = BddSpace(variable_order(specification), SolverLimits(None, 0.1), sift=True)
    with pytest.raises(LimitError, match="--max-memory"), space.memory_limit():
        space.compile(specification.sys_liveness[0].formula)


def test_time_is_a_limit():
    counter = "[OUTPUT]\nx:0...999999999\n[SYS_TRANS]\nx' <= x + 1\n[SYS_LIVENESS]\nx = 999999999"
    with pytest.raises(LimitError, match="--timeout"):
        synthesize(parse_specification(counter), timeout=0.05)


@pytest.mark.parametrize("limits", [{"timeout": 0}, {"max_memory": -1}, {"init": "moore"}])
def test_senseless_arguments_are_refused(limits):
    with pytest.raises(InputError):
        synthesize(parse_specification("[INPUT]"), **limits)


SIGNALS = "[INPUT]\na\n[OUTPUT]\nb\n"


@pytest.mark.parametrize(
    ("lines", "init", "words"),
    [
        ("[ENV_INIT]\na & !a", "default", r"nothing satisfies \[ENV_INIT\]"),
        ("[SYS_INIT]\nb & !b", "robotics", r"nothing satisfies both .* holds whatever"),
        ("[ENV_LIVENESS]\nFALSE", "default", "no play keeps the assumptions"),
        ("[ENV_TRANS]\n!b\n[SYS_LIVENESS]\nFALSE", "default", "no move that"),
        ("[ENV_TRANS]\nb -> !a'\n[ENV_LIVENESS]\na\n[SYS_TRANS]\nb'", "default", r"\(line 8: a\)"),
        ("[ENV_LIVENESS]\nb\n[SYS_LIVENESS]\nFALSE", "default", r"forcing .*\(line 6: b\)"),
    ],
)
def test_a_vacuous_win_gets_a_warning(lines, init, words):
    with pytest.warns(SkillmendWarning, match=words):
        result = synthesize(parse_specification(SIGNALS + lines), init=init)
    assert result.realizable
    assert result.hollow


@pytest.mark.parametrize(
    "lines",
    [
        "[ENV_LIVENESS]\na\n[SYS_LIVENESS]\na & b",
        "[ENV_TRANS]\n!b",  # The system could stop the play, but need not.
        "[ENV_TRANS]\na -> a'\n[ENV_LIVENESS]\n!a",  # Only the environment can ruin this.
    ],
)
def test_a_non_vacuous_win_gets_none(lines):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert synthesize(parse_specification(SIGNALS + lines)).hollow is False


def test_the_strategy_is_honest_where_it_can_be():
    strategy = synthesize(parse_specification(SIGNALS + "[ENV_TRANS]\nb")).strategy()
    assert [strategy.step({"a": True}) for _ in range(3)] == [{"b": True}] * 3

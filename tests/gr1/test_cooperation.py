import warnings
from collections import Counter
from itertools import product

import pytest

from skillmend.errors import SkillmendWarning
from skillmend.gr1 import Strategy, parse_specification, synthesize
from skillmend.gr1.machine import Machine, Position
from tests.gr1 import explicit

BARRIER = """
[INPUT]
car
[OUTPUT]
raised
paid
[ENV_INIT]
!car
[ENV_TRANS]
car' -> raised
[SYS_TRANS]
paid' -> car'
[ENV_LIVENESS]
car
"""


def starved(rules, machine):
    """The nodes from which the system, and not the environment alone, rules out a fair play."""
    living = explicit.living_states(rules)
    could_live = {tuple(pair for pair in state if pair[0] in rules.inputs) for state in living}

    def inputs(node):
        return {name: machine.positions[node].state[name] for name in rules.inputs}

    def is_ruin(node):
        replies = (inputs(node) | y for y in explicit.valuations(rules.outputs))
        return not any(explicit.key(state) in living for state in replies)

    innocent = [i for i in range(machine.initial) if explicit.key(inputs(i)) in could_live]
    for node in innocent:
        innocent += [j for j in machine.successors[node] if j not in innocent and not is_ruin(j)]
    return explicit.uncooperative_nodes(rules, machine) & set(innocent)


@pytest.mark.filterwarnings("ignore::skillmend.errors.SkillmendWarning")
def test_random_games_get_a_cooperative_strategy_or_are_called_vacuous():
    kinds = Counter()
    for seed in range(300):
        text, rules = explicit.random_game(seed)
        result = synthesize(parse_specification(text))
        if not (result.realizable and rules.lines["env_liveness"]):
            continue
        machine = result.strategy().machine()
        explicit.check_strategy(rules, machine)
        plain = Strategy(result.specification, [result._solution]).machine()
        if result.hollow:  # Then no strategy cooperates, so neither does either of these.
            assert all(
                explicit.uncooperative_nodes(rules, m) or not m.initial for m in (machine, plain)
            )
        else:
            assert not starved(rules, machine), text
        kinds[result.hollow, bool(starved(rules, plain))] += 1
    assert min(kinds[False, False], kinds[False, True], kinds[True, True]) > 10


@pytest.mark.parametrize("goal", ["paid", "TRUE"])
def test_the_system_does_not_win_by_keeping_the_barrier_down(goal):
    specification = parse_specification(f"{BARRIER}[SYS_LIVENESS]\n{goal}")
    with warnings.catch_warnings(action="error"):
        machine = synthesize(specification).strategy().machine()
    assert not explicit.uncooperative_nodes(explicit.rules_of(specification), machine)
    assert {position.rank for position in machine.positions} == {0}


def test_the_checker_sees_a_barrier_that_stays_down():
    rules = explicit.rules_of(parse_specification(BARRIER))
    down = Position({"car": False, "raised": False, "paid": False}, 0)
    assert starved(rules, Machine((), (), (down,), ((0,),), 1)) == {0}


def test_the_system_does_not_wait_for_an_assumption_that_its_goals_do_not_need():
    text = f"{BARRIER}[OUTPUT]\nlamp\n[SYS_LIVENESS]\nlamp\n!lamp"
    strategy = synthesize(parse_specification(text)).strategy()
    outputs = [strategy.step({"car": False}) for _ in range(30)]
    for name, value in product(("lamp", "raised"), (False, True)):
        assert sum(step[name] == value for step in outputs) > 4


def test_a_vacuous_win_still_cooperates_where_it_can():
    """Once `stuck`, the guarantees keep the barrier down. Until then the system lets cars in."""
    text = "[INPUT]\nstuck\n[ENV_TRANS]\nstuck -> stuck'\n[SYS_TRANS]\nstuck' -> !raised'\n"
    with pytest.warns(SkillmendWarning, match="vacuous"):
        strategy = synthesize(
            parse_specification(f"{BARRIER}{text}[SYS_LIVENESS]\npaid")
        ).strategy()
    outputs = [strategy.step({"car": False, "stuck": False}) for _ in range(3)]
    assert outputs[-1]["raised"]
    assert strategy.step({"car": True, "stuck": False})["paid"]
    assert not strategy.step({"car": False, "stuck": True})["raised"]

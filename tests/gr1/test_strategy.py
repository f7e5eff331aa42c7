import random
from pathlib import Path

import pytest

from skillmend.errors import InputError, LimitError
from skillmend.gr1 import AssumptionError, parse_specification, synthesize

COURIER = Path(__file__).parents[2] / "examples" / "gr1" / "courier.structuredslugs"
START = {"door_open": False, "parcel_waiting": False}


@pytest.fixture
def strategy():
    return synthesize(COURIER).strategy()


def test_stepping_follows_the_enumerated_machine(strategy):
    machine, rng, index = strategy.machine(), random.Random(0), 0
    for _ in range(300):
        position = machine.positions[index]
        strategy.step({name: position.state[name] for name in START})
        assert (strategy.state, strategy.goal) == (position.state, position.rank)
        index = rng.choice(machine.successors[index])


def test_a_game_too_large_to_enumerate_can_be_stepped():
    text = "[INPUT]\nx:0...999999999\n[OUTPUT]\ny:0...1999999998\n[SYS_TRANS]\ny' = x' + x'"
    strategy = synthesize(parse_specification(text)).strategy()
    strategy.step({"x": 0})
    assert strategy.step({"x": 123_456_789}) == {"y": 246_913_578}
    with pytest.raises(LimitError, match="--max-states"):
        strategy.machine(50)
    with pytest.raises(AssumptionError, match="x = -1 is out of its range"):
        strategy.step({"x": -1})


def test_a_broken_assumption_is_quoted_and_changes_nothing(strategy):
    with pytest.raises(AssumptionError, match="initial assumption: line 12: !parcel_waiting"):
        strategy.step(START | {"parcel_waiting": True})
    strategy.step(START)
    strategy.step({"door_open": False, "parcel_waiting": True})
    while strategy.state["carrying"]:
        strategy.step({"door_open": True, "parcel_waiting": True})
    before = strategy.state
    with pytest.raises(AssumptionError, match="line 19: parcel_waiting &") as raised:
        strategy.step(START)
    assert strategy.state == raised.value.state == before
    strategy.reset()
    assert strategy.step(START) == {"cell": 0, "carrying": False}


@pytest.mark.parametrize(
    ("inputs", "cause"),
    [
        ({"door_open": True}, "'parcel_waiting' has no value"),
        (START | {"door": True}, "did you mean 'door_open'"),
        (START | {"door_open": "no"}, "must be true or false"),
    ],
)
def test_wrong_inputs_are_refused(strategy, inputs, cause):
    with pytest.raises(InputError, match=cause):
        strategy.step(inputs)


def test_missing_inputs_keep_their_values_unless_they_may_not():
    text = "[INPUT]\na\ntick\n[ENV_TRANS]\ntick' <-> !tick"
    strategy = synthesize(parse_specification(text)).strategy()
    strategy.step({"a": True, "tick": False})
    assert strategy.complete({}) == {"a": True, "tick": True}

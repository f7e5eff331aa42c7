from dataclasses import replace
from itertools import cycle, islice, pairwise

import pytest

from skillmend.geometry import Pose
from skillmend.suggestions import read_task
from skillmend.symbols import read_skills
from skillmend.symbols.monitor import SpecificationMonitor
from skillmend.symbols.running import ModelError, Turn, run_strategy
from skillmend.symbols.worlds import vials


class Scripted:
    def __init__(self, *skills):
        self.skills, self.outputs = cycle(skills), {}

    def step(self, symbols, signals):
        return next(self.skills)


@pytest.fixture
def skills(examples):
    return read_skills(examples / "vials" / "skills.json")


def run(skills, world, *script):
    return list(islice(run_strategy(Scripted(*script), skills, world, lambda _: {}), 4))


def with_faults(world, *faults):
    """The world, with the red vial's readings replaced in turn: None is a true reading."""
    sense, faults = world.sense, cycle(faults)

    def faulty():
        state, fault = sense(), next(faults)
        return replace(state, poses={**state.poses, "red": fault}) if fault else state

    world.sense = faulty
    return world


def test_a_state_that_no_symbol_covers_is_reported(skills, tmp_path):
    world = with_faults(vials(0, tmp_path), Pose(0.72, 0.17, 0.76))
    with pytest.raises(ModelError, match=r"'red' covers red x = 0.72, red y = 0.17.*red_top_left"):
        run(skills, world, None)


def test_one_stray_reading_is_read_again(skills, tmp_path):
    turns = run(skills, with_faults(vials(0, tmp_path), Pose(9, 9, 9), None), None)
    assert [turn.symbols for turn in turns] == [frozenset(skills.start)] * 4


def test_an_outcome_outside_the_model_is_reported(skills, tmp_path):
    with pytest.raises(ModelError, match="'red_rack_left_to_right_top' led to no change"):
        run(skills, vials(0, tmp_path), "red_rack_left_to_right_top")


def test_the_referee_finds_violations_and_credits_only_the_robot(skills, examples):
    task = read_task(examples / "vials" / "base.structuredslugs", skills)
    monitor, home = SpecificationMonitor(task, skills, hold=5, seed=0), frozenset(skills.start)
    away, clash = (skills.after(home, (symbol,)) for symbol in ("green_rack_left", "red_right_top"))
    for state, react in [
        (away, 1),
        (away, 0),
        (away, 0),
        (away, 1),
        (away, 1),
        (home, 1),
        (home, 1),
    ]:
        monitor.judge(Turn(state, {"react": react}, None, {}))
    assert [goal.reached for goal in monitor.goals] == [1, 0]
    assert not monitor.violations
    monitor.judge(Turn(clash, {"react": 1}, None, {}))
    assert [step for step, _ in monitor.violations] == [7]


def test_random_signals_keep_the_assumptions(skills, tmp_path):
    text = "[INPUT]\nn:0...3\n[ENV_INIT]\nn=2\n[ENV_TRANS]\nn'<=n+1\nn<=n'+1\n"
    (tmp_path / "task.structuredslugs").write_text(text)
    monitor = SpecificationMonitor(
        read_task(tmp_path / "task.structuredslugs", skills), skills, hold=1, seed=0
    )
    values = []
    for _ in range(60):
        signals = monitor.signals(frozenset(skills.start))
        monitor.judge(Turn(frozenset(skills.start), signals, None, {}))
        values.append(signals["n"])
    assert values[0] == 2
    assert set(values) == {0, 1, 2, 3}
    assert max(abs(a - b) for a, b in pairwise(values)) == 1

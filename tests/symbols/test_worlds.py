"""The paper's three worlds, from a log to a strategy that runs, judged by the worlds' truth."""

from dataclasses import replace
from itertools import islice

import pytest

from skillmend.suggestions import read_task, synthesize_controller
from skillmend.symbols import Skill, read_skills
from skillmend.symbols.abstraction import learn_skills
from skillmend.symbols.assessment import assess
from skillmend.symbols.monitor import SpecificationMonitor
from skillmend.symbols.naming import named_like
from skillmend.symbols.running import explore, run_strategy
from skillmend.symbols.worlds import WORLDS

SIZES = {"blocks": (1052, 9, 19, 20), "plates": (100, 2, 6, 6), "vials": (860, 3, 18, 48)}
ARRANGEMENTS = {
    "blocks": [
        {"red": "a", "blue": "at", "green": "f"},
        {"red": "at", "blue": "a", "green": "c"},
    ],
    "plates": [{"blue": "set"}, {"green": "set"}, {"blue": "dirty"}, {"green": "dirty"}],
    "vials": [
        {"green": "right_bottom", "red": "top_left", "yellow": "top_right"},
        {"green": "top_left", "red": "right_bottom", "yellow": "right_top"},
    ],
}


@pytest.fixture(scope="module", params=SIZES)
def learned(request, tmp_path_factory, examples):
    name = request.param
    log = list(explore(WORLDS[name](1, tmp_path_factory.mktemp(name)), SIZES[name][0], 1))
    true = read_skills(examples / name / "skills.json")
    return name, named_like(learn_skills(log), true, log), true


def test_the_learned_model_is_the_true_one(learned):
    name, skills, true = learned
    assert (len(skills.factors), len(skills.factor_of), len(skills.skills)) == SIZES[name][1:]
    assert skills.factor_of == true.factor_of
    for key, skill in true.skills.items():
        assert set(map(frozenset, skills.skills[key].outcomes)) == set(
            map(frozenset, skill.outcomes)
        )
        assert all(skills.skills[key].applies(state) == skill.applies(state) for state in true.seen)


def test_it_predicts_held_out_transitions_and_a_coarse_model_shows(learned, tmp_path):
    name, skills, _ = learned
    held_out = list(explore(WORLDS[name](2, tmp_path), 150, 2))
    fit = assess(skills, held_out)
    assert min(fit.predicted, fit.precision, fit.recall) >= 0.99

    everything = tuple({o for skill in skills.skills.values() for o in skill.outcomes})
    coarse = {key: Skill(((),), everything, skill.action) for key, skill in skills.skills.items()}
    loose = assess(replace(skills, skills=coarse), held_out)
    assert loose.predicted == fit.predicted
    assert loose.precision < 0.5
    assert loose.outcomes_per_skill > 5 * fit.outcomes_per_skill

    idle = {key: replace(skill, outcomes=((),)) for key, skill in skills.skills.items()}
    assert assess(replace(skills, skills=idle), held_out).predicted < 0.1


def test_the_base_strategy_keeps_its_task(learned, examples, tmp_path):
    name, skills, _ = learned
    task, world = examples / name / "base.structuredslugs", WORLDS[name](3, tmp_path)
    monitor, visited = SpecificationMonitor(read_task(task, skills), skills, hold=20, seed=3), []
    turns = run_strategy(synthesize_controller(task, skills), skills, world, monitor.signals)
    for turn in islice(turns, 400):
        monitor.judge(turn)
        visited.append(dict(world.where))
    assert not monitor.violations
    assert all(goal.reached >= 2 for goal in monitor.goals)
    for wanted in ARRANGEMENTS[name]:
        assert any(wanted.items() <= where.items() for where in visited[50:])
    if name == "vials":
        holders = [[where[vial].split("_")[0] for vial in ("green", "red")] for where in visited]
        assert all(green != red or green == "rack" for green, red in holders)


def test_names_do_not_depend_on_the_seed(tmp_path):
    first, second = (
        learn_skills(list(explore(WORLDS["blocks"](seed, tmp_path), 500, seed))) for seed in (5, 6)
    )
    assert first.factors == second.factors
    assert first.start == second.start
    assert {key: set(skill.outcomes) for key, skill in first.skills.items()} == {
        key: set(skill.outcomes) for key, skill in second.skills.items()
    }


def test_the_six_tasks_are_unrealizable(examples):
    tasks = sorted(examples.glob("*/unrealizable-*.structuredslugs"))
    assert len(tasks) == 6
    for task in tasks:
        own = task.with_name(f"skills-{task.stem[-1]}.json")
        skills = read_skills(own if own.exists() else task.with_name("skills.json"))
        assert synthesize_controller(task, skills) is None

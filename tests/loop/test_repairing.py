import math
import random
from contextlib import nullcontext
from functools import partial

import numpy as np
import pytest

from skillmend.execution import Repairer
from skillmend.logs import read_logs
from skillmend.pddl import model as m
from skillmend.pddl import read_domain
from skillmend.predicates.space import ProbeSpace
from skillmend.repair import Prober, check_domain, probe_controller
from skillmend.repair.search import anytime
from skillmend.state import Observation, State
from skillmend.tasks import Options, load_task, run_trial, simulated_controller
from skillmend.tasks.demo import _Run, demonstrate

FRICTION_LIMIT = 2 * 0.6 * 12 / 9.81  # Two pads, their friction and their force: 1.47 kg.
ARGS = ("parcel", "inbox", "gripper")
LIGHT = [0.113 + 0.0971 * step for step in range(12)]
FACTS = frozenset({("at", "parcel", "inbox"), ("empty", "gripper")})


@pytest.fixture(scope="module")
def parcels():
    return load_task("parcels")


def pick(mass, success):
    return Observation(
        "pick",
        ARGS,
        State(facts=FACTS, complete=True, values={("mass", "parcel"): mass}),
        success=success,
    )


def mass_limit(domain):
    bounds = [n for n in m.walk(domain.actions["pick"].precondition) if isinstance(n, m.Comparison)]
    return min(bound.right.value for bound in bounds if bound.left.name == "mass")


def shuffled(masses):
    return random.Random(0).sample(masses, len(masses))


def test_an_edit_waits_until_it_beats_chance_however_often_one_scene_is_retried(parcels):
    repairer = Repairer(parcels.tamp.domain)
    assert not any(repairer.observe(pick(mass, True)) for mass in shuffled(LIGHT))
    assert not any(repairer.observe(pick(4.137, False)) for _ in range(6))
    assert not repairer.result().edits
    for mass in (2.213, 5.341, 3.179):
        repairer.observe(pick(mass, False))
    assert max(LIGHT) < mass_limit(repairer.domain) < 2.213


def test_an_action_that_never_worked_is_not_ruled_out(parcels):
    repairer = Repairer(parcels.tamp.domain)
    assert not any(repairer.observe(pick(mass + 2, False)) for mass in shuffled(LIGHT))
    assert [finding.kind for finding in repairer.result().findings] == ["unexplained"]


def test_a_written_bound_moves_after_seven_scenes_beyond_the_only_success(parcels):
    repairer = Repairer(parcels.tamp.domain)
    repairer.observe(pick(0.413, True))
    changes = [repairer.observe(pick(2 + 3 * mass, False)) for mass in shuffled(LIGHT)[:7]]
    assert not any(changes[:6])
    assert 0.413 < mass_limit(changes[6]) < 2.4


@pytest.mark.parametrize("limits", [(1.5, 3.5), (3.5, 1.5)])
def test_a_repairer_follows_a_change_in_either_direction(parcels, limits):
    repairer, rng = Repairer(parcels.tamp.domain), random.Random(1)
    for limit in limits:
        for mass in (rng.uniform(0.1, 5) for _ in range(40)):
            repairer.observe(pick(mass, mass <= limit))
        assert mass_limit(repairer.domain) == pytest.approx(limit, abs=0.4)
    (drift,) = (finding for finding in repairer.result().findings if finding.kind == "drift")
    assert abs(drift.line - 41) <= 6


def test_an_interrupt_during_a_repair_still_stops_the_robot(parcels, monkeypatch):
    repairer, whole = Repairer(parcels.tamp.domain), anytime.anytime_repair
    for mass in range(1, 13):
        repairer.observe(pick(mass / 10, True))

    def interrupted(*arguments):
        yield from whole(*arguments)
        raise KeyboardInterrupt

    monkeypatch.setattr(anytime, "anytime_repair", interrupted)
    with pytest.raises(KeyboardInterrupt):
        repairer.observe(pick(4, False))


def test_a_wrong_repair_cannot_strand_a_task(tmp_path):
    (path := tmp_path / "task.yaml").write_text(
        "extends: parcels\ndomain: d.pddl\nbodies: {parcel: {mass: 0.5}}\nactions: {push: null}\n"
    )
    text = load_task("parcels").tamp.domain.source.text
    (tmp_path / "d.pddl").write_text(text[: text.index("(:action push")] + ")")
    task = load_task(path)
    repairer = Repairer(task.tamp.domain)
    for mass in shuffled([0.023 + 0.0311 * step for step in range(14)]):
        repairer.observe(pick(mass, mass < 0.25))
    assert mass_limit(repairer.domain) < 0.3
    trials = [run_trial(task, Options(), seed, repairer=repairer) for seed in range(2)]
    assert all(trial.success for trial in trials)
    assert any("the original is tried" in event.text for event in trials[0].events)


def test_run_repairs_across_trials_and_writes_the_domain(cli, tmp_path):
    fixed, log = tmp_path / "fixed.pddl", tmp_path / "log.jsonl"
    run = cli("run", "parcels", "--repair", "--trials", 16, "-o", fixed, "--log", log, "--json")
    failed = [trial["failed_actions"] for trial in run.json["trials"]]
    assert sum(failed[:8]) >= 3 * max(sum(failed[8:]), 1)
    assert "+" in run.json["diff"]
    assert mass_limit(read_domain(fixed)) < 3
    assert check_domain(fixed, read_logs(log)).unexpected == run.json["unexpected_after"]
    assert cli("run", "parcels", "--repair", "--strategy", "replan").code == 2


def test_probing_the_simulator_finds_the_limit_of_friction(parcels):
    space = ProbeSpace(
        ARGS, State(facts=FACTS, complete=True), values={("mass", "parcel"): (0.1, 6)}
    )
    prober = Prober(parcels.tamp.domain, "pick", space)
    result = probe_controller(prober, simulated_controller("parcels", "pick"), 32)
    assert 0.85 * FRICTION_LIMIT < mass_limit(result.repair.domain) < FRICTION_LIMIT


def test_a_grasp_is_made_where_the_state_puts_the_gripper():
    controller = simulated_controller("parcels", "pick")

    def state(height):
        poses = {"parcel": [0.6, 0.09, 0.73], "gripper": [0.6, 0.09, height, 0, math.pi / 2, 0]}
        return {"poses": poses, "values": {"mass parcel": 0.3}}

    assert controller(state(0.75), list(ARGS))
    assert not controller(state(0.85), list(ARGS))


def test_the_demo_finds_the_law_of_friction_and_pushes_what_would_slip():
    demo = demonstrate(seed=0, scenes=(8, 40))
    (edit,) = demo.repair.edits
    assert edit.new.startswith("(<= (/ (mass ?o) (friction ?o)) ")
    frictions = np.array([0.2, 0.8])
    assert demo.physical_limits(frictions) == pytest.approx(2 * 8 * frictions / 9.81, rel=0.01)
    assert demo.learned_limits(frictions) == pytest.approx(demo.physical_limits(frictions), rel=0.2)
    assert demo.before <= 0.75 < demo.after
    assert demo.refused <= 0.25
    assert [film.failed_actions > 0 for film in demo.films] == [True, False]


def test_the_demo_reads_mass_and_friction_with_noise():
    task = load_task("mixed-parcels")
    parcels = [task.draw(seed).setup.bodies[-1] for seed in range(100)]
    errors = [(p.values["mass"] / p.mass, p.values["friction"] / p.friction) for p in parcels]
    assert np.std(errors, axis=0) == pytest.approx([0.05, 0.05], rel=0.25)


@pytest.mark.parametrize("trials", [2, 4])
def test_an_interrupt_keeps_what_the_demo_has(cli, tmp_path, monkeypatch, trials):
    seeds = []

    def interrupted(task, options, seed, **more):
        if len(seeds) == trials:
            raise KeyboardInterrupt
        seeds.append(seed)
        return run_trial(task, options, seed, **more)

    def baseline(work, deadline):
        return nullcontext(iter([[_Run((), True)] * 5]))

    monkeypatch.setattr("skillmend.tasks.demo.run_trial", interrupted)
    monkeypatch.setattr("skillmend.tasks.demo.isolated", baseline)
    monkeypatch.setattr("skillmend.tasks.demo.demonstrate", partial(demonstrate, scenes=(5, 2)))
    result = cli("demo", "-o", tmp_path, "--json")
    assert (result.code, result.json["complete"]) == (0, False)
    assert result.json["scenes"] == trials - 2
    assert (result.json["after"] is None) == (trials == 2)
    assert len(read_logs(tmp_path / "log.jsonl")) >= 4
    assert read_domain(tmp_path / "repaired.pddl").name == "mixed-parcels"
    assert "mends its own model" in (tmp_path / "report.html").read_text()


def test_the_demo_writes_nothing_if_its_time_runs_out_at_once(cli, tmp_path):
    result = cli("demo", "-o", tmp_path, "--timeout", 1e-6, "--json")
    assert (result.code, "--timeout" in result.json["error"]) == (3, True)
    assert not list(tmp_path.iterdir())

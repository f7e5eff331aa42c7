import math
from pathlib import Path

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
from skillmend.tasks.demo import clean_share, demonstrate

EXAMPLES = Path(__file__).parents[2] / "examples/loop"
FRICTION_LIMIT = 2 * 0.6 * 12 / 9.81  # Two pads, their friction and their force: 1.47 kg.
ARGS = ("parcel", "inbox", "gripper")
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


def test_one_failure_is_not_believed_but_a_retried_one_is(parcels):
    repairer = Repairer(parcels.tamp.domain)
    assert not any(repairer.observe(pick(mass / 10, True)) for mass in range(1, 13))
    assert repairer.observe(pick(4, False)) is None
    assert "too thin" in repairer.result().actions[0].warning
    assert 1.2 < mass_limit(repairer.observe(pick(4, False))) < 4


@pytest.mark.parametrize("lightest", [1.6, 3])
def test_an_action_that_never_worked_is_not_ruled_out(parcels, lightest):
    repairer = Repairer(parcels.tamp.domain)
    masses = (5.5, 5.5, 5.5, lightest, lightest)
    assert not any(repairer.observe(pick(mass, False)) for mass in masses)
    assert 0.7 * lightest < mass_limit(repairer.observe(pick(lightest, False))) < lightest


def test_an_interrupt_during_a_doubted_repair_still_stops_the_robot(parcels, monkeypatch):
    repairer, whole = Repairer(parcels.tamp.domain), anytime.anytime_repair
    for mass in range(1, 13):
        repairer.observe(pick(mass / 10, True))

    def interrupted(*arguments):
        yield from whole(*arguments)
        raise KeyboardInterrupt

    monkeypatch.setattr(anytime, "anytime_repair", interrupted)
    with pytest.raises(KeyboardInterrupt):
        repairer.observe(pick(4, False))


def test_a_wrong_repair_cannot_strand_a_task_and_is_undone(tmp_path):
    (path := tmp_path / "task.yaml").write_text(
        "extends: parcels\ndomain: d.pddl\nbodies: {parcel: {mass: 0.5}}\nactions: {push: null}\n"
    )
    text = load_task("parcels").tamp.domain.source.text
    (tmp_path / "d.pddl").write_text(text[: text.index("(:action push")] + ")")
    task = load_task(path)
    repairer = Repairer(task.tamp.domain)
    for mass, success in [(0.1, True)] * 4 + [(0.3, False)] * 3:
        repairer.observe(pick(mass, success))
    assert mass_limit(repairer.domain) < 0.3
    trials = [run_trial(task, Options(), seed, repairer=repairer) for seed in range(4)]
    assert all(trial.success for trial in trials)
    assert any("the original is tried" in event.text for event in trials[0].events)
    assert mass_limit(repairer.domain) > 0.5


def test_run_repairs_across_trials_and_writes_the_domain(cli, tmp_path):
    fixed, log = tmp_path / "fixed.pddl", tmp_path / "log.jsonl"
    run = cli("run", "parcels", "--repair", "--trials", 16, "-o", fixed, "--log", log, "--json")
    failed = [trial["failed_actions"] for trial in run.json["trials"]]
    assert sum(failed[:8]) >= 3 * max(sum(failed[8:]), 1)
    assert "+" in run.json["diff"]
    assert mass_limit(read_domain(fixed)) < 3
    assert check_domain(fixed, read_logs(log)).unexpected == run.json["unexpected_after"]
    assert cli("run", "parcels", "--repair", "--strategy", "replan").code == 2


def test_a_learned_condition_on_the_grasp_steers_the_sampler():
    task = load_task(EXAMPLES / "bars.yaml")
    repairer = Repairer(task.tamp.domain)
    trials = [run_trial(task, Options(), seed, repairer=repairer) for seed in range(26)]
    picks = [o.before.poses for t in trials for o in t.observations if o.action == "pick"]
    offsets = [math.dist(poses["parcel"][:2], poses["gripper"][:2]) for poses in picks]
    assert repairer.edits
    assert max(offsets[-8:]) < 0.07 < max(offsets)
    assert sum(trial.success for trial in trials) >= 24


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


def test_the_demo_turns_failures_into_pushes():
    demo = demonstrate(seed=0, scenes=(8, 14))
    assert clean_share(demo.before) <= 0.5 < 0.8 <= clean_share(demo.after)
    assert ("push",) in demo.after and ("push",) not in demo.before
    assert [film.failed_actions > 0 for film in demo.films] == [True, False]


def test_the_demo_writes_nothing_if_its_time_runs_out(cli, tmp_path):
    result = cli("demo", "-o", tmp_path, "--timeout", 1e-6, "--json")
    assert (result.code, "--timeout" in result.json["error"]) == (3, True)
    assert not list(tmp_path.iterdir())

"""Harm and power on noisy logs, and the findings."""

import json
import random
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from skillmend import InputError, Prober, check_domain, probe_controller, repair_domain
from skillmend.cli.repairs import repair_fields
from skillmend.pddl import parse_domain
from skillmend.repair import wording
from skillmend.repair.inference import tails
from skillmend.reports.repair import write_repair_report
from skillmend.state import Observation, State

ROOMS = """(define (domain rooms) (:predicates (at ?r) (door ?a ?b) (lit ?r))
  (:action go :parameters (?a ?b) :precondition (and {}) :effect (and {})))"""
NEEDS, DOES = "(at ?a) (door ?a ?b)", "(at ?b) (not (at ?a))"


def lifting(precondition="(and)"):
    return parse_domain(f"""(define (domain d) (:functions (mass ?o))
      (:action lift :parameters (?o) :precondition {precondition} :effect (and)))""")


def lifts(success, count=400, seed=0, more=lambda rng, kg, worked: {}):
    """Attempts whose chance of success depends on the mass and on the share of the log gone by."""
    rng, rows = random.Random(seed), []
    for line in range(1, count + 1):
        kg = rng.uniform(0, 4)
        worked = rng.random() < success(kg, line / count)
        values = {("mass", "box"): kg, ("temp",): rng.random(), **more(rng, kg, worked)}
        rows.append(Observation("lift", ("box",), State(values=values), None, worked, line=line))
    return rows


def walk(rate, seed, steps=120, misses_only=False):
    """A correct walk round eight rooms, of which every second is lit, with facts misread."""
    rng, rooms = random.Random(seed), [f"r{i}" for i in range(8)]
    doors = {("door", rooms[i - 1], rooms[i]) for i in range(8)}
    every = sorted(doors | {(name, room) for name in ("at", "lit") for room in rooms})

    def state(step):
        true = doors | {("at", rooms[step % 8]), *(("lit", room) for room in rooms[::2])}
        odd = {fact for fact in every if rng.random() < rate}
        return State(facts=frozenset(true - odd if misses_only else true ^ odd), complete=True)

    states = list(map(state, range(steps + 1)))
    calls = [(rooms[i % 8], rooms[(i + 1) % 8]) for i in range(steps)]
    return [Observation("go", call, *states[i : i + 2], True) for i, call in enumerate(calls)]


def found(result, kind):
    return [finding for finding in result.findings if finding.kind == kind]


def bound(result):
    (edit,) = result.edits
    assert edit.new.startswith("(<= (mass ?o) ")
    return edit.thresholds[0].value


def test_the_tails_are_scipys():
    rng = random.Random(0)
    for _ in range(100):
        total, other = rng.randint(1, 300), rng.randint(1, 300)
        hits, other_hits = rng.randint(1, total), rng.randint(0, other)
        if hits / total > other_hits / other:
            exact = stats.hypergeom.sf(hits - 1, total + other, hits + other_hits, total)
            assert tails.fisher(hits, total, other_hits, other) == pytest.approx(exact, rel=1e-4)
        if hits / total > 0.5 / 25.5:
            exact = stats.betabinom.pmf(np.arange(hits, total + 1), total, 0.5, 25).sum()
            assert tails.beta_binomial(hits, total, 0.5, 25) == pytest.approx(exact, rel=1e-4)
    interval = stats.binomtest(7, 20).proportion_ci(method="wilson")
    assert tails.wilson(0.35, 20) == pytest.approx(tuple(interval), abs=1e-4)


@pytest.mark.parametrize("misses_only", [False, True])
@pytest.mark.parametrize("rate", [0.02, 0.1])
def test_misread_facts_leave_a_correct_domain_alone(rate, misses_only):
    domain = parse_domain(ROOMS.format(NEEDS, DOES))
    for seed in range(3):
        result = repair_domain(domain, walk(rate, seed, misses_only=misses_only))
        assert result.text == domain.source.text
        assert rate / 3 < found(result, "misread")[0].rate < 2 * rate
        assert result.actions[0].held_out is None


def test_a_few_misreads_are_seen_although_each_action_shows_only_a_rise_or_a_fall():
    text = ROOMS.format(NEEDS, DOES)
    domain = parse_domain(text[:-1] + text[text.index("(:action") :].replace("go", "run"))
    rows = [replace(row, action=("go", "run")[i % 2]) for i, row in enumerate(walk(0, 0))]
    missed = {8: ("lit", "r4"), 24: ("lit", "r4"), 40: ("at", "r0"), 56: ("at", "r0")}
    for step, fact in missed.items():
        state = replace(rows[step].before, facts=rows[step].before.facts - {fact})
        rows[step - 1 : step + 1] = (
            replace(rows[step - 1], after=state),
            replace(rows[step], before=state),
        )
    assert not repair_domain(domain, rows).edits


def test_misreads_are_allowed_for_where_no_state_after_is_logged():
    domain = parse_domain(ROOMS.format(NEEDS, DOES))
    result = repair_domain(domain, [replace(row, after=None) for row in walk(0.1, 0)])
    assert not result.edits
    assert found(result, "misread")[0].rate == pytest.approx(0.1, abs=0.04)


def test_real_flaws_are_repaired_through_misreads():
    flawed = parse_domain(ROOMS.format(f"{NEEDS} (lit ?a)", "(at ?b) (lit ?b)"))
    result = repair_domain(flawed, walk(0.05, 0))
    changes = {edit.change for edit in result.edits}
    assert changes == {"remove (lit ?a)", "remove (lit ?b)", "add (not (at ?a))"}
    assert all(edit.significance.p < 0.01 for edit in result.edits)


def test_a_wrong_effect_is_removed_and_not_reversed_to_fit_misreads():
    flawed = parse_domain(ROOMS.format(NEEDS, f"{DOES} (not (door ?a ?b))"))
    for seed in range(4):
        (edit,) = repair_domain(flawed, walk(0.05, seed, 40)).edits
        assert edit.change == "remove (not (door ?a ?b))"


def test_a_clean_log_has_no_findings():
    assert not repair_domain(parse_domain(ROOMS.format(NEEDS, "(at ?b)")), walk(0, 0)).findings
    assert not repair_domain(lifting(), lifts(lambda kg, _: kg < 2)).findings


def test_unconfirmed_facts_are_adopted_on_request():
    blank, rows = parse_domain(ROOMS.format("", "")), walk(0.1, 0)
    assert set(repair_domain(blank, rows).actions[0].unconfirmed) == {"(at ?a)", "(door ?a ?b)"}
    learned = repair_domain(blank, rows, adopt_unconfirmed=True).domain.actions["go"]
    true = parse_domain(ROOMS.format(NEEDS, DOES)).actions["go"]
    assert (learned.precondition, learned.effects) == (true.precondition, true.effects)


def test_chance_among_many_columns_is_not_a_cause():
    def distractors(rng, *_):
        return {(f"v{i}",): rng.random() for i in range(40)}

    for seed in range(12):
        rows = lifts(lambda *_: 0.6, (12, 30, 80)[seed % 3], seed, distractors)
        result = repair_domain(lifting(), rows)
        assert not result.edits
        assert [finding.kind for finding in result.findings] == ["unexplained"]


def test_retries_of_a_scene_count_once_but_new_scenes_count():
    rng = random.Random(0)

    def tried(masses, times):
        scenes = [(kg, rng.random(), rng.random()) for kg in masses]
        names = ("mass", "box"), ("x", "box"), ("y", "box")
        return [
            Observation(
                "lift",
                ("box",),
                State(values={n: v + rng.gauss(0, 0.002) for n, v in zip(names, s, strict=True)}),
                success=s[0] < 2,
            )
            for s in scenes
            for _ in range(times)
        ]

    few = repair_domain(lifting(), tried([1, 3, 1.5, 3.5], 10))
    assert not few.edits
    assert few.actions[0].unproven[0].significance.scenes == 4
    many = repair_domain(lifting(), tried([rng.uniform(0, 4) for _ in range(20)], 2))
    assert bound(many) == pytest.approx(2, abs=0.5)
    assert "at most once in" in " ".join(wording.evidence(many.edits[0]))


@pytest.mark.parametrize("order", ["in turn", "one object at a time"])
def test_a_few_scenes_visited_often_are_a_few_observations(order):
    for seed in range(3):
        rng = np.random.default_rng(seed)
        values, worked = np.repeat(rng.random((9, 3)), 8, axis=0), np.repeat(rng.random(9) < 0.6, 8)
        values += rng.normal(0, 0.001, values.shape)
        if order == "in turn":
            values, worked = (np.concatenate([x[i::8] for i in range(8)]) for x in (values, worked))
        else:
            values[:, 1:] = rng.random((72, 2))
        states = [
            State(values={(n, "box"): v for n, v in zip("abc", row, strict=True)}) for row in values
        ]
        rows = [
            Observation("lift", ("box",), s, None, bool(w))
            for s, w in zip(states, worked, strict=True)
        ]
        assert not repair_domain(lifting(), rows).edits


def fated(seed, fate, objects=12, named=True):
    """400 attempts at a few objects, each of which has a mass, a width and one outcome."""
    rng = random.Random(seed)
    kinds = [(rng.uniform(0, 4), rng.random(), rng.random()) for _ in range(objects)]
    rows = []
    for number in rng.choices(range(objects), k=400):
        name, (kg, width, luck) = f"box{number * named}", kinds[number]
        values = {(column,): rng.random() for column in "xyz"}
        values |= {("mass", name): kg + named * rng.gauss(0, 0.01), ("width", name): width}
        rows.append(Observation("lift", (name,), State(values=values), None, fate(kg, luck)))
    return rows


@pytest.mark.parametrize("named", [False, True])
def test_a_few_objects_are_not_learned_by_heart_but_one_bound_on_them_is_believed(named):
    for seed in range(2):
        result = repair_domain(lifting(), fated(seed, lambda _, luck: luck < 0.6, named=named))
        assert (result.edits, [f.kind for f in result.findings]) == ((), ["unexplained"])
    result = repair_domain(lifting(), fated(0, lambda kg, _: kg < 2, 6, named))
    assert bound(result) == pytest.approx(2, abs=0.6)


def test_a_cause_that_varies_within_objects_is_found_beside_their_hidden_fates():
    rows = fated(0, lambda _, luck: luck < 0.6)
    rows = [replace(row, success=row.success and row.before.values["x",] < 0.7) for row in rows]
    (edit,) = repair_domain(lifting(), rows).edits
    assert edit.thresholds[0].function == "(x)"


@pytest.mark.parametrize("flags", [False, True])
def test_copies_of_rows_with_round_values_are_no_evidence(flags):
    rng, rows = random.Random(0), []
    for _ in range(25):
        facts = frozenset((f"f{i}",) for i in range(10) if flags and rng.random() < 0.5)
        values = {(f"v{i}",): rng.randrange(90) for i in range(4 * (not flags))}
        state = State(facts=facts, complete=True, values=values)
        rows += [Observation("lift", ("box",), state, None, rng.random() < 0.6)] * 5
    assert not repair_domain(lifting(), rng.sample(rows, len(rows))).edits


def test_a_law_is_learned_from_a_grid_of_settings():
    rows = [
        Observation("lift", ("box",), State(values={("a",): a, ("b",): b}), None, a * b < 10)
        for a in range(1, 7)
        for b in range(1, 7)
        for _ in range(5)
    ]
    (edit,) = repair_domain(lifting(), rows).edits
    assert edit.thresholds[0].function == "(* (a) (b))"


def test_a_missing_value_does_not_make_its_stand_in_a_cause():
    rows = lifts(lambda kg, _: kg < 2, more=lambda rng, kg, _: {("size",): rng.gauss(kg, 0.5)})
    rows[::3] = [
        replace(row, before=State(values={("size",): row.before.values["size",]}))
        for row in rows[::3]
    ]
    result = repair_domain(lifting(), rows)
    assert bound(result) == pytest.approx(2, abs=0.05)
    assert [finding.kind for finding in result.findings] == ["unjudged"]


def test_a_clock_is_no_cause_whatever_its_name():
    rows = [
        Observation("lift", ("box",), State(values={("began",): 1.7e12 + 7013 * i}), None, i < 30)
        for i in range(60)
    ]
    assert not repair_domain(lifting(), rows).edits


def test_an_action_that_never_succeeded_keeps_its_bound_and_says_where_to_try():
    rows = [row for row in lifts(lambda *_: 0) if row.before.values["mass", "box"] > 3]
    lightest = min(row.before.values["mass", "box"] for row in rows)
    result = repair_domain(lifting("(<= (mass ?o) 6)"), rows)
    assert not result.edits
    assert f"(mass ?o) below {lightest:.4g}" in found(result, "unexplained")[0].message


def test_a_gradual_boundary_is_a_rate_and_not_unexplained():
    result = repair_domain(lifting(), lifts(lambda kg, _: 0.9 / (1 + np.exp((kg - 2) / 0.4))))
    assert bound(result) == pytest.approx(2, abs=0.4)
    assert {finding.kind for finding in result.findings} == {"rate"}


def test_a_jump_in_risk_is_reported_and_written_on_request():
    rows = lifts(lambda kg, _: 0.98 if kg < 2 else 0.6)
    result = repair_domain(lifting(), rows)
    (rate,) = result.findings
    assert (rate.kind, rate.written, result.edits) == ("rate", False, ())
    assert rate.inside_interval[0] < 0.98 < rate.inside_interval[1]
    assert rate.outside_interval[0] < 0.6 < rate.outside_interval[1]
    assert not repair_domain(lifting(), rows, min_success=0.4).edits
    written = repair_domain(lifting("(<= (mass ?o) 6)"), rows, min_success=0.9)
    assert (written.edits[0].kind, bound(written)) == ("parameter", pytest.approx(2, abs=0.15))
    assert not repair_domain(lifting("(<= (mass ?o) 2)"), rows).edits
    with pytest.raises(InputError, match="from 0 to 1"):
        repair_domain(lifting(), rows, min_success=90)


def test_a_condition_that_halves_a_low_rate_is_written():
    result = repair_domain(lifting(), lifts(lambda kg, _: 0.4 if kg < 2 else 0.02))
    (rate,) = result.findings
    assert bound(result) == pytest.approx(2, abs=0.2)
    assert (rate.inside, rate.outside) == pytest.approx((0.4, 0.02), abs=0.08)


def test_probing_locates_a_change_of_rate(tmp_path):
    (space := tmp_path / "space.yaml").write_text(
        "args: [box]\nvalues: {mass box: [0, 5], temp: [18, 28]}"
    )
    rng = random.Random(0)

    def risky(before, _):
        return rng.random() < (0.98 if before["values"]["mass box"] < 2 else 0.6)

    result = probe_controller(Prober(lifting(), "lift", space), risky, 150).repair
    (rate,) = found(result, "rate")
    assert float(rate.condition.removeprefix("(<= (mass ?o) ")[:-1]) == pytest.approx(2, abs=0.2)


@pytest.mark.parametrize(("old", "new"), [(3, 1.5), (1.5, 3)])
@pytest.mark.parametrize("when", [0.3, 0.8])
def test_a_drift_is_placed_and_the_present_repaired(old, new, when):
    result = repair_domain(lifting(), lifts(lambda kg, gone: kg < (old if gone <= when else new)))
    (drift,) = result.findings
    assert drift.line == pytest.approx(400 * when, abs=12)
    assert bound(result) == pytest.approx(new, abs=0.15)


@pytest.mark.parametrize(
    "order", [lambda row: row.success, lambda row: row.before.values["mass", "box"]]
)
def test_a_sorted_log_is_no_drift(order):
    rows = sorted(lifts(lambda kg, _: 0.95 if kg < 2 else 0.05), key=order)
    result = repair_domain(lifting(), rows)
    assert bound(result) == pytest.approx(2, abs=0.1)
    assert not found(result, "drift")


def test_a_short_present_keeps_the_conditions_that_only_the_past_shows():
    rows = lifts(lambda kg, gone: kg < (3 if gone <= 0.9 else 1.5))
    rows = [
        replace(row, success=row.success and row.before.values["temp",] < 0.9)
        for row in rows
        if row.line <= 360 or row.before.values["temp",] < 0.9
    ]
    bounds = {
        t.function: t.value for e in repair_domain(lifting(), rows).edits for t in e.thresholds
    }
    assert bounds == pytest.approx({"(mass ?o)": 1.5, "(temp)": 0.9}, abs=0.25)


@pytest.mark.parametrize("rate", [0, 0.05])
def test_effects_that_change_partway_are_repaired_for_the_present(rate):
    def lights(row):
        return replace(
            row, after=replace(row.after, facts=row.after.facts | {("lit", row.args[1])})
        )

    rows = walk(rate, 0, 200)
    rows[140:] = map(lights, rows[140:])
    result = repair_domain(parse_domain(ROOMS.format(NEEDS, DOES)), rows)
    assert [edit.change for edit in result.edits] == ["add (lit ?b)"]
    assert found(result, "drift")[0].line == pytest.approx(141, abs=4)


def test_a_flag_that_only_failures_raise_is_suspected():
    rows = [
        replace(row, before=State(facts=frozenset([("alarm",)] * (not row.success)), complete=True))
        for row in lifts(lambda *_: 0.8, 100)
    ]
    assert [f.column for f in found(repair_domain(lifting(), rows), "consequence")] == ["alarm"]


def test_a_value_that_is_the_same_in_every_failure_is_suspected():
    rows = lifts(lambda *_: 0.8, 100, more=lambda _, kg, worked: {("took",): kg if worked else 10})
    assert [f.column for f in found(repair_domain(lifting(), rows), "consequence")] == ["took"]


def test_a_tighter_bound_takes_the_place_of_the_users():
    domain = lifting("(and (<= (mass ?o) 3) (>= (mass ?o) 0) (>= (mass ?o) -1) (> (mass ?o) -2))")
    (edit,) = repair_domain(domain, lifts(lambda kg, _: kg < 2), only=["mass"]).edits
    assert edit.kind == "parameter"


def test_a_nearly_equivalent_column_is_named():
    def width(rng, kg, _):
        return {("width", "box"): kg + rng.gauss(0, 0.08)}

    (edit,) = repair_domain(lifting(), lifts(lambda kg, _: kg < 2, more=width)).edits
    assert [text.split()[1] for text in (edit.new, *edit.alternatives)] == ["(mass", "(width"]


def test_attempts_that_could_not_be_judged_are_not_called_expected():
    rows = lifts(lambda *_: 1, 30)
    rows[:10] = [replace(row, before=State(values={("temp",): 1.0})) for row in rows[:10]]
    result = repair_domain(lifting("(<= (mass ?o) 6)"), rows)
    assert [(f.kind, f.count) for f in result.findings] == [("unjudged", 10)]
    assert check_domain(lifting("(<= (mass ?o) 6)"), rows).actions[0].unjudged == 10
    assert "10 of 30 observations could not be judged" in wording.totals(result)


def test_findings_and_counts_reach_the_json_and_the_report(tmp_path):
    result = repair_domain(lifting(), lifts(lambda kg, gone: kg < (3 if gone < 0.5 else 1.5), 120))
    fields = json.loads(json.dumps(repair_fields(result)))
    assert fields["findings"][0].keys() == {"kind", "action", "message", "line"}
    counts = fields["actions"]["lift"]["counts"]
    assert (counts["caught_before"], counts["caught_after"]) == (0, counts["failures"])
    write_repair_report(tmp_path / "report.html", result)
    page = (tmp_path / "report.html").read_text()
    assert all(text in page for text in ("[drift]", "Failures caught", "over time"))

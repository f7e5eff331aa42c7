"""Durative and numeric planning, against brute force, our own search and Kairos's validator."""

import random
from collections import Counter
from dataclasses import replace

import pytest

from skillmend.errors import InputError, LimitError
from skillmend.pddl import read_domain, read_problem
from skillmend.planning import (
    Constraint,
    Flaw,
    Plan,
    Planner,
    numeric,
    one_at_a_time,
    validate_plan,
)
from skillmend.planning.sequential import snap_relaxation
from tests.planning.random_domains import constraint_against, random_model

kairos = pytest.importorskip("kairos")

ROVER = """(:types spot) (:predicates (in ?s - spot) (road ?a ?b - spot) (dock ?s - spot))
  (:functions (charge) (need ?a ?b - spot))
  (:action go :parameters (?a ?b - spot)
   :precondition (and (in ?a) (road ?a ?b) (>= (charge) (need ?a ?b)) {})
   :effect (and (not (in ?a)) (in ?b) (decrease (charge) (need ?a ?b))))
  (:action recharge :parameters (?s - spot) :precondition (and (in ?s) (dock ?s))
   :effect (assign (charge) 0.3))"""
LINE = """(:objects a b c d - spot) (:goal (in d))
  (:init (in a) (road a b) (road b c) (road c d) {}
         (= (need a b) 0.1) (= (need b c) 0.1) (= (need c d) 0.1))"""
CELLAR = """(:predicates (light) (unused) (fixed ?f) (open))
  (:durative-action burn :parameters () :duration (= ?duration {})
   :condition (at start (unused))
   :effect (and (at start (not (unused))) (at start (light)) (at end (not (light)))))
  (:durative-action mend :parameters (?f) :duration (= ?duration 2)
   :condition (and (over all (light)) (at end (open)) (at start (< (tilt ?f) 1)))
   :effect (at end (fixed ?f)))"""
FUSES = "(:objects f g) (:init (unused) {}) (:goal (and (fixed f) (fixed g)))"


def written(folder, domain, problem):
    (folder / "d.pddl").write_text(f"(define (domain d) {domain})")
    (folder / "p.pddl").write_text(f"(define (problem p) {problem})")
    return folder / "d.pddl", folder / "p.pddl"


def test_decimals_add_up_as_they_do_on_paper(pddl):
    plan = Planner(*pddl(ROVER.format(""), LINE.format("(= (charge) 0.3)"))).plan()
    assert [step.values for step in plan] == [{("charge",): left} for left in (0.2, 0.1, 0)]
    thirds = LINE.format("(= (charge) 1)"), ROVER.format("").replace("(need ?a ?b))", "(/ 1 3))")
    assert len(Planner(*pddl(*thirds[::-1])).plan()) == 3


def test_a_flat_battery_is_explained_and_a_dock_or_new_values_cure_it(pddl):
    planner = Planner(*pddl(ROVER.format(""), LINE.format("(= (charge) 0.25)")))
    assert planner.plan() is None
    assert "step 3, (go c d), fails: (>= (charge) (need c d))" in planner.explain().reason
    assert "(charge) is 0.05" in planner.explain().reason
    planner.start_from(planner.state | {("dock", "b")})
    assert [step.name for step in planner.plan()] == ["go", "recharge", "go", "go"]
    planner.add(constraint := Constraint(("go", "?from", "d"), {("road", "b", "?from")}))
    assert planner.plan() is None
    assert planner.explain().constraints == (constraint,)


def test_geometry_is_left_on_numeric_steps_where_the_problem_lacks_its_value(pddl):
    domain = ROVER.format("(< (dist ?a ?b) 1)")
    task = pddl(domain, LINE.format("(= (charge) 1) (= (dist a b) 0.5)"))
    plan = Planner(*task, geometric=["dist"]).plan()
    assert [len(step.geometry) for step in plan] == [0, 1, 1]
    assert Planner(*task).plan() is None
    task = pddl(domain, LINE.format("(= (charge) 1) (= (dist a b) 2)"))
    assert Planner(*task, geometric=["dist"]).plan() is None


def test_kairos_is_given_the_problem_that_our_own_search_solves():
    """A fluent that is read and changed, though by nothing, sends a problem to Kairos."""
    lengths = Counter()
    for seed in range(120):
        model, rng = random_model(seed, numbers=seed % 2), random.Random(seed)
        idle = [], ("<", ("load",), ("load",)), ("increase", ("load",), "0")
        other = replace(model, actions={**model.actions, "idle": idle})
        ours, theirs = (Planner(*each.parse(), shortest=True) for each in (model, other))
        for _ in range(3):
            expected, plan = ours.plan(), theirs.plan()
            assert (plan and len(plan)) == (expected and len(expected)), seed
            lengths[plan and min(len(plan), 2)] += 1
            if not (plan and plan.steps):
                break
            assert ours.follow(step.action for step in plan).steps == plan.steps
            constraint = constraint_against(model, rng.choice(plan.steps), rng)
            ours.add(constraint)
            theirs.add(constraint)
    assert min(lengths[None], lengths[1], lengths[2]) >= 20


def random_durative(rng):
    atoms = ["(p)", "(q)", "(r ?x)", "(s)"]

    def literal():
        return rng.choice([*atoms, *(f"(not {atom})" for atom in atoms)])

    def condition():
        choices = [literal(), f"(or {literal()} {literal()})", f"(>= (f) {rng.randint(-2, 2)})"]
        return f"({rng.choice(['at start', 'over all', 'at end'])} {rng.choice(choices)})"

    def effects(time):
        made = [
            rng.choice([atom, f"(not {atom})"]) for atom in rng.sample(atoms, rng.randint(0, 2))
        ]
        update = rng.choice(["", "", "(increase (f) 1)", "(decrease (f) (g))", "(assign (g) (f))"])
        return " ".join(f"(at {time} {effect})" for effect in [*made, update] if effect)

    actions = (
        f"(:durative-action a{n} :parameters (?x) :duration (= ?duration {rng.randint(1, 4)})"
        f" :condition (and {condition()} {condition()})"
        f" :effect (and {effects('start')} {effects('end')}))"
        for n in range(3)
    )
    facts = (fact for fact in ("(p)", "(q)", "(r a)", "(s)") if rng.random() < 0.5)
    return (
        f"(:predicates (p) (q) (r ?x) (s)) (:functions (f) (g)) {' '.join(actions)}",
        f"(:objects a b) (:init {' '.join(facts)} (= (f) 1) (= (g) 1)) (:goal (and))",
    )


def test_one_step_means_what_kairos_makes_of_the_whole_action(pddl):
    """Each sequence is judged alike, and each that is valid is a plan of the relaxation too."""
    verdicts = Counter()
    for seed in range(200):
        rng = random.Random(seed)
        whole = pddl(*random_durative(rng))
        actions = [(f"a{rng.randrange(3)}", rng.choice("ab")) for _ in range(2)]
        timed, stepwise = (validate_plan(*task, actions) for task in (whole, one_at_a_time(*whole)))
        verdicts[type(timed)] += 1
        if isinstance(timed, Flaw):
            assert timed.step == stepwise.step, seed
            continue
        assert [(s.after, s.values) for s in timed] == [(s.after, s.values) for s in stepwise], seed
        snaps = [(prefix + name, x) for name, x in actions for prefix in ("", "end--")]
        assert isinstance(validate_plan(*snap_relaxation(*whole), snaps), Plan), seed
    assert min(verdicts[Flaw], verdicts[Plan]) >= 30


def test_actions_overlap_and_wait_for_timed_literals(cli, tmp_path):
    files = written(
        tmp_path, CELLAR.format(3), FUSES.format("(open)").replace("(unused)", "(at 10 (unused))")
    )
    run = cli("plan", *files, "--json", "-o", tmp_path / "plan")
    slots = {each["action"]: (each["start"], each["duration"]) for each in run.json["schedule"]}
    assert run.json["plan"] == list(slots) and len(slots) == 3
    start, length = slots["(burn)"]
    assert 10 <= start <= slots["(mend f)"][0] < sum(slots["(mend f)"]) <= start + length
    assert run.json["cost"] == pytest.approx(start + length)
    assert sorted(map(len, run.json["geometry"])) == [0, 1, 1]
    again = cli("plan", *files, "--validate", tmp_path / "plan", "--json")
    assert (again.code, again.json["schedule"]) == (0, run.json["schedule"])
    with pytest.raises(InputError, match="timed initial literals"):
        one_at_a_time(domain := read_domain(files[0]), read_problem(files[1], domain))


@pytest.mark.parametrize(
    ("lines", "step", "reason"),
    [
        (["0: (burn) [3]", "0.5: (mend f) [2]", "2: (mend g) [2]"], 3, "over-all"),
        (["0: (burn) [4]"], 1, "duration"),
        (["0: (burn) [3]", "0.5: (mend f) [2]"], None, "(fixed g)"),
        (["0: (burn) [3]", "0.5: (mend h) [2]"], 2, "no object 'h'"),
        (["(burn)", "(mend f)"], 2, "(light)"),
    ],
)
def test_a_timed_plan_is_checked(cli, tmp_path, lines, step, reason):
    files = written(tmp_path, CELLAR.format(3), FUSES.format("(open)"))
    (tmp_path / "plan").write_text("\n".join(lines))
    run = cli("plan", *files, "--validate", tmp_path / "plan", "--json")
    assert (run.code, run.json["step"]) == (1, step)
    assert reason in run.json["reason"]


def test_no_plan_is_claimed_only_with_a_proof(cli, tmp_path):
    run = cli("plan", *written(tmp_path, CELLAR.format(3), FUSES.format("")))
    assert (run.code, "(open), which nothing achieves" in run.out) == (1, True)
    run = cli("plan", *written(tmp_path, CELLAR.format(1), FUSES.format("(open)")))
    assert run.code == 3  # Only the clock rules this out: the match is too short.


def test_a_search_over_numbers_ends_without_being_told_to(pddl, monkeypatch):
    monkeypatch.setattr(numeric, "DEFAULT_SECONDS", 0.2)
    domain = """(:functions (n)) (:action up :effect (increase (n) 2))
      (:action down :effect (decrease (n) 2))"""
    with pytest.raises(LimitError, match="--timeout"):
        Planner(*pddl(domain, "(:init (= (n) 0)) (:goal (= (n) 3))")).plan()


def test_a_platform_without_kairos_is_told_so(cli, tmp_path, monkeypatch):
    monkeypatch.setattr("skillmend.planning.kairos.find_spec", lambda _: None)
    run = cli("plan", *written(tmp_path, CELLAR.format(3), FUSES.format("(open)")))
    assert run.code == 2
    assert "needs the package kairos-planner" in run.err


def test_public_robot_problems_get_a_plan_that_kairos_accepts_or_a_proof(cli, corpus, tmp_path):
    codes = {}
    for problem in sorted(corpus.glob("robot-pddl/*/problem.pddl")):
        domain, plan = problem.with_name("domain.pddl"), tmp_path / "plan"
        codes[problem.parent.name] = cli("plan", domain, problem, "-o", plan).code
        if not codes[problem.parent.name]:
            texts = domain.read_text(), problem.read_text(), kairos.parse_plan(plan.read_text())
            assert kairos.validate_plan(*texts).valid, problem
    assert codes.pop("plansys2-charging") == 1
    assert list(codes.values()) == [0] * 7

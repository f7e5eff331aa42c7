"""Logs as a person writes them, whose few rows leave many formulas that fit."""

import warnings

import pytest
from unified_planning.io import PDDLReader

from skillmend.errors import SkillmendWarning
from skillmend.logs import state_from_dict
from skillmend.pddl import parse_domain
from skillmend.repair import check_domain, repair_domain
from skillmend.state import Observation

SHUFFLED = (0, 5, 2, 1, 4, 6)


def domain(precondition="(and)", declarations="", effect="(held ?o)", ensures=""):
    return parse_domain(f"""(define (domain d) (:requirements :typing) (:types item gripper)
      {declarations if ":constants" in declarations else ""}
      (:predicates (empty ?g - gripper) (held ?o - item) (clear ?o - item))
      {declarations if ":functions" in declarations else ""}
      (:action pick :parameters (?o - item ?g - gripper)
        :precondition {precondition} :effect {effect}
        {ensures}
      ))""")


def poses(y=0.0, z=0.0, roll=0.0):
    return {"cup": [0, 0, 0, 0, 0, 0], "hand": [0, y, z, roll, 0, 0]}


def row(success, after=None, **before):
    after = after and state_from_dict(after)
    return Observation("pick", ("cup", "hand"), state_from_dict(before), after, success)


def repaired(model, rows, **options):
    """The new precondition, which must explain every row and be read by another parser."""
    result = repair_domain(model, rows, **options)
    assert result.unexpected_after == check_domain(result.domain, rows).unexpected == 0
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        PDDLReader().parse_problem_string(result.text)
    return str(result.domain.actions["pick"].precondition)


def test_an_alternative_waives_only_the_atom_that_was_false():
    facts = ([], ["clear cup"], ["small cup"], ["clear cup", "small cup"]) * 6
    rows = [row(bool(some), facts=["empty hand", *some]) for some in facts]
    found = repaired(domain("(and (empty ?g) (clear ?o))"), rows)
    assert found == "(and (empty ?g) (or (clear ?o) (small ?o)))"


def test_a_function_with_a_wide_margin_beats_one_that_fits_by_luck():
    pairs = [(0.09, 0.08), (0.02, 0.4), (0.05, 0.02), (0.08, 0.9), (0.01, 0.05), (0.03, 0.6)]
    rows = [row(roll < 0.1, poses=poses(y, roll=roll)) for y, roll in pairs * 2]
    assert repaired(domain(), rows) == "(and (<= (roll ?o ?g) 0.2))"


def test_a_band_is_written_on_one_function_with_positive_numbers():
    heights = [0.04, 0.12, 0.28, -0.2, 0.15, 0.5, 0.08, 0.18, 0.22, -0.1, 0.13, 0.4] * 2
    rows = [row(0.1 < z < 0.2, poses=poses(0.3 * (i % 5), z)) for i, z in enumerate(heights)]
    found = repaired(domain(), rows)
    assert "(>= (height ?g ?o) 0.1)" in found and "(<= (height ?g ?o) 0.2)" in found


def test_a_wrong_equality_is_replaced():
    rows = [row(gear == 2, values={"gear": gear}) for gear in (0, 1, 2, 3) * 4]
    found = repaired(domain("(= (gear) 1)", "(:functions (gear))"), rows)
    assert found in (
        "(and (<= (gear) 2.5) (>= (gear) 1.5))",
        "(and (>= (gear) 1.5) (<= (gear) 2.5))",
    )


def test_a_lock_is_not_answered_with_a_precondition_that_never_holds():
    rows = [
        row(gear == 2, values={"gear": gear}, facts=["clear cup"] * (gear == 1))
        for gear in (0, 1, 2, 3) * 4
    ]
    assert not repair_domain(domain("(clear ?o)"), rows, lock=["clear"]).edits


def test_a_fact_about_the_surroundings_brings_a_constant():
    rows = [row(n < 3, facts=["open door"] * (n < 3)) for n in SHUFFLED * 3]
    assert repaired(domain(), rows) == "(and (open door))"


@pytest.mark.parametrize("constants", ["", "(:constants floor)", "(:constants left - gripper)"])
def test_a_new_constant_gets_its_type_and_changes_no_other(constants):
    rows = [row(n < 3, facts=["clear tray"] * (n < 3)) for n in SHUFFLED * 3]
    model = domain(declarations=constants)
    assert repaired(model, rows) == "(and (clear tray))"
    assert repair_domain(model, rows).domain.constants == {**model.constants, "tray": ("item",)}


@pytest.mark.parametrize("name", ["gripper", "pick", "object"])
def test_a_value_named_like_a_type_or_an_action_gets_another_name(name):
    rows = [row(n < 3, values={name: n}) for n in SHUFFLED]
    assert repaired(domain(), rows, only=[name]) == f"(and (<= ({name}-value) 3))"


def test_one_name_with_two_arities_becomes_two_functions():
    pairs = [(a, b) for a in SHUFFLED for b in SHUFFLED]
    rows = [row(a < 3 and b < 3, values={"mass": a, "mass cup": b}) for a, b in pairs]
    found = repaired(domain(), rows)
    assert "(<= (mass ?o) 3)" in found and "(<= (mass-0) 3)" in found


def test_a_symmetric_function_is_read_and_written_in_either_order():
    logged = [row(n < 3, values={"dist hand cup": n}) for n in SHUFFLED]
    assert repaired(domain("(<= (dist ?o ?g) 9)"), logged) == "(<= (dist ?o ?g) 3)"
    typed = domain(declarations="(:functions (dist ?g - gripper ?o - item))")
    posed = [row(n < 3, poses=poses(n)) for n in SHUFFLED]
    assert repaired(typed, posed) == "(and (<= (dist ?g ?o) 3))"


def test_a_sweep_is_a_cause_but_a_row_number_is_not():
    sweep = [row(n < 150, values={"wear": n}) for n in range(200)]
    assert repaired(domain(), sweep) == "(and (<= (wear) 149.5))"
    masses = [0.9, 0.2, 0.5, 0.98, 1.5, 1.02, 1.9]
    rows = [row(kg < 1, values={"id": n, "mass": kg}) for n, kg in enumerate(masses)]
    assert repaired(domain(), rows) == "(and (<= (mass) 1))"


def test_values_in_tiny_units_count():
    rows = [row(n < 3, values={"farads": n * 1e-12}) for n in SHUFFLED]
    assert repaired(domain(), rows) == "(and (<= (farads) 0.000000000003))"


def test_a_distance_written_on_the_boundary_is_inside():
    rows = [row(True, poses={"cup": [0, 0, 0.7], "hand": [0, 0, 0.8]})]
    assert check_domain(domain("(<= (dist ?o ?g) 0.1)"), rows).unexpected == 0


def test_joints_without_a_robot_are_pointed_out():
    with pytest.warns(SkillmendWarning, match="--robot"):
        check_domain(domain(), [row(True, joints={"elbow": 0.2})])


def test_removing_an_empty_disjunction_is_an_edit():
    result = repair_domain(domain("(and (or))"), [row(True, facts=[])] * 3)
    assert [str(edit) for edit in result.edits] == ["pick precondition: remove (or)"]


def test_one_landing_in_five_is_not_noise():
    rows = [row(True, {"poses": poses(y)}) for y in (0.005, 0.004, 0.003, 0.008, 0.025)]
    result = repair_domain(domain(ensures="; @ensures (<= (dist ?o ?g) 0.01)"), rows)
    assert [edit.new for edit in result.edits] == ["(<= (dist ?o ?g) 0.03)"]


def test_what_is_left_is_not_blamed_on_chance_when_the_cause_is_known():
    rows = [row(n < 3, values={"mass": n}) for n in SHUFFLED]
    assert "cut short" in repair_domain(domain(), rows, timeout=0).actions[0].warning
    drains = domain(declarations="(:functions (charge))", effect="(decrease (charge) 1)")
    rows = [
        row(True, {"values": {"charge": 9 + 7 * n % 11}}, values={"charge": n}) for n in SHUFFLED
    ]
    assert "effects are still wrong in 6 of 6" in repair_domain(drains, rows).actions[0].warning

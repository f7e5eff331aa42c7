from dataclasses import replace

import pytest
from unified_planning.io import PDDLReader
from unified_planning.shortcuts import SequentialSimulator

from skillmend.errors import InputError
from skillmend.symbols import read_skills
from skillmend.symbols.export import domain_text, problem_text


@pytest.fixture
def blocks(examples):
    return read_skills(examples / "blocks" / "skills.json")


def test_several_outcomes_are_a_oneof(blocks):
    text = " ".join(domain_text(blocks).split())
    assert ":non-deterministic" in text
    assert (
        "(:action g_to_c :parameters () :precondition (and (green_x_bcg) (green_y_fg)) "
        ":effect (oneof (and (green_y_c) (green_z_raised) (not (green_y_b)) (not (green_y_fg)) "
        "(not (green_z_table))) (and)))"
    ) in text


@pytest.mark.parametrize("world", ["blocks", "plates"])
def test_another_tool_reaches_the_same_states_in_the_pddl(examples, world):
    skills = read_skills(examples / world / "skills.json")
    texts = domain_text(skills, optimistic=True), problem_text(skills, skills.start[:1])
    problem = PDDLReader().parse_problem_string(*texts)
    with SequentialSimulator(problem) as simulator:
        frontier, reached = [simulator.get_initial_state()], set()
        for state in frontier:
            symbols = frozenset(f.name for f in problem.fluents if state.get_value(f()).is_true())
            if symbols not in reached:
                reached.add(symbols)
                frontier += [
                    simulator.apply(state, *a) for a in simulator.get_applicable_actions(state)
                ]
    assert reached == set(skills.seen)


def test_names_that_pddl_cannot_hold_are_refused(blocks):
    with pytest.raises(InputError, match="same name in PDDL"):
        domain_text(replace(blocks, factors={**blocks.factors, "other": ("RED_X_A",)}))
    with pytest.raises(InputError, match="did you mean 'red_x_a'"):
        problem_text(blocks, ["red_x_aa"])

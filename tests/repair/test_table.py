"""The search's table against the evaluator, and against `check`, on seeded formulas and states."""

import copy
import random
from dataclasses import replace

import numpy as np
import pytest

from skillmend.predicates import ActionModel
from skillmend.repair.checking.attempts import Log
from skillmend.repair.checking.model_check import ModelCheck
from skillmend.repair.search.editable import EditableFormula
from skillmend.repair.search.tabulation import tabulate
from skillmend.state import Observation
from tests.logic.random_logic import DOMAIN, OBJECTS, members, random_formula, random_state


def random_attempts(rng, unknown):
    action = replace(DOMAIN.actions["act"], precondition=random_formula(rng))
    rows = [
        Observation(
            "act",
            tuple(rng.choices(members(OBJECTS, "item"), k=2)),
            random_state(rng, unknown=unknown),
            success=rng.random() < 0.5,
            path=rng.choice("abc"),
        )
        for _ in range(8)
    ]
    return Log(ActionModel(replace(DOMAIN, actions={"act": action})), rows).by_action()[0]


@pytest.mark.parametrize("unknown", [0.0, 0.15, 0.6])
def test_the_table_predicts_what_the_evaluator_and_check_say(unknown):
    seen = set()
    for seed in range(120):
        attempts = random_attempts(random.Random(seed), unknown)
        formula = attempts.action.precondition
        editable = EditableFormula.of(formula)
        predicted = tabulate(attempts, editable).predict(editable.tree)
        assert editable.formula(editable.tree) == formula, seed
        unexpected = ModelCheck(attempts, attempts.action).unexpected
        assert np.array_equal(predicted != attempts.succeeded, unexpected), seed
        for row, binding in enumerate(attempts.bindings):
            seen.add(holds := attempts.situation(row).holds(formula, binding))
            if holds is not None:
                assert predicted[row] == holds, seed
            elif attempts.succeeded[row]:
                assert predicted[row], seed
    assert seen >= ({True, False, None} if unknown else {True, False})


def test_tabulating_leaves_the_formula_as_it_was():
    attempts = random_attempts(random.Random(0), 0.6)
    editable = EditableFormula.of(attempts.action.precondition)
    before = copy.deepcopy((editable.terms, editable.locked))
    table = tabulate(attempts, editable, lambda _: True)
    assert (editable.terms, editable.locked) == before
    assert len(table.editable.terms) == len(table.columns) > len(editable.terms)

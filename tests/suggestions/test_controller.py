import random

import pytest

from skillmend.errors import InputError
from skillmend.gr1 import AssumptionError
from skillmend.suggestions import synthesize_controller

START = {"green_right_bottom", "red_top_left", "yellow_top_right"}
SWAPPED = {"green_top_left", "red_right_bottom", "yellow_right_top"}


def test_the_vials_follow_the_signal_with_applicable_skills(bundled):
    path, skills = bundled("vials/base")
    controller, state, rng = synthesize_controller(path, skills), START, random.Random(0)
    for react in (False, True, False):
        for _ in range(40):
            if name := controller.step(state, {"react": react}):
                assert skills.skills[name].applies(state)
                state = skills.after(state, rng.choice(skills.skills[name].outcomes))
        assert state == (START if react else SWAPPED)


def test_an_outcome_that_the_model_lacks_is_a_broken_assumption(bundled):
    controller = synthesize_controller(*bundled("vials/base"))
    assert controller.step(START, {"react": True}) is None
    with pytest.raises(AssumptionError, match="with no skill, no symbol changes"):
        controller.step(SWAPPED, {"react": True})
    with pytest.raises(InputError, match="one symbol of 'green' must hold, but 2 do"):
        controller.step(START | SWAPPED, {"react": True})
    with pytest.raises(InputError, match="did you mean 'red_top_left'"):
        controller.step({"red_topleft"}, {"react": True})


def test_an_unrealizable_task_has_none(bundled):
    assert synthesize_controller(*bundled("plates/unrealizable-5")) is None

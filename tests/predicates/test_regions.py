"""Templates' CPZs against their closed forms, on seeded random states."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from skillmend.errors import InputError
from skillmend.pddl import model as m
from skillmend.predicates import TEMPLATES, Batch, Template, evaluate, margin, with_built_ins
from skillmend.sets import CPZ
from skillmend.state import State

ROWS = 120
BINDING = {"?a": "cup", "?b": "hand"}


def random_batch(rng, templates=TEMPLATES):
    poses = {
        name: np.hstack([rng.uniform(-1, 1, (ROWS, 3)), Rotation.random(ROWS, rng).as_quat()])
        for name in ("cup", "hand", "vase")
    }
    facts = {(name,): rng.integers(2, size=ROWS).astype(float) for name in ("p", "q")}
    return Batch([State()], [BINDING], templates, poses, {("mass",): rng.random(ROWS)}, facts)


@pytest.mark.parametrize("name", [name for name, t in TEMPLATES.items() if t.region])
def test_distance_to_a_templates_cpz_is_its_closed_form_margin(name):
    batch, function = random_batch(np.random.default_rng(0)), m.Function(name, ("?a", "?b"))
    threshold = float(np.median(evaluate(function, batch)))
    margins = margin(m.Comparison("<=", function, m.Number(threshold)), batch)
    region = TEMPLATES[name].region(threshold)
    points = TEMPLATES[name].transform(*batch.arguments(function))
    assert np.array_equal(region.contains(points), margins > 0)
    assert region.distance(points[:10]) == pytest.approx(np.maximum(-margins[:10], 0), abs=1e-6)


@pytest.mark.parametrize("name", ["dist", "planar-dist", "roll"])
def test_the_general_solver_agrees_with_a_closed_form(name):
    general = replace(TEMPLATES[name], bounds=(0, 4), measure=None)
    function = m.Function(name, ("?a", "?b"))
    found = evaluate(function, random_batch(np.random.default_rng(1), with_built_ins([general])))
    assert found == pytest.approx(
        evaluate(function, random_batch(np.random.default_rng(1))), abs=1e-6
    )


def least_parameters(template, points):
    return replace(template, transform=lambda a: points).values(SimpleNamespace(poses=points))


def twins(t):
    return CPZ.ball([0.3, 0], t) | CPZ.ball([-0.3, 0], t)


def ring(t):
    return CPZ.shell([0, 0], max(0.5 - t, 0), 0.5 + t)


def stairs(t):
    return CPZ.ball([0, 0], 0.4) if t < 0.3 else CPZ.box([-9, -9], [9, 9])


@pytest.mark.parametrize(
    ("region", "value"),
    [
        (twins, lambda x, y: np.hypot(abs(x) - 0.3, y)),
        (ring, lambda x, y: abs(np.hypot(x, y) - 0.5)),
        (stairs, lambda x, y: np.where(np.hypot(x, y) <= 0.4, 0, 0.3)),
        (lambda t: CPZ.box([-t, -2 * t], [t, 2 * t]), lambda x, y: np.maximum(abs(x), abs(y) / 2)),
    ],
    ids=["union", "not a polynomial", "jump", "box"],
)
def test_the_general_solver_on_awkward_families(region, value):
    points = np.random.default_rng(2).normal(0, 0.5, (40, 2))
    points[0, 1] = np.nan
    expected = value(*points[1:].T)
    found = least_parameters(Template("odd", lambda a: a, (0, 0.8), region), points)
    assert np.isnan(found[0])
    assert found[1:] == pytest.approx(np.where(expected > 0.8, np.inf, expected), abs=1e-6)


def test_a_template_that_cannot_be_solved_says_why():
    with pytest.raises(InputError, match="finite bounds"):
        least_parameters(Template("odd", lambda a: a, region=twins), np.zeros((1, 2)))
    with pytest.raises(InputError, match="its region has 2 dimensions"):
        least_parameters(Template("odd", lambda a: a, (0, 1), twins), np.zeros((1, 3)))

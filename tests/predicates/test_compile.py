"""The CPZ of a formula against its closed-form truth and margin, on seeded random states."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from skillmend.errors import InputError
from skillmend.pddl import model as m
from skillmend.predicates import TEMPLATES, Batch, Template, evaluate, margin, truth, with_built_ins
from skillmend.predicates.compile import compile_formula, least_parameters
from skillmend.sets import CPZ
from skillmend.state import State

ROWS = 120
BINDING = {"?a": "cup", "?b": "hand"}
FUNCTIONS = [m.Function(name, ("?a", "?b")[: t.arity]) for name, t in TEMPLATES.items()]


def random_batch(rng, templates=TEMPLATES):
    poses = {
        name: np.hstack([rng.uniform(-1, 1, (ROWS, 3)), Rotation.random(ROWS, rng).as_quat()])
        for name in ("cup", "hand", "vase")
    }
    facts = {(name,): rng.integers(2, size=ROWS).astype(float) for name in ("p", "q")}
    return Batch([State()], [BINDING], templates, poses, {("mass",): rng.random(ROWS)}, facts)


def random_formula(rng, batch, depth):
    if depth:
        parts = tuple(random_formula(rng, batch, depth - 1) for _ in range(2))
        return [m.And(parts), m.Or(parts), m.Not(m.And(parts)), m.Imply(*parts)][rng.integers(4)]
    if rng.random() < 0.2:
        return m.Atom("pq"[rng.integers(2)])
    sums = m.Arithmetic("+", (m.Function("mass"), FUNCTIONS[0]))
    expression = [*FUNCTIONS, FUNCTIONS[0], sums][rng.integers(len(FUNCTIONS) + 2)]
    threshold = m.Number(float(np.quantile(evaluate(expression, batch), rng.uniform(0.2, 0.8))))
    sides = (expression, threshold)[:: rng.choice([1, -1])]
    return m.Comparison(str(rng.choice(["<", "<=", ">=", ">"])), *sides)


@pytest.mark.parametrize("sign", ["<=", ">="])
@pytest.mark.parametrize("function", FUNCTIONS, ids=str)
def test_distance_to_a_templates_cpz_is_its_closed_form_margin(function, sign):
    batch = random_batch(np.random.default_rng(0))
    atom = m.Comparison(sign, function, m.Number(float(np.median(evaluate(function, batch)))))
    compiled, margins = compile_formula(atom, batch), margin(atom, batch)
    assert np.array_equal(compiled.region.contains(compiled.points), margins > 0)
    distances = compiled.region.distance(compiled.points[:10])
    assert distances == pytest.approx(np.maximum(-margins[:10], 0), abs=1e-6)


@pytest.mark.parametrize("seed", range(25))
def test_a_compiled_formula_holds_the_states_that_satisfy_it(seed):
    rng = np.random.default_rng(seed)
    batch = random_batch(rng)
    formula = random_formula(rng, batch, 1 + seed % 3)
    compiled = compile_formula(formula, batch)
    region, expected = compiled.region, truth(formula, batch) == 1
    assert np.array_equal(region.contains(compiled.points), expected)
    if seed % 3 < 2:
        arrays = CPZ(region.c, region.G, region.E, region.A, region.b, region.R)
        assert np.array_equal(arrays.contains(compiled.points), expected)


def test_true_false_and_quantifiers():
    batch = random_batch(np.random.default_rng(0))
    p = m.Atom("p")
    for formula in (m.And(), m.Or(), m.Or((p, m.And())), m.And((m.Or(), p)), m.And((p, m.Not(p)))):
        compiled = compile_formula(formula, batch)
        assert np.array_equal(compiled.region.contains(compiled.points), truth(formula, batch))
    with pytest.raises(InputError, match="quantifier"):
        compile_formula(m.Quantified(True, (m.Parameter("?x"),), p), batch)


@pytest.mark.parametrize("name", ["dist", "planar-dist", "roll"])
def test_the_general_solver_agrees_with_a_closed_form(name):
    general = replace(TEMPLATES[name], bounds=(0, 4), measure=None)
    function = m.Function(name, ("?a", "?b"))
    found = evaluate(function, random_batch(np.random.default_rng(1), with_built_ins([general])))
    assert found == pytest.approx(
        evaluate(function, random_batch(np.random.default_rng(1))), abs=1e-6
    )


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

"""Arithmetic bounds as CPZs, against NumPy's own arithmetic."""

import numpy as np
import pytest

from skillmend.pddl import parse_domain
from skillmend.pddl.model import Function
from skillmend.predicates.regions import bound_region
from skillmend.predicates.sampling import sample
from skillmend.predicates.space import ProbeSpace

RANGES = {"a": (0.1, 5), "b": (0.2, 0.9), "c": (-1, 2)}


def formula(text):
    domain = f"(define (domain d) (:functions (a) (b) (c)) (:action x :precondition {text}))"
    return parse_domain(domain).actions["x"].precondition


@pytest.mark.parametrize(
    ("text", "law"),
    [
        ("(* (a) (b))", lambda a, b, c: a * b),
        ("(/ (* (a) (a)) (b))", lambda a, b, c: a * a / b),
        ("(/ (a) (c))", lambda a, b, c: a / c),
        ("(- (+ (a) (* 0.2 (b))) (/ 1 (- (c))))", lambda a, b, c: a + 0.2 * b + 1 / c),
    ],
)
@pytest.mark.parametrize("interval", [(-np.inf, 1.3), (1.3, np.inf), (0.8, 2.0)])
def test_the_set_holds_just_the_values_that_meet_the_bound(text, law, interval):
    ranges = {Function(name): ends for name, ends in RANGES.items()}
    region = bound_region(formula(f"(<= {text} 0)").left, interval, ranges)
    points = np.random.default_rng(0).uniform(*np.transpose(list(RANGES.values())), (500, 3))
    expected = (interval[0] <= law(*points.T)) & (law(*points.T) <= interval[1])
    assert 0 < expected.sum() < 500
    assert np.array_equal(region.contains(points), expected)


def test_samples_of_a_thin_band_spread_along_the_curve():
    space = ProbeSpace(values={(name,): ends for name, ends in RANGES.items()})
    band = formula("(and (>= (* (a) (b)) 1) (<= (* (a) (b)) 1.0001))")
    a, b, _ = sample(band, space, {}, 40, np.random.default_rng(0)).T
    assert len(a) == 40 and np.all((a * b >= 1) & (a * b <= 1.0001))
    assert a.min() < 2 and a.max() > 3

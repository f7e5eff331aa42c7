"""The features, the sampler and the gradient."""

import math

import numpy as np
import pytest
from scipy import stats
from scipy.special import softmax

from skillmend.errors import InputError
from skillmend.geometry import Pose
from skillmend.tamp import Space
from skillmend.tamp.features import BUILT_IN, PAPER, Features, feature_names, feature_values
from skillmend.tamp.gradient import Sample, natural_update, plain_update, score
from skillmend.tamp.learned import Learned, metropolis
from tests.tamp.scenes import SMALL, fixed, scene, standing

OTHERS = [(0.7, 0.2), (0.55, 0.05)]
X = Features(("x",), lambda space, points: points[:, 0])


def cube(**options):
    things = {f"b{i}": standing(SMALL, *xy) for i, xy in enumerate([(0.6, 0.1), *OTHERS])}
    frame = Pose.from_rpy(0.6, 0.1, 0.73, yaw=0.7)
    return Space("grasp", scene(things), "b0", frame, (0.15,) * 3, np.empty((0, 3)), **options)


def features_by_the_paper(point):
    """Section VI, for one point in the world frame."""
    x, y, z = np.subtract(point, (0.6, 0.1, 0.73))
    distance, height = int(9 * math.hypot(x, y, z) / (0.15 * 3**0.5)), int(9 * (z + 0.15) / 0.3)
    angle = math.acos((0.6 * -x + 0.1 * -y) / math.hypot(0.6, 0.1) / math.hypot(x, y))
    return [
        *(bucket == distance for bucket in range(9)),
        *(bucket == height for bucket in range(9)),
        *(sum(math.dist(point[:2], xy) <= r for xy in OTHERS) for r in (0.07, 0.1, 0.15)),
        *(angle < bound for bound in (math.pi / 3, math.pi / 2, 3 * math.pi / 4)),
    ]


def test_the_features_are_the_papers():
    space = cube()
    points = space.scatter(np.random.default_rng(0), 300)
    assert len(feature_names(PAPER)) == 24
    expected = [features_by_the_paper(point) for point in space.frame.apply(points)]
    assert np.array_equal(feature_values(PAPER, space, points), expected)


def test_our_features_tell_left_from_right_and_see_furniture_but_not_the_floor():
    belief = scene({"floor": fixed((9, 9, 0.1), 0, 0, -0.05)})  # The table spans x from 0.4.
    space = Space("base", belief, "table", Pose(0.6, 0, 0.7), (1, 1, 0), np.empty((0, 3)))
    points = np.array([(-0.3, 0, 0), (0, 0.2, 0), (0, -0.8, 0), (0.9, 0, 0)])
    expected = [(1, 0, 1), (0, 1, 0), (0, -1, 2), (-1, 0, 3)]
    assert feature_values(BUILT_IN, space, points)[:, 24:] == pytest.approx(np.array(expected))


@pytest.mark.parametrize(
    ("compute", "cause"),
    [
        (lambda space, points: points, "shape"),
        (lambda space, points: points[:, 0] * math.nan, "NaN"),
        (lambda space, points: points.nothing, "AttributeError"),
    ],
)
def test_a_faulty_feature_is_named(compute, cause):
    with pytest.raises(InputError, match=f"'mine'.*{cause}"):
        Features(("mine",), compute)(cube(), np.zeros((5, 3)))


def test_metropolis_reaches_a_truncated_normal():
    rng = np.random.default_rng(0)
    proposals = rng.uniform(-1, 4, 100_000)
    draws = proposals[metropolis(-(proposals**2) / 2, rng)][::25]
    assert stats.kstest(draws, stats.truncnorm(-1, 4).cdf).pvalue > 0.01
    assert stats.kstest(draws, stats.truncnorm(-1, 4, scale=1.2).cdf).pvalue < 1e-4


def draws(sampler, space, count=1000):
    rng = np.random.default_rng(0)
    return np.array([sampler.propose(space, rng)[0] for _ in range(count)])[:, 0]


@pytest.mark.parametrize(("redraws", "rate"), [(0, 20), (6, 10)])
def test_the_sampler_draws_from_its_density_where_conditions_allow(redraws, rate):
    space = cube(margin=lambda points: points[:, 0] + 0.05, redraws=redraws)
    x = draws(Learned({"grasp": np.array([-20.0])}, (X,), uniform_share=0), space)
    exponential = stats.truncexpon(0.197 * rate, loc=-0.047, scale=1 / rate)
    assert x.min() >= -0.047  # It keeps 3 mm from the edge.
    assert stats.kstest(x, exponential.cdf).pvalue > 0.01


def test_some_uniform_mass_is_kept():
    x = draws(Learned({"grasp": np.array([-1000.0])}, (X,), uniform_share=0.2), cube())
    assert (x > 0).mean() == pytest.approx(0.1, abs=0.03)


def bandit(seed=0):
    """Features and rewards of 40 points, and some weights."""
    rng = np.random.default_rng(seed)
    return rng.normal(size=(40, 5)), rng.normal(size=40), rng.normal(size=5) / 2


def finite_differences(function, weights):
    steps = 1e-6 * np.eye(len(weights))
    return np.array([(function(weights + h) - function(weights - h)) / 2e-6 for h in steps])


def test_the_score_is_the_gradient_of_the_log_density():
    features, _, weights = bandit()
    numeric = finite_differences(lambda w: math.log(softmax(features @ w)[7]), weights)
    assert score(features[7], features, weights) == pytest.approx(numeric, abs=1e-7)


def sampled(features, rewards, weights, count, rng):
    scores = [score(row, features, weights) for row in features]
    drawn = rng.choice(len(features), count, p=softmax(features @ weights))
    return [Sample("k", scores[index], rewards[index]) for index in drawn]


def test_the_plain_update_follows_the_gradient_of_the_expected_reward():
    features, rewards, weights = bandit()
    numeric = finite_differences(lambda w: softmax(features @ w) @ rewards, weights)
    samples = sampled(features, rewards, weights, 80_000, np.random.default_rng(1))
    moved = plain_update({"k": weights}, samples, episode=4, step=1 / 20_000)["k"] - weights
    assert moved == pytest.approx(numeric, abs=0.03)
    assert np.abs(numeric).max() > 0.2


def test_the_natural_update_follows_that_gradient_too_and_ignores_an_offset_in_the_rewards():
    features, rewards, _ = bandit()
    weights = np.zeros(5)
    numeric = finite_differences(lambda w: softmax(features @ w) @ rewards, weights)
    fisher = np.cov(features.T, bias=True) + 0.1 * np.eye(5)
    for offset in (0, 100):
        samples = sampled(features, rewards + offset, weights, 40_000, np.random.default_rng(1))
        assert fisher @ natural_update({}, [samples], 1.0)["k"] == pytest.approx(numeric, abs=0.02)

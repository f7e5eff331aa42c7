"""Samples are checked on the states themselves, with SciPy's rotations and not our templates."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from skillmend.geometry import Pose
from skillmend.pddl import model as m
from skillmend.predicates import Template, with_built_ins
from skillmend.predicates.sampling import sample
from skillmend.predicates.space import ProbeSpace
from skillmend.sets import CPZ
from skillmend.state import State

TURN = (-3.14, 3.14)
BINDING = {"?o": "cup", "?g": "hand"}
ANY_WAY = {"roll": TURN, "pitch": (-1.57, 1.57), "yaw": TURN}
SPACE = ProbeSpace(
    ("cup", "hand"),
    State({"vase": Pose(0.5, 0.1, 0.8)}, {"vase": (0.2, 0.2, 0.3)}, complete=True),
    poses={
        "cup": {"x": (0.3, 0.7), "y": (-0.3, 0.3), "z": (0.8, 0.8), **ANY_WAY},
        "hand": {"x": (-0.5, 1.5), "y": (-1, 1), "z": (0, 1.6), **ANY_WAY},
    },
    values={("mass", "cup"): (0, 2), ("battery",): (0, 100)},
    facts=(("empty", "hand"),),
    symbols={("type", "cup"): ("l", "m", "h")},
)
EMPTY = m.Atom("empty", ("?g",))


def bound(name, sign, number, args=("?o", "?g")):
    return m.Comparison(sign, m.Function(name, args), m.Number(number))


def between(name, low, high):
    return bound(name, ">=", low), bound(name, "<=", high)


def states(*parts, n=60, space=SPACE, **options):
    points = sample(m.And(parts), space, BINDING, n, np.random.default_rng(0), **options)
    assert points.shape == (n, len(space.names))
    assert np.all((space.low <= points) & (points <= space.high))
    return [space.state(point) for point in points]


def offsets(found):
    return np.array([s.poses["cup"].position - s.poses["hand"].position for s in found])


def rotations(found, name):
    return Rotation.from_quat([state.poses[name][3:] for state in found])


def test_within_a_centimeter_and_a_hundredth_of_a_radian():
    found = states(bound("dist", "<=", 0.01), bound("angle", "<=", 0.01), EMPTY, n=300)
    distances = np.linalg.norm(offsets(found), axis=1)
    assert distances.max() <= 0.01
    assert (rotations(found, "cup").inv() * rotations(found, "hand")).magnitude().max() <= 0.01
    assert all(state.holds(("empty", "hand")) for state in found)
    # They fill the ball, and what the formula leaves free stays spread.
    assert np.median(distances) == pytest.approx(0.01 * 0.5 ** (1 / 3), rel=0.1)
    assert np.abs(offsets(found).mean(axis=0)).max() < 0.001
    assert np.histogram([s.poses["cup"].x for s in found], 4, (0.3, 0.7))[0].min() > 40
    assert np.histogram([s.values["mass", "cup"] for s in found], 4, (0, 2))[0].min() > 40


def test_a_thin_shell_with_a_wrapped_angle():
    found = states(*between("dist", 0.1003, 0.1004), bound("roll", "<=", 0.1), m.Not(EMPTY))
    assert np.linalg.norm(offsets(found), axis=1) == pytest.approx(0.10035, abs=5e-5)
    rolls = [rotations(found, name).as_euler("xyz")[:, 0] for name in ("cup", "hand")]
    assert np.cos(rolls[0] - rolls[1]).min() >= np.cos(0.1) - 1e-12
    assert not any(state.holds(("empty", "hand")) for state in found)


def test_bounds_that_pull_against_each_other():
    found = states(
        bound("dist", "<=", 0.05),
        bound("height", "<=", -0.048),
        *between("offset-x", 0.0475, 0.049),
        bound("tilt", "<", 0.02, ("?o",)),
    )
    assert np.linalg.norm(offsets(found), axis=1).max() <= 0.05
    assert offsets(found)[:, 2].max() <= -0.048
    local = rotations(found, "hand").inv().apply(offsets(found))
    assert local[:, 0] == pytest.approx(0.04825, abs=7.5e-4)
    assert rotations(found, "cup").apply([0, 0, 1])[:, 2].min() > np.cos(0.02)


def test_a_path_that_just_clears_an_obstacle():
    found = states(*between("path-clearance", 0.01, 0.0101), bound("dist", "<=", 0.3), n=20)
    along = np.linspace(0, 1, 20001)[:, None]
    for state, offset in zip(found, offsets(found), strict=True):
        path = state.poses["hand"].position + along * offset
        outside = np.maximum(np.abs(path - [0.5, 0.1, 0.8]) - [0.1, 0.1, 0.15], 0)
        assert np.linalg.norm(outside, axis=1).min() == pytest.approx(0.01005, abs=5.1e-5)


def test_a_tiny_clause_gets_its_share_and_an_impossible_one_none():
    heavy, close = bound("mass", ">", 1.999, ("?o",)), bound("dist", "<=", 0.001)
    found = states(m.Or((heavy, close, bound("height", ">=", 5))))
    assert sum(state.values["mass", "cup"] > 1.999 for state in found) >= 20
    assert np.sum(np.linalg.norm(offsets(found), axis=1) <= 0.001) >= 20


def test_negation_symbols_and_arithmetic():
    mass, battery = m.Function("mass", ("?o",)), m.Function("battery")
    drain = m.Comparison("<=", m.Arithmetic("*", (mass, battery)), m.Number(199))
    found = states(m.Not(m.Or((drain, m.Atom("type-l", ("?o",))))), m.Imply(EMPTY, m.Or()))
    assert all(s.values["mass", "cup"] * s.values["battery",] > 199 for s in found)
    assert {state.symbols["type", "cup"] for state in found} == {"m", "h"}
    assert not any(state.facts for state in found)


def test_a_template_with_only_a_transform_and_a_cpz():
    def capsule(radius):
        return CPZ.ball([0, 0, 0], radius) + CPZ([0, 0, 0], [[0.05], [0], [0]])

    template = Template("reach", lambda a, b: b.to_local(a.position), (0, 0.5), capsule)
    found = states(*between("reach", 0.009, 0.01), n=8, templates=with_built_ins([template]))
    local = rotations(found, "hand").inv().apply(offsets(found))
    gaps = np.linalg.norm(local - np.clip(local, [-0.05, 0, 0], [0.05, 0, 0]), axis=1)
    assert gaps == pytest.approx(0.0095, abs=5.001e-4)


def test_joints_reach_a_point_through_forward_kinematics():
    def links(joints):
        first, second = joints["shoulder"], joints["shoulder"] + joints["elbow"]
        poses = np.tile(Pose(), (len(first), 1))
        poses[:, 0], poses[:, 1] = np.cos(first) + np.cos(second), np.sin(first) + np.sin(second)
        return {"hand": poses}

    joints = {"shoulder": TURN, "elbow": TURN}
    space = ProbeSpace(fixed=State({"cup": Pose(1, 1, 0)}), joints=joints, links=links)
    found = states(bound("dist", "<=", 0.001), space=space)
    assert {round(state.joints["elbow"], 1) for state in found} == {-1.6, 1.6}


def test_samples_near_a_point_leave_the_rest_of_it_alone():
    near = SPACE.uniform(1, np.random.default_rng(5))[0]
    found = states(*between("height", 0.2, 0.2001), near=near)
    assert offsets(found)[:, 2] == pytest.approx(0.20005, abs=5e-5)
    moved = np.abs([SPACE.point(state) - near for state in found]) > 0.011 * (
        SPACE.high - SPACE.low
    )
    assert [SPACE.names[i] for i in np.flatnonzero(moved.any(axis=0))] == ["hand.z"]


@pytest.mark.parametrize(
    "formula",
    [
        m.Or(),
        m.And((EMPTY, m.Not(EMPTY))),
        m.Atom("broken", ("?g",)),
        bound("dist", "<=", -1),
        bound("dist", ">=", 10),
        bound("unheard-of", "<=", 1),
        m.And((bound("dist", "<=", 0.1), bound("height", ">=", 0.2))),
    ],
    ids=str,
)
def test_nothing_is_returned_where_nothing_holds(formula):
    assert sample(formula, SPACE, BINDING, 5, np.random.default_rng(0)).shape == (0, 15)


def test_a_space_in_which_nothing_varies():
    space = ProbeSpace(fixed=State({"cup": Pose(), "hand": Pose(0.05)}))
    assert len(states(bound("dist", "<=", 0.1), space=space, n=3)) == 3
    assert not len(sample(bound("dist", ">", 0.1), space, BINDING, 3, np.random.default_rng(0)))

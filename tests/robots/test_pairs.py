"""Which pairs of links go unchecked."""

import json

import pytest
from typer.testing import CliRunner

from skillmend import MotionFailure, Scene, SkillmendWarning, load_robot, plan_path
from skillmend.cli.app import build_app
from tests.robots.toys import box, gantry, joint, link, linkage_hand, written


def facing_booms(length):
    """Two booms on one table, whose ends overlap at the zero pose."""
    size = length, length / 10, length / 10
    return (
        link("table"),
        link("near", box(size, (length / 2, 0, 0))),
        link("far", box(size, (-length / 2, 0, 0))),
        joint("near", "table", "near", limits=(-1, 1)),
        joint("far", "table", "far", (1.2 * length, 0, 0), (-1, 1)),
    )


@pytest.mark.parametrize("length", [0.1, 0.9])
def test_two_arms_that_touch_at_rest_are_checked(tmp_path, length):
    robot = load_robot(written(tmp_path / "r.urdf", *facing_booms(length)))
    failure = plan_path(robot, Scene(), ["near"], [-1, 0], [1, 0], iterations=200)
    assert isinstance(failure, MotionFailure)
    assert {failure.collisions[0].mover, failure.collisions[0].other} == {"near", "far"}
    assert robot.why_unchecked() == {}


def test_an_arm_is_checked_against_what_it_stands_on_however_often_it_hits_it(tmp_path):
    robot = load_robot(
        written(
            tmp_path / "r.urdf",
            link("table", box((2, 2, 0.02))),
            link("turret", box((0.04, 0.04, 0.04))),
            link("boom", box((0.6, 0.03, 0.03), (0.3, 0, 0))),
            link("post", box((0.05, 0.05, 0.3))),
            joint("pan", "table", "turret", (0, 0, 0.04)),
            joint("lift", "turret", "boom", axis=(0, 1, 0)),
            joint("bolt", "table", "post", (0.4, 0, 0.15), kind="fixed"),
        )
    )
    assert {tuple(sorted(pair)): why for pair, why in robot.why_unchecked().items()} == {
        ("table", "turret"): "adjacent",
        ("boom", "turret"): "adjacent",
        ("post", "table"): "fixed to each other",
    }


def test_links_with_no_solids_do_not_make_their_neighbors_adjacent(tmp_path):
    elements = gantry(link("palm", box((0.05, 0.05, 0.05))))
    floor = link("floor", box((2, 2, 0.02)))
    assert load_robot(written(tmp_path / "r.urdf", floor, *elements[1:])).why_unchecked() == {}


def test_the_links_of_a_hand_may_touch_as_it_closes(tmp_path):
    hand = (element.replace('upper="0.9"', 'upper="1.5"') for element in linkage_hand())
    reasons = load_robot(written(tmp_path / "r.urdf", *gantry(*hand))).why_unchecked()
    assert reasons[frozenset(("a_strut", "b_strut"))] == "in one hand"


def test_links_that_always_overlap_are_dropped_with_a_warning_and_listed(tmp_path):
    cube = box((0.1, 0.1, 0.1))
    path = written(
        tmp_path / "r.urdf",
        *(link(name, cube) for name in "abc"),
        joint("first", "a", "b"),
        joint("second", "b", "c", axis=(0, 1, 0)),
    )
    with pytest.warns(SkillmendWarning, match="overlap by design: a and c"):
        load_robot(path)
    listed = json.loads(CliRunner().invoke(build_app(), ["robot", str(path), "--json"]).stdout)
    assert {"links": ["a", "c"], "reason": "overlap in 100% of configurations"} in listed[
        "unchecked"
    ]

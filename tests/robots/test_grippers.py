"""Measuring grippers, against the dimensions that they were drawn with."""

import math

import numpy as np
import pytest

from skillmend import InputError, Pose, SkillmendWarning, load_robot
from skillmend.robots import with_gripper, with_suction
from tests.robots.toys import box, gantry, hinged_hand, link, linkage_hand, wide_hand, written

DOWN = pytest.approx([0, 0, -1], abs=1e-9)


@pytest.fixture
def carrying(tmp_path):
    return lambda hand: load_robot(written(tmp_path / "r.urdf", *gantry(*hand)))


def frame_of(robot):
    q = robot.configuration()
    return robot.pose(q, "palm").inverse() @ robot.pose(q, robot.grippers["hand"].frame)


def test_a_linkage_has_two_pads_and_a_gap_that_is_not_linear(carrying):
    robot = with_gripper(carrying(linkage_hand()), "hand", ["drive"])
    hand = robot.grippers["hand"]
    assert hand.fingers == ("a_pad", "b_pad")
    assert frame_of(robot).rotation[:, 0] == DOWN
    for angle in (0, 0.3, 0.62, 0.9):
        gap = 0.09 - 2 * 0.05 * math.sin(angle)
        assert hand.gap({"drive": angle}) == pytest.approx(gap, abs=1e-4)
        assert hand.opening(gap)["drive"] == pytest.approx(angle, abs=1e-3)
    assert hand.depth(0.06) < hand.tip + hand.palm - 0.01  # The struts are in the way.


def test_a_lone_jaw_closes_against_the_palms_own(carrying):
    robot = with_gripper(carrying(hinged_hand()), "hand", ["bite"])
    hand, frame = robot.grippers["hand"], frame_of(robot)
    assert set(hand.fingers) == {"jaw", "palm"}
    assert frame.rotation[:, 0] == DOWN
    assert hand.closed == (-0.3,) and hand.open[0] < 0.8
    for width in (0.01, 0.03, 0.05):
        middle = frame.apply([0, hand.offset(width), 0])[1]
        assert middle == pytest.approx(-0.01 + width / 2, abs=1e-5)


def test_fingers_that_do_not_meet_have_a_least_thickness(carrying):
    hand = with_gripper(carrying(wide_hand()), "hand", ["b"]).grippers["hand"]
    assert (hand.gap({"a": 0}), hand.width, hand.thinnest) == pytest.approx((0.018, 0.058, 0.02))


def test_the_pads_the_opening_and_the_frame_can_be_given(carrying):
    robot, frame = carrying(linkage_hand()), Pose.from_rpy(0, 0.01, -0.1, pitch=math.pi / 2)
    given = with_gripper(robot, "hand", ["drive"], opened=[0.3], frame=("palm", frame))
    hand = given.grippers["hand"]
    assert frame_of(given) == pytest.approx(frame)
    assert (hand.width, hand.offset(0.03)) == pytest.approx((0.09 - 0.1 * math.sin(0.3), -0.01))
    assert hand.tip == pytest.approx(0.015 + 0.05 * math.cos(0.3) + 0.04 - 0.1)
    struts = with_gripper(robot, "hand", ["drive"], pads=["a_strut", "b_strut"]).grippers["hand"]
    assert struts.width == pytest.approx(0.056)
    with pytest.raises(InputError, match="fixed to the palm, and 'a_pad' is not"):
        with_gripper(robot, "hand", ["drive"], frame=("a_pad", frame))


@pytest.mark.parametrize(
    ("pose", "height"),
    [(None, -0.03), (Pose(z=-0.08), -0.08), (Pose.from_rpy(0, 0, -0.08, pitch=np.pi / 2), -0.08)],
)
def test_a_cup_faces_away_from_the_arm_and_has_a_solid_behind_it(carrying, pose, height):
    robot = carrying([link("palm", box((0.04, 0.04, 0.04), (0, 0, -0.01)))])
    robot = with_suction(robot, "hand", "palm", 0.01, pose)
    assert frame_of(robot).rotation[:, 0] == DOWN
    assert frame_of(robot).z == pytest.approx(height)
    q, hand = robot.configuration(), robot.grippers["hand"]
    solids = [robot.pose(q, k).apply(part.corners) for k in hand.links for part in robot.parts(k)]
    assert np.vstack(solids)[:, 2].min() == pytest.approx(0.3 + height)


def test_a_cup_that_faces_into_the_arm_is_refused(carrying):
    robot = carrying([link("palm", box((0.04, 0.04, 0.04)))])
    with pytest.raises(InputError, match="reach 70 mm beyond the cup"):
        with_suction(robot, "hand", "palm", 0.01, Pose.from_rpy(0, 0, -0.05, pitch=-np.pi / 2))


def test_an_end_effector_that_is_no_gripper_gets_a_warning(tmp_path):
    urdf = written(tmp_path / "r.urdf", *gantry(link("palm", box((0.1, 0.1, 0.1)))))
    srdf = written(tmp_path / "r.srdf", '<end_effector name="tool" parent_link="palm"/>')
    with pytest.warns(SkillmendWarning, match="'tool' is not taken as a gripper.*suction"):
        assert not load_robot(urdf, srdf).grippers

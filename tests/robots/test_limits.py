"""Soft limits, the limits of mimics, and MoveIt's joint_limits.yaml."""

import numpy as np
import pytest

from skillmend import InputError, SkillmendWarning, load_robot, time_path
from tests.robots.toys import box, joint, link, written

SOFT = '<safety_controller soft_lower_limit="-2.95" soft_upper_limit="1" k_velocity="1"/>'


@pytest.fixture
def arm(tmp_path):
    def write(lead="", follower=(-9, 9), mimic='multiplier="1"'):
        tags = f'<mimic joint="lead" {mimic}/>'
        return written(
            tmp_path / "arm.urdf",
            *(link("base"), link("upper"), link("lower", box((0.1, 0.1, 0.1)))),
            joint("lead", "base", "upper", velocity=2, tags=lead),
            joint("follow", "upper", "lower", limits=follower, velocity=3, tags=tags),
        )

    return write


def test_soft_limits_narrow_a_joint(arm):
    (lead,) = load_robot(arm(SOFT)).active_joints
    assert (lead.lower, lead.upper, *lead.overrun) == pytest.approx((-2.95, 1, 0.05, 0.1))


def test_a_leader_cannot_drive_its_mimic_past_its_limits(arm):
    robot = load_robot(arm(SOFT, follower=(-1, 2), mimic='multiplier="-3" offset="0.5"'))
    assert (*robot.lower, *robot.upper) == pytest.approx((-0.5, 0.5))
    assert robot.active_joints[0].overrun == (0, 0)
    assert 3 * np.abs(time_path(robot, [[-0.5], [0.5]]).velocities).max() == pytest.approx(3)


def test_limits_that_leave_no_room_are_ignored_with_a_warning(arm):
    with pytest.warns(SkillmendWarning, match="position limits of 'follow'"):
        assert load_robot(arm(follower=(0, 0))).upper == [3]
    with pytest.warns(SkillmendWarning, match="soft limits of 'lead'"):
        assert load_robot(arm(SOFT.replace("-2.95", "1"))).upper == [3]


def test_the_limits_file_beside_an_srdf_narrows_and_never_widens(arm, tmp_path):
    (tmp_path / "joint_limits.yaml").write_text(
        """joint_limits:
  lead: {max_position: 2, has_velocity_limits: true, max_velocity: 5, max_acceleration: 0.7}
  follow: {has_acceleration_limits: false, max_acceleration: 0.1, max_jerk: 9}
  elbow: {max_velocity: 1}"""
    )
    with pytest.warns(SkillmendWarning) as warned:
        (lead,) = load_robot(arm(), written(tmp_path / "arm.srdf")).active_joints
    assert (lead.lower, lead.upper, lead.velocity, lead.acceleration) == (-3, 2, 2, 0.7)
    assert [str(w.message).rpartition(": ")[2] for w in warned] == ["elbow", "lead", "max_jerk"]


def test_limits_outside_the_robots_own_are_refused(arm, tmp_path):
    (limits := tmp_path / "other.yaml").write_text("joint_limits: {lead: {min_position: 4}}")
    with pytest.raises(InputError, match="do not overlap"):
        load_robot(arm(), joint_limits=limits)


@pytest.mark.parametrize("end", ["min_position: -1", "max_position: 2"])
def test_a_continuous_joint_takes_both_position_limits_or_neither(tmp_path, end):
    spin = '<joint name="spin" type="continuous"><parent link="a"/><child link="b"/></joint>'
    urdf = written(tmp_path / "arm.urdf", link("a"), link("b", box((0.1, 0.1, 0.1))), spin)
    (limits := tmp_path / "limits.yaml").write_text(f"joint_limits: {{spin: {{{end}}}}}")
    with pytest.raises(InputError, match="give both min_position and max_position"):
        load_robot(urdf, joint_limits=limits)
    limits.write_text("joint_limits: {spin: {min_position: -1, max_position: 2}}")
    (bounded,) = load_robot(urdf, joint_limits=limits).active_joints
    assert (bounded.kind, bounded.lower, bounded.upper) == ("revolute", -1, 2)

"""Reading MJCF, against MuJoCo's own view of the same file."""

import mujoco
import numpy as np
import pytest

from skillmend import InputError, Obstacle, Pose, Scene, SkillmendWarning, Sphere, load_robot
from skillmend.motion import collision_free
from skillmend.robots import load_kinematics

ARM = """<mujoco model="arm">
  <asset><mesh name="wedge" vertex="0 0 0 .2 0 0 0 .1 0 0 0 .15"/>{asset}</asset>
  <worldbody>
    <body name="upper" pos="0 .1 .2" euler="10 20 30">
      <joint name="pan" pos=".05 0 0" ref="20" range="-90 90"/>
      <joint name="tilt" axis="0 1 0" pos="0 0 .03"/>
      <geom type="capsule" size=".04" fromto="0 0 0 .3 0 0"/>{geom}
      <body name="lower" pos=".4 0 0">
        <joint name="reach" type="slide" axis="1 1 0" range="0 .2" ref=".05"/>
        <geom type="mesh" mesh="wedge" euler="0 40 0"/>
        <geom type="ellipsoid" size=".1 .05 .03" pos="0 -.15 0"/>
        <geom type="box" size=".2 .2 .2" contype="0" conaffinity="0"/>
        <site name="tool" pos=".1 0 0" euler="0 90 0"/>
      </body>
    </body>{more}
  </worldbody>
  <actuator><motor joint="pan" gear="3" forcerange="-4 4"/></actuator>
  {keys}
</mujoco>"""

FOUR_BAR = """<mujoco><worldbody>
  <body name="crank"><joint name="drive" range="0 50"/><geom size=".01" pos=".1 0 0"/>
    <body name="coupler" pos=".1 0 0"><joint name="knee" axis="0 0 -1"/>
      <geom size=".01" pos="0 .05 0"/></body></body>
  <body name="rocker" pos="0 .05 0"><joint name="idle"/><geom size=".01" pos=".05 0 0"/></body>
  <body name="twin" pos="0 -.3 0"><joint name="geared"/><geom size=".01"/></body>
  </worldbody>
  <equality><connect body1="coupler" body2="rocker" anchor="0 .05 0"/>
    <joint joint1="geared" joint2="drive" polycoef=".1 -2 0 0 0"/></equality>
  <actuator><position joint="drive"/></actuator></mujoco>"""


@pytest.fixture
def arm(tmp_path):
    def write(**parts):
        text = ARM.format(**dict.fromkeys(("asset", "geom", "more", "keys"), "") | parts)
        (tmp_path / "arm.xml").write_text(text)
        return tmp_path / "arm.xml"

    return write


def test_poses_and_collisions_are_mujocos(arm):
    robot, ball = load_robot(arm()), '<body name="ball"><geom size=".15" pos=".45 .2 .2"/></body>'
    scene = Scene((Obstacle("ball", Sphere(0.15), Pose(0.45, 0.2, 0.2)),))
    data = mujoco.MjData(mujoco.MjModel.from_xml_path(str(arm(more=ball))))
    verdicts = []
    for q in robot.random_configurations(200):
        data.qpos = q
        mujoco.mj_forward(data.model, data)
        tool = robot.pose(q, "tool")
        np.testing.assert_allclose(tool.position, data.site("tool").xpos, atol=1e-9)
        np.testing.assert_allclose(tool.rotation.ravel(), data.site("tool").xmat, atol=1e-9)
        gap = min(mujoco.mj_geomDistance(data.model, data, g, 4, 1, None) for g in range(3))
        if not -1e-4 < gap < 0.003:  # The hull around an ellipsoid stands a little off it.
            verdicts.append(gap > 0)
            assert collision_free(robot, scene, q)[0] == verdicts[-1]
    assert 10 < sum(verdicts) < len(verdicts) - 10


def test_limits_efforts_and_keyframes_are_read(arm):
    robot = load_robot(arm(keys='<keyframe><key name="home" qpos="1 2 .1"/></keyframe>'))
    assert [joint.kind for joint in robot.active_joints] == ["revolute", "continuous", "prismatic"]
    assert (robot.upper[0], robot.active_joints[0].effort) == pytest.approx((np.pi / 2, 12))
    assert robot.states == {"home": {"pan": 1, "tilt": 2, "reach": 0.1}}


def test_only_a_missing_mesh_that_collides_stops_loading(arm):
    asset, visual = '<mesh file="gone.stl"/>', 'contype="0" conaffinity="0"'
    assert load_robot(arm(asset=asset, geom=f'<geom type="mesh" mesh="gone" {visual}/>')).links
    path = arm(asset=asset, geom='<geom type="mesh" mesh="gone"/>')
    assert load_kinematics(path).joint_names == ("pan", "tilt", "reach")
    with pytest.raises(InputError, match=r"gone\.stl"):
        load_robot(path)


def test_what_is_left_out_is_pointed_out(arm):
    more = '<geom name="ground" type="plane" size="1 1 1"/><body pos="3 0 0"><freejoint/>'
    with pytest.warns(SkillmendWarning) as warned:
        load_robot(arm(more=more + '<geom size=".1"/></body>'))
    text = " ".join(str(warning.message) for warning in warned)
    assert "the plane 'ground'" in text and "held at its origin" in text


def test_a_parallelogram_and_an_equality_become_mimics(tmp_path):
    (tmp_path / "bars.xml").write_text(FOUR_BAR)
    robot = load_robot(tmp_path / "bars.xml")
    assert robot.joint_names == ("drive",)
    found = {j.name: (j.mimic.multiplier, j.mimic.offset) for j in robot.joints if j.mimic}
    for name, expected in {"knee": (1, 0), "idle": (1, 0), "geared": (-2, 0.1)}.items():
        assert found[name] == pytest.approx(expected, abs=0.002)

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from skillmend import geometry
from skillmend.errors import InputError
from skillmend.geometry import Pose

ROTATIONS = Rotation.random(200, random_state=0)
QUATERNIONS = ROTATIONS.as_quat(canonical=True)


def test_conversions_agree_with_scipy():
    angles = ROTATIONS.as_euler("xyz")
    assert np.allclose(geometry.quaternion_to_matrix(QUATERNIONS), ROTATIONS.as_matrix())
    assert np.allclose(geometry.matrix_to_quaternion(ROTATIONS.as_matrix()), QUATERNIONS)
    assert np.allclose(geometry.quaternion_to_rpy(QUATERNIONS), angles)
    assert np.allclose(geometry.angle_between(geometry.rpy_to_quaternion(angles), QUATERNIONS), 0)
    assert np.allclose(Pose.from_rpy(0, 0, 0, *angles[0]).rotation, ROTATIONS[0].as_matrix())


def test_angle_between_is_the_relative_rotation():
    expected = (ROTATIONS[:100].inv() * ROTATIONS[100:]).magnitude()
    assert np.allclose(geometry.angle_between(QUATERNIONS[:100], -QUATERNIONS[100:]), expected)


@pytest.mark.parametrize("pitch", [np.pi / 2, -np.pi / 2])
def test_angles_at_gimbal_lock_give_the_same_rotation(pitch):
    pose = Pose.from_rpy(0, 0, 0, 0.3, pitch, -1.1)
    assert np.allclose(Pose.from_rpy(0, 0, 0, *pose.rpy).rotation, pose.rotation, atol=1e-6)


def test_poses_compose_as_matrices_do():
    a, b = Pose(1, 2, 3, *QUATERNIONS[0]), Pose(-1, 0.5, 2, *QUATERNIONS[1])
    assert np.allclose((a @ b).matrix, a.matrix @ b.matrix)
    assert np.allclose(a.inverse().matrix, np.linalg.inv(a.matrix))
    assert np.allclose(Pose.from_matrix(a.matrix), a)
    assert np.allclose(a.apply(b.position), (a @ b).position)


@pytest.mark.parametrize("numbers", [[1, 2], [0] * 7, [0, 0, 0, 1, 1, 1, 1]])
def test_a_malformed_pose_is_refused(numbers):
    with pytest.raises(InputError):
        Pose.from_numbers(numbers)

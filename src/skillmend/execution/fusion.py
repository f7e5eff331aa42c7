"""Turning noisy, biased and flipped sightings of bodies into one estimate of each pose."""

import math
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from difflib import get_close_matches

import numpy as np

from skillmend.errors import warn
from skillmend.execution.surfaces import rested
from skillmend.geometry import Pose, angle_between, matrix_to_quaternion
from skillmend.keys import Key
from skillmend.perception import Percept
from skillmend.tamp import Belief, Body

_WANTED = np.array([0.00125, 0.01])  # The standard error to reach, in meters and radians an axis.
_FINEST = 0.0025  # A grasp tolerates this many meters, so a finer correction would gain nothing.
_MOST_SIGHTINGS = 16
_FIRST_SIGHTINGS = 4  # Enough to tell a noisy detector from a good one.
_OUTLIER = 0.03  # Meters from the median.
_BIAS = 0.003  # A correction of more meters than this is taken for bias, and not for noise.


@dataclass(frozen=True)
class DetectorModel:
    """What is known of the errors in a world's poses of bodies.

    Attributes:
        noise: The standard deviations of one sighting, in meters and radians an axis.
        is_calibrated: Whether that is all. If not, the noise is measured too, and a body may seem
            further from the surface that it rests on.
        symmetric: The bodies that may be reported in any pose in which they look the same.
    """

    noise: tuple[float, float] = (0.0, 0.0)
    is_calibrated: bool = True
    symmetric: frozenset[str] = frozenset()

    @property
    def resolution(self) -> float:
        """The meters by which a standing body must be seen to have moved, for that to be news."""
        error = min(self.noise[0], _WANTED[0]) if self.is_calibrated else _WANTED[0]
        return max(4 * float(error), _FINEST)


class SightingFusion:
    """Takes as many percepts of a still scene as their noise calls for, and makes one of them."""

    def __init__(self, detector: DetectorModel) -> None:
        self._detector = detector
        self._squares, self._degrees = np.zeros(2), 0  # The scatter of repeated sightings so far.
        self._vertical_bias: dict[str, float] = {}

    def observe(self, look: Callable[[], Percept], belief: Belief, *, careful: bool) -> Percept:
        """The last of some percepts, with the mean pose of each body that any of them shows.

        Args:
            careful: Take the most percepts, whatever the noise.
        """
        sightings: defaultdict[str, list[Pose]] = defaultdict(list)
        values: dict[Key, float] = {}
        for taken in range(1, _MOST_SIGHTINGS + 1):
            percept = look()
            values.update(percept.values)
            for name, pose in percept.poses.items():
                if name in belief.bodies:
                    aligned = self._aligned(belief, name, pose, sightings[name])
                    self._add(sightings[name], belief.bodies[name].centered(aligned))
            if not careful and taken >= self._needed():
                break
        _warn_of_misspelled(percept, belief)
        means = {
            name: _mean(poses) @ belief.bodies[name].centered(Pose()).inverse()
            for name, poses in sightings.items()
        }
        return replace(
            percept, poses={**percept.poses, **self._rested(belief, means)}, values=values
        )

    def _aligned(self, belief: Belief, name: str, pose: Pose, earlier: Sequence[Pose]) -> Pose:
        if name not in self._detector.symmetric:
            return pose
        known = belief.pose(name) if belief.located(name) else None
        return equivalent_pose(belief.bodies[name], pose, earlier[0] if earlier else known)

    def _add(self, earlier: list[Pose], pose: Pose) -> None:
        if earlier and (step := math.dist(earlier[-1][:3], pose[:3])) < _OUTLIER:
            # The difference of two sightings has twice the variance of one, on each of three axes.
            self._squares += np.square([step, float(angle_between(earlier[-1][3:], pose[3:]))]) / 6
            self._degrees += 1
        earlier.append(pose)

    def _needed(self) -> float:
        variances = np.square(self._detector.noise)
        if not self._detector.is_calibrated:
            if self._degrees < _FIRST_SIGHTINGS - 1:
                return _FIRST_SIGHTINGS
            variances = np.maximum(variances, self._squares / self._degrees)
        return float((variances / _WANTED**2).max())

    def _rested(self, belief: Belief, poses: Mapping[str, Pose]) -> dict[str, Pose]:
        """Poses set onto their surfaces, lowest first. A held body keeps its last correction."""
        result, bodies = {}, belief.bodies
        for name, pose in sorted(poses.items(), key=lambda item: bodies[item[0]].lowest(item[1])):
            if belief.holder(name):
                result[name] = Pose(z=self._vertical_bias.get(name, 0.0)) @ pose
                continue
            result[name] = rested(belief, name, pose, loosely=not self._detector.is_calibrated)
            belief = replace(belief, poses={**belief.poses, name: result[name]})
            if not self._detector.is_calibrated:
                correction = bodies[name].centered(result[name]).z - bodies[name].centered(pose).z
                self._vertical_bias[name] = correction * (abs(correction) > _BIAS)
        return result


def _warn_of_misspelled(percept: Percept, belief: Belief) -> None:
    """A pose of something else is passed over, unless its name is all but an unseen body's."""
    unseen = [name for name in belief.bodies if not (belief.located(name) or name in percept.poses)]
    for name in sorted(percept.poses.keys() - belief.bodies.keys()):
        if alike := get_close_matches(name.lower(), unseen, 1, 0.85):
            warn(f"the world reports a pose for '{name}', but the task's body is '{alike[0]}'")


def equivalent_pose(body: Body, pose: Pose, reference: Pose | None) -> Pose:
    """Of the poses in which a body fills the same space, the one nearest a reference.

    With no reference it is the most upright, turned no more than it must be.
    """
    rotations = np.array([(pose @ turn).rotation for turn in body.symmetries])
    if reference is None:
        rises = rotations[:, 2, 2]
        rotations = rotations[rises >= rises.max() - 0.5]
    target = (reference or pose).rotation
    if body.round:  # Spin each about its axis, to where it best fits.
        m = rotations.transpose(0, 2, 1) @ target
        spins = np.arctan2(m[:, 1, 0] - m[:, 0, 1], m[:, 0, 0] + m[:, 1, 1])
        rotations = rotations @ [Pose.from_rpy(0, 0, 0, yaw=spin).rotation for spin in spins]
    best = rotations[(rotations * target).sum(axis=(1, 2)).argmax()]
    origin = pose.apply(body.center) - best @ body.center
    return Pose(*origin.tolist(), *matrix_to_quaternion(best).tolist())


def _mean(poses: Sequence[Pose]) -> Pose:
    """The mean of the poses near the most central one."""
    if len(set(poses)) == 1:
        return poses[0]
    rows = np.array(poses)
    distances = np.linalg.norm(rows[:, None, :3] - rows[:, :3], axis=2)
    angles = angle_between(rows[:, None, 3:], rows[:, 3:])
    central = (distances / _OUTLIER + angles).sum(axis=1).argmin()
    rows = rows[(distances[central] <= _OUTLIER) & (angles[central] <= 0.5)]
    quaternion = (rows[:, 3:] * np.sign(rows[:, 3:] @ rows[0, 3:])[:, None]).sum(axis=0)
    quaternion /= np.linalg.norm(quaternion)
    return Pose(*rows[:, :3].mean(axis=0).tolist(), *quaternion.tolist())

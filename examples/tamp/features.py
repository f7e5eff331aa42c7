"""A feature of one's own. The paper's are all symmetric, but a left arm is not."""

import numpy as np

from skillmend import Space


def on_the_left(space: Space, points: np.ndarray) -> np.ndarray:
    """1 for the points that the robot sees to the left of the target."""
    to_robot = space.belief.base.inverse()
    return to_robot.apply(space.frame.apply(points))[:, 1] > (to_robot @ space.frame).y

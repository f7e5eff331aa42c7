"""Robots and their surroundings as data. Importing this needs numpy alone.

`skillmend.robots.mjcf` turns a robot into a MuJoCo model.
"""

from skillmend.robots.grippers import with_gripper
from skillmend.robots.kinematics import Joint, Kinematics
from skillmend.robots.loading import load_robot
from skillmend.robots.model import Gripper, Link, Robot
from skillmend.robots.packages import resolve_uri
from skillmend.robots.scene import Held, Obstacle, Scene
from skillmend.robots.shapes import Box, Cloud, Convex, Cylinder, Part, Shape, Solid, Sphere
from skillmend.robots.urdf import load_kinematics

__all__ = [
    "Box",
    "Cloud",
    "Convex",
    "Cylinder",
    "Gripper",
    "Held",
    "Joint",
    "Kinematics",
    "Link",
    "Obstacle",
    "Part",
    "Robot",
    "Scene",
    "Shape",
    "Solid",
    "Sphere",
    "load_kinematics",
    "load_robot",
    "resolve_uri",
    "with_gripper",
]

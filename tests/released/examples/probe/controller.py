"""A stand-in for a grasp controller. Yours would move the robot to `before` and try the grasp."""

import math


def grasp(before: dict, args: list[str]) -> bool:
    """Works within 8 cm, with an empty hand, on anything up to 1.2 kg."""
    item, hand = args
    gap = math.dist(before["poses"][item][:3], before["poses"][hand][:3])
    is_light = before["values"][f"mass {item}"] <= 1.2
    return gap <= 0.08 and is_light and f"empty {hand}" in before["facts"]

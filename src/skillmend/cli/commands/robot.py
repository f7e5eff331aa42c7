"""`skillmend robot`: show how a robot's files were understood."""

import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from skillmend.cli import terminal
from skillmend.cli.options import AsJson, JointLimits, PackagePaths, XacroArgs, xacro_args

if TYPE_CHECKING:
    from skillmend.robots import Robot


def command(
    robot: Annotated[
        str, typer.Argument(metavar="ROBOT", help="A URDF, xacro or MJCF file; or fetch or pr2.")
    ],
    srdf: Annotated[Path | None, typer.Option(metavar="FILE", help="The robot's SRDF.")] = None,
    package_path: PackagePaths = None,
    arg: XacroArgs = None,
    joint_limits: JointLimits = None,
    as_json: AsJson = False,
) -> None:
    """List a robot's joint limits, groups, grippers, and the pairs of links that go unchecked."""
    from skillmend.robots import load_robot

    packages, args = package_path or (), xacro_args(arg)
    loaded = load_robot(robot, srdf, package_paths=packages, args=args, joint_limits=joint_limits)
    if as_json:
        terminal.print_json(_as_json(loaded))
    else:
        _show(loaded)


def _as_json(robot: "Robot") -> dict[str, Any]:
    def limit(value: float) -> float | None:
        return value if math.isfinite(value) else None

    limits = ("lower", "upper", "velocity", "acceleration")
    measures = ("group", "joints", "fingers", "width", "thinnest")
    unchecked = robot.why_unchecked().items()
    return {
        "joints": {j.name: {k: limit(getattr(j, k)) for k in limits} for j in robot.active_joints},
        "groups": robot.groups,
        "states": robot.states,
        "grippers": {n: {k: getattr(g, k) for k in measures} for n, g in robot.grippers.items()},
        "unchecked": [{"links": sorted(pair), "reason": reason} for pair, reason in unchecked],
    }


def _show(robot: "Robot") -> None:
    def section(title: str, lines: list[str]) -> None:
        terminal.say(f"{title}{':' if lines else ': none'}", "bold")
        for line in lines:
            terminal.say(f"  {line}")

    def rate(name: str, value: float) -> str:
        return f", {name} {value:.4g}" if math.isfinite(value) else ""

    joints = [
        f"{j.name}: {j.lower:.4g} to {j.upper:.4g}{rate('velocity', j.velocity)}"
        f"{rate('acceleration', j.acceleration)}{', passive' * j.passive}"
        for j in robot.active_joints
    ]
    grippers = [
        f"{name}: {', '.join(hand.fingers)}; holds {1e3 * hand.thinnest:.0f} to "
        f"{1e3 * hand.width:.0f} mm"
        for name, hand in robot.grippers.items()
    ]
    pairs = [f"{' and '.join(sorted(pair))}: {why}" for pair, why in robot.why_unchecked().items()]
    section("Joints", joints)
    section("Groups", [f"{name}: {', '.join(group)}" for name, group in robot.groups.items()])
    section("States", list(robot.states))
    section("Grippers", grippers)
    section("Pairs of links that are never checked against each other", pairs)

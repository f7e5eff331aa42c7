"""Arguments and options that several commands share."""

import os
from pathlib import Path
from typing import Annotated, Literal

import typer


def _positive(seconds: float | None) -> float | None:
    if seconds is not None and not seconds > 0:
        raise typer.BadParameter("it must be greater than 0")
    return seconds


def xacro_args(assignments: list[str] | None) -> dict[str, str]:
    """The values of `--arg NAME=VALUE`, by name. xacro's own NAME:=VALUE is taken too."""
    args = {}
    for assignment in assignments or ():
        name, equals, value = assignment.partition("=")
        if not (name and equals):
            raise typer.BadParameter(f"--arg takes NAME=VALUE, not '{assignment}'")
        args[name.removesuffix(":")] = value
    return args


def robot_path(
    robot: Path | None, package_paths: list[Path] | None, assignments: list[str] | None
) -> os.PathLike[str] | None:
    """The value of `--robot`, carrying those of `--package-path` and `--arg`."""
    if not (package_paths or assignments):
        return robot
    if robot is None:
        raise typer.BadParameter("--arg and --package-path describe the file that --robot names")
    from skillmend.robots.loading import RobotPath

    return RobotPath(robot, package_paths or (), xacro_args(assignments))


AsJson = Annotated[bool, typer.Option("--json", help="Print one JSON object and nothing else.")]
Seed = Annotated[int, typer.Option(min=0, metavar="N", help="Seed of every random choice.")]
UnusedSeed = Annotated[int, typer.Option(hidden=True)]
"""For a command in which nothing is random, so that a script may give every command a seed."""
Timeout = Annotated[
    float | None, typer.Option(metavar="SECONDS", callback=_positive, help="Time limit.")
]
InPlace = Annotated[bool, typer.Option("--in-place", help="Allow an input to be overwritten.")]
Report = Annotated[Path | None, typer.Option(metavar="R.html", help="Write an HTML report.")]
Workers = Annotated[
    int,
    typer.Option(min=1, metavar="N", help="Processes on this machine that run jobs side by side."),
]
Cluster = Annotated[
    str | None,
    typer.Option(
        metavar="ADDRESS",
        help="Use a Dask scheduler, such as tcp://HOST:8786, in place of --workers. "
        "Needs the [cluster] extra on every machine.",
    ),
]

DomainFile = Annotated[Path, typer.Argument(metavar="DOMAIN", help="A PDDL domain.")]
LogFiles = Annotated[
    list[Path],
    typer.Argument(
        metavar="LOG...", help="JSON Lines, CSV, TSV, xlsx, Parquet, trajectories or ROS bags."
    ),
]
Success = Annotated[
    str | None,
    typer.Option(
        metavar="COLUMN[=VALUE]", help="The column that says whether an attempt succeeded."
    ),
]
Ignore = Annotated[
    list[str] | None, typer.Option(metavar="COLUMN", help="A column to leave out. Repeatable.")
]
Topic = Annotated[
    str | None,
    typer.Option(
        metavar="NAME", help="A bag's topic of attempts, if it is not PlanSys2's or ROSPlan's."
    ),
]
Frames = Annotated[
    list[str] | None,
    typer.Option(
        metavar="FRAME=OBJECT",
        help="The object that a bag's frame, detection id or pose topic stands for. Repeatable.",
    ),
]
MaxAge = Annotated[
    float | None,
    typer.Option(
        metavar="SECONDS",
        help="How long an object in a bag is taken to stay where it was last seen. "
        "[default: 1, or more for a slow topic]",
    ),
]
MessageFolders = Annotated[
    list[Path] | None,
    typer.Option(
        metavar="FOLDER",
        help="A folder with the .msg files of types that a bag does not define. Repeatable.",
    ),
]
TemplateFiles = Annotated[
    list[Path] | None,
    typer.Option("--templates", metavar="FILE.py", help="Python that defines more templates."),
]
XacroArgs = Annotated[
    list[str] | None,
    typer.Option("--arg", metavar="NAME=VALUE", help="An argument of a xacro file. Repeatable."),
]
PackagePaths = Annotated[
    list[Path] | None,
    typer.Option(metavar="DIR", help="Where to look for ROS packages and meshes. Repeatable."),
]
JointLimits = Annotated[
    Path | None,
    typer.Option(metavar="FILE", help="MoveIt's joint_limits.yaml, if not beside the SRDF."),
]
RobotFile = Annotated[
    Path | None,
    typer.Option(metavar="URDF", help="Give each link a pose from the joint positions in a state."),
]
Lock = Annotated[
    list[str] | None,
    typer.Option(
        metavar="WHAT",
        help="Leave alone an action, an atom such as '(empty ?g)', a name, or 'ACTION:ATOM'. "
        "Repeatable.",
    ),
]
Only = Annotated[
    list[str] | None,
    typer.Option(metavar="NAMES", help="The only functions and predicates for new atoms."),
]
RepairedDomain = Annotated[
    Path | None,
    typer.Option("-o", "--output", metavar="OUT.pddl", help="Where to write the repaired domain."),
]

TaskSpec = Annotated[Path, typer.Argument(metavar="SPEC", help="A .structuredslugs file.")]
_SKILLS = typer.Option(metavar="SKILLS.json", help="The symbols and skills that SPEC uses.")
SkillsFile = Annotated[Path, _SKILLS]
OptionalSkillsFile = Annotated[Path | None, _SKILLS]
Fair = Annotated[
    bool, typer.Option("--fair", help="Assume that retrying a skill gives each outcome in the end.")
]
StrongFair = Annotated[
    bool,
    typer.Option(
        "--strong-fair",
        help="Assume that a skill which is run again and again has each outcome again and again.",
    ),
]
Method = Literal["synthesis", "enumeration"]
MaxMemory = Annotated[float, typer.Option(metavar="MB", help="Most memory for decision diagrams.")]

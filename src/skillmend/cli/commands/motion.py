"""`skillmend motion`: plan collision-free paths for a URDF."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from skillmend.cli import terminal
from skillmend.cli.options import (
    AsJson,
    JointLimits,
    PackagePaths,
    Seed,
    Timeout,
    XacroArgs,
    xacro_args,
)

if TYPE_CHECKING:
    from skillmend.motion.batches import MotionResult


def command(
    robot: Annotated[
        str, typer.Argument(metavar="ROBOT.urdf", help="URDF, xacro or MJCF; or fetch or pr2.")
    ],
    problems: Annotated[
        Path, typer.Argument(metavar="PROBLEMS.json", help="Starts, goals and obstacles.")
    ],
    srdf: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Which pairs of links to leave unchecked.")
    ] = None,
    package_path: PackagePaths = None,
    arg: XacroArgs = None,
    joint_limits: JointLimits = None,
    iterations: Annotated[
        int, typer.Option(min=1, metavar="N", help="The search's budget for each problem.")
    ] = 1_000_000,
    seed: Seed = 0,
    timeout: Timeout = None,
    as_json: AsJson = False,
) -> None:
    """Plan a collision-free path for each problem, or say what is in the way."""
    from skillmend.motion.batches import plan_motions

    with terminal.progress("planning") as progress:
        results = plan_motions(
            robot,
            problems,
            srdf=srdf,
            package_paths=package_path or (),
            args=xacro_args(arg),
            joint_limits=joint_limits,
            seed=seed,
            iterations=iterations,
            timeout=timeout,
            progress=progress,
        )
    if as_json:
        terminal.print_json({"results": [_as_json(result) for result in results]})
    else:
        _show(results)

    causes = [result.failure.cause for result in results if result.failure]
    if causes:
        no_answer = causes == ["time"] * len(results)
        raise typer.Exit(terminal.LIMIT_REACHED if no_answer else terminal.ANSWER_IS_NO)


def _as_json(result: "MotionResult") -> dict[str, object]:
    failure = result.failure and {
        "cause": result.failure.cause,
        "message": result.failure.message,
        "blockers": result.failure.blockers,
        "joint": result.failure.joint,
        "unmet": result.failure.unmet,
    }
    path = None if result.path is None else result.path.tolist()
    return {"index": result.index, "path": path, "seconds": result.seconds, "failure": failure}


def _show(results: list["MotionResult"]) -> None:
    import numpy as np

    for result in results:
        if result.path is None:
            terminal.say(f"problem {result.index}: {result.failure}", "red")
        else:
            length = np.linalg.norm(np.diff(result.path, axis=0), axis=1).sum()
            found = f"{len(result.path)} waypoints, length {length:.2f}"
            terminal.say(f"problem {result.index}: {found}, in {1e3 * result.seconds:.1f} ms")
    solved = sum(result.path is not None for result in results)
    terminal.say(f"Solved {solved} of {len(results)}.", "bold")
    if any(result.failure and result.failure.cause == "time" for result in results):
        terminal.say("A larger --iterations or --timeout gives the search more time.")

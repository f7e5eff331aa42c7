"""`skillmend probe`."""

import sys
from collections.abc import Sequence
from contextlib import redirect_stdout
from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from skillmend.cli import operator, options, terminal
from skillmend.errors import InputError
from skillmend.files import check_output, is_reference, load_object, named_file

if TYPE_CHECKING:
    from skillmend.repair import ProbeResult
    from skillmend.repair.probing.controllers import Controller


def command(
    domain: options.DomainFile,
    action: Annotated[str, typer.Option(metavar="NAME", help="The action to probe.")],
    controller: Annotated[
        str,
        typer.Option(
            metavar="FILE.py:FUNC",
            help="FUNC(before, args) tries the action, and returns success or the state after. "
            "Or a task, as for `run`: its robot, simulated or --world, is then the controller.",
        ),
    ],
    space: Annotated[
        Path, typer.Option(metavar="SPACE.yaml", help="The states that may be tried.")
    ],
    calls: Annotated[int, typer.Option(min=0, metavar="N", help="The most calls to make.")] = 100,
    output: options.RepairedDomain = None,
    log: Annotated[
        Path | None,
        typer.Option(metavar="LOG.jsonl", help="Resume from this log, and add each call to it."),
    ] = None,
    strategy: Annotated[
        Literal["bisection", "difference", "naive"],
        typer.Option(help="How to choose states. The last two are the paper's."),
    ] = "bisection",
    patience: Annotated[
        int, typer.Option(min=1, metavar="N", help="Calls with no change that count as converged.")
    ] = 150,
    interactive: Annotated[
        bool, typer.Option("--interactive", help="Choose among equally good repairs.")
    ] = False,
    in_place: options.InPlace = False,
    report: options.Report = None,
    lock: options.Lock = None,
    only: options.Only = None,
    templates: options.TemplateFiles = None,
    robot: options.RobotFile = None,
    package_path: options.PackagePaths = None,
    arg: options.XacroArgs = None,
    world: operator.OwnWorld = None,
    speed: operator.Speed = None,
    confirm: operator.ConfirmEach = False,
    timeout: options.Timeout = None,
    seed: options.Seed = 0,
    as_json: options.AsJson = False,
) -> None:
    """Find what a controller really needs, in as few calls as possible."""
    from skillmend.cli.inputs import read_model
    from skillmend.cli.repairs import check_outputs, deliver
    from skillmend.repair import ControllerError, Prober, probe_controller

    output = output or (domain if in_place else None)
    inputs = [
        space,
        named_file(controller),
        named_file(world or controller),
        *(templates or ()),
        robot,
    ]
    check_outputs(domain, [*inputs, log], output, report, in_place)
    if log:
        check_output(log, [domain, *inputs])
    with redirect_stdout(sys.stderr):  # What the user's code prints must not get into --json.
        model, extra = read_model(domain, templates)
        function = _controller(controller, action, seed, world, speed, confirm)
        prober = Prober(
            model,
            action,
            space,
            log=log,
            strategy=strategy,
            patience=patience,
            templates=extra,
            robot=options.robot_path(robot, package_path, arg),
            lock=lock or (),
            only=only,
            seed=seed,
        )
        try:
            with terminal.progress("Calls") as progress, operator.interrupting_on_termination():
                choose = _ask if interactive else None
                result = probe_controller(
                    prober, function, calls, timeout=timeout, choose=choose, progress=progress
                )
        except ControllerError as error:
            if error.result.observations:
                _rescue(error.result, log, output or Path(domain.name))
                if output:
                    error.result.repair.write(output)
                    terminal.note(f"The best model so far is in {output}.")
            raise
    if result.stopped == "interrupted":
        _rescue(result, log, output or Path(domain.name))
    if not as_json:
        terminal.say(f"Stopped after {result.calls:,} calls: {result.stopped}.\n")
    deliver(result.repair, output, report, as_json, calls=result.calls, stopped=result.stopped)


def _controller(
    reference: str, action: str, seed: int, world: str | None, speed: float | None, confirm: bool
) -> "Controller":
    if world:
        from skillmend.tasks.world_controller import world_controller

        if is_reference(reference):
            raise InputError("with --world, --controller names the task that describes the robot")
        ask = operator.confirm if confirm else None
        return world_controller(
            reference, action, world, operator.request, seed=seed, speed=speed, confirm=ask
        )
    if speed or confirm:
        raise InputError("--speed and --confirm are for probing your own robot, with --world")
    if not is_reference(reference):
        from skillmend.tasks import simulated_controller

        return simulated_controller(reference, action, seed=seed)
    function: Controller = load_object(reference)
    if not callable(function):
        raise InputError(f"'{reference}' is not a function")
    return function


def _ask(formulas: Sequence[str]) -> int:
    terminal.note("These preconditions fit the calls equally well:")
    for number, formula in enumerate(formulas, 1):
        terminal.note(f"  {number}. {formula}")
    while True:
        terminal.note(f"Which is right? [1-{len(formulas)}, Enter for 1]")
        answer = sys.stdin.readline().strip() or "1"
        if answer.isdecimal() and 1 <= int(answer) <= len(formulas):
            return int(answer) - 1


def _rescue(result: "ProbeResult", log: Path | None, beside: Path) -> None:
    """Keep the observations of a run that ended early and has no log."""
    from skillmend.logs import LogWriter

    if log is None:
        names = (beside.with_name(f"{beside.stem}-calls-{number}.jsonl") for number in count(1))
        log = next(name for name in names if not name.exists())
        with LogWriter(log) as writer:
            for observation in result.observations:
                writer.write(observation)
    terminal.note(
        f"All {len(result.observations):,} observations are kept; resume with --log {log}"
    )

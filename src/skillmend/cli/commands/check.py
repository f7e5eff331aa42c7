"""`skillmend check`."""

from collections import defaultdict
from dataclasses import asdict
from typing import TYPE_CHECKING

import typer

from skillmend.cli import options, terminal

if TYPE_CHECKING:
    from skillmend.repair import CheckResult


def command(
    domain: options.DomainFile,
    logs: options.LogFiles,
    success: options.Success = None,
    ignore: options.Ignore = None,
    topic: options.Topic = None,
    frame: options.Frames = None,
    max_age: options.MaxAge = None,
    msg: options.MessageFolders = None,
    templates: options.TemplateFiles = None,
    robot: options.RobotFile = None,
    package_path: options.PackagePaths = None,
    arg: options.XacroArgs = None,
    as_json: options.AsJson = False,
) -> None:
    """List the observations in a log that a domain did not expect.

    Exits with 1 if there are any.
    """
    from skillmend.cli.inputs import bag_options, read_model, read_observations
    from skillmend.repair import check_domain

    model, extra = read_model(domain, templates)
    bags = bag_options(topic, frame, max_age, msg, model)
    observations = read_observations(logs, success, ignore, bags)
    result = check_domain(
        model, observations, templates=extra, robot=options.robot_path(robot, package_path, arg)
    )
    if as_json:
        totals = {"observations": result.observations, "unexpected": result.unexpected}
        terminal.print_json({**totals, "actions": {a.action: asdict(a) for a in result.actions}})
    else:
        _show(result)
    if result.unexpected:
        raise typer.Exit(terminal.ANSWER_IS_NO)


def _show(result: "CheckResult") -> None:
    from skillmend.repair.wording import counted, not_judged, places

    for action in result.actions:
        rows, wrong = counted(action.observations, "observation"), len(action.surprises)
        terminal.say(f"{action.action}: {rows}, {wrong:,} unexpected", "red" if wrong else "green")
        by_cause = defaultdict(list)
        for surprise in action.surprises:
            for cause in surprise.causes:
                by_cause[cause].append(surprise)
        for cause, found in sorted(by_cause.items(), key=lambda item: -len(item[1])):
            terminal.say(f"{len(found):>6,}  {cause}")
            terminal.say(f"        {places(found)}", "dim")
        if action.unknown:
            terminal.say(f"  {not_judged(action.unknown)}", "yellow")
    rows = counted(result.observations, "observation")
    unjudged = sum(action.unjudged for action in result.actions)
    doubt = f" {unjudged:,} could not be judged in full." if unjudged else ""
    terminal.say(f"{result.unexpected:,} of {rows} unexpected.{doubt}", "bold")

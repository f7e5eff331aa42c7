"""`skillmend repair`."""

from dataclasses import asdict
from functools import partial
from itertools import zip_longest
from pathlib import Path
from typing import Annotated, Literal

import typer

from skillmend.cli import options, terminal
from skillmend.errors import InputError


def command(
    domain: options.DomainFile,
    logs: options.LogFiles,
    output: options.RepairedDomain = None,
    in_place: options.InPlace = False,
    report: options.Report = None,
    lock: options.Lock = None,
    only: options.Only = None,
    error: Annotated[
        Literal["description-length", "squared-distance"],
        typer.Option(help="What to minimize. Squared distance is the paper's, and fits noise."),
    ] = "description-length",
    min_success: Annotated[
        float | None,
        typer.Option(
            metavar="P",
            help="Write each condition outside which success is below P. By default one is "
            "written only if it at least halves the rate.",
        ),
    ] = None,
    adopt_unconfirmed: Annotated[
        bool,
        typer.Option(
            "--adopt-unconfirmed",
            help="Also require the facts that held in every success, allowing for misreads.",
        ),
    ] = False,
    problem: Annotated[
        list[Path] | None,
        typer.Option(
            metavar="FILE", help="A PDDL problem to plan before and after the repair. Repeatable."
        ),
    ] = None,
    write_problem: Annotated[
        list[Path] | None,
        typer.Option(
            metavar="OUT.pddl",
            help="Copy each --problem here, with the logged values that it must now give.",
        ),
    ] = None,
    state_line: Annotated[
        int | None,
        typer.Option(metavar="N", help="Take those values from before the attempt at this line."),
    ] = None,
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
    timeout: options.Timeout = None,
    seed: options.Seed = 0,
    as_json: options.AsJson = False,
) -> None:
    """Make the smallest change to a domain that explains a log.

    Prints the diff and the evidence for each edit. With neither -o nor --in-place, nothing is
    written.
    """
    from skillmend.cli.inputs import bag_options, read_model, read_observations
    from skillmend.cli.repairs import check_outputs, deliver
    from skillmend.predicates import ActionModel
    from skillmend.repair import repair_domain
    from skillmend.repair.supply import latest_attempts, logged_entries

    output = output or (domain if in_place else None)
    problems, copies = problem or [], write_problem or []
    inputs = [*logs, *(templates or ()), robot]
    check_outputs(domain, [*inputs, *problems], output, report, in_place)
    model, extra = read_model(domain, templates)
    if state_line is not None and not copies:
        raise InputError("--state-line chooses what --write-problem writes; give both")
    if problems or copies:
        from skillmend.cli.problems import check_problems

        check_problems(model, problems, copies, [domain, output, report, *inputs], in_place)
    bags = bag_options(topic, frame, max_age, msg, model)
    observations = read_observations(logs, success, ignore, bags)
    attempts = latest_attempts(observations, state_line) if copies else ()
    with terminal.progress("Repairing actions") as progress:
        result = repair_domain(
            model,
            observations,
            templates=extra,
            robot=options.robot_path(robot, package_path, arg),
            lock=lock or (),
            only=only,
            error=error,
            min_success=min_success,
            adopt_unconfirmed=adopt_unconfirmed,
            timeout=timeout,
            seed=seed,
            progress=progress,
        )
    if not problems:
        deliver(result, output, report, as_json)
        return
    from skillmend.cli.problems import judge_problem, with_findings

    whole = ActionModel.of(model, extra)
    lookup = partial(logged_entries, whole, attempts, options.robot_path(robot, package_path, arg))
    verdicts = [
        judge_problem(result, path, whole.templates, copy, lookup, timeout)
        for path, copy in zip_longest(problems, copies)
    ]
    remarks = [verdict.message for verdict in verdicts if not verdict.is_stranded]
    fields = list(map(asdict, verdicts))
    deliver(with_findings(result, verdicts), output, report, as_json, remarks, problems=fields)

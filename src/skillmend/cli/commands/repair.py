"""`skillmend repair`."""

from typing import Annotated, Literal

import typer

from skillmend.cli import options, terminal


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
        typer.Option(help="What to minimise. Squared distance is the paper's, and fits noise."),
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
    success: options.Success = None,
    ignore: options.Ignore = None,
    topic: options.Topic = None,
    frame: options.Frames = None,
    max_age: options.MaxAge = None,
    msg: options.MessageFolders = None,
    templates: options.TemplateFiles = None,
    robot: options.RobotFile = None,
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
    from skillmend.repair import repair_domain

    output = output or (domain if in_place else None)
    check_outputs(domain, [*logs, *(templates or ()), robot], output, report, in_place)
    model, extra = read_model(domain, templates)
    bags = bag_options(topic, frame, max_age, msg, model)
    observations = read_observations(logs, success, ignore, bags)
    with terminal.progress("Repairing actions") as progress:
        result = repair_domain(
            model,
            observations,
            templates=extra,
            robot=robot,
            lock=lock or (),
            only=only,
            error=error,
            min_success=min_success,
            adopt_unconfirmed=adopt_unconfirmed,
            timeout=timeout,
            seed=seed,
            progress=progress,
        )
    deliver(result, output, report, as_json)

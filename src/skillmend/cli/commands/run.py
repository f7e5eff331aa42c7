"""`skillmend run`."""

from collections.abc import Iterator
from dataclasses import replace
from enum import StrEnum
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from skillmend.cli import terminal
from skillmend.cli.options import (
    AsJson,
    Cluster,
    RepairedDomain,
    Report,
    Seed,
    TemplateFiles,
    Timeout,
    Workers,
)
from skillmend.errors import InputError, LimitError
from skillmend.files import check_output

if TYPE_CHECKING:
    from skillmend.execution import Event, Observer, Repairer
    from skillmend.tasks import Options, Task, Trial

_COUNTS = (
    "actions",
    "failed_actions",
    "grasps",
    "behaviors",
    "replans",
    "collisions",
    "motion_calls",
)
_SECONDS = ("planning_seconds", "first_plan_seconds", "sensing_seconds", "execution_seconds")
_STYLES = {
    "motion": "blue",
    "gap": "green",
    "rejoin": "cyan",
    "failure": "red",
    "repair": "yellow",
    "done": "bold",
}


class ExecutionStrategy(StrEnum):
    GAPS = "gaps"
    REPLAN = "replan"
    OPEN_LOOP = "open-loop"


class Prefer(StrEnum):
    BEHAVIOR = "behavior"
    PLAN = "plan"


def command(
    task: Annotated[
        str,
        typer.Argument(
            metavar="TASK",
            help="A task file, or a bundled task: stacking-01 to -10, kitchen-01 to -10, grocery, "
            "or one of the families stacking, kitchen, parcels, cans-1, cans-2, cans-3, "
            "cans-putdown and cans-mobile.",
        ),
    ],
    strategy: Annotated[
        ExecutionStrategy, typer.Option(help="Plan with gaps, or use one of the two baselines.")
    ] = ExecutionStrategy.GAPS,
    prefer: Annotated[
        Prefer | None,
        typer.Option(help="With 'plan', leave gaps only if no plan has none. Overrides the task."),
    ] = None,
    samplers: Annotated[
        str, typer.Option(metavar="grid|uniform|FILE", help="How grasps and placements are drawn.")
    ] = "uniform",
    repair: Annotated[
        bool, typer.Option("--repair", help="Repair the domain after each unexpected outcome.")
    ] = False,
    output: RepairedDomain = None,
    report: Report = None,
    plan_only: Annotated[bool, typer.Option("--plan-only", help="Plan, but do not move.")] = False,
    trials: Annotated[
        int, typer.Option(min=1, metavar="N", help="Runs to make, with the seeds SEED, SEED+1...")
    ] = 1,
    log: Annotated[
        Path | None, typer.Option("--log", metavar="LOG", help="Write the observations.")
    ] = None,
    replay: Annotated[
        Path | None,
        typer.Option(metavar="R.html", help="Write a 3D replay of the first failure, or trial."),
    ] = None,
    templates: TemplateFiles = None,
    seed: Seed = 0,
    timeout: Timeout = None,
    workers: Workers = 1,
    cluster: Cluster = None,
    as_json: AsJson = False,
) -> None:
    """Plan a task and carry it out in simulation.

    The time limit is for each trial. The exit code is 1 if any trial fails.
    """
    from skillmend.cli.repairs import deliver
    from skillmend.execution import Repairer
    from skillmend.tamp import samplers_named
    from skillmend.tasks import Options, load_task
    from skillmend.tasks.running import logging_to

    loaded = load_task(task, templates or ())
    samplers_named(samplers)
    if plan_only and (log or replay):
        raise InputError("--plan-only does not move the robot, so there is no log and no replay")
    if (output or report) and not repair:
        raise InputError("-o and --report hold a repaired domain, so they need --repair")
    outputs = [path for path in (log, replay, output, report) if path]
    for index, path in enumerate(outputs):
        check_output(path, [*loaded.files, samplers, *outputs[:index]])
    repairer = Repairer(loaded.tamp.domain) if repair else None
    if repair and (workers > 1 or cluster):
        terminal.warn("with --repair each trial builds on the last, so they run here, in turn")
        workers, cluster = 1, None
    options = Options(
        strategy.value, prefer.value if prefer else None, samplers, plan_only, timeout, bool(replay)
    )

    results: list[Trial] = []
    filmed = None
    with logging_to(log) as observer:
        if trials == 1 and not cluster:
            source = _watched(loaded, options, seed, observer, repairer, as_json)
        else:
            seeds = range(seed, seed + trials)
            source = _many(loaded, options, seeds, observer, repairer, workers, cluster)
        try:
            for trial in source:
                if filmed is None or (filmed.success and not trial.success):
                    filmed = trial
                results.append(replace(trial, recording=None))
        except KeyboardInterrupt:
            if not results:
                raise
            terminal.warn(f"interrupted after {len(results)} of {trials} trials")

    if replay and filmed and filmed.recording:
        from skillmend.reports.replay import write_replay

        title = f"{loaded.path.stem}, {strategy.value}, seed {filmed.seed}"
        write_replay(replay, title, filmed.recording, filmed.events, filmed.contacts)
    if all(trial.timed_out for trial in results):
        raise LimitError(results[0].reason)
    fields = [_as_json(trial) for trial in results]
    if not as_json:
        _summarise(results)
    if repairer:
        deliver(repairer.result(), output, report, as_json, trials=fields)
    elif as_json:
        terminal.print_json({"trials": fields})
    if not all(trial.success for trial in results):
        raise typer.Exit(terminal.ANSWER_IS_NO)


def _watched(
    task: "Task",
    options: "Options",
    seed: int,
    observer: "Observer | None",
    repairer: "Repairer | None",
    as_json: bool,
) -> "Iterator[Trial]":
    """One trial, with its timeline printed as it unfolds."""
    from skillmend.tasks import run_trial

    def show(event: "Event") -> None:
        line = f"{event.time:7.1f} s  {event.kind:<8} {event.text}"
        if as_json:
            terminal.note(line)
        else:
            terminal.say(line, _STYLES.get(event.kind))

    yield run_trial(task, options, seed, observer=observer, repairer=repairer, on_event=show)


def _many(
    task: "Task",
    options: "Options",
    seeds: range,
    observer: "Observer | None",
    repairer: "Repairer | None",
    workers: int,
    cluster: str | None,
) -> "Iterator[Trial]":
    from skillmend.parallel import spread
    from skillmend.tasks import run_trial

    local = workers == 1 and not cluster
    job = partial(run_trial, task, options, observer=observer if local else None, repairer=repairer)
    with spread(workers, cluster) as map_, terminal.progress("trials") as progress:
        progress(0, len(seeds))
        for done, trial in enumerate(map_(job, seeds), 1):
            if observer and not local:
                for observation in trial.observations:
                    observer(observation)
            progress(done, len(seeds))
            yield trial


def _as_json(trial: "Trial") -> dict[str, object]:
    keys = ("seed", "success", "reason", *_COUNTS, *_SECONDS, "final_poses")
    return {key: getattr(trial, key) for key in keys}


def _summarise(trials: "list[Trial]") -> None:
    for trial in trials if len(trials) > 1 else ():
        if not trial.success:
            terminal.say(f"seed {trial.seed} failed: {trial.reason}", "red")

    def mean(key: str) -> float:
        return float(sum(getattr(trial, key) for trial in trials) / len(trials))

    counts = ", ".join(f"{key.replace('_', ' ')} {round(mean(key), 2):g}" for key in _COUNTS)
    succeeded = f"{sum(trial.success for trial in trials)} of {len(trials)} succeeded. "
    lead = f"{succeeded}Means: " if len(trials) > 1 else ""
    terminal.say(f"{lead}{counts}, planning {mean('planning_seconds'):.2f} s")

"""`skillmend run`."""

import sys
from collections.abc import Iterator
from contextlib import nullcontext, redirect_stdout
from dataclasses import replace
from enum import StrEnum
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from skillmend.cli import operator, terminal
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
from skillmend.files import check_output, named_file

if TYPE_CHECKING:
    from skillmend.execution import Event, Observer, Repairer
    from skillmend.tasks import Options, Task, Trial
    from skillmend.tasks.worlds import WorldOpener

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
            "hanoi, blocks-world, sort-clutter, non-monotonic, dinner, "
            "or one of the families stacking, kitchen, parcels, mixed-parcels, "
            "cans-1, cans-2, cans-3, cans-putdown and cans-mobile.",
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
    world: operator.OwnWorld = None,
    speed: operator.Speed = None,
    confirm: operator.ConfirmEach = False,
    seed: Seed = 0,
    timeout: Timeout = None,
    workers: Workers = 1,
    cluster: Cluster = None,
    as_json: AsJson = False,
) -> None:
    """Plan a task and carry it out, in simulation or on your own robot.

    The time limit is for each trial, and --workers or --cluster runs several trials at once. The
    exit code is 1 if any trial fails.
    """
    from skillmend.cli.repairs import deliver
    from skillmend.execution import Repairer
    from skillmend.tamp import samplers_named
    from skillmend.tasks import Options, load_task
    from skillmend.tasks.running import logging_to
    from skillmend.tasks.worlds import world_opener

    loaded = load_task(task, templates or ())
    samplers_named(samplers)
    if plan_only and (log or replay):
        raise InputError("--plan-only does not move the robot, so there is no log and no replay")
    if (output or report) and not repair:
        raise InputError("-o and --report hold a repaired domain, so they need --repair")
    if world and replay:
        raise InputError("a replay is of the simulator's true state, so --world has none")
    if (world or confirm) and (workers > 1 or cluster):
        raise InputError("--world and --confirm are for one robot, so trials cannot be spread")
    driver_file = named_file(world) if world else None
    outputs = [path for path in (log, replay, output, report) if path]
    for index, path in enumerate(outputs):
        check_output(path, [*loaded.files, samplers, driver_file, *outputs[:index]])
    repairer = Repairer(loaded.tamp.domain) if repair else None
    if repair and (workers > 1 or cluster):
        terminal.warn("with --repair each trial builds on the last, so they run here, in turn")
        workers, cluster = 1, None
    options = Options(
        strategy.value,
        prefer.value if prefer else None,
        samplers,
        plan_only,
        timeout,
        bool(replay),
        speed,
    )

    results: list[Trial] = []
    filmed, is_broken = None, False
    # What the user's code prints must not get into --json.
    with redirect_stdout(sys.stderr if as_json else sys.stdout), logging_to(log) as observer:
        seeds = range(seed, seed + trials)
        if world or confirm or (trials == 1 and not cluster):
            opener = world_opener(world, loaded) if world else None
            source = _watched(loaded, options, seeds, observer, repairer, opener, confirm)
        else:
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
        except InputError as error:  # What a real robot has learned so far is worth keeping.
            if not (world and results):
                raise
            terminal.fail(f"after {len(results)} of {trials} trials: {error}")
            is_broken = True

    if replay and filmed and filmed.recording:
        from skillmend.reports.replay import write_replay

        title = f"{loaded.path.stem}, {strategy.value}, seed {filmed.seed}"
        write_replay(replay, title, filmed.recording, filmed.events, filmed.contacts)
    if all(trial.timed_out for trial in results):
        raise LimitError(results[0].reason)
    fields = [_as_json(trial, plan_only) for trial in results]
    if not as_json:
        _summarize(results)
    if repairer:
        deliver(repairer.result(), output, report, as_json, trials=fields)
    elif as_json:
        terminal.print_json({"trials": fields})
    if is_broken or not all(trial.success for trial in results):
        raise typer.Exit(terminal.ANSWER_IS_NO)


def _watched(
    task: "Task",
    options: "Options",
    seeds: range,
    observer: "Observer | None",
    repairer: "Repairer | None",
    opener: "WorldOpener | None",
    confirm: bool,
) -> "Iterator[Trial]":
    """Trials in turn, with each timeline printed as it unfolds. A stopped robot ends them."""
    from skillmend.tasks import run_trial

    def show(event: "Event") -> None:
        terminal.say(f"{event.time:7.1f} s  {event.kind:<8} {event.text}", _STYLES.get(event.kind))

    ask = operator.confirm if confirm else None
    job = partial(
        run_trial, task, options, observer=observer, repairer=repairer, on_event=show, confirm=ask
    )
    with operator.interrupting_on_termination() if opener else nullcontext():
        for seed in seeds:
            if opener and seed != seeds[0]:
                operator.request("Set the scene up for the next trial")
            with opener() if opener else nullcontext() as world:
                trial = job(seed, world=world)
            yield trial
            if trial.stopped:
                return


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


def _as_json(trial: "Trial", plan_only: bool) -> dict[str, object]:
    keys = ("seed", "success", "reason", "stopped", *_COUNTS, *_SECONDS, "final_poses")
    return {key: getattr(trial, key) for key in (*keys, *["plan"] * plan_only)}


def _summarize(trials: "list[Trial]") -> None:
    for trial in trials if len(trials) > 1 else ():
        if not trial.success:
            terminal.say(f"seed {trial.seed} failed: {trial.reason}", "red")

    def mean(key: str) -> float:
        return float(sum(getattr(trial, key) for trial in trials) / len(trials))

    counts = ", ".join(f"{key.replace('_', ' ')} {round(mean(key), 2):g}" for key in _COUNTS)
    succeeded = f"{sum(trial.success for trial in trials)} of {len(trials)} succeeded. "
    lead = f"{succeeded}Means: " if len(trials) > 1 else ""
    terminal.say(f"{lead}{counts}, planning {mean('planning_seconds'):.2f} s")

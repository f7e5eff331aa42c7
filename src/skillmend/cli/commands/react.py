"""`skillmend react`."""

from collections.abc import Iterable
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from itertools import islice
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, Annotated

import typer

from skillmend.cli import options, terminal
from skillmend.errors import InputError
from skillmend.files import check_output

if TYPE_CHECKING:
    from skillmend.symbols.monitor import SpecificationMonitor
    from skillmend.symbols.running import Turn
    from skillmend.tasks.feasibility import Verdict

_UNREALIZABLE = "the specification is unrealizable with these skills"


def command(
    spec: options.TaskSpec,
    skills: options.SkillsFile,
    world: Annotated[
        str,
        typer.Option(
            "--world",
            metavar="WORLD",
            help="blocks, plates, vials, your own FILE.py:NAME, or a simulated arm's TASK.yaml.",
        ),
    ],
    steps: Annotated[int, typer.Option(min=1, metavar="N", help="Turns to take.")] = 100,
    hold: Annotated[
        float, typer.Option(min=1, metavar="N", help="Turns that a signal lasts, on average.")
    ] = 20,
    repair: Annotated[
        bool,
        typer.Option(
            "--repair",
            help="If SPEC is unrealizable, use the first suggestion that the arm can do.",
        ),
    ] = False,
    method: Annotated[options.Method, typer.Option(help="How --repair finds them.")] = "synthesis",
    limit: Annotated[int, typer.Option(min=1, metavar="N", help="Most suggestions to test.")] = 100,
    output: Annotated[
        Path | None,
        typer.Option(
            "-o", "--output", metavar="FILE", help="Write the skills that --repair ends with."
        ),
    ] = None,
    replay: Annotated[
        Path | None, typer.Option(metavar="R.html", help="Write a 3D replay of the arm.")
    ] = None,
    fair: options.Fair = False,
    strong_fair: options.StrongFair = False,
    seed: options.Seed = 0,
    timeout: Annotated[
        float | None,
        typer.Option(min=0.001, metavar="SECONDS", help="Time limit of each synthesis."),
    ] = None,
    as_json: options.AsJson = False,
) -> None:
    """Synthesize a strategy, and run it in a world against random signals.

    Exits with 1 if there is no strategy, or if the world leaves the model.
    """
    from skillmend.cli.worlds import open_world
    from skillmend.suggestions import read_task, suggest, synthesize_controller
    from skillmend.symbols import read_skills, write_skills
    from skillmend.symbols.monitor import SpecificationMonitor
    from skillmend.symbols.running import run_strategy

    simulated = Path(world).suffix.lower() in (".yaml", ".yml", ".json")
    if (repair or replay) and not simulated:
        raise InputError("--repair and --replay need an arm: give a task file as the --world")
    if output and not repair:
        raise InputError("-o writes the skills that --repair changes, so it needs that")
    for file, other in ((output, replay), (replay, output)):
        if file:
            check_output(file, [spec, skills, world, other])
    model, arm = read_skills(skills), None
    if simulated:
        from skillmend.tasks import load_task
        from skillmend.tasks.arm import ArmWorld

        arm = ArmWorld(load_task(world), model, seed)
        model = arm.skills
    elif model.grounding is None:
        raise InputError(
            "these skills have no groundings; `skillmend abstract` learns them", skills
        )

    synthesize = partial(
        synthesize_controller, spec, fair=fair, strong_fair=strong_fair, timeout=timeout
    )
    with ExitStack() as stack:
        pictures = Path(stack.enter_context(TemporaryDirectory()))
        opened = arm or stack.enter_context(open_world(world, seed, pictures, ("sense", "act")))
        controller = synthesize(model)
        verdicts: list[Verdict] = []
        if arm and repair and not controller:
            from skillmend.tasks.feasibility import vet_suggestions

            terminal.note(f"{_UNREALIZABLE}; testing suggestions with the motion planner")
            found = suggest(
                spec, model, method=method, fair=fair, strong_fair=strong_fair, timeout=timeout
            )
            verdicts = _until_feasible(
                vet_suggestions(
                    spec, islice(found, limit), arm, fair=fair, strong_fair=strong_fair
                ),
                as_json,
            )
            if verdicts and not verdicts[-1].obstacle:
                model = arm.skills = verdicts[-1].suggestion.apply(model)
                controller = synthesize(model)
        if controller is None:
            advice = "no suggestion is feasible" if repair else "try `skillmend suggest`"
            return _finish(None, 0, f"{_UNREALIZABLE}; {advice}", verdicts, as_json)
        if output:
            write_skills(output, model)
        monitor = SpecificationMonitor(read_task(spec, model), model, hold, seed)
        turns = islice(run_strategy(controller, model, opened, monitor.signals), steps)
        done, stopped = _watch(turns, monitor, steps, as_json)
    if arm and replay:
        from skillmend.reports.replay import write_replay

        film = replace(arm.simulator.recording(), regions=arm.executor.belief.regions)
        events = arm.executor.record.events
        write_replay(replay, spec.stem, film, events, arm.simulator.contacts)
    collisions = sum(contact.is_collision for contact in arm.simulator.contacts) if arm else None
    return _finish(monitor, done, stopped, verdicts, as_json, collisions)


def _until_feasible(verdicts: Iterable["Verdict"], quiet: bool) -> list["Verdict"]:
    tested: list[Verdict] = []
    for number, verdict in enumerate(verdicts, 1):
        tested.append(verdict)
        if not quiet:
            terminal.say(f"{number:>3}. " + verdict.suggestion.describe().replace("\n", "\n     "))
            ruling = f"dropped: {verdict.obstacle}" if verdict.obstacle else "feasible"
            terminal.say(f"     {ruling}", "red" if verdict.obstacle else "green")
        if not verdict.obstacle:
            break
    return tested


def _watch(
    turns: Iterable["Turn"], monitor: "SpecificationMonitor", steps: int, quiet: bool
) -> tuple[int, str]:
    """Judge and print each turn. Return how many there were, and what cut the run short, or ""."""
    from skillmend.gr1 import AssumptionError
    from skillmend.symbols.running import ModelError

    done, signals = 0, None
    try:
        with terminal.progress("Running") as progress:
            for done, turn in enumerate(turns, 1):
                monitor.judge(turn)
                progress(done, steps)
                if not quiet and (turn.skill or turn.signals != signals):
                    values = " ".join(f"{name}={value}" for name, value in turn.signals.items())
                    terminal.say(f"{done:>5}  {values}  {turn.skill or 'wait'}")
                signals = turn.signals
    except (ModelError, AssumptionError) as error:
        return done, str(error)
    except KeyboardInterrupt:
        terminal.warn(f"interrupted after turn {done}")
    return done, ""


def _finish(
    monitor: "SpecificationMonitor | None",
    done: int,
    stopped: str,
    verdicts: list["Verdict"],
    as_json: bool,
    collisions: int | None = None,
) -> None:
    goals = monitor.goals if monitor else []
    broken = [f"turn {n + 1} breaks {line}" for n, line in (monitor.violations if monitor else ())]
    if not any(goal.reached for goal in goals) and any(goal.held < done - 1 for goal in goals):
        terminal.warn(f"no goal was reached in {done} turns")
    if as_json:
        terminal.print_json(
            {
                "realizable": monitor is not None,
                "steps": done,
                "stopped": stopped,
                "violations": broken,
                "collisions": collisions,
                "goals": [
                    {"goal": g.line.text, "held": g.held, "reached": g.reached} for g in goals
                ],
                "suggestions": [
                    {"description": v.suggestion.describe(), "obstacle": v.obstacle}
                    for v in verdicts
                ],
            }
        )
    else:
        for goal in goals:
            terminal.say(f"reached {goal.reached} ×, held at {goal.held} steps: {goal.line}")
        for problem in filter(None, (*broken, stopped)):
            terminal.say(problem, "red")
        if monitor:
            bumps = "" if collisions is None else f" Collisions: {collisions}."
            terminal.say(f"Turns: {done}. Violations: {len(broken)}.{bumps}", "bold")
    if broken or stopped:
        raise typer.Exit(terminal.ANSWER_IS_NO)

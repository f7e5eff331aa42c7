"""`skillmend plan`: find a plan for a PDDL problem, or check one."""

from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from skillmend.cli import terminal
from skillmend.cli.options import AsJson, DomainFile, Timeout, UnusedSeed
from skillmend.deadline import Deadline
from skillmend.errors import InputError, LimitError

if TYPE_CHECKING:
    from skillmend.planning import Flaw, Plan, Planner


class EngineName(StrEnum):
    search = "search"
    sat = "sat"


def command(
    domain: DomainFile,
    problem: Annotated[Path, typer.Argument(metavar="PROBLEM", help="A PDDL problem.")],
    shortest: Annotated[
        bool, typer.Option("--shortest", help="Find a plan with the fewest actions.")
    ] = False,
    engine: Annotated[
        EngineName, typer.Option(help="Heuristic search, or SAT, whose plans are always shortest.")
    ] = EngineName.search,
    output: Annotated[
        Path | None, typer.Option("-o", "--output", metavar="PLAN", help="Write the plan here too.")
    ] = None,
    validate: Annotated[
        Path | None,
        typer.Option(metavar="PLAN", help="Check this plan, timed or not, instead of finding one."),
    ] = None,
    geometric: Annotated[
        list[str] | None,
        typer.Option(
            metavar="FUNCTION", help="A function of yours to leave to the motion layer. Repeatable."
        ),
    ] = None,
    timeout: Timeout = None,
    max_states: Annotated[
        int, typer.Option(min=1, metavar="N", help="Most states to search, or SAT conflicts.")
    ] = 2_000_000,
    max_ground_actions: Annotated[
        int, typer.Option(min=1, metavar="N", help="Most ground actions.")
    ] = 5_000_000,
    seed: UnusedSeed = 0,
    as_json: AsJson = False,
) -> None:
    """Find a plan for a PDDL problem, or say why there is none."""
    from skillmend.files import check_output, write_text
    from skillmend.pddl import read_domain, read_problem
    from skillmend.planning import Planner, validate_plan
    from skillmend.planning.fluents import geometric_functions
    from skillmend.planning.validation import read_timed_plan

    deadline = Deadline(timeout)
    if output and validate:
        raise InputError("--validate finds no plan, so there is nothing for -o to write")
    if output:
        check_output(output, [domain, problem])
    model = read_domain(domain)
    task = read_problem(problem, model)
    functions = geometric_functions(model, task, geometric or ())
    if validate:
        actions, schedule = read_timed_plan(validate)
        verdict = validate_plan(model, task, actions, geometric=functions, schedule=schedule)
        _print_verdict(verdict, as_json)
        return

    planner = Planner(
        model,
        task,
        engine=engine.value,
        shortest=shortest,
        geometric=functions,
        max_ground_actions=max_ground_actions,
        timeout=deadline.timeout,
    )
    counts_actions = shortest or engine is EngineName.sat
    if counts_actions and task.metric:
        terminal.warn("this is a plan with the fewest actions; the problem's :metric is not used")
    plan, finished = _search(planner, max_states, deadline.timeout)
    if plan is None:
        reason = planner.explain(timeout=deadline.timeout).reason
        if as_json:
            terminal.print_json({"plan": None, "reason": reason})
        else:
            terminal.say(f"no plan exists: {reason}")
        raise typer.Exit(terminal.ANSWER_IS_NO)
    text = str(plan)
    if task.metric and not counts_actions:
        text += f"\n; {_quality(plan, timeout)}"
    if as_json:
        proved = {"shortest": finished and counts_actions, "optimal": plan.optimal}
        seconds = round(deadline.elapsed, 4)
        terminal.print_json({**_describe(plan), **proved, "seconds": seconds})
    else:
        terminal.say(text)
    if output:
        write_text(output, f"{text}\n")


def _search(planner: "Planner", states: int, seconds: float | None) -> tuple["Plan | None", bool]:
    """The answer, and whether the search ran to its end."""
    try:
        with terminal.progress("searching") as progress:
            improve = seconds is not None
            return planner.plan(
                budget=states, timeout=seconds, progress=progress, improve=improve
            ), True
    except KeyboardInterrupt:
        if planner.draft is None:
            raise
        terminal.warn("interrupted: this is the best plan so far, and a better one may exist")
        return planner.draft, False
    except LimitError as error:
        if planner.draft is None:
            raise
        raise LimitError(
            "a limit was reached before the shortest plan was known; allow more with --timeout or"
            " --max-states, or leave out --shortest: there is a plan of"
            f" {len(planner.draft)} actions"
        ) from error


def _quality(plan: "Plan", timeout: float | None) -> str:
    if plan.optimal:
        return "proved best by the problem's :metric"
    could_go_on = timeout is None and all(step.start is None for step in plan)
    return "not proved best" + ("; --timeout allows a longer search" if could_go_on else "")


def _print_verdict(verdict: "Plan | Flaw", as_json: bool) -> None:
    from skillmend.planning import Plan

    if isinstance(verdict, Plan):
        if as_json:
            terminal.print_json({"valid": True, **_describe(verdict)})
        else:
            left = sum(len(step.geometry) for step in verdict) + len(verdict.geometry)
            caveat = f", geometric conditions left unchecked {left}" if left else ""
            cost = "" if verdict.cost is None else f", cost {verdict.cost:.10g}"
            terminal.say(f"the plan is valid: length {len(verdict)}{cost}{caveat}")
        return
    if as_json:
        atom = None if verdict.condition is None else str(verdict.condition)
        flaw = {"step": verdict.step, "atom": atom, "reason": verdict.reason}
        terminal.print_json({"valid": False, "plan": None, **flaw})
    else:
        terminal.say(f"the plan is not valid: {verdict}")
    raise typer.Exit(terminal.ANSWER_IS_NO)


def _describe(plan: "Plan") -> dict[str, object]:
    return {
        "plan": [str(step) for step in plan],
        "schedule": [
            {
                "action": str(step),
                "start": float(at) if step.start is None else step.start,
                "duration": step.duration or 0.0,
            }
            for at, step in enumerate(plan)
        ],
        "cost": plan.cost,
        "geometry": [[str(condition) for condition in step.geometry] for step in plan],
        "goal_geometry": [str(condition) for condition in plan.geometry],
    }

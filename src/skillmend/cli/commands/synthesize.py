"""`skillmend synthesize`."""

from collections.abc import Callable, Iterable, Iterator
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from skillmend.cli import terminal
from skillmend.cli.options import (
    AsJson,
    Fair,
    MaxMemory,
    OptionalSkillsFile,
    StrongFair,
    Timeout,
    UnusedSeed,
)
from skillmend.errors import InputError, LimitError
from skillmend.files import check_output
from skillmend.progress import Progress

if TYPE_CHECKING:
    from skillmend.gr1 import Explanation, Specification, Synthesis
    from skillmend.gr1.machine_files import Layout
    from skillmend.gr1.space import SolverLimits


def command(
    spec: Annotated[
        Path, typer.Argument(metavar="SPEC", help="A .structuredslugs or .slugsin file.")
    ],
    skills: OptionalSkillsFile = None,
    init: Annotated[
        Literal["default", "robotics"],
        typer.Option(help="Whether some initial outputs must win, or all that are allowed."),
    ] = "default",
    output: Annotated[
        Path | None,
        typer.Option("-o", "--output", metavar="STRATEGY.json", help="Write the strategy."),
    ] = None,
    counter_strategy: Annotated[
        Path | None, typer.Option(metavar="FILE", help="If unrealizable, write what defeats it.")
    ] = None,
    layout: Annotated[
        Literal["slugs", "decoded", "dot"] | None,
        typer.Option("--format", help="Of those two files. [default: dot for .dot, else slugs]"),
    ] = None,
    explain: Annotated[bool, typer.Option("--explain", help="If unrealizable, say why.")] = False,
    play: Annotated[
        bool, typer.Option("--play", help="Step through the strategy as the environment.")
    ] = False,
    export: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE", help="Write the full specification for Slugs, in either format."
        ),
    ] = None,
    fair: Fair = False,
    strong_fair: StrongFair = False,
    reorder: Annotated[
        Literal["auto", "always", "never"],
        typer.Option(help="Whether to sift the variable order. auto tries both."),
    ] = "auto",
    timeout: Timeout = None,
    max_memory: MaxMemory = 4096,
    max_states: Annotated[
        int, typer.Option(min=1, metavar="N", help="Most states in a strategy file.")
    ] = 100_000,
    seed: UnusedSeed = 0,
    as_json: AsJson = False,
) -> None:
    """Find a strategy for a GR(1) specification, or say why there is none."""
    from skillmend.gr1 import synthesize
    from skillmend.gr1.space import SolverLimits
    from skillmend.parallel import isolated

    if play and as_json:
        raise InputError("--play is a dialogue, so it cannot go with --json")
    if (fair or strong_fair) and not skills:
        flag = "--fair" if fair else "--strong-fair"
        raise InputError(f"{flag} is about the outcomes of skills, so it needs --skills")
    files = [spec, skills]
    for path in filter(None, (output, counter_strategy, export)):
        check_output(path, files)
        files.append(path)
    limits = SolverLimits(timeout, max_memory)
    specification = _specification(spec, skills, fair, strong_fair, export)
    if export:
        terminal.note(f"wrote {export}")
    solve = partial(synthesize, specification, init=init, max_memory=max_memory, reorder=reorder)
    paths = {"strategy": output, "counter_strategy": counter_strategy}
    with (  # The child starts first, so that it can be forked before the bar's thread exists.
        isolated(partial(_work, solve, paths, explain, max_states), limits.deadline) as reports,
        terminal.progress("solving") as progress,
    ):
        results = _gathered(_results(reports, progress, limits), paths, as_json)
    _deliver(results, paths, layout, as_json)
    if as_json:
        terminal.print_json(results | {"seconds": limits.deadline.elapsed})
    if not results["realizable"]:
        raise typer.Exit(terminal.ANSWER_IS_NO)
    if play:
        from skillmend.cli.play import play_against

        play_against(solve().strategy())


def _specification(
    spec: Path, skills: Path | None, fair: bool, strong_fair: bool, export: Path | None
) -> "Specification":
    from skillmend.gr1 import read_specification, write_specification

    if skills is None:
        specification = read_specification(spec)
        if export:
            write_specification(export, specification)
        return specification
    from skillmend.suggestions import encode, read_task
    from skillmend.symbols import read_skills

    model = read_skills(skills)
    task = read_task(spec, model)
    joined = partial(encode, task, model, fair=fair, strong_fair=strong_fair)
    if export:
        write_specification(export, joined(integers=False))
    return joined()


def _work(
    solve: Callable[..., "Synthesis"],
    paths: dict[str, Path | None],
    explain: bool,
    max_states: int,
    report: Callable[[object], None],
) -> None:
    """Report each result as a dict, and progress as a pair, from the child process."""

    def progress(done: int, total: int | None) -> None:
        report((done, total))

    result = solve(progress=progress)
    report({"realizable": result.realizable})
    if result.realizable:
        if paths["strategy"]:
            report({"strategy": result.strategy().machine(max_states)})
        report({"hollow": result.check_hollow() if explain else result.hollow})
        return
    if explain:
        report({"explanation": result.explain(progress)})
    if paths["counter_strategy"]:
        report({"counter_strategy": result.counter_strategy(max_states)})


def _results(
    reports: Iterable[Any], progress: Progress, limits: "SolverLimits"
) -> Iterator[dict[str, Any]]:
    from skillmend.parallel import WorkerLost

    try:
        for report in reports:
            if isinstance(report, dict):
                yield report
            else:
                progress(*report)
    except WorkerLost:
        raise limits.out_of_memory() from None


def _gathered(
    stream: Iterable[dict[str, Any]], paths: dict[str, Path | None], as_json: bool
) -> dict[str, Any]:
    """Tell the verdict when it comes. A later limit or Ctrl-C keeps it, unless a file is owed."""
    results: dict[str, Any] = {}
    try:
        for found in stream:
            results |= found
            if "realizable" in found and not as_json:
                terminal.say(_verdict(results), "green" if found["realizable"] else "red")
    except (LimitError, KeyboardInterrupt) as stop:
        if not results:
            raise
        kind = "strategy" if results["realizable"] else "counter_strategy"
        at_limit = isinstance(stop, LimitError)
        if paths[kind] and kind not in results:
            if not at_limit:
                raise
            cause = f"it is {_verdict(results)}, but {paths[kind]} was not written: {stop}"
            raise LimitError(cause) from None
        terminal.warn(f"stopped after the verdict: {stop if at_limit else 'interrupted'}")
    return {**results, "hollow": results.get("hollow")} if results["realizable"] else results


def _verdict(results: dict[str, Any]) -> str:
    return "realizable" if results["realizable"] else "unrealizable"


def _deliver(
    results: dict[str, Any],
    paths: dict[str, Path | None],
    layout: "Layout | None",
    as_json: bool,
) -> None:
    """Write and print the results, and leave in their place what `--json` says of them."""
    from skillmend.gr1 import write_machine

    if explanation := results.get("explanation"):
        results["explanation"] = _as_document(explanation)
        if not as_json:
            terminal.say(f"\n{explanation}")
    for kind, path in paths.items():
        if path and (machine := results.get(kind)):
            write_machine(path, machine, layout)
            states = len(machine.positions)
            results[kind] = {"path": str(path), "states": states}
            if not as_json:
                terminal.say(f"wrote {path}: {states:,} state{'s' * (states != 1)}")
    if results["realizable"] and results["hollow"] is None and not as_json:
        terminal.note("not checked for a vacuous win, as the game is large; --explain checks")
    if not (results["realizable"] or explanation or as_json):
        terminal.note("--explain says why")


def _as_document(explanation: "Explanation") -> dict[str, object]:
    machine = explanation.counter_strategy
    return {
        "conflict": [{"line": line.number, "text": line.text} for line in explanation.conflict],
        "run": explanation.run,
        "states": len(machine.positions),
        "complete": machine.complete,
        "dead_ends": [machine.describe(state) for state in explanation.dead_ends],
    }

"""`skillmend suggest`."""

import math
from collections.abc import Iterable
from itertools import compress, islice
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from skillmend.cli import terminal
from skillmend.cli.options import (
    AsJson,
    Cluster,
    Fair,
    InPlace,
    MaxMemory,
    Method,
    SkillsFile,
    StrongFair,
    TaskSpec,
    Timeout,
    UnusedSeed,
    Workers,
)
from skillmend.deadline import Deadline
from skillmend.errors import InputError, LimitError
from skillmend.files import check_output

if TYPE_CHECKING:
    from skillmend.suggestions import Suggestion

_SYNTHESIS_LIMIT = 25
_MANY_STATES = 2000
_PATIENCE = 3.0  # A second or two of work after the first suggestion.


def command(
    spec: TaskSpec,
    skills: SkillsFile,
    method: Annotated[
        Method, typer.Option(help="Enumeration only adds skills that resemble existing ones.")
    ] = "synthesis",
    new_skills: Annotated[
        int | None, typer.Option(min=0, metavar="N", help="Most new skills in one suggestion.")
    ] = None,
    exhaustive: Annotated[
        bool, typer.Option("--exhaustive", help="Enumerate without the counter-strategy's pruning.")
    ] = False,
    limit: Annotated[
        int | None,
        typer.Option(
            min=1,
            metavar="N",
            help="Stop after N. [default: all for enumeration, at most 25 for synthesis]",
        ),
    ] = None,
    apply: Annotated[
        int | None,
        typer.Option(min=1, metavar="N", help="Write the skills as suggestion N changes them."),
    ] = None,
    output: Annotated[
        Path | None,
        typer.Option(
            "-o", "--output", metavar="FILE", help="For --apply. [default: SKILLS.mended.json]"
        ),
    ] = None,
    in_place: InPlace = False,
    fair: Fair = False,
    strong_fair: StrongFair = False,
    timeout: Timeout = None,
    max_memory: MaxMemory = 4096,
    workers: Workers = 1,
    cluster: Cluster = None,
    seed: UnusedSeed = 0,
    as_json: AsJson = False,
) -> None:
    """Suggest the smallest changes to a robot's skills that make a specification realizable.

    --workers, --cluster and --exhaustive apply only to --method enumeration.
    """
    from skillmend.parallel import spread
    from skillmend.suggestions import suggest
    from skillmend.symbols import read_skills, write_skills

    clock = Deadline()
    if not apply and (output or in_place):
        raise InputError("-o and --in-place say where --apply N writes, so they need it")
    model = read_skills(skills)
    output = output or (skills if in_place else skills.with_stem(f"{skills.stem}.mended"))
    if apply:
        check_output(output, [spec] if in_place else [spec, skills])
    is_large = math.prod(map(len, model.factors.values())) > _MANY_STATES
    patience = _PATIENCE if is_large and not (limit or timeout) else None
    if method == "synthesis":
        unused = (workers > 1, cluster is not None, exhaustive)
        for flag in compress(("--workers", "--cluster", "--exhaustive"), unused):
            terminal.warn(f"{flag} is ignored: it applies only to --method enumeration")
        limit, workers, cluster = limit or max(_SYNTHESIS_LIMIT, apply or 0), 1, None
    with spread(workers, cluster) as map_, terminal.progress("searching") as progress:
        stream = suggest(
            spec,
            model,
            method=method,
            new_skills=new_skills,
            exhaustive=exhaustive,
            fair=fair,
            strong_fair=strong_fair,
            timeout=timeout,
            max_memory=max_memory,
            map=map_,
            patience=patience,
            progress=progress,
        )
        found = sorted(_gathered(islice(stream, limit)), key=lambda suggestion: suggestion.rank)
    suggestions = [suggestion for suggestion in found if suggestion.size]
    realizable = len(suggestions) < len(found)
    if not as_json:
        _print(suggestions, realizable, method)
    if apply and suggestions:
        if apply > len(suggestions):
            raise InputError(f"--apply {apply}: the suggestions go up to {len(suggestions)}")
        write_skills(output, suggestions[apply - 1].apply(model))
        terminal.note(f"wrote {output}, with suggestion {apply}")
    if as_json:
        documents = list(map(_as_document, suggestions))
        terminal.print_json(
            {"suggestions": documents, "realizable": realizable, "seconds": clock.elapsed}
        )
    if not found:
        raise typer.Exit(terminal.ANSWER_IS_NO)


def _gathered(stream: Iterable["Suggestion"]) -> list["Suggestion"]:
    """Tell of each suggestion as it comes. A limit or Ctrl-C keeps those that have."""
    found: list[Suggestion] = []
    try:
        for suggestion in stream:
            found.append(suggestion)
            if suggestion.size:
                terminal.note(f"found: {'; '.join(suggestion.describe().splitlines())}")
    except (LimitError, KeyboardInterrupt) as stop:
        if not found:
            raise
        cause = "at a limit" if isinstance(stop, LimitError) else "by Ctrl-C"
        advice = "; give --limit N, or a longer --timeout" * isinstance(stop, LimitError)
        terminal.warn(f"the search was stopped {cause}; there may be more suggestions{advice}")
    return found


def _print(suggestions: list["Suggestion"], realizable: bool, method: Method) -> None:
    if realizable:
        terminal.say("no repair is needed: it is realizable with the skills as they are", "green")
    elif not suggestions:
        terminal.say("no suggestion", "red")
        terminal.note("`skillmend synthesize --explain` shows which lines conflict")
        if method == "enumeration":
            terminal.note("`--method synthesis` tries more kinds of change")
    for number, suggestion in enumerate(suggestions, 1):
        text = suggestion.describe().replace("\n", "\n     ")
        terminal.say(f"{number:>3}. {text}", "dim" if suggestion.unseen else None)


def _as_document(suggestion: "Suggestion") -> dict[str, object]:
    from skillmend.symbols import skill_document

    return {
        "new_skills": {name: skill_document(s) for name, s in suggestion.new_skills.items()},
        "added_pre": suggestion.added_pre,
        "removed_outcomes": suggestion.removed_outcomes,
        "unseen": suggestion.unseen,
        "description": suggestion.describe(),
    }

"""`skillmend demo`."""

import math
import os
from collections import Counter
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from skillmend.cli import options, terminal
from skillmend.errors import InputError

if TYPE_CHECKING:
    from skillmend.tasks.demo import Demonstration

_REPLAYS = ("before.html", "after.html")
_FRICTIONS = (0.2, 0.4, 0.6, 0.8, 1.0)


def command(
    output: Annotated[
        Path, typer.Option("-o", "--output", metavar="DIR", help="Where to write the results.")
    ] = Path("demo-output"),
    seed: options.Seed = 0,
    timeout: options.Timeout = None,
    as_json: options.AsJson = False,
) -> None:
    """Watch a simulated robot mend its own model.

    It drops some parcels, works out from noisy readings that mass over friction is the cause, and
    pushes those that it cannot lift. The folder gets a report, two replays, the repaired domain
    and the log.
    """
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # More would only spin, on a core we need.
    from skillmend.cli.repairs import show_repair
    from skillmend.tasks.demo import demonstrate

    try:
        output.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot be made a folder: {error.strerror}", output) from None
    terminal.note("Working with repair, then testing the old and the new model on new scenes.")
    with terminal.progress("Scenes") as progress:
        demo = demonstrate(seed, progress, timeout=timeout)
    if not demo.complete:
        terminal.warn(f"stopped after {len(demo.work)} scenes of work and {len(demo.tests)} tests")
    _write(output, demo)
    if as_json:
        terminal.print_json(_fields(demo))
        return
    show_repair(demo.repair)
    terminal.say("\nThe heaviest parcel to carry, in kg:", "bold")
    for label, row in zip(("friction", "learned", "physics, at rest"), _limits(demo), strict=True):
        cells = (f"{number:6.2f}" if math.isfinite(number) else "   any" for number in row)
        terminal.say(f"  {label:16}{''.join(cells)}")
    terminal.say()
    for line in _scores(demo):
        terminal.say(line, "bold")
    if plans := ", ".join(f"{plan} in {count}" for plan, count in _plans(demo).items()):
        terminal.say(f"Plans now: {plans}.")
    terminal.say(
        f"Open {output / 'report.html'} for the evidence{' and the replays' * bool(demo.films)}."
    )


def _limits(demo: "Demonstration") -> list[list[float]]:
    """A few frictions, and the learned and the physical limit of mass at each."""
    import numpy as np

    frictions = np.array(_FRICTIONS)
    rows = frictions, demo.learned_limits(frictions), demo.physical_limits(frictions)
    return [row.round(3).tolist() for row in rows]


def _plans(demo: "Demonstration") -> Counter[str]:
    clean = (test.after for test in demo.tests if test.is_clean)
    return Counter(" then ".join(attempt.action for attempt in attempts) for attempts in clean)


def _scores(demo: "Demonstration") -> list[str]:
    if not demo.tests:
        return ["The demo was stopped before any new scene was tested."]
    refusals = [test.is_refused for test in demo.tests if test.is_liftable]
    return [
        f"Of {len(demo.tests)} new scenes, finished with no failed action: "
        f"{demo.before:.0%} before, {demo.after:.0%} after.",
        f"Parcels that could be lifted but are now refused: {sum(refusals)} of {len(refusals)}.",
    ]


def _fields(demo: "Demonstration") -> dict[str, object]:
    from skillmend.cli.repairs import edit_fields, finding_fields

    return {
        "before": demo.before,
        "after": demo.after,
        "refused": demo.refused,
        "liftable": sum(test.is_liftable for test in demo.tests),
        "scenes": len(demo.tests),
        "edits": list(map(edit_fields, demo.repair.edits)),
        "findings": list(map(finding_fields, demo.repair.findings)),
        "plans": _plans(demo),
        "boundary": [
            {"friction": friction, "learned": None if math.isinf(mass) else mass, "physics": limit}
            for friction, mass, limit in zip(*_limits(demo), strict=True)
        ],
        "complete": demo.complete,
    }


def _write(folder: Path, demo: "Demonstration") -> None:
    import numpy as np

    from skillmend.logs import LogWriter
    from skillmend.reports.demo import Boundaries, write_demo_report
    from skillmend.reports.replay import write_replay

    demo.repair.write(folder / "repaired.pddl")
    with LogWriter(folder / "log.jsonl") as log:
        for observation in demo.log:
            log.write(observation)
    replays = _REPLAYS[: len(demo.films)]
    for name, film in zip(replays, demo.films, strict=True):
        assert film.recording
        title = f"A parcel, {Path(name).stem} the repair"
        write_replay(folder / name, title, film.recording, film.events, film.contacts)
    frictions = np.linspace(*demo.task.sections.bodies["parcel"].friction, 10)
    parcels = [(test.friction, test.mass, test.is_liftable) for test in demo.tests]
    limits = demo.learned_limits(frictions), demo.physical_limits(frictions)
    failures = [trial.failed_actions for trial in demo.work]
    boundaries = Boundaries(frictions, *limits, parcels)
    write_demo_report(
        folder / "report.html", demo.repair, _scores(demo), boundaries, failures, replays
    )

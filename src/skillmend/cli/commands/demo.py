"""`skillmend demo`."""

from collections import Counter
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from skillmend.cli import options, terminal
from skillmend.errors import InputError

if TYPE_CHECKING:
    from skillmend.tasks.demo import Demonstration

_REPLAYS = ("before.html", "after.html")


def command(
    output: Annotated[
        Path, typer.Option("-o", "--output", metavar="DIR", help="Where to write the results.")
    ] = Path("demo-output"),
    seed: options.Seed = 0,
    timeout: options.Timeout = None,
    as_json: options.AsJson = False,
) -> None:
    """Watch a simulated robot mend its own model.

    It believes that it can lift 6 kg, drops parcels, repairs the belief, and pushes what it
    cannot lift. The folder gets a report, two replays, the repaired domain and the log.
    """
    from skillmend.cli.repairs import edit_fields, show_repair
    from skillmend.tasks.demo import clean_share, demonstrate

    try:
        output.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot be made a folder: {error.strerror}", output) from None
    terminal.note("Testing the model, working with repair, and testing it again on new scenes.")
    with terminal.progress("Scenes") as progress:
        demo = demonstrate(seed, progress, timeout=timeout)
    before, after = clean_share(demo.before), clean_share(demo.after)
    _write(output, demo, (before, after))
    plans = Counter(" then ".join(actions) for actions in demo.after if actions)
    if as_json:
        edits = list(map(edit_fields, demo.repair.edits))
        terminal.print_json({"before": before, "after": after, "edits": edits, "plans": plans})
        return
    show_repair(demo.repair)
    shares = f"{before:.0%} before, {after:.0%} after"
    terminal.say(
        f"\nOf {len(demo.after)} new scenes, finished with no failed action: {shares}.", "bold"
    )
    terminal.say(
        "Plans now: " + ", ".join(f"{plan} in {count}" for plan, count in plans.items()) + "."
    )
    terminal.say(f"Open {output / 'report.html'} for the evidence and the replays.")


def _write(folder: Path, demo: "Demonstration", shares: tuple[float, float]) -> None:
    from skillmend.logs import LogWriter
    from skillmend.reports.demo import write_demo_report
    from skillmend.reports.replay import write_replay

    demo.repair.write(folder / "repaired.pddl")
    with LogWriter(folder / "log.jsonl") as log:
        for trial in demo.work:
            for observation in trial.observations:
                log.write(observation)
    replays = list(_REPLAYS[: len(demo.films)])
    for name, film in zip(replays, demo.films, strict=True):
        assert film.recording
        title = f"parcels, {Path(name).stem} the repair"
        write_replay(folder / name, title, film.recording, film.events, film.contacts)
    failures = [trial.failed_actions for trial in demo.work]
    write_demo_report(folder / "report.html", demo.repair, failures, shares, replays)

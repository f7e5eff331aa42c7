"""`skillmend explore`."""

from pathlib import Path
from typing import Annotated

import typer

from skillmend.cli import options, terminal
from skillmend.files import check_output, named_file


def command(
    world: Annotated[
        str,
        typer.Argument(metavar="WORLD", help="blocks, plates, vials, or your own: FILE.py:NAME."),
    ],
    output: Annotated[
        Path, typer.Option("-o", "--output", metavar="LOG", help="The log to write, as JSON Lines.")
    ],
    steps: Annotated[int, typer.Option(min=1, metavar="N", help="Skills to run.")] = 1000,
    seed: options.Seed = 0,
    as_json: options.AsJson = False,
) -> None:
    """Run a world's skills at random, and record a log for `abstract`.

    The bundled worlds are reconstructions of those in Pacheck et al. (2023).
    """
    from skillmend.cli.worlds import open_world
    from skillmend.logs import LogWriter
    from skillmend.symbols.running import explore

    check_output(output, [named_file(world)])
    pictures, done = output.with_name(f"{output.name.partition('.')[0]}-images"), 0
    with (
        open_world(world, seed, pictures, ("sense", "act", "applicable")) as opened,
        LogWriter(output) as log,
        terminal.progress("Exploring") as progress,
    ):
        try:
            for done, observation in enumerate(explore(opened, steps, seed), 1):
                log.write(observation)
                progress(done, steps)
            if done < steps:
                terminal.warn(f"no action can run after step {done}")
        except KeyboardInterrupt:
            terminal.warn(f"interrupted after step {done}")
    if as_json:
        terminal.print_json({"observations": done})
    else:
        terminal.say(f"wrote {done:,} observations to {output}")

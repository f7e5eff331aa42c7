"""Results go to stdout; progress, warnings and errors go to stderr.

Names from users' files stay text: markup is off, and control characters are shown as escapes.
"""

import json
import os
import re
import sys
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import TYPE_CHECKING

from skillmend.progress import Progress

if TYPE_CHECKING:
    from rich.console import Console

ANSWER_IS_NO = 1
"""The exit code of a command that ran well and whose answer is no."""

LIMIT_REACHED = 3
"""The exit code of a command that a time or memory limit left with no answer."""

_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")
_SECONDS_BETWEEN_LINES = 10.0


def printable(text: str) -> str:
    """Text that cannot steer the terminal."""
    return _CONTROL.sub(lambda match: f"\\x{ord(match[0]):02x}", text)


def _console(*, stderr: bool = False) -> "Console":
    """A rich console that reads no markup, and raises `BrokenPipeError` on a closed pipe."""
    from rich.console import Console

    class PipeConsole(Console):
        def on_broken_pipe(self) -> None:
            raise BrokenPipeError  # Rich would exit with 1, which means that the answer is no.

    return PipeConsole(stderr=stderr, markup=False, highlight=False, emoji=False)


def say(text: str = "", style: str | None = None) -> None:
    """Print a line of the result, in a rich style such as "green" or "bold"."""
    if style and (sys.stdout.isatty() or "FORCE_COLOR" in os.environ):
        _console().print(printable(text), style=style, soft_wrap=True)
    else:
        print(printable(text), flush=True)  # Loading rich takes a tenth of a short command.


def note(text: str) -> None:
    """Print a line about the work in hand."""
    print(printable(text), file=sys.stderr, flush=True)


def warn(message: str) -> None:
    """Print a warning."""
    note(f"warning: {message}")


def show_warning(message: Warning | str, *where: object, **more: object) -> None:
    """Print a Python warning without its source line. It has the form of `warnings.showwarning`."""
    warn(str(message))


def fail(message: str) -> None:
    """Print the error that ends a command."""
    note(f"error: {message}")


def print_json(result: Mapping[str, object]) -> None:
    """Print the one object of `--json`."""
    print(json.dumps(result, allow_nan=False))


@contextmanager
def progress(description: str) -> Iterator[Progress]:
    """Show progress. The block calls the function that it is given with (done, total or None).

    A terminal gets a bar that vanishes at the end; a file or a pipe gets a line now and then.
    """
    if not sys.stderr.isatty():
        yield _occasional_lines(description)
        return
    from rich import progress as bars

    columns = (
        bars.TextColumn("{task.description}", markup=False),
        bars.BarColumn(),
        bars.MofNCompleteColumn(),
        bars.TimeElapsedColumn(),
    )
    with bars.Progress(
        *columns, console=_console(stderr=True), transient=True, redirect_stdout=sys.stdout.isatty()
    ) as bar:
        task = bar.add_task(printable(description), total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total)


def _occasional_lines(description: str) -> Progress:
    last = time.monotonic()

    def report(done: int, total: int | None) -> None:
        nonlocal last
        if time.monotonic() - last >= _SECONDS_BETWEEN_LINES:
            last = time.monotonic()
            note(f"{description}: {done}" + (f" of {total}" if total else ""))

    return report

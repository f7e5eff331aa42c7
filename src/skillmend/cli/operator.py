"""The options for a real robot, and asking the person who stands by it."""

import signal
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Annotated

import typer

from skillmend.cli import terminal

OwnWorld = Annotated[
    str | None,
    typer.Option(
        "--world",
        metavar="ROS2.yaml|FILE.py:NAME",
        help="Drive your own robot in place of the simulator: over ROS 2, or by a Python driver.",
    ),
]
Speed = Annotated[
    float | None,
    typer.Option(
        metavar="SHARE",
        help="The share of the velocity limits to use: by default 1, or 0.25 with --world.",
    ),
]
ConfirmEach = Annotated[
    bool, typer.Option("--confirm", help="Show each command to the robot, and wait for Enter.")
]


def confirm(command: str) -> bool:
    """Show a command and wait. Enter or "y" sends it; anything else, or no input, does not."""
    terminal.note(f"next: {command}\nSend it? [Y/n]")
    line = sys.stdin.readline()
    return bool(line) and line.strip().lower() in ("", "y", "yes")


def request(text: str) -> bool:
    """Have the operator do something, and wait until it is done. False if nobody is there."""
    if not sys.stdin.isatty():
        return False
    terminal.note(f"{text}, stand clear, and press Enter.")
    if not sys.stdin.readline():
        raise KeyboardInterrupt
    return True


@contextmanager
def interrupting_on_termination() -> Iterator[None]:
    """Treat a request to terminate, or the terminal's closing, as Ctrl-C, which stops the robot."""
    earlier = {}
    for name in ("SIGTERM", "SIGHUP"):
        with suppress(AttributeError, ValueError):  # Windows has no SIGHUP; a thread, no signals.
            number = getattr(signal, name)
            earlier[number] = signal.signal(number, signal.default_int_handler)
    try:
        yield
    finally:
        for number, handler in earlier.items():
            signal.signal(number, handler)

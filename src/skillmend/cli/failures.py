"""The message and the exit code for each way in which a command can fail."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager

import typer

from skillmend.cli import terminal
from skillmend.errors import LimitError, SkillmendError
from skillmend.files import blame, user_line

_BAD_INPUT, _BUG, _INTERRUPTED, _PIPE_CLOSED = 2, 70, 130, 141


@contextmanager
def exit_codes(as_json: bool) -> Iterator[None]:
    """End the process on an exception, with one message and a code that is never 1."""
    try:
        yield
    except typer.Exit:
        raise
    except typer.TyperException as error:  # A wrong argument, which typer prints with the usage.
        if as_json:
            terminal.print_json({"error": error.format_message()})
        raise
    except (Exception, KeyboardInterrupt) as error:
        if isinstance(error, BrokenPipeError) and _stdout_is_closed():
            sys.exit(_PIPE_CLOSED)
        message, code = _explained(error)
        terminal.fail(message)
        if as_json:
            terminal.print_json({"error": message})
        sys.exit(code)


def _explained(error: BaseException) -> tuple[str, int]:
    match error:
        case LimitError():
            return str(error), terminal.LIMIT_REACHED
        case SkillmendError():
            return str(error), _BAD_INPUT
        case MemoryError():
            return "the machine ran out of memory", terminal.LIMIT_REACHED
        case KeyboardInterrupt():
            return "interrupted before there was a result", _INTERRUPTED
    if user_line(error):
        return str(blame(error)), _BAD_INPUT
    return f"this is a bug in skillmend ({type(error).__name__}); {_save_traceback(error)}", _BUG


def _save_traceback(error: BaseException) -> str:
    """Write the traceback to a new file, or else to stderr, and ask for a report."""
    import platform
    import tempfile
    import traceback

    heading = f"{' '.join(sys.argv)}\nPython {platform.python_version()} on {platform.platform()}\n"
    text = heading + "".join(traceback.format_exception(error))
    try:
        with tempfile.NamedTemporaryFile(
            prefix="skillmend-crash-", suffix=".txt", delete=False
        ) as file:
            file.write(text.encode(errors="backslashreplace"))
    except OSError:
        terminal.note(text)
        return "please report it, with the traceback above"
    return f"please report it, with the traceback in {file.name}"


def _stdout_is_closed() -> bool:
    """Whether stdout is a pipe whose reader, such as `head`, has left. It is then silenced."""
    try:
        print(flush=True)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return True
    return False

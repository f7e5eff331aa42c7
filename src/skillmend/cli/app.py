"""The program: its commands, the options that they all take, and its exit codes."""

import functools
import importlib
import inspect
import io
import pkgutil
import sys
import warnings
from collections.abc import Callable, Sequence
from typing import Annotated, Any

import typer

from skillmend.cli import commands, terminal
from skillmend.errors import LimitError, SkillmendError, SkillmendWarning
from skillmend.files import Limits, limited_to

COMMANDS = tuple(module.name for module in pkgutil.iter_modules(commands.__path__))

_BAD_INPUT, _LIMIT, _INTERRUPTED = 2, 3, 130


def main() -> None:
    """Run the command that the process was started with."""
    if isinstance(sys.stdout, io.TextIOWrapper):  # A name must not crash an ASCII terminal.
        sys.stdout.reconfigure(errors="backslashreplace")
    named = [name for name in sys.argv[1:2] if name in COMMANDS]
    build_app(named or COMMANDS)(prog_name="skillmend")  # Loading one command starts sooner.


def build_app(names: Sequence[str] = COMMANDS) -> typer.Typer:
    """The program, with some or all of the modules in `commands`."""
    app = typer.Typer(
        add_completion=False,
        no_args_is_help=True,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
        context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    )
    app.callback()(_program)
    for name in names:
        app.command(name)(_guarded(importlib.import_module(f"{commands.__name__}.{name}").command))
    return app


def _show_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"skillmend {version('skillmend')}")
        raise typer.Exit


def _program(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version.")
    ] = False,
) -> None:
    """Task and motion planning for robots whose models are wrong.

    Exit codes: 0 done, 1 the answer is no, 2 bad input, 3 a time or memory limit.
    """


def _limits(
    max_file_size: Annotated[
        float, typer.Option(metavar="MB", help="Largest input file, logs aside.")
    ] = Limits.file_size,
    max_log_size: Annotated[
        float, typer.Option(metavar="MB", help="Largest log, after decompression.")
    ] = Limits.log_size,
    max_nesting: Annotated[
        int, typer.Option(metavar="N", help="Deepest nesting in an input file.")
    ] = Limits.nesting,
) -> Limits:
    return Limits(max_log_size, max_file_size, max_nesting)


def _guarded(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command the limit options, plain warnings, and an exit code for each error."""
    signature = inspect.signature(command, eval_str=True)
    limit_options = inspect.signature(_limits).parameters

    @functools.wraps(command)
    def run(**arguments: Any) -> None:
        limits = _limits(**{name: arguments.pop(name) for name in limit_options})
        try:
            with warnings.catch_warnings(), limited_to(limits):
                warnings.simplefilter("default", SkillmendWarning)
                warnings.showwarning = lambda message, *_, **__: terminal.warn(str(message))
                command(**arguments)
                return
        except LimitError as error:
            message, code = str(error), _LIMIT
        except SkillmendError as error:
            message, code = str(error), _BAD_INPUT
        except MemoryError:
            message, code = "the machine ran out of memory", _LIMIT
        except KeyboardInterrupt:
            message, code = "interrupted before there was a result", _INTERRUPTED
        terminal.fail(message)
        if arguments["as_json"]:
            terminal.print_json({"error": message})
        raise typer.Exit(code)

    added = [option.replace(kind=option.KEYWORD_ONLY) for option in limit_options.values()]
    parameters = [*signature.parameters.values(), *added]
    run.__signature__ = signature.replace(parameters=parameters)  # type: ignore[attr-defined]
    run.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return run

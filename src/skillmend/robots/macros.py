"""Expanding xacro files with no ROS install. xacro evaluates the Python expressions in a file."""

import contextlib
import io
import re
import threading
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from skillmend.errors import InputError, did_you_mean, warn
from skillmend.files import StrPath
from skillmend.robots.packages import find_package, package_advice, resolve_uri

_ONE_AT_A_TIME = threading.Lock()  # xacro keeps its state in its module.


@dataclass(frozen=True)
class Substitutions:
    """What `package://`, `$(find ...)` and `$(arg ...)` stand for in the files of one robot.

    Attributes:
        package_paths: Folders in which to look for packages first.
        args: The value of each xacro argument.
        asked: The arguments that the files have declared or used so far.
    """

    package_paths: Sequence[StrPath] = ()
    args: Mapping[str, object] = field(default_factory=dict)
    asked: set[str] = field(default_factory=set)

    def warn_of_unused_args(self, path: StrPath) -> None:
        """Warn of each argument that no file asked for, since it may be misspelled."""
        for name in sorted(self.args.keys() - self.asked):
            warn(
                f"ignoring the unused xacro argument '{name}'{did_you_mean(name, self.asked)}", path
            )


def expand(path: StrPath, substitutions: Substitutions, read: Callable[[StrPath], str]) -> str:
    """The plain XML that a xacro file stands for. `read` gives the text of it and its includes."""
    from xml.dom import minidom

    import xacro.substitution_args
    import yaml

    folders = substitutions.package_paths

    class Arguments(dict[str, str]):
        def __contains__(self, name: object) -> bool:
            substitutions.asked.add(str(name))
            return super().__contains__(name)

        def __getitem__(self, name: str) -> str:
            substitutions.asked.add(name)
            return super().__getitem__(name)

    def find(package: str) -> str:
        # A package that only visuals or plugins use may be missing, so leave the error for later.
        return str(find_package(package, path, folders) or f"package://{package}")

    def absolute(name: str) -> str:
        with contextlib.suppress(InputError):
            if name.startswith("package://"):
                return str(resolve_uri(name, path, folders))
        return str(usual_absolute(name))

    def parse(_: None, file: str) -> Any:
        if not Path(file).is_file():
            return usual_parse(None, file)  # Its error is the one that an optional include skips.
        document = minidom.parseString(read(file).lstrip())
        # xacro reads <robot name="$(arg name)"> before the element that gives the default.
        top = document.getElementsByTagName("*")[0]
        for argument in document.getElementsByTagName("xacro:arg"):
            name, default = argument.getAttribute("name"), argument.getAttribute("default")
            if top.getAttribute("name") == f"$(arg {name})" and default:
                args.setdefault(name, default)
        return document

    given = substitutions.args.items()
    args = Arguments((n, str(v).lower() if isinstance(v, bool) else str(v)) for n, v in given)
    with (
        _ONE_AT_A_TIME,
        _replaced(xacro, "parse", parse) as usual_parse,
        _replaced(xacro, "abs_filename_spec", absolute) as usual_absolute,
        _replaced(xacro.substitution_args, "_eval_find", find),
        # xacro teaches the loader tags such as !degrees, which other files must not gain.
        _replaced(yaml.SafeLoader, "yaml_constructors", dict(yaml.SafeLoader.yaml_constructors)),
        contextlib.redirect_stderr(io.StringIO()) as remarks,
    ):
        try:
            whole = str(Path(path).absolute())
            text: str = xacro.process_file(whole, mappings=args, verbosity=0).toxml()
        except Exception as error:  # An expression in the file can raise anything.
            raise _explained(error, xacro.filestack[-1] if xacro.filestack else path) from None
    for remark in dict.fromkeys(remarks.getvalue().splitlines()):
        warn(f"xacro: {remark.removeprefix('warning: ')}", path)
    return text


def _explained(error: Exception, file: StrPath) -> InputError:
    cause: BaseException = error
    while inner := getattr(cause, "exc", None):
        cause = inner
    if isinstance(cause, InputError):
        return InputError(cause.cause, cause.path or file, cause.line, cause.column)
    message = " ".join(str(error).split())
    if isinstance(cause, RecursionError):
        message = "a macro or an include calls itself without end"
    elif isinstance(cause, OSError) and (uri := re.search(r"package://([^/]+)[^']*", message)):
        message = f"'{uri[0]}' was not found; {package_advice(uri[1])}"
    elif isinstance(cause, OSError) or type(cause).__name__ == "ArgException":
        message += "; if the file takes arguments, give them with --arg NAME=VALUE, or `args`"
    return InputError(f"xacro: {message}", file)


@contextlib.contextmanager
def _replaced(owner: Any, name: str, value: object) -> Iterator[Any]:
    usual = getattr(owner, name)
    setattr(owner, name, value)
    try:
        yield usual
    finally:
        setattr(owner, name, usual)

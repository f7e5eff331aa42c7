"""Users' Python files: naming an object in one, running one, and blaming a line of one."""

import importlib.util
import sys
import traceback
import zlib
from importlib.machinery import ModuleSpec, PathFinder
from pathlib import Path
from types import FrameType, ModuleType
from typing import Any, NamedTuple

from skillmend.errors import InputError, did_you_mean
from skillmend.files.reading import StrPath, read_bytes


class PythonReference(NamedTuple):
    """The two parts of `FILE.py:NAME`."""

    file: str
    name: str


def is_reference(text: str) -> bool:
    """Whether text is meant as `FILE.py:NAME`, and not as a bundled name or another file."""
    return any(part.lower().endswith(".py") for part in (text, text.rpartition(":")[0]))


def parse_reference(text: str) -> PythonReference:
    """Split `FILE.py:NAME`. The file may hold colons, as after a Windows drive letter."""
    file, _, name = text.rpartition(":")
    if not file.lower().endswith(".py") or not name.isidentifier():
        raise InputError(f"'{text}' should have the form FILE.py:NAME")
    return PythonReference(file, name)


def named_file(text: str) -> Path:
    """The file of `FILE.py:NAME`, or any other text as a path."""
    return Path(parse_reference(text).file if is_reference(text) else text)


def load_object(reference: str, folder: StrPath = "") -> Any:
    """Run the file in `FILE.py:NAME`, relative to `folder`, and return what it calls NAME."""
    file, name = parse_reference(reference)
    path = Path(folder, file)
    module = load_module(path)
    if not hasattr(module, name):
        public = (key for key in vars(module) if not key.startswith("_"))
        raise InputError(f"defines no '{name}'{did_you_mean(name, public)}", path)
    return getattr(module, name)


def load_module(path: StrPath) -> ModuleType:
    """Run a Python file as a module, once for each content. It may import the files beside it."""
    file = Path(path).resolve()
    source = read_bytes(path)
    name = f"skillmend_user_{zlib.crc32(bytes(file) + source):08x}"
    if name in sys.modules:
        return sys.modules[name]
    spec = importlib.util.spec_from_file_location(name, file)
    if spec is None:
        raise InputError("this is not a Python file", path)
    _NEIGHBORS.folders[name] = str(file.parent)
    if _NEIGHBORS not in sys.meta_path:
        sys.meta_path.append(_NEIGHBORS)
    module = sys.modules[name] = importlib.util.module_from_spec(spec)
    try:
        exec(compile(source, str(file), "exec"), vars(module))
    except (Exception, SystemExit) as error:
        del sys.modules[name]
        raise blame(error, path) from error
    return module


def user_line(error: BaseException) -> tuple[str, int] | None:
    """The file and line of the deepest frame of a user's code in an error's traceback.

    A user's code is what `load_module` ran, and any file outside Python and its installed packages.
    """
    if isinstance(error, SyntaxError) and error.lineno and _is_users_file(error.filename or "<"):
        return str(error.filename), error.lineno
    for frame, line in reversed(list(traceback.walk_tb(error.__traceback__))):
        if _NEIGHBORS.folder_of(frame) or _is_users_file(frame.f_code.co_filename):
            return frame.f_code.co_filename, line
    return None


def blame(error: BaseException, file: StrPath | None = None) -> InputError:
    """An exception from a user's code as an `InputError` at its `user_line`, or else in `file`."""
    place, line = user_line(error) or (file, None)
    is_same = file and place and Path(file).resolve() == Path(place)
    return InputError(f"{type(error).__name__}: {error}", file if is_same else place, line)


def _is_users_file(name: str) -> bool:
    file = Path(name)
    return (
        file.is_file()
        and {"site-packages", "dist-packages"}.isdisjoint(file.parts)
        and not file.is_relative_to(Path(traceback.__file__).parent)
        and not file.is_relative_to(Path(__file__).parents[1])
    )


class _NeighborFinder:
    """Finds the modules beside a user's file, for imports made by that file's code alone.

    It is asked last, so a neighbor never hides an installed package. With the folder on
    `sys.path`, the whole program would see these modules.
    """

    def __init__(self) -> None:
        self.folders: dict[str, str] = {}

    def folder_of(self, frame: FrameType) -> str | None:
        return self.folders.get(str(frame.f_globals.get("__name__")).partition(".")[0])

    def find_spec(self, name: str, path: object, target: object = None) -> ModuleSpec | None:
        callers = () if path else (frame for frame, _ in traceback.walk_stack(None))
        for folder in filter(None, map(self.folder_of, callers)):
            if spec := PathFinder.find_spec(name, [folder]):
                self.folders[name] = folder
                return spec
        return None


_NEIGHBORS = _NeighborFinder()

"""The one door through which a user's Python file is run."""

import importlib.util
import sys
import traceback
import zlib
from pathlib import Path
from types import ModuleType
from typing import Any

from skillmend.errors import InputError, did_you_mean
from skillmend.files.reading import StrPath, read_bytes


def load_object(reference: str, folder: StrPath = "") -> Any:
    """Run the file in `FILE.py:NAME`, relative to `folder`, and return what it calls NAME."""
    file, colon, name = reference.rpartition(":")
    if not colon or not name.isidentifier():
        raise InputError(f"'{reference}' should have the form FILE.py:NAME")
    path = Path(folder, file)
    module = load_module(path)
    if not hasattr(module, name):
        public = (key for key in vars(module) if not key.startswith("_"))
        raise InputError(f"defines no '{name}'{did_you_mean(name, public)}", path)
    return getattr(module, name)


def load_module(path: StrPath) -> ModuleType:
    """Run a Python file as a module. It may import the files beside it."""
    file = Path(path).resolve()
    source = read_bytes(path)
    name = f"skillmend_user_{zlib.crc32(bytes(file) + source):08x}"
    if name in sys.modules:
        return sys.modules[name]
    spec = importlib.util.spec_from_file_location(name, file)
    if spec is None:
        raise InputError("this is not a Python file", path)
    if str(file.parent) not in sys.path:
        sys.path.append(str(file.parent))
    module = sys.modules[name] = importlib.util.module_from_spec(spec)
    try:
        exec(compile(source, str(file), "exec"), vars(module))
    except Exception as error:
        del sys.modules[name]
        frames = traceback.extract_tb(error.__traceback__)
        lines = [frame.lineno for frame in frames if frame.filename == str(file)]
        line = lines[-1] if lines else getattr(error, "lineno", None)
        raise InputError(f"{type(error).__name__}: {error}", path, line) from error
    return module

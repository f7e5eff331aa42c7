"""Writes that leave either the old file or the whole new one, whenever the process dies."""

import os
import shutil
import time
from collections.abc import Iterable
from pathlib import Path

from skillmend.errors import InputError
from skillmend.files.reading import StrPath

_PAUSES = (0.05, 0.1, 0.2, 0.4, 0.8)  # Seconds between tries at replacing a file that is in use.


def check_output(
    path: StrPath, inputs: Iterable[StrPath | None] = (), *, in_place: bool | None = None
) -> None:
    """Refuse, before any long work, an output that cannot be written or that is also an input.

    `in_place` is the value of `--in-place`, for a command that offers it.
    """
    file = Path(path)
    if file.is_dir():
        raise InputError("this is a folder, but the output is a file", path)
    if not file.parent.is_dir():
        raise InputError(f"the folder '{file.parent}' does not exist", path)
    if in_place:
        return
    for source in map(Path, filter(None, inputs)):
        both_exist = file.exists() and source.exists()
        if file.samefile(source) if both_exist else file.resolve() == source.resolve():
            advice = "choose another name" + ("" if in_place is None else ", or add --in-place")
            raise InputError(f"the output would overwrite an input; {advice}", path)


def write_bytes(path: StrPath, data: bytes) -> None:
    """Write a file atomically. A link is followed, and an existing file keeps its permissions."""
    try:
        if Path(path).exists() and not Path(path).is_file():
            Path(path).write_bytes(data)  # A device or a pipe must not be replaced.
        else:
            _replace(Path(path).resolve(), data)
    except OSError as error:
        raise InputError(f"cannot be written: {error.strerror}", path) from None


def write_text(path: StrPath, text: str) -> None:
    """Write UTF-8 text atomically."""
    write_bytes(path, text.encode())


def _replace(target: Path, data: bytes) -> None:
    draft = target.with_name(f".{target.name}.{os.getpid()}.tmp")
    try:
        with draft.open("wb") as stream:
            stream.write(data)
            stream.flush()
            os.fsync(stream.fileno())
        if target.exists():
            shutil.copymode(target, draft)
        _rename(draft, target)
    finally:
        draft.unlink(missing_ok=True)


def _rename(draft: Path, target: Path) -> None:
    """Windows cannot replace an open file, and its virus scanners open each new one briefly."""
    for pause in _PAUSES:
        try:
            draft.replace(target)
            return
        except PermissionError:
            time.sleep(pause)
    raise PermissionError(0, "it is read-only, or open in another program")

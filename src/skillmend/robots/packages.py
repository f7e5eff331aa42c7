"""Finding the file behind a path, a `file://` URI or a ROS `package://` URI."""

import os
import sysconfig
from collections.abc import Iterator, Sequence
from pathlib import Path
from urllib.parse import unquote

from skillmend.errors import InputError
from skillmend.files import StrPath

_PACKAGE_SCHEMES = ("package", "model")


def resolve_uri(uri: str, beside: StrPath, package_paths: Sequence[StrPath] = ()) -> Path:
    """The existing file that a URI names. Nothing is downloaded.

    A package is looked for in `package_paths`, in the folders around `beside`, in ROS_PACKAGE_PATH
    and AMENT_PREFIX_PATH, and among installed wheels, in that order.

    Args:
        uri: `package://NAME/...`, `model://NAME/...`, `file://...` or a plain path.
        beside: The file that mentions it. A relative path starts at this file's folder.
        package_paths: Folders that hold packages, or that are one.

    Raises:
        InputError: If there is no such file. It has no `path`, so the caller can add the place.
    """
    folder = Path(beside).absolute().parent
    for path in _candidates(uri.replace("\\", "/"), folder, [*map(Path, package_paths)]):
        if os.path.isfile(path):  # noqa: PTH113 (Path.is_file raises on a name that is too long)
            return path
    scheme, _, rest = uri.partition("://")
    advice = f"a relative path starts at the folder of {Path(beside).name}; nothing is downloaded"
    if scheme in _PACKAGE_SCHEMES:
        package = rest.partition("/")[0]
        advice = f"name the folder that holds '{package}' with --package-path or ROS_PACKAGE_PATH"
    raise InputError(f"'{uri}' was not found; {advice}")


def _candidates(uri: str, folder: Path, package_paths: list[Path]) -> Iterator[Path]:
    scheme, marked, rest = uri.partition("://")
    if not marked:
        yield folder / uri
    elif scheme == "file":
        yield folder / unquote(rest)
    elif scheme in _PACKAGE_SCHEMES:
        nearby = [folder, *folder.parents]
        # Wheels of robot descriptions, such as example-robot-data, install into a cmeel prefix.
        wheels = Path(sysconfig.get_path("purelib"), "cmeel.prefix")
        shared = [prefix / "share" for prefix in (*_folders("AMENT_PREFIX_PATH"), wheels)]
        for root in (*package_paths, *nearby, *_folders("ROS_PACKAGE_PATH"), *shared):
            yield root / rest
        # A package is often checked out under another name, with the URDF a few folders down.
        for root in (*package_paths, *nearby[:3]):
            yield root / rest.partition("/")[2]


def _folders(variable: str) -> list[Path]:
    return [Path(entry) for entry in os.environ.get(variable, "").split(os.pathsep) if entry]

"""Finding ROS packages, and the file behind a path, a `file://` URI or a `package://` URI."""

import os
import re
import sysconfig
from collections.abc import Iterator, Sequence
from pathlib import Path
from urllib.parse import unquote

from skillmend.errors import InputError, warn
from skillmend.files import StrPath

_PACKAGE_SCHEMES = ("package", "model")
_ABSOLUTE = re.compile(r"/?[A-Za-z]:/|/")
_NEARBY = 3  # The file's own folder and the two above it.


def resolve_uri(uri: str, beside: StrPath, package_paths: Sequence[StrPath] = ()) -> Path:
    """The existing file that a URI names. Nothing is downloaded.

    An absolute path from another machine is matched by its longest ending, with a warning.

    Args:
        uri: `package://NAME/...`, `model://NAME/...`, `file://...` or a plain path.
        beside: The file that mentions it. A relative path starts at this file's folder.
        package_paths: Folders that hold packages, or that are one.

    Raises:
        InputError: If there is no such file. It has no `path`, so the caller can add the place.
    """
    folder = Path(beside).absolute().parent
    scheme, _, rest = uri.replace("\\", "/").rpartition("://")
    scheme = scheme.removeprefix("file://")  # As in file://$(find NAME), once that is a URI too.
    roots = [*map(Path, package_paths), *[folder, *folder.parents][:_NEARBY]]
    advice = f"a relative path starts at the folder of {Path(beside).name}; nothing is downloaded"
    if scheme in _PACKAGE_SCHEMES:
        package, _, inside = rest.partition("/")
        # A package is often checked out under another name, and without its package.xml.
        homes = _package_folders(package, folder, package_paths), roots
        if found := _first_file(home / inside for kind in homes for home in kind):
            return found
        advice = package_advice(package)
    elif scheme in ("", "file"):
        name = unquote(rest) if scheme else rest
        if found := _first_file(iter([folder / name])):
            return found
        if _ABSOLUTE.match(name):
            if found := _first_file(_endings(name, folder, roots, package_paths)):
                missing = name.rpartition("/")[0]
                warn(f"'{missing}' is not on this machine, so '{found.parent}' is used", beside)
                return found
            advice = "name the folder that now holds it with --package-path"
    raise InputError(f"'{uri}' was not found; {advice}")


def find_package(name: str, beside: StrPath, package_paths: Sequence[StrPath] = ()) -> Path | None:
    """The folder of a package, if there is one. It is looked for as in `resolve_uri`."""
    return next(_package_folders(name, Path(beside).absolute().parent, package_paths), None)


def package_advice(package: str) -> str:
    """What to do about a package that was not found."""
    return f"name the folder that holds '{package}' with --package-path or ROS_PACKAGE_PATH"


def _package_folders(name: str, near: Path, package_paths: Sequence[StrPath]) -> Iterator[Path]:
    """Folders that have a package's name, or whose package.xml has, in the order of search."""
    given, listed = [*map(Path, package_paths)], _folders("ROS_PACKAGE_PATH")
    # Wheels of robot descriptions, such as example-robot-data, install into a cmeel prefix.
    wheels = Path(sysconfig.get_path("purelib"), "cmeel.prefix")
    shared = [prefix / "share" for prefix in (*_folders("AMENT_PREFIX_PATH"), wheels)]
    for root in (*given, near, *near.parents, *listed, *shared):
        if os.path.isdir(root / name):  # noqa: PTH112 (Path.is_dir raises on too long a name)
            yield root / name
        if _package_name(root / "package.xml") == name:
            yield root
    workspaces = [folder for folder in near.parents if folder.name == "src"]
    for root in (*given, *workspaces[:1], *listed):  # A repository may hold several packages.
        for manifest in (
            *sorted(root.glob("*/package.xml")),
            *sorted(root.glob("*/*/package.xml")),
        ):
            if _package_name(manifest) == name:
                yield manifest.parent


def _package_name(manifest: Path) -> str | None:
    try:
        found = re.search(rb"<name>\s*([\w-]+)\s*</name>", manifest.read_bytes())
    except OSError:
        return None
    return found[1].decode() if found else None


def _endings(
    name: str, folder: Path, roots: list[Path], package_paths: Sequence[StrPath]
) -> Iterator[Path]:
    """Where a foreign absolute path may be now, with as much of it kept as possible."""
    parts = [part for part in _ABSOLUTE.sub("", name, count=1).split("/") if part]
    for start, first in enumerate(parts[:-1]):
        inside = Path(*parts[start + 1 :])
        yield from (root / first / inside for root in roots)
        yield from (home / inside for home in _package_folders(first, folder, package_paths))
    yield from (root / last for last in parts[-1:] for root in (*map(Path, package_paths), folder))


def _first_file(paths: Iterator[Path]) -> Path | None:
    return next(filter(os.path.isfile, paths), None)


def _folders(variable: str) -> list[Path]:
    return [Path(entry) for entry in os.environ.get(variable, "").split(os.pathsep) if entry]

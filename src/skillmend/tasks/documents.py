"""Finding a task file, and merging it with the files that it extends."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

from skillmend.errors import InputError, did_you_mean
from skillmend.files import StrPath, is_reference, parse_reference, read_document
from skillmend.robots import resolve_uri

BUNDLED = Path(__file__).parent / "bundled"


def bundled_tasks() -> dict[str, Path]:
    """The task files that come with skillmend, by name."""
    return {path.stem: path for path in sorted(BUNDLED.glob("*.yaml"))}


def find_task(name: StrPath) -> Path:
    """The file that a path or the name of a bundled task stands for."""
    bundled, path = bundled_tasks(), Path(name)
    if str(name) in bundled and not path.is_file():
        return bundled[str(name)]
    if not path.exists() and not path.suffix and len(path.parts) == 1:
        hint = did_you_mean(str(name), bundled)
        raise InputError(f"'{name}' is neither a file nor a bundled task{hint}")
    return path


def read_task_document(
    path: Path, children: tuple[Path, ...] = ()
) -> tuple[dict[str, Any], tuple[Path, ...]]:
    """A task file's mapping, merged into those of the files that it extends, and those files.

    Each file that the mapping names is located.
    """
    if path.resolve() in children:
        raise InputError("this file extends itself", path)
    document = read_document(path, "task")
    _locate_files(document, path)
    if (parent := document.pop("extends", None)) is None:
        return document, ()
    if not isinstance(parent, str):
        raise InputError("extends: expected the name of a task file", path)
    found = Path(bundled_tasks().get(parent) or _located(parent, path))
    inherited, ancestors = read_task_document(found, (*children, path.resolve()))
    return _merged(inherited, document), (found, *ancestors)


def _merged(parent: dict[str, Any], child: dict[str, Any]) -> dict[str, Any]:
    merged = dict(parent)
    for key, value in child.items():
        if value is None:
            merged.pop(key, None)
        elif isinstance(value, dict) and isinstance(parent.get(key), dict):
            merged[key] = _merged(parent[key], value)
        else:
            merged[key] = value
    return merged


def _locate_files(document: dict[str, Any], path: Path) -> None:
    """Make the paths in a document independent of its folder. Validation comes later."""

    def mapping(value: object) -> dict[str, Any]:
        return value if isinstance(value, dict) else {}

    def distinct(values: Iterable[object]) -> Iterable[dict[str, Any]]:
        """Each mapping once. YAML aliases share one, whose files must not be located twice."""
        return {id(each): each for each in map(mapping, values)}.values()

    robot = mapping(document.get("robot"))
    bodies = [mapping(body) for body in mapping(document.get("bodies")).values()]
    parts = [p for body in bodies if isinstance(body.get("parts"), list) for p in body["parts"]]
    for section, key in (
        *((shape, "mesh") for shape in distinct((*bodies, *parts))),
        (document, "domain"),
        (document, "problem"),
        (robot, "urdf"),
        (robot, "srdf"),
        (robot, "joint_limits"),
    ):
        if isinstance(name := section.get(key), str) and Path(name).suffix:
            section[key] = _located(name, path)
    if isinstance(files := document.get("templates"), str | list):
        files = [files] if isinstance(files, str) else files
        document["templates"] = [_located(str(file), path) for file in files]
    if isinstance(folders := robot.get("packages"), list):
        robot["packages"] = [str(path.parent / str(folder)) for folder in folders]
    for action in distinct(mapping(document.get("actions")).values()):
        for key in ("grounding", "behavior"):
            if isinstance(reference := action.get(key), str) and is_reference(reference):
                file, name = parse_reference(reference)
                action[key] = f"{_located(file, path)}:{name}"


def _located(name: str, task: Path) -> str:
    """A file beside the task file or, failing that, among the bundled ones."""
    if not name.startswith("package://"):
        beside, bundled = task.parent / name, BUNDLED / name
        return str(bundled if bundled.is_file() and not beside.exists() else beside)
    try:
        return str(resolve_uri(name, task))
    except InputError:
        raise InputError(
            f"'{name}' was not found; add its folder to ROS_PACKAGE_PATH", task
        ) from None

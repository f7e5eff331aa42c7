"""Finding and reading the mesh files that a URDF names."""

import io
import os
from collections.abc import Iterator, Sequence
from pathlib import Path
from urllib.parse import unquote

import numpy as np

from skillmend.errors import InputError
from skillmend.files import StrPath, read_bytes
from skillmend.geometry import Floats

_FORMATS = ("stl", "obj", "dae", "ply", "off", "glb")
_PACKAGE_SCHEMES = ("package", "model")


def read_mesh(uri: str, urdf: Path, package_paths: Sequence[StrPath] = ()) -> Floats:
    """The vertices (n, 3), in metres, of a mesh that a URDF refers to."""
    for path in _candidates(uri.replace("\\", "/"), urdf.absolute().parent, package_paths):
        if os.path.isfile(path):  # noqa: PTH113 (Path.is_file raises on a name that is too long)
            return _vertices(path)
    scheme, _, rest = uri.partition("://")
    advice = "a relative path starts at the URDF's folder, and nothing is downloaded"
    if scheme in _PACKAGE_SCHEMES:
        package = rest.partition("/")[0]
        advice = f"name the folder that holds '{package}' with --package-path or ROS_PACKAGE_PATH"
    raise InputError(f"the collision mesh '{uri}' was not found; {advice}")


def _candidates(uri: str, folder: Path, package_paths: Sequence[StrPath]) -> Iterator[Path]:
    scheme, marked, rest = uri.partition("://")
    if not marked:
        yield folder / uri
    elif scheme == "file":
        yield folder / unquote(rest)
    elif scheme in _PACKAGE_SCHEMES:
        package, _, inside = rest.partition("/")
        nearby = [folder, *folder.parents]
        roots = [*map(Path, package_paths), *nearby, *_folders("ROS_PACKAGE_PATH")]
        for root in (*roots, *(prefix / "share" for prefix in _folders("AMENT_PREFIX_PATH"))):
            yield root / package / inside
        # A package is often checked out under another name, with the URDF a few folders down.
        for root in (*map(Path, package_paths), *nearby[:3]):
            yield root / inside


def _folders(variable: str) -> list[Path]:
    return [Path(entry) for entry in os.environ.get(variable, "").split(os.pathsep) if entry]


def _vertices(path: Path) -> Floats:
    import trimesh

    kind = path.suffix.lower().lstrip(".")
    if kind not in _FORMATS:
        raise InputError("meshes of this type cannot be read; convert it to STL, OBJ or DAE", path)
    data = read_bytes(path)
    if data.startswith(b"version https://git-lfs"):
        raise InputError("this is a Git LFS pointer, not a mesh; run `git lfs pull`", path)
    try:
        if kind == "dae":
            points = _collada_vertices(data)
        else:
            points = trimesh.load_mesh(io.BytesIO(data), kind, process=False).vertices
    except Exception as error:  # The mesh readers raise whatever their parsing runs into.
        raise InputError(f"not a readable {kind.upper()} mesh: {error}", path) from None
    if not len(points):
        raise InputError(f"this {kind.upper()} mesh is empty or damaged", path)
    return np.asarray(points, dtype=float)


def _collada_vertices(data: bytes) -> Floats:
    """As ROS does, apply the file's unit and ignore its up axis."""
    import collada

    harmless = [collada.common.DaeUnsupportedError, collada.common.DaeBrokenRefError]
    document = collada.Collada(io.BytesIO(data), ignore=harmless)
    points = [
        primitive.vertex[np.unique(primitive.vertex_index)]
        for geometry in document.scene.objects("geometry")
        for primitive in geometry.primitives()
        if primitive.vertex is not None
    ]
    metres = float(document.assetInfo.unitmeter or 1.0)
    return np.concatenate([np.empty((0, 3)), *points]) * metres

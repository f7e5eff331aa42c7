"""Reading mesh files."""

import io
from pathlib import Path

import numpy as np

from skillmend.errors import InputError
from skillmend.files import read_bytes
from skillmend.geometry import Floats

_FORMATS = ("stl", "obj", "dae", "ply", "off", "glb")


def read_mesh(path: Path) -> Floats:
    """A mesh's vertices, (n, 3), in metres in the file's frame."""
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

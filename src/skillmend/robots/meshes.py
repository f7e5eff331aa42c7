"""Reading mesh files."""

import io
from functools import lru_cache
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike, NDArray

from skillmend.errors import InputError
from skillmend.files import StrPath, read_bytes
from skillmend.geometry import Floats
from skillmend.robots.shapes import Mesh

_FORMATS = ("stl", "obj", "dae", "ply", "off", "glb")


def load_mesh(path: StrPath, scale: ArrayLike = 1.0) -> Mesh:
    """Read an STL, OBJ, DAE, PLY, OFF or GLB file. Equal files give the same `Mesh` object.

    Args:
        path: The file. Its frame is the mesh's. A DAE file's unit is applied.
        scale: A factor for all three axes, or one for each.
    """
    x, y, z = np.broadcast_to(np.asarray(scale, dtype=float), 3).tolist()
    if Path(path).suffix.lower().lstrip(".") not in _FORMATS:
        raise InputError("meshes of this type cannot be read; convert it to STL, OBJ or DAE", path)
    return _parsed(Path(path), read_bytes(path), (x, y, z))


@lru_cache(maxsize=64)
def _parsed(path: Path, data: bytes, scale: tuple[float, float, float]) -> Mesh:
    import trimesh

    kind = path.suffix.lower().lstrip(".")
    if data.startswith(b"version https://git-lfs"):
        raise InputError("this is a Git LFS pointer, not a mesh; run `git lfs pull`", path)
    try:
        if kind == "dae":
            vertices, faces = _collada(data)
        else:
            mesh = trimesh.load_mesh(io.BytesIO(data), kind, process=False)
            vertices, faces = np.asarray(mesh.vertices, float), np.asarray(mesh.faces, int)
    except Exception as error:  # The mesh readers raise whatever their parsing runs into.
        raise InputError(f"not a readable {kind.upper()} mesh: {error}", path) from None
    if not len(vertices) or not np.isfinite(vertices).all():
        raise InputError(f"this {kind.upper()} mesh is empty or damaged", path)
    return Mesh(vertices * scale, faces.reshape(-1, 3), path.name)


def _collada(data: bytes) -> tuple[Floats, NDArray[np.int_]]:
    """As ROS does, apply the file's unit and ignore its up axis."""
    import collada

    harmless = [collada.common.DaeUnsupportedError, collada.common.DaeBrokenRefError]
    document = collada.Collada(io.BytesIO(data), ignore=harmless)
    vertices, faces = np.empty((0, 3)), np.empty((0, 3), int)
    for geometry in document.scene.objects("geometry"):
        for primitive in geometry.primitives():
            surface = primitive.triangleset() if hasattr(primitive, "triangleset") else primitive
            if surface.vertex is not None and surface.vertex_index.shape[1:] == (3,):
                used, corners = np.unique(surface.vertex_index, return_inverse=True)
                faces = np.vstack([faces, corners.reshape(-1, 3) + len(vertices)])
                vertices = np.vstack([vertices, surface.vertex[used]])
    return vertices * float(document.assetInfo.unitmeter or 1.0), faces

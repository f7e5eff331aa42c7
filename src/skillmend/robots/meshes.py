"""Reading mesh files."""

import io
import re
from collections.abc import Iterator
from contextlib import suppress
from functools import lru_cache
from itertools import pairwise
from pathlib import Path
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from skillmend.errors import InputError
from skillmend.files import StrPath, read_bytes, read_source
from skillmend.robots.shapes import Mesh

Color: TypeAlias = tuple[float, float, float]

_FORMATS = ("stl", "obj", "dae", "ply", "off", "glb")
_STL_HEADER, _STL_FACE = 84, 50  # Bytes.


def load_mesh(path: StrPath, scale: ArrayLike = 1.0) -> Mesh:
    """Read an STL, OBJ, DAE, PLY, OFF or GLB file. Equal files give the same `Mesh` object.

    Args:
        path: The file. Its frame is the mesh's. A DAE file's unit is applied.
        scale: A factor for all three axes, or one for each.
    """
    return _joined(tuple(mesh for mesh, _ in load_colored_meshes(path, scale)))


def load_colored_meshes(
    path: StrPath, scale: ArrayLike = 1.0
) -> tuple[tuple[Mesh, Color | None], ...]:
    """As `load_mesh`, but with a mesh for each material of a DAE file, and its color if plain."""
    x, y, z = np.broadcast_to(np.asarray(scale, dtype=float), 3).tolist()
    if Path(path).suffix.lower().lstrip(".") not in _FORMATS:
        raise InputError("meshes of this type cannot be read; convert it to STL, OBJ or DAE", path)
    return _parsed(Path(path), read_bytes(path), (x, y, z))


@lru_cache(maxsize=64)
def _joined(meshes: tuple[Mesh, ...]) -> Mesh:
    firsts = np.cumsum([0, *(len(mesh.vertices) for mesh in meshes[:-1])])
    faces = np.vstack([mesh.faces + first for mesh, first in zip(meshes, firsts, strict=True)])
    return Mesh(np.vstack([mesh.vertices for mesh in meshes]), faces, meshes[0].name)


@lru_cache(maxsize=64)
def _parsed(
    path: Path, data: bytes, scale: tuple[float, float, float]
) -> tuple[tuple[Mesh, Color | None], ...]:
    import trimesh

    kind = path.suffix.lower().lstrip(".")
    if data.startswith(b"version https://git-lfs"):
        raise InputError("this is a Git LFS pointer, not a mesh; run `git lfs pull`", path)
    try:
        if kind == "dae":
            pieces = list(_collada(data))
        elif kind == "obj":
            pieces = [(_wavefront(path), None)]
        else:
            data = _plain_stl(path, data) if kind == "stl" else data
            mesh = trimesh.load_mesh(io.BytesIO(data), kind, process=False)
            faces = np.asarray(mesh.faces, int).reshape(-1, 3)
            pieces = [(Mesh(np.asarray(mesh.vertices, float), faces), None)]
    except InputError:
        raise
    except Exception as error:  # The mesh readers raise whatever their parsing runs into.
        raise InputError(f"not a readable {kind.upper()} mesh: {error}", path) from None
    pieces = [(piece, color) for piece, color in pieces if len(piece.vertices)]
    if not pieces or not all(np.isfinite(piece.vertices).all() for piece, _ in pieces):
        raise InputError(f"this {kind.upper()} mesh is empty or damaged", path)
    return tuple((Mesh(p.vertices * scale, p.faces, path.name), color) for p, color in pieces)


def _wavefront(path: Path) -> Mesh:
    """Read an OBJ file. trimesh would skip its indented lines, and so renumber the vertices."""
    vertices: list[tuple[float, float, float]] = []
    faces: list[tuple[int, int, int]] = []
    text = re.sub(r"\\\r?\n", " ", read_source(path).text)
    for number, line in enumerate(text.splitlines(), 1):
        kind, *words = line.partition("#")[0].split() or [""]
        try:
            if kind == "v":
                x, y, z = map(float, words[:3])
                vertices.append((x, y, z))
            elif kind == "f":
                given = (int(word.partition("/")[0]) for word in words)
                first, second, third, *more = (i + len(vertices) if i < 0 else i - 1 for i in given)
                faces += [(first, *pair) for pair in pairwise((second, third, *more))]
        except ValueError:
            cause = f"expected three or more numbers, not '{line.strip()[:60]}'"
            raise InputError(f"not a readable OBJ mesh: {cause}", path, number) from None
    corners = np.array(faces, int).reshape(-1, 3)
    if ((corners < 0) | (corners >= len(vertices))).any():
        raise InputError("not a readable OBJ mesh: a face has a vertex that the file lacks", path)
    used, corners = np.unique(corners, return_inverse=True)
    return Mesh(np.reshape(vertices, (-1, 3))[used], corners.reshape(-1, 3))


def _plain_stl(path: Path, data: bytes) -> bytes:
    """A binary STL file without padding, or a text one in ASCII with plain line ends."""
    length = _STL_HEADER + _STL_FACE * int.from_bytes(data[_STL_HEADER - 4 : _STL_HEADER], "little")
    if _STL_HEADER < length <= len(data) and not data[length:].strip(b"\0\r\n\x1a "):
        return data[:length]
    with suppress(InputError):
        return "\n".join(read_source(path).text.splitlines()).encode("ascii", "replace")
    return data


def _collada(data: bytes) -> Iterator[tuple[Mesh, Color | None]]:
    """A DAE file's meshes and colors. As in ROS, its unit is applied and its up axis ignored."""
    import collada

    harmless = [collada.common.DaeUnsupportedError, collada.common.DaeBrokenRefError]
    document = collada.Collada(io.BytesIO(data), ignore=harmless)
    unit = float(document.assetInfo.unitmeter or 1.0)
    for geometry in document.scene.objects("geometry"):
        for primitive in geometry.primitives():
            surface = primitive.triangleset() if hasattr(primitive, "triangleset") else primitive
            if surface.vertex is not None and surface.vertex_index.shape[1:] == (3,):
                used, corners = np.unique(surface.vertex_index, return_inverse=True)
                mesh = Mesh(surface.vertex[used].astype(float) * unit, corners.reshape(-1, 3))
                match getattr(getattr(primitive.material, "effect", None), "diffuse", None):
                    case (red, green, blue, *_):
                        yield mesh, (float(red), float(green), float(blue))
                    case _:  # A texture, or no material.
                        yield mesh, None

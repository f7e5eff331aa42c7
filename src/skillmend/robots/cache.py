"""Results that are slow to compute and safe to lose, kept in the user's cache folder."""

import contextlib
import hashlib
import io
import os
from collections.abc import Callable
from pathlib import Path

import numpy as np

from skillmend.errors import InputError
from skillmend.files import write_bytes
from skillmend.geometry import Floats


def cache_folder(name: str) -> Path | None:
    """A writable folder under $SKILLMEND_CACHE or the user's cache, or None if there is none."""
    try:
        home = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA")
        default = Path(home or Path.home() / ".cache") / "skillmend"
        folder = Path(os.environ.get("SKILLMEND_CACHE") or default) / name
        folder.mkdir(parents=True, exist_ok=True)
    except (OSError, RuntimeError):
        return None
    return folder if os.access(folder, os.W_OK) else None


def cached_array(kind: str, key: bytes, compute: Callable[[], Floats]) -> Floats:
    """The array stored under `key`, which is computed and stored if it is absent or damaged."""
    folder = cache_folder(kind)
    if folder is None:
        return compute()
    path = folder / f"{hashlib.sha256(key).hexdigest()[:32]}.npy"
    with contextlib.suppress(OSError, ValueError, EOFError):
        return np.asarray(np.load(path, allow_pickle=False), dtype=float)
    array, stream = compute(), io.BytesIO()
    np.save(stream, array, allow_pickle=False)
    with contextlib.suppress(InputError):
        write_bytes(path, stream.getvalue())
    return array

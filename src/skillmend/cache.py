"""The user's cache folder, for results that are slow to compute and safe to lose."""

import contextlib
import hashlib
import io
import os
import shutil
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from skillmend.errors import InputError
from skillmend.files import write_bytes

_DIGITS = 16
_STALE_SECONDS = 14 * 24 * 3600


def cache_folder(kind: str, version: bytes) -> Path | None:
    """A writable folder for one version of one kind of result, or None if there can be none.

    It lies under $SKILLMEND_CACHE or the user's cache. The folders of other versions are removed
    once they have gone unused for two weeks; until then another install may still need them.
    """
    try:
        home = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA")
        root = os.environ.get("SKILLMEND_CACHE") or Path(
            home or Path.home() / ".cache", "skillmend"
        )
        folder = Path(root, f"{kind}-{hashlib.sha256(version).hexdigest()[:_DIGITS]}")
        folder.mkdir(parents=True, exist_ok=True)
    except (OSError, RuntimeError):
        return None
    with contextlib.suppress(OSError):
        os.utime(folder)
        for other in folder.parent.glob(f"{kind}-{'[0-9a-f]' * _DIGITS}"):
            if time.time() - other.stat().st_mtime > _STALE_SECONDS:
                shutil.rmtree(other, ignore_errors=True)
    return folder if os.access(folder, os.W_OK) else None


def cached_array(
    kind: str, version: int, key: bytes, compute: Callable[[], NDArray[np.float64]]
) -> NDArray[np.float64]:
    """The array stored under `key`, which is computed and stored if it is absent or damaged."""
    folder = cache_folder(kind, str(version).encode())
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

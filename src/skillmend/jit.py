"""Compiling with numba, and keeping the machine code in the user's cache.

numba's own cache lies beside the source, which may be read-only, and does not notice a change to a
called function in another file. Ours is named after the content of all the sources, so installs of
the same code share it. numba's configuration is left alone.
"""

import contextlib
import sys
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

import numba
from numba.core import caching, ccallback

from skillmend.cache import cache_folder


class Compiler:
    """Compiles functions that belong together, and caches them in one folder.

    Args:
        kind: The start of the folder's name.
        sources: Every file that the functions take code or constants from.
        notice: What to say on stderr before the first function that is not in the cache.
    """

    def __init__(self, kind: str, sources: Iterable[Path], notice: str | None = None) -> None:
        code = b"".join(path.read_bytes() for path in sorted(sources))
        self._folder = cache_folder(kind, numba.__version__.encode() + code)
        self._notice = notice

    def njit(self, function: Callable[..., Any], **options: Any) -> Any:
        """`numba.njit`: the function is compiled, or loaded, when it is first called."""
        dispatcher = numba.njit(**options)(function)
        dispatcher._cache = self._cache_of(function)
        return dispatcher

    def cfunc(self, function: Callable[..., Any], signature: Any, **options: Any) -> Any:
        """`numba.cfunc`: the function is compiled, or loaded, now, and called by its `address`."""
        types = signature.args, signature.return_type
        compiled: Any = ccallback.CFunc(function, types, {}, options)
        compiled._cache = self._cache_of(function)
        compiled.compile()
        return compiled

    def lock(self) -> contextlib.AbstractContextManager[object]:
        """A lock across processes, so that one compiles and the others load its result."""
        from filelock import FileLock

        return FileLock(self._folder / "lock") if self._folder else contextlib.nullcontext()

    def _announce(self) -> None:
        if self._notice:
            kept = "once" if self._folder else "set SKILLMEND_CACHE to a writable folder to keep it"
            print(f"{self._notice} ({kept}).", file=sys.stderr, flush=True)
            self._notice = None

    def _cache_of(self, function: Callable[..., Any]) -> Any:
        folder, announce = self._folder, self._announce

        class Locator:
            _py_file = function.__code__.co_filename

            @classmethod
            def from_function(cls, *_: object) -> "Locator":
                return cls()

            def get_cache_path(self) -> str:
                return str(folder)

            def ensure_cache_path(self) -> None:
                Path(self.get_cache_path()).mkdir(parents=True, exist_ok=True)

            def get_source_stamp(self) -> int:
                return 0  # The folder's name stands for the sources.

            def get_disambiguator(self) -> str:
                return str(function.__code__.co_firstlineno)

        class Storage(caching.CompileResultCacheImpl):  # type: ignore[misc]
            _locator_classes = (Locator,)

        class Cache(caching.FunctionCache):  # type: ignore[misc]
            _impl_class = Storage

            def load_overload(self, signature: Any, context: Any) -> Any:
                if (loaded := super().load_overload(signature, context)) is None:
                    announce()
                return loaded

        cache = Cache(function)
        if folder is None:
            cache.disable()
        return cache

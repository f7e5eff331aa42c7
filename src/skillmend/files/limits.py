"""How large and how deep an input may be."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from os import PathLike

from skillmend.errors import InputError

MEGABYTE = 1 << 20
_FRAMES_PER_LEVEL = 10  # The most that any of our recursive readers spends on a level of nesting.


@dataclass(frozen=True)
class Limits:
    """Bounds on inputs. Sizes are in megabytes, after decompression."""

    log_size: float = 2048
    file_size: float = 64
    nesting: int = 200

    @property
    def stack_frames(self) -> int:
        """The recursion limit that inputs this deep need. Only a process of our own sets it."""
        return 1000 + _FRAMES_PER_LEVEL * self.nesting

    def check_log(self, size: float, path: str | PathLike[str] | None) -> None:
        """Refuse a log of `size` bytes if that passes the limit."""
        if size > self.log_size * MEGABYTE:
            cause = f"larger than {self.log_size:g} MB; raise the limit with --max-log-size"
            raise InputError(cause, path)

    def too_deep(self) -> str:
        """The cause to report for an input that passes the nesting limit."""
        return f"nested more than {self.nesting} deep; raise the limit with --max-nesting"


_DEFAULT = Limits()
_current: ContextVar[Limits] = ContextVar("limits")


def current_limits() -> Limits:
    """The limits in force."""
    return _current.get(_DEFAULT)


@contextmanager
def limited_to(limits: Limits) -> Iterator[None]:
    """Put other limits in force for the length of a `with` block."""
    if min(limits.log_size, limits.file_size, limits.nesting) <= 0:
        raise InputError("a limit on size or nesting must be greater than 0")
    token = _current.set(limits)
    try:
        yield
    finally:
        _current.reset(token)

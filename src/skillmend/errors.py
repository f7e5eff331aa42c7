"""The errors and the warning that skillmend raises, and the wording that they share."""

import difflib
import warnings
from collections.abc import Iterable, Sequence
from os import PathLike

_MOST_NAMES_LISTED = 12


class SkillmendError(Exception):
    """The root of every error that skillmend raises on purpose."""


class InputError(SkillmendError, ValueError):
    """A file or an argument is wrong. The command line exits with 2.

    Attributes:
        cause: What is wrong, and what to do about it.
        path: The file at fault, if there is one.
        line: The line in that file, counted from 1.
        column: The column in that line, counted from 1.
    """

    def __init__(
        self,
        cause: str,
        path: str | PathLike[str] | None = None,
        line: int | None = None,
        column: int | None = None,
    ) -> None:
        super().__init__(cause)
        self.cause = cause
        self.path = path
        self.line = line
        self.column = column

    def __str__(self) -> str:
        place = ":".join(str(part) for part in (self.path, self.line, self.column) if part)
        return f"{place}: {self.cause}" if place else self.cause


class LimitError(SkillmendError):
    """A time or memory limit ended the work with no answer. The command line exits with 3."""


class SkillmendWarning(UserWarning):
    """The work went on, but the user should know something about its input or its result."""


def warn(cause: str, path: str | PathLike[str] | None = None, line: int | None = None) -> None:
    """Give a `SkillmendWarning`, which starts with the file and line as an `InputError` does."""
    warnings.warn(str(InputError(cause, path, line)), SkillmendWarning, stacklevel=2)


def did_you_mean(name: str, valid: Iterable[str], cutoff: float = 0.6) -> str:
    """Return the tail of a message about a wrong name: the nearest valid one, or the choices."""
    names = sorted(set(valid))
    by_lower_case = {candidate.lower(): candidate for candidate in names}
    if nearest := difflib.get_close_matches(name.lower(), by_lower_case, 1, cutoff):
        return f"; did you mean '{by_lower_case[nearest[0]]}'?"
    if not names:
        return ""
    return f"; the choices are {listed(names, _MOST_NAMES_LISTED)}"


def listed(items: Sequence[object], most: int = 8, separator: str = ", ") -> str:
    """The first few items, and how many more there are."""
    more = len(items) - most
    return separator.join(map(str, items[:most])) + (f" and {more:,} more" if more > 0 else "")

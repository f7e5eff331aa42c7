"""A subset that has a property, and loses it if any item is dropped."""

from collections.abc import Callable, Sequence
from typing import TypeVar

T = TypeVar("T")


def minimal_subset(items: Sequence[T], suffices: Callable[[list[T]], bool]) -> list[T]:
    """A subset that suffices and from which no item can be dropped. Earlier items are preferred.

    All the items must suffice, and so must any superset of what does. This is Junker's
    QuickXplain (2004), which needs about k log(n/k) tests to find k items among n.
    """

    def needed(kept: list[T], rest: Sequence[T], *, untested: bool) -> list[T]:
        if not rest or (untested and suffices(kept)):
            return []
        if len(rest) == 1:
            return list(rest)
        front, back = rest[: len(rest) // 2], rest[len(rest) // 2 :]
        from_back = needed([*kept, *front], back, untested=True)
        return needed(kept + from_back, front, untested=bool(from_back)) + from_back

    return needed([], items, untested=True)

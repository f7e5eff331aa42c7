"""Small changes to a text that keep its comments, line endings and layout."""

import re
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from skillmend.pddl.model import Span
from skillmend.pddl.syntax import LINE_END

_WIDTH = 100


class Splice(NamedTuple):
    """New text in place of a span."""

    span: Span
    text: str


def apply(text: str, splices: Iterable[Splice], within: Span | None = None) -> str:
    """The text, or a span of it, with splices made. Removals may overlap in their blanks."""
    position, end = within or (0, len(text))
    pieces = []
    for span, new in sorted(splices, key=lambda splice: splice.span):
        pieces += [text[position : span.start], new]
        position = max(position, span.end)
    return "".join([*pieces, text[position:end]])


def insertion(offset: int, new: str) -> Splice:
    return Splice(Span(offset, offset), new)


def removal(text: str, span: Span) -> Splice:
    """Take out a span with the blanks that set it apart, and its line if it stood alone there."""
    before, after = _line_before(text, span.start), _line_after(text, span.end)
    start = span.start - (len(before) - len(before.rstrip()))
    if before.strip():
        return Splice(Span(start, span.end), "")
    previous_end = len(text[:start].removesuffix("\n").removesuffix("\r"))
    may_join = after.lstrip().startswith(")") and ";" not in _line_before(text, previous_end)
    if not after.strip():
        return Splice(Span(previous_end, span.end + len(after)), "")
    if may_join:
        return Splice(Span(previous_end, span.end), "")
    return Splice(Span(span.start, span.end + len(after) - len(after.lstrip())), "")


def appending(text: str, items: Sequence[Span], new: Sequence[str]) -> Splice:
    """Add to a list whose head and items lie at `items`, in the layout that it already has."""
    last = items[-1]
    before, after = _line_before(text, last.start), _line_after(text, last.end)
    commented = after.lstrip().startswith(";")
    one_a_line = len(items) > 1 and not before.strip()
    width = len((before + text[slice(*last)] + " ".join(new) + after).expandtabs())
    if not (commented or one_a_line or (width >= _WIDTH and len(items) + len(new) > 2)):
        return insertion(last.end, "".join(f" {item}" for item in new))
    if len(items) == 1 and not commented:
        gap = line_break(text, last.start) + " " * (last.end - last.start + 1)
        return insertion(last.end, " " + gap.join(new))
    leaders = [item for item in items[1:] if not _line_before(text, item.start).strip()]
    gap = line_break(text, (leaders[-1] if leaders else items[:2][-1]).start)
    if ";" in after and one_a_line and not commented:  # The comment stays beside its own item.
        return insertion(last.start, "".join(item + gap for item in new))
    return insertion(last.end + len(after) * commented, "".join(gap + item for item in new))


def line_break(text: str, offset: int) -> str:
    """A line ending of the text's own kind, and the blanks that reach the column of `offset`."""
    ending = LINE_END.search(text)
    return (ending[0] if ending else "\n") + re.sub(r"[^\t]", " ", _line_before(text, offset))


def leading_gap(text: str, offset: int) -> str:
    """What sets an item apart from the one before it: a line break if it starts its line."""
    return " " if _line_before(text, offset).strip() else line_break(text, offset)


def _line_before(text: str, offset: int) -> str:
    return text[max(text.rfind("\n", 0, offset), text.rfind("\r", 0, offset)) + 1 : offset]


def _line_after(text: str, offset: int) -> str:
    ending = LINE_END.search(text, offset)
    return text[offset : ending.start() if ending else len(text)]

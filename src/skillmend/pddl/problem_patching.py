"""Adding to a problem's initial state, and leaving every other byte of the file alone."""

from collections.abc import Sequence
from dataclasses import replace

from skillmend.files import Source
from skillmend.pddl.splicing import apply, insertion, line_break
from skillmend.pddl.syntax import Group, parse


def with_initial(source: Source, lines: Sequence[str]) -> Source:
    """A problem's text with some lines, which may end in comments, at the start of its `:init`."""
    if not lines:
        return source
    define = next(i for i in parse(source).items if isinstance(i, Group) and i.head == "define")
    sections = [item for item in define.items if isinstance(item, Group)]
    init = next((section for section in sections if section.head == ":init"), None)
    goal = next(section for section in sections if section.head == ":goal")
    first = init.items[1] if init and len(init.items) > 1 else None
    if first:
        gap = line_break(source.text, first.span.start)
        splice = insertion(first.span.start, "".join(line + gap for line in lines))
    else:
        gap = line_break(source.text, (init or goal).span.start)
        body = "".join(f"{gap}  {line}" for line in lines) + gap
        splice = (
            insertion(init.span.end - 1, body)
            if init
            else insertion(goal.span.start, f"(:init{body}){gap}")
        )
    return replace(source, text=apply(source.text, [splice]))

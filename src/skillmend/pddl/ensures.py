"""`; @ensures FORMULA`: a set-valued effect, kept in a comment so that other tools skip it."""

import re
from dataclasses import dataclass

from skillmend.files import Source
from skillmend.pddl.model import Span
from skillmend.pddl.syntax import Item, Tree, fault, parse

_OPENING = re.compile(r";+\s*@ensures\b:?", re.IGNORECASE)
_CONTINUATION = re.compile(r";+")


@dataclass(frozen=True)
class Promise:
    """The formulas of one `@ensures`, and the comments that hold them."""

    items: tuple[Item, ...]
    span: Span


def find_promises(source: Source, tree: Tree) -> list[Promise]:
    """Every `@ensures` in a file. A formula may run on over the comment lines that follow."""
    text, promises = source.text, []
    for index, first in enumerate(tree.comments):
        if not (opening := _OPENING.match(text, *first)):
            continue
        stretches = [Span(opening.end(), first.end)]
        for comment in tree.comments[index + 1 :]:
            so_far = "".join(text[start:end].partition(";")[0] for start, end in stretches)
            is_whole = "(" in so_far and so_far.count("(") <= so_far.count(")")
            if is_whole or text[stretches[-1].end : comment.start].strip():
                break
            semicolons = _CONTINUATION.match(text, *comment)
            stretches.append(Span(semicolons.end() if semicolons else comment.start, comment.end))
        if not (items := parse(source, stretches).items):
            raise fault(source, first.start, "a formula should follow @ensures")
        promises.append(Promise(items, Span(first.start, stretches[-1].end)))
    return promises

"""S-expressions that remember where they stand in the text."""

import re
from dataclasses import dataclass
from typing import TypeAlias

from skillmend.errors import InputError
from skillmend.files import Source, current_limits
from skillmend.pddl.model import Span

_BLANK = r"\s\ufeff\u200b\x1a"
_TOKEN = re.compile(rf";[^\r\n]*|[()]|\??[^{_BLANK}()?;]+|\?")
_KEYWORD = re.compile(r":[a-z]", re.IGNORECASE)
LINE_END = re.compile(r"\r\n|\r|\n")


@dataclass(frozen=True, slots=True)
class Word:
    """A name, a variable, a keyword or a number, in lower case."""

    text: str
    span: Span


@dataclass(frozen=True, slots=True)
class Group:
    """A list in parentheses."""

    items: tuple["Item", ...]
    span: Span

    @property
    def head(self) -> str:
        """The word that opens the list, or "" if none does."""
        return text_of(self.items[0]) if self.items else ""


Item: TypeAlias = Word | Group


@dataclass(frozen=True)
class Tree:
    """A text's outermost items, its comments, and any stray text after its `(define ...)`."""

    items: tuple[Item, ...]
    comments: tuple[Span, ...]
    stray: Span | None = None


def text_of(item: Item) -> str:
    """A word's text, or "" for a list."""
    return item.text if isinstance(item, Word) else ""


def fault(source: Source, offset: int, cause: str) -> InputError:
    """An error that points at a place in the text."""
    lines = LINE_END.split(source.text[:offset])
    return InputError(cause, source.path, len(lines), len(lines[-1]) + 1)


def parse(source: Source, stretches: list[Span] | None = None) -> Tree:
    """Parse a whole text, or some stretches of it read as one."""
    limits = current_limits()
    comments: list[Span] = []
    items: list[Item] = []
    unclosed: list[tuple[int, list[Item]]] = []
    for stretch in stretches or [Span(0, len(source.text))]:
        for match in _TOKEN.finditer(source.text, *stretch):
            token, span = match[0], Span(*match.span())
            if token == "(":
                unclosed.append((span.start, items))
                items = []
                if len(unclosed) > limits.nesting:
                    raise fault(source, span.start, limits.too_deep())
            elif token == ")":
                if not unclosed:
                    raise fault(source, span.start, "this ')' closes nothing")
                start, outer = unclosed.pop()
                outer.append(closed := Group(tuple(items), Span(start, span.end)))
                items = outer
                is_whole = not unclosed and closed.head == "define"
                if is_whole and (stray := _stray(source.text, span.end, stretch.end)):
                    return Tree(tuple(items), tuple(comments), stray)
            elif token[0] == ";":
                comments.append(span)
            else:
                items.append(Word(token.lower(), span))
    if unclosed:
        raise fault(source, _likeliest_unclosed(unclosed, items), "this '(' is never closed")
    return Tree(tuple(items), tuple(comments))


def _stray(text: str, start: int, end: int) -> Span | None:
    """What follows a definition, unless it may be a part that a `)` too many has cut off."""
    found = [match for match in _TOKEN.finditer(text, start, end) if match[0][0] != ";"]
    tokens = [match[0] for match in found]
    cut_off = 0 < tokens.count("(") < tokens.count(")") or any(map(_KEYWORD.match, tokens))
    return Span(found[0].start(), end) if found and not cut_off else None


def _likeliest_unclosed(unclosed: list[tuple[int, list[Item]]], items: list[Item]) -> int:
    """Where a `)` went missing: in the first list that swallowed a keyword that is not its own.

    Counting alone always blames `(define`, however far down the slip is.
    """

    def culprit(group: Group, depth: int) -> int | None:
        for index, item in enumerate(group.items):
            if isinstance(item, Group):
                if depth > 0 and item.head.startswith(":"):
                    return group.span.start
                if (found := culprit(item, depth + 1)) is not None:
                    return found
            elif depth > 1 and index > 0 and item.text.startswith(":"):
                return group.span.start
        return None

    start = unclosed[-1][0]
    found = culprit(Group(tuple(items), Span(start, start)), len(unclosed) - 1)
    return start if found is None else found

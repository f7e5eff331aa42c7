"""From the names that people give to things, to the names that PDDL allows."""

import re
import sys
import unicodedata
from collections.abc import Container
from functools import lru_cache

from skillmend.errors import InputError
from skillmend.state import Key

_PLAIN = re.compile(r"[a-z0-9][a-z0-9_-]*")
_SEPARATORS = re.compile(r"[^a-z0-9_]+")
_WORD = re.compile(r"[^\s,()]+")
_COLOR_CODE = re.compile(r"\x1b\[[\d;]*m")
_SIGNS = {"+": " plus ", "<": " below ", ">": " above "}  # Or A and A+ would be one value.

remembered = lru_cache(maxsize=1 << 16)
"""A log repeats a few names endlessly: work each out once, and let all rows share the result."""


def tidy(text: str) -> str:
    """Text in lower case, with single spaces and no invisible characters."""
    composed = unicodedata.normalize("NFKC", _COLOR_CODE.sub("", text))
    visible = "".join(c for c in composed if unicodedata.category(c) != "Cf")
    return " ".join(visible.lower().split())


@remembered
def slug(text: str) -> str:
    """Text in the characters that a PDDL name may hold: `Torque [Nm]` gives `torque-nm`."""
    text = tidy(text)
    if _PLAIN.fullmatch(text):
        return text
    spelled = "".join(map(_in_ascii, unicodedata.normalize("NFKD", text.casefold())))
    return _SEPARATORS.sub("-", spelled).strip("-_")


def pddl_name(text: str) -> str:
    """A `slug` that starts with a letter, as the name of a predicate or function must."""
    name = slug(text)
    return name if name[:1].isalpha() else f"n{name}"


@remembered
def object_name(text: str) -> str:
    """The name of an object, a parameter or an action. PDDL does not tell letter cases apart."""
    return sys.intern(tidy(text).replace(" ", "-"))


@remembered
def words(text: str) -> tuple[str, ...]:
    """The names in `on a b`, `(on a b)` or `on(a, b)`."""
    return tuple(map(object_name, _WORD.findall(tidy(text))))


@remembered
def key(text: str) -> Key:
    """The key of a fact or value, written as a name followed by its objects."""
    if not (names := words(text)):
        raise InputError("a fact or value has an empty name")
    if "[" in tidy(text):  # A unit, not an object.
        return column_key(text, ())
    return (pddl_name(names[0]), *names[1:])


def column_key(title: str, objects: Container[str]) -> Key:
    """The key for a column's title.

    Titles are prose, so a word is an argument only if it is a parameter, if it ends the title and
    is one of the log's `objects`, or if the whole title is in parentheses as in PDDL.
    """
    title = tidy(title)
    names = words(title)
    if names and title[0] == "(" and title.find(")") == len(title) - 1:
        return (pddl_name(names[0]), *names[1:])
    if parameters := re.findall(r"(?<!\w)\?[\w-]+", title):
        return (pddl_name(re.sub(r"(?<!\w)\?[\w-]+", " ", title)), *parameters)
    first = len(names)
    while first > 1 and names[first - 1] in objects:
        first -= 1
    return (pddl_name(" ".join(names[:first]) if names[first:] else title), *names[first:])


def action_and_args(text: str) -> tuple[str, tuple[str, ...]]:
    """Read `pick`, or an action that brings its arguments: `(pick cup)` or `pick(cup)`."""
    if "(" in text and (names := words(text)):
        return names[0], names[1:]
    return object_name(text), ()


def _in_ascii(character: str) -> str:
    if character.isascii() or not character.isalnum():
        return "" if unicodedata.combining(character) else _SIGNS.get(character, character)
    name = unicodedata.name(character, "")
    return f" {name.split()[-1].lower()} " if name.startswith("GREEK") else f"u{ord(character):x}"

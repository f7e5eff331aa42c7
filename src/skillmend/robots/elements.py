"""XML elements that know their line, read without expanding any entity."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from xml.parsers import expat

from skillmend.errors import InputError, warn
from skillmend.files import StrPath, current_limits, read_text
from skillmend.robots.macros import Substitutions, expand

_NAMESPACE = 'xmlns:xacro="http://www.ros.org/wiki/xacro"'
_UNREAD = ("gazebo", "ros2_control", "transmission", "visual", "material")


@dataclass(frozen=True)
class Element:
    """An element with its attributes and children. Text is dropped: URDF and SRDF have none."""

    tag: str
    attributes: dict[str, str]
    path: StrPath
    line: int
    children: list["Element"] = field(default_factory=list)

    def error(self, cause: str) -> InputError:
        """An error that points at this element."""
        return InputError(cause, self.path, self.line)

    def warn(self, message: str) -> None:
        """Give a warning that points at this element."""
        warn(message, self.path, self.line)

    def all(self, tag: str) -> list["Element"]:
        """The children with a tag."""
        return [child for child in self.children if child.tag == tag]

    def first(self, tag: str) -> "Element":
        """The first child with a tag, or an empty stand-in, whose attributes all take defaults."""
        return next(iter(self.all(tag)), Element(tag, {}, self.path, self.line))

    def text(self, attribute: str) -> str:
        """An attribute that must be there."""
        value = self.attributes.get(attribute, "").strip()
        if not value:
            raise self.error(f'<{self.tag} {attribute}="..."> is needed here')
        return value

    def numbers(self, attribute: str, count: int, default: float | None = None) -> list[float]:
        """An attribute that holds `count` finite numbers. If it is absent, each is `default`."""
        if default is not None and not self.attributes.get(attribute, "").strip():
            return [default] * count
        value = self.text(attribute)
        try:
            numbers = [float(word) for word in value.split()]
        except ValueError:
            numbers = []
        if len(numbers) != count or not all(map(math.isfinite, numbers)):
            wanted = "a number" if count == 1 else f"{count} numbers with spaces between them"
            raise self.error(f"'{attribute}' of <{self.tag}> takes {wanted}, not '{value}'")
        return numbers

    def number(self, attribute: str, default: float | None = None) -> float:
        """An attribute that holds one finite number."""
        return self.numbers(attribute, 1, default)[0]


def read_description(
    path: StrPath, kind: str, substitutions: Substitutions, tags: tuple[str, ...] = ("robot",)
) -> Element:
    """The top element of a file, which must have one of some tags. A xacro file is expanded.

    `kind` is "a URDF" or "an SRDF", for messages. Expanded elements have no line.
    """
    text = read_text(path)
    if not text.strip():
        raise InputError("the file is empty", path)
    if not text.lstrip().startswith("<"):
        raise InputError(f"expected {kind}, which is XML and starts with '<'", path)
    top = _parse(text, path)
    if top.tag not in tags:
        raise top.error(f"expected {kind}, whose top element is <robot>, not <{top.tag}>")
    macro = next(_macros(top), None)
    if macro is None:
        return top
    if "xmlns:xacro" not in top.attributes:
        raise macro.error(f"this is xacro, so its <{top.tag}> needs {_NAMESPACE}")
    return _parse(expand(path, substitutions, _checked_text), path, numbered=False)


def _macros(element: Element) -> Iterator[Element]:
    """The elements that need xacro, outside the tags that are never read."""
    for child in element.children:
        if child.tag not in _UNREAD:
            if child.tag.startswith("xacro:") or re.search(r"\$[{(]", str(child.attributes)):
                yield child
            yield from _macros(child)


def _checked_text(path: StrPath) -> str:
    """A file's text, once it is known to be XML with no entities."""
    _parse(text := read_text(path), path)
    return text


def _parse(text: str, path: StrPath, numbered: bool = True) -> Element:
    # Editors leave blank lines before the declaration, which XML forbids and ROS accepts.
    body = text.lstrip()
    skipped = text.count("\n", 0, len(text) - len(body))
    parser = expat.ParserCreate()  # No namespaces: Gazebo's prefixes are often undeclared.
    limits = current_limits()
    open_elements = [Element("", {}, path, 0)]

    def start(tag: str, attributes: dict[str, str]) -> None:
        element = Element(tag, attributes, path, (parser.CurrentLineNumber + skipped) * numbered)
        if len(open_elements) > limits.nesting:
            raise element.error(limits.too_deep())
        open_elements[-1].children.append(element)
        open_elements.append(element)

    def refuse_entity(name: str, *_: object) -> None:
        cause = f"XML entities are not expanded; write out '{name}' where it is used"
        raise InputError(cause, path, parser.CurrentLineNumber + skipped)

    parser.StartElementHandler = start
    parser.EndElementHandler = lambda _: open_elements.pop()
    parser.EntityDeclHandler = refuse_entity
    try:
        parser.Parse(body, True)
    except expat.ExpatError as error:
        cause = f"not valid XML: {expat.ErrorString(error.code)}"
        raise InputError(cause, path, error.lineno + skipped, error.offset + 1) from None
    return open_elements[0].children[0]

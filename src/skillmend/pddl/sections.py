"""The outline that domains and problems share: `(define (KIND name) (:section ...) ...)`."""

from collections import defaultdict
from collections.abc import Collection, Mapping
from dataclasses import dataclass

from skillmend.errors import InputError
from skillmend.pddl.formulas import Reader
from skillmend.pddl.syntax import Group, Item, Tree, text_of

_UNSUPPORTED = (":constraints", ":process", ":event", ":task", ":method", ":htn", ":axiom")


@dataclass(frozen=True)
class Outline:
    """A file's name and its sections, which may come in any order and may repeat."""

    name: str
    define: Group
    sections: Mapping[str, list[Group]]

    def all(self, keyword: str) -> list[Group]:
        return self.sections.get(keyword, [])

    def entries(self, keyword: str) -> list[Item]:
        """What the sections of one kind hold, end to end."""
        return [item for section in self.all(keyword) for item in section.items[1:]]


def outline(reader: Reader, tree: Tree, kind: str, keywords: Collection[str]) -> Outline:
    """Split a file into sections. `kind` is "domain" or "problem"."""
    items = [i for i in tree.items if not (isinstance(i, Group) and i.head == "in-package")]
    expected = f"a PDDL {kind} starts with (define ({kind} NAME)"
    if not items:
        raise InputError(f"the file is empty; {expected}", reader.source.path)
    define = items[0]
    if not isinstance(define, Group) or define.head != "define" or len(define.items) < 2:
        raise reader.fault(define, expected)
    if len(items) > 1:
        raise reader.fault(items[1], "this lies outside the (define ...); is a ')' too early?")
    if tree.stray:
        reader.warn(tree.stray, "this text after the end of the (define ...) is ignored")
    title = reader.group(define.items[1], f"({kind} NAME)")
    if title.head != kind:
        is_other_kind = title.head in ("domain", "problem")
        mixed_up = f"this is a PDDL {title.head}, but a {kind} is needed here"
        raise reader.fault(title, mixed_up if is_other_kind else expected)
    sections = defaultdict(list)
    for item in define.items[2:]:
        section = reader.group(item, "a section")
        if section.head in _UNSUPPORTED:
            raise reader.fault(section, f"'{section.head}' is not supported")
        if section.head not in keywords:
            raise reader.unknown(section, "section", section.head, keywords)
        sections[section.head].append(section)
    return Outline(reader.name(reader.operands(title, 1)[0], f"the {kind}"), define, sections)


def declare_objects(reader: Reader, sections: list[Group]) -> None:
    """Read `:constants` or `:objects`. An object declared twice has both types."""
    for section in sections:
        for word, types in reader.typed_list(section.items[1:]):
            name = reader.name(word, "an object")
            reader.objects[name] = tuple(dict.fromkeys(reader.objects.get(name, ()) + types))


def fields(reader: Reader, action: Group, keywords: Collection[str]) -> dict[str, Item]:
    """The `:keyword value` pairs that follow an action's name."""
    found: dict[str, Item] = {}
    stream = iter(action.items[2:])
    for item in stream:
        keyword = text_of(item)
        if not keyword:
            raise reader.fault(item, "expected a keyword; join several parts with (and ...)")
        if keyword not in keywords:
            raise reader.unknown(item, "keyword", keyword, keywords)
        if keyword in found:
            raise reader.fault(item, f"'{keyword}' is given twice")
        if (value := next(stream, None)) is None:
            raise reader.fault(item, f"nothing follows '{keyword}'")
        found[keyword] = value
    return found

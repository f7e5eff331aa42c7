"""YAML with no code, no alias bombs and none of version 1.1's surprises.

Scalars follow YAML 1.2's core schema: `1e-3` is a number, `010` is ten, and `on`, `no` and
`12:30` are text. PyYAML alone would read a predicate called `on` as True.
"""

import re
from typing import Any, ClassVar

import yaml

from skillmend.errors import InputError
from skillmend.files.limits import current_limits
from skillmend.files.reading import StrPath

_MOST_NODES_FROM_ALIASES = 1_000_000
_TAG = "tag:yaml.org,2002:"
_CORE_SCHEMA = {
    "null": r"~|null|Null|NULL|",
    "bool": r"true|True|TRUE|false|False|FALSE",
    "int": r"[-+]?[0-9]+",
    "float": r"[-+]?(\.[0-9]+|[0-9]+(\.[0-9]*)?)([eE][-+]?[0-9]+)?"
    r"|[-+]?\.(inf|Inf|INF)|\.(nan|NaN|NAN)",
    "merge": r"<<",
}


class _Loader(yaml.SafeLoader):
    yaml_implicit_resolvers: ClassVar[dict[Any, Any]] = {  # type: ignore[misc]
        None: [(_TAG + tag, re.compile(f"(?:{form})$")) for tag, form in _CORE_SCHEMA.items()]
    }

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict[Any, Any]:
        seen = set()
        for key, _ in node.value:
            if isinstance(key, yaml.ScalarNode):
                if key.value in seen:
                    problem = f"the key '{key.value}' is given twice"
                    raise yaml.MarkedYAMLError(problem=problem, problem_mark=key.start_mark)
                seen.add(key.value)
        return super().construct_mapping(node, deep)


_Loader.add_constructor(_TAG + "int", lambda _, node: int(node.value))


def parse_yaml(text: str, path: StrPath | None = None) -> Any:
    """Parse one YAML document into plain lists, dicts and scalars."""
    try:
        _check_size(text, path)
        return yaml.load(text, _Loader)
    except yaml.MarkedYAMLError as error:
        mark = error.problem_mark
        line, column = (mark.line + 1, mark.column + 1) if mark else (None, None)
        raise InputError(f"not valid YAML: {error.problem}", path, line, column) from None
    except InputError:
        raise
    except (yaml.YAMLError, ValueError) as error:
        raise InputError(f"not valid YAML: {str(error).splitlines()[0]}", path) from None


def _check_size(text: str, path: StrPath | None) -> None:
    """Measure depth and alias expansion on the event stream, before anything is built."""
    limits = current_limits()
    anchored_sizes: dict[str | None, int] = {}
    open_collections: list[tuple[str | None, int]] = []
    nodes = from_aliases = 0
    for event in yaml.parse(text, _Loader):
        line = event.start_mark.line + 1 if event.start_mark else None
        if isinstance(event, yaml.AliasEvent):
            if any(anchor == event.anchor for anchor, _ in open_collections):
                raise InputError(f"the alias '{event.anchor}' contains itself", path, line)
            size = anchored_sizes.get(event.anchor, 1)
            nodes += size
            from_aliases += size
            if from_aliases > _MOST_NODES_FROM_ALIASES:
                cause = f"its aliases expand to more than {_MOST_NODES_FROM_ALIASES:,} values"
                raise InputError(cause, path, line)
        elif isinstance(event, yaml.CollectionStartEvent):
            open_collections.append((event.anchor, nodes))
            nodes += 1
            if len(open_collections) > limits.nesting:
                raise InputError(limits.too_deep(), path, line)
        elif isinstance(event, yaml.CollectionEndEvent):
            anchor, nodes_before = open_collections.pop()
            anchored_sizes[anchor] = nodes - nodes_before
        elif isinstance(event, yaml.ScalarEvent):
            nodes += 1

"""Reading a domain."""

from collections import defaultdict
from collections.abc import Mapping, Sequence

from skillmend.files import Source, StrPath, read_source
from skillmend.pddl import model as m
from skillmend.pddl.durative import read_timing
from skillmend.pddl.ensures import Promise, find_promises
from skillmend.pddl.formulas import Reader
from skillmend.pddl.one_step import OneStep
from skillmend.pddl.sections import declare_objects, fields, outline
from skillmend.pddl.syntax import Group, Item, fault, parse, text_of

DECLARATIONS = (":requirements", ":types", ":constants", ":predicates", ":functions")
ACTION_FIELDS = {
    ":action": (":parameters", ":precondition", ":effect"),
    ":durative-action": (":parameters", ":duration", ":condition", ":effect"),
}
SECTIONS = (*DECLARATIONS, ":derived", *ACTION_FIELDS)


def read_domain(path: StrPath, computed: Mapping[str, int] | None = None) -> m.Domain:
    """Read a PDDL domain.

    Args:
        path: The file.
        computed: Further functions that need no declaration, with their arities.
    """
    return parse_domain(read_source(path), computed)


def parse_domain(text: str | Source, computed: Mapping[str, int] | None = None) -> m.Domain:
    """Read a PDDL domain from text."""
    source = Source(text) if isinstance(text, str) else text
    reader = Reader(source, {**m.GEOMETRIC_FUNCTIONS, **(computed or {})}, borrowed={})
    tree = parse(source)
    file = outline(reader, tree, "domain", SECTIONS)

    parents = _declare_types(reader, file.all(":types"))
    declare_objects(reader, file.all(":constants"))
    _declare_signatures(reader, file.entries(":predicates"), reader.predicates, "predicate")
    _declare_signatures(reader, file.entries(":functions"), reader.functions, "function")
    axioms = _axioms(reader, file.all(":derived"))

    promises = find_promises(source, tree)
    actions: dict[str, m.Action] = {}
    for group in file.define.items[2:]:
        if isinstance(group, Group) and group.head in ACTION_FIELDS:
            own = [promise for promise in promises if group.span.covers(promise.span)]
            action = _action(reader, group, own, axioms)
            if actions.setdefault(action.name, action) is not action:
                raise reader.fault(group, f"the action '{action.name}' is defined twice")
    for promise in promises:
        if not any(action.span and action.span.covers(promise.span) for action in actions.values()):
            cause = "@ensures belongs inside an action, before its closing ')'"
            raise fault(source, promise.span.start, cause)

    return m.Domain(
        name=file.name,
        requirements=frozenset(map(text_of, file.entries(":requirements"))),
        supertypes={k: _ancestors(k, parents) for k in {"object", *parents, *reader.used_types}},
        constants=reader.objects,
        predicates=reader.predicates,
        functions=reader.functions,
        axioms=axioms,
        actions=actions,
        source=source,
        borrowed=reader.borrowed or {},
    )


def _declare_types(reader: Reader, sections: list[Group]) -> dict[str, set[str]]:
    """Each type's parents. With no `:types` at all, any name may be used as a type."""
    parents: dict[str, set[str]] = defaultdict(set)
    for section in sections:
        for word, types in reader.typed_list(section.items[1:]):
            parents[reader.name(word, "a type")].update(types)
    if sections:
        reader.types = {"object", *parents, *reader.used_types}
    return dict(parents)


def _ancestors(kind: str, parents: Mapping[str, set[str]]) -> frozenset[str]:
    found, frontier = {kind, "object"}, [kind]
    while frontier:
        new = parents.get(frontier.pop(), set()) - found
        found |= new
        frontier += new
    return frozenset(found)


def _declare_signatures(
    reader: Reader, items: Sequence[Item], table: dict[str, tuple[m.Parameter, ...]], kind: str
) -> None:
    for item in items:
        if kind == "function" and not isinstance(item, Group):
            if item.text not in ("-", "number", "-number"):
                raise reader.fault(item, f"a function's value is a number, not '{item.text}'")
            continue
        group = reader.group(item, f"a {kind}")
        name = reader.name(group.items[0] if group.items else group, f"a {kind}")
        parameters = reader.parameters(group.items[1:], distinct=False)
        if len(table.setdefault(name, parameters)) != len(parameters):
            raise reader.fault(
                group, f"the {kind} '{name}' is declared twice, with other arguments"
            )


def _axioms(reader: Reader, sections: list[Group]) -> tuple[m.Axiom, ...]:
    heads = [reader.group(reader.operands(section, 2)[0], "a predicate") for section in sections]
    _declare_signatures(reader, heads, reader.predicates, "predicate")
    axioms = []
    for head, section in zip(heads, sections, strict=True):
        parameters = reader.parameters(head.items[1:])
        body = reader.formula(section.items[2], frozenset(p.name for p in parameters))
        axioms.append(m.Axiom(head.head, parameters, body, span=section.span))
    return tuple(axioms)


def _action(
    reader: Reader, group: Group, promises: list[Promise], axioms: Sequence[m.Axiom]
) -> m.Action:
    name = reader.name(group.items[1] if len(group.items) > 1 else group, "the action")
    given = fields(reader, group, ACTION_FIELDS[group.head])
    declared = given.get(":parameters")
    parameters = reader.parameters(reader.group(declared, "parameters").items) if declared else ()
    scope = frozenset(parameter.name for parameter in parameters)

    ensured = tuple(reader.formula(item, scope) for p in promises for item in p.items)
    ensures = ensured[0] if len(ensured) == 1 else m.And(ensured)
    if group.head == ":action":
        condition, effect = given.get(":precondition"), given.get(":effect")
        precondition = reader.formula(condition, scope) if condition else m.And()
        effects = reader.effects(effect, scope) if effect else ()
        return m.Action(name, parameters, precondition, effects, ensures, span=group.span)

    def doubt(node: m.Node, how: str) -> None:
        cause = f"check, repair and run take '{name}' as one step, and {how}"
        reader.warn(node.span or group.span, cause)

    timing = read_timing(reader, given, scope)
    step = OneStep(timing, axioms, reader.computed, doubt)
    return m.Action(
        name,
        parameters,
        step.precondition(),
        step.effects(),
        ensures,
        True,
        timing,
        span=group.span,
    )

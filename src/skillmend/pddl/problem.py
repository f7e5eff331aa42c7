"""Reading a problem."""

from skillmend.errors import did_you_mean
from skillmend.files import Source, StrPath, read_source
from skillmend.pddl import model as m
from skillmend.pddl.formulas import Reader, is_number
from skillmend.pddl.sections import declare_objects, outline
from skillmend.pddl.syntax import Group, Item, fault, parse, text_of

_SECTIONS = (":domain", ":requirements", ":objects", ":init", ":goal", ":metric", ":length")
_NO_VARIABLES: frozenset[str] = frozenset()


def read_problem(path: StrPath, domain: m.Domain) -> m.Problem:
    """Read a PDDL problem, and check it against its domain.

    Args:
        path: The problem's file.
        domain: What `read_domain` returned.
    """
    return parse_problem(read_source(path), domain)


def parse_problem(text: str | Source, domain: m.Domain) -> m.Problem:
    """Read a PDDL problem from text."""
    reader = domain_reader(Source(text) if isinstance(text, str) else text, domain)
    file = outline(reader, parse(reader.source), "problem", _SECTIONS)
    for item in file.entries(":domain"):
        if text_of(item).replace("_", "-") != domain.name.replace("_", "-"):
            cause = f"this problem is for the domain '{text_of(item)}', not '{domain.name}'"
            reader.warn(item.span, cause)
    declare_objects(reader, file.all(":objects"))
    for name, span in domain.borrowed.items():
        if name not in reader.objects:
            cause = f"neither the domain nor the problem declares '{name}'"
            raise fault(domain.source, span.start, cause + did_you_mean(name, reader.objects))
    entries = [group for item in file.entries(":init") for group in _entries(reader, item)]
    facts, values = _initial_state(reader, [group for group in entries if not _is_timed(group)])
    events = tuple(_event(reader, group) for group in entries if _is_timed(group))
    goals = [reader.formula(item, _NO_VARIABLES) for item in file.entries(":goal")]
    if not goals:
        raise reader.fault(file.define, "the problem has no (:goal ...)")
    metric, maximize = None, False
    for section in file.all(":metric"):
        direction, quantity = reader.operands(section, 2)
        if text_of(direction) not in ("minimize", "maximize"):
            raise reader.unknown(direction, "aim", text_of(direction), ("minimize", "maximize"))
        metric = reader.expression(quantity, _NO_VARIABLES)
        if maximize := text_of(direction) == "maximize":
            metric = m.Arithmetic("-", (metric,))
    goal = goals[0] if len(goals) == 1 else m.And(tuple(goals))
    return m.Problem(file.name, reader.objects, facts, values, goal, metric, maximize, events)


def domain_reader(source: Source, domain: m.Domain) -> Reader:
    """A reader of another text that knows the domain's declarations."""
    bodies = [n for a in domain.actions.values() for n in (a.ensures, *a.parts())]
    used = {n.name: len(n.args) for b in bodies for n in m.walk(b) if isinstance(n, m.Function)}
    return Reader(
        source,
        computed={**m.GEOMETRIC_FUNCTIONS, **used},
        types=set(domain.supertypes),
        objects=dict(domain.constants),
        predicates=dict(domain.predicates),
        functions=dict(domain.functions),
    )


def _entries(reader: Reader, item: Item) -> list[Group]:
    group = reader.group(item, "a fact")
    if group.head != "and":
        return [group]
    return [entry for part in group.items[1:] for entry in _entries(reader, part)]


def _is_timed(group: Group) -> bool:
    return group.head == "at" and len(group.items) == 3 and isinstance(group.items[2], Group)


def _event(reader: Reader, group: Group) -> tuple[float, m.Change | m.Assignment]:
    _, time, what = group.items
    if not is_number(time) or float(text_of(time)) < 0:
        raise reader.fault(time, "expected the time of a timed initial literal, such as 10")
    return float(text_of(time)), _setting(reader, reader.group(what, "a fact"))


def _setting(reader: Reader, group: Group) -> m.Change | m.Assignment:
    """A fact, its negation, or `(= FUNCTION NUMBER)`."""
    if group.head != "=":
        true = group.head != "not"
        atom = reader.atom(group if true else reader.operands(group, 1)[0], _NO_VARIABLES)
        return m.Change(atom, true)
    target, number = reader.operands(group, 2)
    function = reader.function(target, _NO_VARIABLES)
    if not is_number(number):
        raise reader.fault(number, "expected a number")
    return m.Assignment("assign", function, reader.expression(number, _NO_VARIABLES))


def _initial_state(
    reader: Reader, entries: list[Group]
) -> tuple[frozenset[tuple[str, ...]], dict[tuple[str, ...], float]]:
    facts: dict[tuple[str, ...], bool] = {}
    values: dict[tuple[str, ...], float] = {}
    for group in entries:
        match _setting(reader, group):
            case m.Change(atom, true):
                if facts.setdefault((atom.name, *atom.args), true) != true:
                    raise reader.fault(group, f"{atom} is given as both true and false")
            case m.Assignment(_, function, m.Number(value)):
                if values.setdefault((function.name, *function.args), value) != value:
                    raise reader.fault(group, f"{function} is given two different values")
    return frozenset(fact for fact, true in facts.items() if true), values

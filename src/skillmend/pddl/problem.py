"""Reading a problem."""

import warnings

from skillmend.errors import SkillmendWarning
from skillmend.files import Source, StrPath, read_source
from skillmend.pddl import model as m
from skillmend.pddl.formulas import Reader, is_number
from skillmend.pddl.sections import declare_objects, outline
from skillmend.pddl.syntax import Group, Item, parse, text_of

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
            warnings.warn(str(reader.fault(item, cause)), SkillmendWarning, stacklevel=2)
    declare_objects(reader, file.all(":objects"))
    facts, values = _initial_state(reader, file.entries(":init"))
    goals = [reader.formula(item, _NO_VARIABLES) for item in file.entries(":goal")]
    if not goals:
        raise reader.fault(file.define, "the problem has no (:goal ...)")
    metric = None
    for section in file.all(":metric"):
        direction, quantity = reader.operands(section, 2)
        if text_of(direction) not in ("minimize", "maximize"):
            raise reader.unknown(direction, "aim", text_of(direction), ("minimize", "maximize"))
        metric = reader.expression(quantity, _NO_VARIABLES)
        if text_of(direction) == "maximize":
            metric = m.Arithmetic("-", (metric,))
    goal = goals[0] if len(goals) == 1 else m.And(tuple(goals))
    return m.Problem(file.name, reader.objects, facts, values, goal, metric)


def domain_reader(source: Source, domain: m.Domain) -> Reader:
    """A reader of another text that knows the domain's declarations."""
    bodies = [n for a in domain.actions.values() for n in (a.precondition, a.ensures, *a.effects)]
    used = {n.name: len(n.args) for b in bodies for n in m.walk(b) if isinstance(n, m.Function)}
    return Reader(
        source,
        computed={**m.GEOMETRIC_FUNCTIONS, **used},
        types=set(domain.supertypes),
        objects=dict(domain.constants),
        predicates=dict(domain.predicates),
        functions=dict(domain.functions),
    )


def _initial_state(
    reader: Reader, items: list[Item]
) -> tuple[frozenset[tuple[str, ...]], dict[tuple[str, ...], float]]:
    facts: dict[tuple[str, ...], bool] = {}
    values: dict[tuple[str, ...], float] = {}
    for item in items:
        group = reader.group(item, "a fact")
        if group.head == "and":
            items += group.items[1:]
        elif group.head == "at" and len(group.items) == 3 and isinstance(group.items[2], Group):
            raise reader.fault(group, "timed initial literals are not supported")
        elif group.head == "=":
            target, number = reader.operands(group, 2)
            function = reader.function(target, _NO_VARIABLES)
            if not is_number(number):
                raise reader.fault(number, "expected a number")
            value = float(text_of(number))
            if values.setdefault((function.name, *function.args), value) != value:
                raise reader.fault(group, f"{function} is given two different values")
        else:
            true = group.head != "not"
            atom = reader.atom(group if true else reader.operands(group, 1)[0], _NO_VARIABLES)
            if facts.setdefault((atom.name, *atom.args), true) != true:
                raise reader.fault(group, f"{atom} is given as both true and false")
    return frozenset(fact for fact, true in facts.items() if true), values

"""Declaring what changed actions introduce: requirements, constants, predicates and functions."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from string import ascii_lowercase

from skillmend.pddl import model as m
from skillmend.pddl.domain import DECLARATIONS
from skillmend.pddl.splicing import Splice, appending, insertion, leading_gap
from skillmend.pddl.syntax import Group, text_of

_IMPLIES = {
    ":adl": (
        *(":negative-preconditions", ":disjunctive-preconditions", ":equality"),
        *(":quantified-preconditions", ":conditional-effects"),
    ),
    ":numeric-fluents": (":fluents",),
}


def declarations(domain: m.Domain, define: Group, actions: Sequence[m.Action]) -> list[Splice]:
    """The splices that declare whatever the actions use and their originals did not."""
    nodes = [node for action in actions for node in _introduced(domain, action)]
    terms = [node for node in nodes if isinstance(node, m.Atom | m.Function)]
    signatures = {
        ":predicates": (m.Atom, domain.predicates),
        ":functions": (m.Function, domain.functions),
    }
    met = domain.requirements.union(*(_IMPLIES.get(r, ()) for r in domain.requirements))
    requirements = [requirement for requirement in _requirements(nodes) if requirement not in met]
    if requirements and not domain.requirements:  # A new section must not rule out what is there.
        requirements = [*_relied_on(domain), *requirements]
    needed = {
        ":requirements": requirements,
        ":constants": _new_constants(domain, terms),
        **{
            keyword: [
                _signature(term)
                for term in terms
                if isinstance(term, kind) and term.name not in {*declared, "="}
            ]
            for keyword, (kind, declared) in signatures.items()
        },
    }
    return [
        _declare(domain.source.text, define, keyword, list(dict.fromkeys(needed[keyword])))
        for keyword in DECLARATIONS
        if needed.get(keyword)
    ]


def _introduced(domain: m.Domain, new: m.Action) -> Iterator[m.Node]:
    """The nodes of the precondition's and the effect's new parts. Comments declare nothing."""
    old = domain.actions[new.name]
    kept = Counter(node for root in (old.precondition, *old.effects) for node in m.walk(root))
    for node in (node for root in (new.precondition, *new.effects) for node in m.walk(root)):
        kept[node] -= 1
        if kept[node] < 0:
            yield node
            if isinstance(node, m.Comparison):
                yield from (inner for inner in m.walk(node) if isinstance(inner, m.Function))


def _requirements(nodes: Iterable[m.Node]) -> Iterator[str]:
    for node in nodes:
        match node:
            case m.Not(m.Atom()):
                yield ":negative-preconditions"
            case m.Not() | m.Or() | m.Imply():
                yield ":disjunctive-preconditions"
            case m.Atom("="):
                yield ":equality"
            case m.Comparison() | m.Assignment():
                yield ":fluents"
            case m.Quantified():
                yield ":quantified-preconditions"
            case m.When() | m.ForEach():
                yield ":conditional-effects"


def _new_constants(domain: m.Domain, terms: Iterable[m.Atom | m.Function]) -> list[str]:
    """Each with the narrowest type that it is used as. The typed come first, as PDDL needs."""
    signatures = {**domain.functions, **domain.predicates}
    kinds: dict[str, str] = {}
    for term in terms:
        for index, name in enumerate(term.args):
            if name[0] != "?" and name not in domain.constants and name not in domain.borrowed:
                kind = (
                    signatures[term.name][index].types[0] if term.name in signatures else "object"
                )
                if domain.fits((kind,), (kinds.setdefault(name, kind),)):
                    kinds[name] = kind
    typed = [f"{name} - {kind}" for name, kind in kinds.items() if kind != "object"]
    return typed + [name for name, kind in kinds.items() if kind == "object"]


def _signature(term: m.Atom | m.Function) -> str:
    return str(m.Atom(term.name, tuple(f"?{x}" for x in ascii_lowercase[: len(term.args)])))


def _declare(text: str, define: Group, keyword: str, entries: list[str]) -> Splice:
    sections = [item for item in define.items[1:] if isinstance(item, Group)]
    if existing := [section for section in sections if section.head == keyword]:
        items = existing[-1].items
        is_open = keyword == ":constants" and len(items) > 1 and text_of(items[-2]) != "-"
        if is_open and " - " in entries[0]:  # A type would reach back over the untyped names.
            entries = ["- object", *entries]
        return appending(text, [item.span for item in items], entries)
    earlier = {"domain", *DECLARATIONS[: DECLARATIONS.index(keyword)]}
    following = next((section for section in sections if section.head not in earlier), None)
    new = f"({keyword} {' '.join(entries)})"
    assert following is not None  # A changed action follows, if nothing else does.
    previous = sections[sections.index(following) - 1]
    gap = leading_gap(text, following.span.start)
    rest_of_line = text[previous.span.end : following.span.start].splitlines()[:1]
    skipped = len(rest_of_line[0]) if rest_of_line and gap != " " else 0
    return insertion(previous.span.end + skipped, gap + new)


def _relied_on(domain: m.Domain) -> Iterator[str]:
    """Every requirement that a domain's text relies on."""
    actions = domain.actions.values()
    roots = [root for action in actions for root in (action.precondition, *action.effects)]
    yield ":strips"
    if len(domain.supertypes) > 1:
        yield ":typing"
    if domain.axioms:
        yield ":derived-predicates"
    if any(action.durative for action in actions):
        yield ":durative-actions"
    yield from _requirements(
        n for r in (*roots, *(a.body for a in domain.axioms)) for n in m.walk(r)
    )

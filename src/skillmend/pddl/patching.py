"""Writing changed actions back into a domain's text, and leaving every other byte alone.

A changed action is a copy of the original in which each node that takes an old one's place keeps
that one's span. A node with no span is new.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property

from skillmend.pddl import model as m
from skillmend.pddl.declarations import declarations
from skillmend.pddl.domain import parse_domain
from skillmend.pddl.ensures import find_promises
from skillmend.pddl.formulas import time_of
from skillmend.pddl.splicing import (
    Splice,
    appending,
    apply,
    insertion,
    leading_gap,
    line_break,
    removal,
)
from skillmend.pddl.syntax import Group, Item, parse, text_of


def patch(domain: m.Domain, actions: Iterable[m.Action], computed: dict[str, int]) -> m.Domain:
    """The domain with some actions changed, and whatever they introduce declared.

    Args:
        domain: The original.
        actions: The changed actions.
        computed: The functions that needed no declaration in the original, with their arities.
    """
    changed = [action for action in actions if action != domain.actions[action.name]]
    if not changed:
        return domain
    patcher = _Patcher(domain)
    splices = [splice for action in changed for splice in patcher.action(action)]
    splices += declarations(domain, patcher.define, changed)
    return parse_domain(replace(domain.source, text=apply(patcher.text, splices)), computed)


class _Patcher:
    def __init__(self, domain: m.Domain) -> None:
        self.domain = domain
        self.text = domain.source.text
        self.tree = parse(domain.source)
        self.define = next(
            i for i in self.tree.items if isinstance(i, Group) and i.head == "define"
        )
        self.groups = {group.span: group for group in _groups(self.define)}
        self.parents = {i.span: group for group in self.groups.values() for i in group.items}

    @cached_property
    def originals(self) -> dict[m.Span, m.Node]:
        actions = self.domain.actions.values()
        roots: list[m.Node] = [f for a in actions for f in (a.precondition, a.ensures)]
        roots += [effect for a in actions if not a.durative for effect in a.effects]
        nodes = {node.span: node for root in roots for node in m.walk(root) if node.span}
        for action in self.domain.actions.values():
            for span in self._rewritten(action):
                nodes = {key: node for key, node in nodes.items() if not span.covers(key)}
        return nodes

    def _rewritten(self, action: m.Action) -> dict[m.Span, list[m.Formula]]:
        """The conditions of a durative action whose one step differs from their text.

        With each comes what it is in that step, which is nothing if a start effect makes it true.
        """
        found: dict[m.Span, list[m.Formula]] = {}
        if action.timing is None:
            return found
        for _, written in action.timing.conditions:
            assert written.span is not None
            meaning = [part for part in _parts(action.precondition) if part.span == written.span]
            if meaning != [written] or any(map(time_of, _groups(self.groups[written.span]))):
                found[written.span] = meaning
        return found

    def action(self, new: m.Action) -> Iterator[Splice]:
        old = self.domain.actions[new.name]
        assert old.span is not None
        group = self.groups[old.span]
        if new.precondition != old.precondition or self._rewritten(old):
            yield from map(self._keeping_comments, self._precondition(group, old, new))
        if new.effects != old.effects:
            yield from map(self._keeping_comments, self._effects(group, old, new))
        if new.ensures != old.ensures:
            yield from self._ensures(old, new)

    def _keeping_comments(self, splice: Splice) -> Splice:
        """Put the comments that stood inside removed text in front of what replaces it."""
        inside = (self.text[slice(*c)] for c in self.tree.comments if splice.span.covers(c))
        gap = line_break(self.text, splice.span.start)
        lost = "".join(f" {comment}{gap}" for comment in inside if comment not in splice.text)
        return splice._replace(text=lost + splice.text)

    def _precondition(self, group: Group, old: m.Action, new: m.Action) -> Iterator[Splice]:
        keyword = ":condition" if old.durative else ":precondition"
        span = old.precondition.span
        if span and not (isinstance(new.precondition, m.And) and new.precondition.span == span):
            yield Splice(span, self._render(new.precondition))
            return
        parts, rewritten = list(_parts(new.precondition)), self._rewritten(old)
        in_place = [part for part in _parts(old.precondition) if part.span not in rewritten]
        gone = [effect for effect in old.effects if effect not in new.effects]
        unset = {m.children(effect)[0] for effect in gone}
        removals = []
        for source, meaning in rewritten.items():  # It stays whole, or is written anew at start.
            pieces = set(m.conjuncts(m.And(tuple(meaning))))
            own = [p for p in parts if source.covers(_anchor(p) or source)]
            own = [part for part in own if set(m.conjuncts(part)) <= pieces]
            written = (formula for formula in old.parts() if formula.span == source)
            is_stale = any(node in unset for formula in written for node in m.walk(formula))
            if set(m.conjuncts(m.And(tuple(own)))) == pieces and not is_stale:
                parts = [part for part in parts if not any(part is each for each in own)]
            else:
                removals.append(self._remove(source))
        splices, added = self._align(in_place, parts)
        splices += removals
        timed = [f"(at start {part})" for part in added] if old.durative else added
        yield from self._field(group, keyword, splices, timed)

    def _effects(self, group: Group, old: m.Action, new: m.Action) -> Iterator[Splice]:
        gone = [effect for effect in old.effects if effect not in new.effects]
        come = [effect for effect in new.effects if effect not in old.effects]
        heirs = {e.span: e for e in come if e.span and not old.durative}
        spans = [effect.span for effect in gone if effect.span and effect.span not in heirs]
        if old.durative and (field := _value(group, ":effect")):
            spans = [e.span for e in gone if e.span and not isinstance(e, m.Change)]
            spans += [span for effect in gone for span in self._at_any_time(effect, field)]
        added = [_at_end(e) if old.durative else str(e) for e in come if e.span not in heirs]
        splices = [Splice(span, self._render(heir)) for span, heir in heirs.items()]
        yield from self._field(group, ":effect", [*map(self._remove, spans), *splices], added)

    def _at_any_time(self, effect: m.Effect, item: Item) -> Iterator[m.Span]:
        """Where a durative action changes an atom: a start effect must not outlive the end's."""
        if isinstance(item, Group) and isinstance(effect, m.Change):
            if item.head == "and" or time_of(item):
                for part in item.items[1:]:
                    yield from self._at_any_time(effect, part)
                return
            atom = item.items[-1] if item.head == "not" else item
            words = tuple(map(text_of, atom.items)) if isinstance(atom, Group) else ()
            if words == (effect.atom.name, *effect.atom.args):
                yield item.span

    def _ensures(self, old: m.Action, new: m.Action) -> Iterator[Splice]:
        """Each formula stays on one line, since a line break would end the comment."""
        parts = [new.ensures] if old.ensures.span else _parts(new.ensures)
        for promise in find_promises(self.domain.source, self.tree):
            if old.span and old.span.covers(promise.span):
                kept = [p for p in parts if promise.span.covers(_anchor(p) or old.span)]
                whole = m.Span(promise.items[0].span.start, promise.items[-1].span.end)
                if all(part == m.And() for part in kept):
                    yield removal(self.text, promise.span)
                elif kept != [self.originals[item.span] for item in promise.items]:
                    yield Splice(whole, " ".join(map(str, kept)))

    def _field(
        self, action: Group, keyword: str, splices: list[Splice], added: list[str]
    ) -> Iterator[Splice]:
        """Make splices inside one of an action's fields, and add conjuncts to it."""
        value = _value(action, keyword)
        conjunction = f"(and {' '.join(added)})"
        if value is None:
            effect = next((i for i in action.items if text_of(i) == ":effect"), None)
            keywords = [item for item in action.items if text_of(item).startswith(":")]
            gap = leading_gap(self.text, keywords[-1].span.start)
            if effect:
                yield insertion(effect.span.start, f"{keyword} {conjunction}{gap}")
            else:
                yield insertion(action.items[-1].span.end, f"{gap}{keyword} {conjunction}")
        elif not added:
            yield from splices
        elif value.head == "and":
            yield from splices
            yield appending(self.text, [item.span for item in value.items], added)
        elif value.items and (rest := apply(self.text, splices, value.span)) != "(and)":
            yield Splice(value.span, f"(and {' '.join([rest, *added])})")
        else:
            yield Splice(value.span, conjunction)

    def _render(self, new: m.Node) -> str:
        """A node's text, made of the old text wherever that still says the same."""
        old = self.originals.get(new.span) if new.span else None
        if old and new.span and old == new:
            return self.text[slice(*new.span)]
        if old and new.span and _same_frame(old, new):
            if isinstance(new, m.And | m.Or):
                splices, added = self._align(m.children(old), new.parts)
                items = [item.span for item in self.groups[new.span].items]
                splices += [appending(self.text, items, added)] if added else []
            else:
                pairs = zip(m.children(old), m.children(new), strict=True)
                splices = [Splice(a.span, self._render(b)) for a, b in pairs if a.span and a != b]
            return apply(self.text, splices, new.span)
        if isinstance(new, m.And | m.Or | m.Not | m.Imply):
            head = type(new).__name__.lower()
            return f"({' '.join([head, *map(self._render, m.children(new))])})"
        return str(new)

    def _align(
        self, old: Sequence[m.Node], new: Sequence[m.Node]
    ) -> tuple[list[Splice], list[str]]:
        """The splices that turn old parts into new ones, and the text of the parts to add."""
        splices, unplaced = [], list(new)
        for part in old:
            assert part.span is not None
            anchors = [_anchor(candidate) for candidate in unplaced]
            places = [i for i, anchor in enumerate(anchors) if anchor and part.span.covers(anchor)]
            if not places:
                splices.append(self._remove(part.span))
            elif (heir := unplaced.pop(places[0])) != part:
                splices.append(Splice(part.span, self._render(heir)))
        return splices, [self._render(part) for part in unplaced]

    def _remove(self, span: m.Span) -> Splice:
        parent = self.parents[span]
        if time_of(parent):
            return self._remove(parent.span)
        return removal(self.text, span) if parent.head in ("and", "or") else Splice(span, "(and)")


def _at_end(effect: m.Effect) -> str:
    """A new effect of a durative action. Its condition is about the state at the start."""
    if not isinstance(effect, m.When | m.ForEach):
        return f"(at end {effect})"
    parts = " ".join(map(_at_end, effect.effects))
    inner = parts if len(effect.effects) == 1 else f"(and {parts})"
    if isinstance(effect, m.When):
        return f"(when (at start {effect.condition}) {inner})"
    return f"(forall ({' '.join(map(str, effect.variables))}) {inner})"


def _groups(item: Item) -> Iterator[Group]:
    if isinstance(item, Group):
        yield item
        for inner in item.items:
            yield from _groups(inner)


def _value(action: Group, keyword: str) -> Group | None:
    pairs = zip(action.items[2::2], action.items[3::2], strict=True)
    return next((v for k, v in pairs if text_of(k) == keyword and isinstance(v, Group)), None)


def _parts(formula: m.Formula) -> tuple[m.Formula, ...]:
    return formula.parts if isinstance(formula, m.And) else (formula,)


def _anchor(node: m.Node) -> m.Span | None:
    """The span of the first old text that a node holds or replaces."""
    return next((inner.span for inner in m.walk(node) if inner.span), None)


def _same_frame(old: m.Node, new: m.Node) -> bool:
    """Whether the old text around the parts still fits. The paper's shorthand never does."""
    if isinstance(old, m.Comparison) and isinstance(new, m.Comparison):
        return old.operator == new.operator and old.left.span is not None
    match old, new:
        case (m.Arithmetic(a), m.Arithmetic(b)) | (m.Assignment(a), m.Assignment(b)):
            return a == b and len(m.children(old)) == len(m.children(new))
        case m.Quantified(), m.Quantified():
            return (old.universal, old.variables) == (new.universal, new.variables)
        case m.When(), m.When():
            return old.effects == new.effects and old.condition.span is not None
    if isinstance(old, m.And) and not old.parts:  # It may be written `()`.
        return False
    return type(old) is type(new) and isinstance(new, m.And | m.Or | m.Not | m.Imply)

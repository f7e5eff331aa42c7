"""A durative action as one step, which is what it comes to when nothing else runs beside it.

A log holds the states before and after an attempt, and none between. So whatever the action reads
after its start is regressed: rewritten, through its own start effects, to speak of the state
before. Different parameters are taken to be different objects.
"""

from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import replace

from skillmend.pddl import model as m


class OneStep:
    """The precondition and the net effects of a durative action.

    Args:
        timing: The action, whole.
        axioms: The rules of the domain's derived predicates.
        computed: The functions of poses, which motion changes with no effect to say so.
        doubt: Told of each part that one step cannot represent exactly, and how it is taken.
    """

    def __init__(
        self,
        timing: m.Timing,
        axioms: Sequence[m.Axiom],
        computed: Collection[str],
        doubt: Callable[[m.Node, str], None],
    ) -> None:
        self._timing, self._computed, self._doubt = timing, computed, doubt
        self._truths: dict[m.Atom, bool] = {}
        self._values: dict[m.Function, m.Expression] = {}
        self._clocks: dict[m.Function, m.Expression] = {}
        if timing.fixed_duration is not None:
            self._clocks = dict.fromkeys((m.DURATION, m.TIME_STEP), timing.fixed_duration)
        self._opaque: set[str] = set()
        for timed in timing.effects:
            if timed.time != "end":
                self._note(timed)
        self._changed = (
            {a.name for a in self._truths} | {f.name for f in self._values} | self._opaque
        )
        for _ in axioms:
            stale = (a.name for a in axioms if _names(a.body) & (self._changed | self._opaque))
            self._opaque.update(list(stale))

    def precondition(self) -> m.Formula:
        """What must hold before. A conjunct that had to be rewritten keeps its outer span alone."""
        parts = []
        for time, formula in self._timing.conditions:
            if time == "end" and _names(formula).intersection(self._computed):
                self._doubt(formula, "leave out this condition on poses at its end")
            elif (before := self._condition(time, formula)) != m.And():
                parts.append(formula if before == formula else replace(before, span=formula.span))
        return m.And(tuple(parts))

    def effects(self) -> tuple[m.Effect, ...]:
        """The effects that outlast the action: where start and end disagree, the end wins."""
        timing, net = self._timing, []
        for timed in sorted(timing.effects, key=lambda timed: timed.time != "start"):
            if timed.time == "start" and self._is_undone(timed):
                continue
            effect = self._effect(timed.time, timed.effect)
            if timed.guards:
                guard = m.And(tuple(self._condition(*each) for each in timed.guards))
                effect = m.When(guard, (effect,), span=effect.span)
            if timed.variables:
                effect = m.ForEach(timed.variables, (effect,), span=effect.span)
            net.append(effect)
        return tuple(net)

    def _note(self, timed: m.TimedEffect) -> None:
        """Record what a start effect, or a continuous one, has done by the end."""
        effect = timed.effect
        if timed.guards or timed.variables or isinstance(effect, m.When | m.ForEach):
            self._opaque.update(target.name for target in _targets(effect))
        elif isinstance(effect, m.Change):
            self._truths[effect.atom] = effect.value or self._truths.get(effect.atom, False)
        else:
            value = self._expression("start", effect.value)
            if effect.operator != "assign":
                old = self._values.get(effect.target) or self._expression("start", effect.target)
                value = m.Arithmetic(m.UPDATES[effect.operator], (old, value))
            self._values[effect.target] = value

    def _is_undone(self, start: m.TimedEffect) -> bool:
        if not isinstance(start.effect, m.Change):
            return False
        atom, later = start.effect.atom, [e for e in self._timing.effects if e.time == "end"]
        for end in later:
            same = isinstance(end.effect, m.Change) and end.effect.atom == atom
            if same and end.variables == start.variables and not end.guards:
                return True
        for end in later:
            plain = isinstance(end.effect, m.Change) and not (end.guards or end.variables)
            nodes = (node for node in m.walk(end.effect) if isinstance(node, m.Change))
            deletes = any(node.atom.name == atom.name and not node.value for node in nodes)
            if start.effect.value and deletes and not plain:
                self._doubt(end.effect, "let an effect at its start win over this one")
        return False

    def _condition(self, time: str, formula: m.Formula) -> m.Formula:
        if time == "start":
            return self._formula(time, formula)
        quantified = [node for node in m.walk(formula) if isinstance(node, m.Quantified)]
        if _names(formula) & self._opaque or any(_names(q) & self._changed for q in quantified):
            self._doubt(formula, "judge this condition before the effects at its start")
            return self._formula("start", formula)
        return self._formula(time, formula)

    def _formula(self, time: str, formula: m.Formula) -> m.Formula:
        """A formula that is read at a time, in terms of the state before. It has no spans."""

        def inner(part: m.Formula) -> m.Formula:
            return self._formula(time, part)

        match formula:
            case m.Atom() if time != "start" and formula in self._truths:
                return m.And() if self._truths[formula] else m.Or()
            case m.Comparison(sign, left, right):
                sides = self._expression(time, left), self._expression(time, right)
                return m.Comparison(sign, *sides)
            case m.Not(part):
                return m.And() if (opposite := inner(part)) == m.Or() != part else m.Not(opposite)
            case m.And(parts) | m.Or(parts):
                return type(formula)(tuple(map(inner, parts)))
            case m.Imply(condition, consequence):
                return m.Imply(inner(condition), inner(consequence))
            case m.Quantified(universal, variables, body):
                return m.Quantified(universal, variables, inner(body))
        return replace(formula, span=None)

    def _expression(self, time: str, expression: m.Expression) -> m.Expression:
        if isinstance(expression, m.Arithmetic):
            operands = (self._expression(time, operand) for operand in expression.operands)
            return m.Arithmetic(expression.operator, tuple(operands))
        if isinstance(expression, m.Function):
            if expression in self._clocks and expression not in m.walk(self._clocks[expression]):
                return self._expression("start", self._clocks[expression])
            if time != "start" and expression in self._values:
                return self._values[expression]
        return replace(expression, span=None)

    def _effect(self, time: str, effect: m.Effect) -> m.Effect:
        time = "start" if time == "all" else time  # A rate is taken as it is at the start.
        match effect:
            case m.Assignment(value=value):
                if time == "end" and _names(value) & self._opaque:
                    self._doubt(value, "read this amount before the effects at its start")
                regressed = self._expression(time, value)
                return effect if regressed == value else replace(effect, value=regressed)
            case m.When(condition, effects):
                inner = tuple(self._effect(time, each) for each in effects)
                return m.When(self._condition(time, condition), inner, span=effect.span)
            case m.ForEach(effects=effects):
                return replace(effect, effects=tuple(self._effect(time, e) for e in effects))
        return effect


def _names(node: m.Node) -> set[str]:
    return {inner.name for inner in m.walk(node) if isinstance(inner, m.Atom | m.Function)}


def _targets(effect: m.Effect) -> Iterator[m.Atom | m.Function]:
    for node in m.walk(effect):
        if isinstance(node, m.Change | m.Assignment):
            yield node.atom if isinstance(node, m.Change) else node.target

"""A task written out as strict PDDL, for a planner that knows nothing of geometry or constraints.

A comparison that is left to the motion layer becomes true, and a constraint becomes a precondition.
Every object is a constant, so that actions may name it, and the types are flat.
"""

from collections.abc import Collection, Iterable, Iterator, Sequence
from functools import reduce

from skillmend.logic import (
    Bound,
    Condition,
    Junction,
    Key,
    Literal,
    as_formula,
    normal_effects,
    spell,
)
from skillmend.logic.terms import functions_in
from skillmend.pddl import model as m
from skillmend.planning.constraints import Constraint, forbidden
from skillmend.planning.fluents import ROUNDING, assignments_in, mentions
from skillmend.planning.lifted import LiftedTask, has_every_value

_REQUIREMENTS = (
    ":adl :fluents :derived-predicates :durative-actions :duration-inequalities"
    " :continuous-effects :timed-initial-literals"
)
_TIMES = {"start": "at start", "all": "over all", "end": "at end"}
_CLOCKS = {m.DURATION.name, m.TIME_STEP.name, m.TOTAL_TIME.name}
_KNOWN = "has-value--"


class PddlWriter:
    """Writes the domain and the problem of a task.

    Args:
        lifted: The task.
        slack: How far apart two changing values may be and still be equal.

    Attributes:
        metric: The problem's metric, or None if it has none or geometry decides it.
    """

    def __init__(self, lifted: LiftedTask, slack: float = ROUNDING) -> None:
        self._lifted, self._slack = lifted, slack
        kinds = dict.fromkeys(lifted.objects.types.values())
        self._types = {kind: f"type--{number}" for number, kind in enumerate(kinds)}
        parts = [part for action in lifted.domain.actions.values() for part in action.parts()]
        updates = assignments_in(parts)
        self._unknown = {u.target.name for u in updates if mentions(u.value, lifted.unvalued)}
        self.metric = lifted.problem.metric
        if self.metric and mentions(self.metric, self._unknown | lifted.unvalued):
            self.metric = None
        bodies = [*parts, lifted.problem.goal, *(axiom.body for axiom in lifted.domain.axioms)]
        self._arities = {name: len(each) for name, each in lifted.domain.functions.items()}
        self._arities |= {key[0]: len(key) - 1 for key in lifted.values}
        for body in [*bodies, *filter(None, [self.metric])]:
            self._arities |= {
                f.name: len(f.args) for f in functions_in(body) if f.name not in _CLOCKS
            }
        nodes = (node for body in bodies for node in m.walk(body))
        bounds = (n for n in nodes if isinstance(n, m.Comparison) and n.left != m.DURATION)
        compared = {f.name for each in bounds for f in functions_in(each)} - _CLOCKS
        self._partial = {
            name
            for name in compared - lifted.policy.changing - lifted.unvalued
            if not has_every_value(lifted.objects, lifted.problem, name)
        }

    def domain(self, constraints: Collection[Constraint] = ()) -> str:
        """The domain's text."""
        lifted = self._lifted
        predicates = {name: len(each) for name, each in lifted.domain.predicates.items()}
        predicates |= {_KNOWN + name: self._arities[name] for name in sorted(self._partial)}
        constants = (f"{name} - {self._types[kind]}" for name, kind in lifted.objects.types.items())
        rules = (
            f"(:derived ({head.name} {self._typed(parameters)}) {self._condition(body)})"
            for stratum in lifted.strata
            for head, parameters, body in stratum.rules
        )
        return _list(
            "define (domain d)",
            _list(":requirements", _REQUIREMENTS),
            _list(":types", "type--none", *self._types.values()),
            _list(":constants", *constants),
            _list(":predicates", *map(_signature, predicates, predicates.values())),
            _list(":functions", *map(_signature, self._arities, self._arities.values())),
            *rules,
            *(self._action(action, constraints) for action in lifted.domain.actions.values()),
        )

    def problem(self, facts: Iterable[Key]) -> str:
        """The text of the problem that starts with some facts."""
        lifted, problem = self._lifted, self._lifted.problem
        entries = [spell(fact) for fact in sorted(facts)]
        for key, value in lifted.values.items():
            entries.append(f"(= {spell(key)} {m.Number(value)})")
            if key[0] in self._partial:
                entries.append(spell((_KNOWN + key[0], *key[1:])))
        for time, event in problem.events:
            setting = event if isinstance(event, m.Change) else f"(= {event.target} {event.value})"
            entries.append(f"(at {m.Number(time)} {setting})")
        sections = [_list(":init", *entries), _list(":goal", self._condition(lifted.goal))]
        if isinstance(self.metric, m.Arithmetic) and problem.maximize:
            sections.append(f"(:metric maximize {_binary(self.metric.operands[0])})")
        elif self.metric:
            sections.append(f"(:metric minimize {_binary(self.metric)})")
        return _list("define (problem p) (:domain d)", *sections)

    def _action(self, action: m.Action, constraints: Collection[Constraint]) -> str:
        parameters, timing = action.parameters, action.timing
        own = (each for each in constraints if each.action[0] == action.name)
        allowed = [m.Not(forbidden(each, parameters)) for each in own]
        head = f"{action.name} :parameters ({self._typed(parameters)})"
        if timing is None:
            condition = self._formula(m.And((action.precondition, *allowed)), parameters)
            effect = _list("and", *self._effects(action.effects, parameters))
            return f"(:action {head} :precondition {condition} :effect {effect})"
        conditions = [*timing.conditions, *(m.TimedCondition("start", each) for each in allowed)]
        return _list(
            f":durative-action {head}",
            f":duration {_duration(timing)}",
            f":condition {self._timed(conditions, parameters)}",
            ":effect",
            _list("and", *(self._timed_effect(each, parameters) for each in timing.effects)),
        )

    def _timed(self, conditions: Iterable[m.TimedCondition], scope: Sequence[m.Parameter]) -> str:
        parts = (_list(_TIMES[time], self._formula(part, scope)) for time, part in conditions)
        return _list("and", *parts)

    def _timed_effect(self, timed: m.TimedEffect, parameters: Sequence[m.Parameter]) -> str:
        scope = (*parameters, *timed.variables)
        plain = self._effects([timed.effect], scope)
        text = _list(
            "and", *(e if timed.time == "all" else _list(_TIMES[timed.time], e) for e in plain)
        )
        text = _list("when", self._timed(timed.guards, scope), text) if timed.guards else text
        return f"(forall ({self._typed(timed.variables)}) {text})" if timed.variables else text

    def _effects(self, effects: Sequence[m.Effect], scope: Sequence[m.Parameter]) -> Iterator[str]:
        for variables, condition, plain in normal_effects(effects, scope):
            texts = [
                str(e) if isinstance(e, m.Change) else _list(e.operator, e.target, _binary(e.value))
                for e in plain
                if isinstance(e, m.Change) or e.target.name not in self._unknown
            ]
            if condition.parts:
                guard = self._formula(as_formula(condition), (*scope, *variables))
                texts = [_list("when", guard, _list("and", *texts))]
            if variables:
                texts = [f"(forall ({self._typed(variables)}) {_list('and', *texts)})"]
            yield from texts

    def _formula(self, formula: m.Formula, scope: Sequence[m.Parameter]) -> str:
        return self._condition(self._lifted.condition(formula, scope))

    def _condition(self, condition: Condition) -> str:
        if isinstance(condition, Literal):
            return str(as_formula(condition))
        if isinstance(condition, Bound):
            return self._bound(condition)
        if isinstance(condition, Junction):
            parts = map(self._condition, condition.parts)
            return _list("and" if condition.conjunctive else "or", *parts)
        word = "forall" if condition.conjunctive else "exists"
        return f"({word} ({self._typed(condition.variables)}) {self._condition(condition.body)})"

    def _bound(self, bound: Bound) -> str:
        """A bound as our policy judges it.

        Planners differ on undefined values, so facts say which constants have one.
        """
        lifted, comparison = self._lifted, bound.comparison
        functions = list(dict.fromkeys(functions_in(comparison)))
        deferred = [each for each in functions if each.name in lifted.policy.deferred]
        known = {f: m.Atom(_KNOWN + f.name, f.args) for f in functions if f.name in self._partial}
        others = (f for f in functions if f not in deferred)
        defined = _list("and", *(known.get(f) or f"(= {f} {f})" for f in others))
        if mentions(comparison, lifted.unvalued):
            return defined
        left, right = _binary(comparison.left), _binary(comparison.right)
        slack = self._slack if mentions(comparison, lifted.policy.changing) else 0
        low, high = (
            m.Arithmetic(sign, (right, m.Number(slack))) if slack else right for sign in "-+"
        )
        less, more = f"(< {left} {low})", f"(> {left} {high})"
        at_most, at_least = f"(<= {left} {high})", f"(>= {left} {low})"
        stated, opposite = {
            "<": (less, at_least),
            "<=": (at_most, more),
            "=": (f"(and {at_most} {at_least})", f"(or {less} {more})"),
            ">=": (at_least, less),
            ">": (more, at_most),
        }[comparison.operator]
        text = stated if bound.positive else opposite
        text = _list("and", *known.values(), text) if known else text
        missing = (m.Not(known[each]) for each in deferred)
        return f"(or (and {_list('or', *missing)} {defined}) {text})" if deferred else text

    def _typed(self, variables: Iterable[m.Parameter]) -> str:
        entries, fits = [], self._lifted.domain.fits
        for variable in variables:
            types = tuple(n for kind, n in self._types.items() if fits(kind, variable.types))
            entries.append(str(m.Parameter(variable.name, types or ("type--none",))))
        return " ".join(entries)


def _duration(timing: m.Timing) -> str:
    bounds = []
    for time, bound in timing.duration:
        assert isinstance(bound, m.Comparison)
        text = _list(bound.operator, m.DURATION, _binary(bound.right))
        bounds.append(text if time == "start" else _list(_TIMES[time], text))
    return bounds[0] if len(bounds) == 1 else _list("and", *bounds) if bounds else "()"


def _binary(expression: m.Expression) -> m.Expression:
    """An expression in which no operator has more than two operands."""
    if not isinstance(expression, m.Arithmetic):
        return expression
    sign, operands = expression.operator, tuple(map(_binary, expression.operands))
    if len(operands) == 1:
        return m.Arithmetic(sign, operands)
    return reduce(lambda left, right: m.Arithmetic(sign, (left, right)), operands)


def _signature(name: str, arity: int) -> str:
    return _list(name, *(f"?x{place}" for place in range(arity)))


def _list(*items: object) -> str:
    return f"({' '.join(map(str, items))})"

"""Seeded formulas, effects and states, and a plain reading of PDDL to judge evaluators by.

Numbers come from a coarse grid, so that many comparisons fall exactly on their thresholds. The
oracle works on the formula as written, in exact fractions, and shares no code with the product.
"""

import math
import operator
from fractions import Fraction
from itertools import product

from skillmend.geometry import Pose
from skillmend.pddl import model as m
from skillmend.pddl import parse_domain
from skillmend.state import State

DOMAIN = parse_domain("""
(define (domain random)
  (:requirements :adl :fluents :derived-predicates)
  (:types box - item  item place)
  (:predicates (lit) (red ?o - item) (on ?a - item ?b - item) (at ?o - item ?p - place)
               (above ?a - item ?b - item) (clear ?o - item) (heavy ?o - item))
  (:functions (charge) (mass ?o - item))
  (:derived (above ?a - item ?b - item)
            (or (on ?a ?b) (exists (?c - item) (and (on ?a ?c) (above ?c ?b)))))
  (:derived (clear ?o - item) (not (exists (?a - item) (above ?a ?o))))
  (:derived (heavy ?o - box) (> (mass ?o) 1))
  (:action act :parameters (?x - item ?y - item)))
""")
OBJECTS = {"a": ("box",), "b": ("item",), "c": ("box",), "shelf": ("place",)}
BASIC = ("lit", "red", "on", "at")
SCOPE = {"?x": "item", "?y": "item"}
_SIGNS = {
    "<": operator.lt,
    "<=": operator.le,
    "=": operator.eq,
    ">=": operator.ge,
    ">": operator.gt,
}
_SUMS = {"+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv}


def members(objects, kind):
    return [
        name for name, (own,) in objects.items() if own == kind or (own, kind) == ("box", "item")
    ]


def random_state(rng, objects=OBJECTS, unknown=0.15):
    """A state that leaves out about that share of its facts, values and poses."""
    true, false = set(), set()
    for name in BASIC:
        for args in product(*(members(objects, p.types[0]) for p in DOMAIN.predicates[name])):
            if rng.random() >= unknown:
                (true if rng.random() < (0.25 if name == "on" else 0.5) else false).add(
                    (name, *args)
                )
    items = members(objects, "item")
    keys = [key for key in [("charge",), *(("mass", o) for o in items)] if rng.random() >= unknown]
    heights = {o: rng.choice([0.6, 0.7, 0.8]) for o in items if rng.random() >= unknown}
    return State(
        poses={name: Pose(0, 0, z, 0, 0, 0, 1) for name, z in heights.items()},
        facts=frozenset(true),
        false_facts=frozenset(false),
        values={key: rng.choice([0.0, 0.5, 1.0, 2.0]) for key in keys},
    )


def _term(rng, scope, kind):
    return rng.choice(
        [v for v, own in scope.items() if kind in (own, "item" * (own == "box"))] or ["shelf"]
    )


def random_atom(rng, scope, names):
    name = rng.choice(names)
    kinds = ["item", "item"] if name == "=" else [p.types[0] for p in DOMAIN.predicates[name]]
    return m.Atom(name, tuple(_term(rng, scope, kind) for kind in kinds))


def random_function(rng, scope):
    return rng.choice([m.Function("charge"), m.Function("mass", (_term(rng, scope, "item"),))])


def random_expression(rng, scope, depth=1):
    if depth and rng.random() < 0.5:
        sign = rng.choice("+-*/")
        count = 1 if sign == "-" and rng.random() < 0.3 else 2
        return m.Arithmetic(sign, tuple(random_expression(rng, scope, 0) for _ in range(count)))
    return (
        m.Number(rng.choice([0, 0.5, 1, 2])) if rng.random() < 0.3 else random_function(rng, scope)
    )


def _variable(rng, scope):
    """A variable, which sometimes hides another, and the scope with it."""
    name, kind = rng.choice([("?u", "item"), ("?v", "box"), ("?p", "place"), ("?x", "box")])
    return (m.Parameter(name, (kind,)),), {**scope, name: kind}


def random_formula(rng, scope=SCOPE, depth=3, geometry=True):
    kind = rng.randrange(3 if depth == 0 else 9)
    if kind == 0:
        return random_atom(rng, scope, ["=", *DOMAIN.predicates])
    if kind == 1 and geometry:
        pair = (_term(rng, scope, "item"), _term(rng, scope, "item"))
        sides = [m.Function(rng.choice(["dist", "height"]), pair), m.Number(rng.choice([0.1, 0.2]))]
        return m.Comparison(rng.choice([*_SIGNS]), *rng.sample(sides, 2))
    if kind <= 2:
        sides = random_expression(rng, scope), random_expression(rng, scope)
        return m.Comparison(rng.choice([*_SIGNS]), *sides)
    if kind <= 4:
        variables, inner = _variable(rng, scope)
        return m.Quantified(kind == 3, variables, random_formula(rng, inner, depth - 1, geometry))
    parts = tuple(random_formula(rng, scope, depth - 1, geometry) for _ in range(3))
    some = parts[: rng.choice([0, 1, 2, 2, 3, 3])]
    return [m.And(some), m.Or(some), m.Not(parts[0]), m.Imply(*parts[:2])][kind - 5]


def random_effects(rng, scope=SCOPE, depth=2, geometry=True):
    effects = []
    for kind in rng.choices(range(4 if depth else 2), [3, 1, 2, 2][: 4 if depth else 2], k=3):
        if kind == 0:
            effects.append(m.Change(random_atom(rng, scope, BASIC), rng.random() < 0.5))
        elif kind == 1:
            target, amount = random_function(rng, scope), random_expression(rng, scope)
            effects.append(m.Assignment(rng.choice(["increase", "decrease"]), target, amount))
        elif kind == 2:
            condition = random_formula(rng, scope, 1, geometry)
            effects.append(m.When(condition, random_effects(rng, scope, depth - 1, geometry)))
        else:
            variables, inner = _variable(rng, scope)
            effects.append(m.ForEach(variables, random_effects(rng, inner, depth - 1, geometry)))
    return tuple(effects)


class Oracle:
    """Łukasiewicz's numbers for Kleene's logic: 1 is true, 0 false and a half unknown."""

    def __init__(self, state, objects=OBJECTS):
        self.state, self.objects, self.derived = state, objects, {}
        for axiom in DOMAIN.axioms:
            for _ in range(len(objects) + 1):
                for binding in self.instances(axiom.parameters, {}):
                    self.derived[axiom.name, *binding.values()] = self.degree(axiom.body, binding)

    def instances(self, variables, binding):
        for chosen in product(*(members(self.objects, v.types[0]) for v in variables)):
            yield binding | {v.name: name for v, name in zip(variables, chosen, strict=True)}

    def holds(self, formula, binding):
        return {0: False, 0.5: None, 1: True}[self.degree(formula, binding)]

    def value(self, expression, binding):
        if isinstance(expression, m.Number):
            return Fraction(str(expression.value))
        if isinstance(expression, m.Function):
            args = [binding.get(arg, arg) for arg in expression.args]
            if expression.name in ("dist", "height") and {*args} <= self.state.poses.keys():
                a, b = (Fraction(str(self.state.poses[name][2])) for name in args)
                return abs(a - b) if expression.name == "dist" else a - b
            value = self.state.values.get((expression.name, *args))
            return None if value is None else Fraction(value)
        operands = [self.value(operand, binding) for operand in expression.operands]
        if None in operands or (expression.operator == "/" and not operands[1]):
            return None
        return _SUMS[expression.operator](*[0, *operands][-2:])

    def degree(self, formula, binding):
        match formula:
            case m.Atom(name, args):
                key = (name, *(binding.get(arg, arg) for arg in args))
                if name == "=":
                    return int(key[1] == key[2])
                if name not in BASIC:
                    return self.derived.get(key, 0)
                return 1 if key in self.state.facts else 0 if key in self.state.false_facts else 0.5
            case m.Comparison(sign, left, right):
                a, b = self.value(left, binding), self.value(right, binding)
                return 0.5 if None in (a, b) else int(_SIGNS[sign](a, b))
            case m.Not(part):
                return 1 - self.degree(part, binding)
            case m.Imply(first, second):
                return max(1 - self.degree(first, binding), self.degree(second, binding))
            case m.And(parts):
                return min((self.degree(part, binding) for part in parts), default=1)
            case m.Or(parts):
                return max((self.degree(part, binding) for part in parts), default=0)
            case m.Quantified(universal, variables, body):
                degrees = [self.degree(body, b) for b in self.instances(variables, binding)]
                return min(degrees, default=1) if universal else max(degrees, default=0)

    def fired(self, effects, binding):
        for effect in effects:
            if isinstance(effect, m.ForEach):
                for inner in self.instances(effect.variables, binding):
                    yield from self.fired(effect.effects, inner)
            elif not isinstance(effect, m.When):
                yield effect, binding
            elif self.holds(effect.condition, binding):
                yield from self.fired(effect.effects, binding)

    def after(self, effects, binding):
        """The true facts and the values that follow a state in which everything is known."""
        adds, deletes, values = set(), set(), dict(self.state.values)
        for effect, inner in self.fired(effects, binding):
            term = effect.atom if isinstance(effect, m.Change) else effect.target
            key = (term.name, *(inner.get(arg, arg) for arg in term.args))
            if isinstance(effect, m.Change):
                (adds if effect.value else deletes).add(key)
            else:
                amount = self.value(effect.value, inner)
                sign = 1 if effect.operator == "increase" else -1
                values[key] += math.nan if amount is None else sign * float(amount)
        return self.state.facts - deletes | adds, values

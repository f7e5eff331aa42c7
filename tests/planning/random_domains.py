"""Small random ADL domains, and a brute-force model of them that shares no code with the planner.

A formula or an effect is a nested tuple, laid out as its PDDL is.
"""

import random
from collections import deque
from dataclasses import dataclass
from itertools import product

from skillmend.pddl import parse_domain, parse_problem
from skillmend.planning import Constraint

OBJECTS = {"object": ("a", "b", "c"), "item": ("a", "b"), "tool": ("c",)}
BASIC = {"p": 1, "q": 1, "r": 0, "s": 0}
STATIC = {"link": 2}
NUMBERS = ("0", "0.1", "0.2", "0.3", "1")


def text(node):
    return node if isinstance(node, str) else f"({' '.join(map(text, node))})"


def ground_atoms(arities):
    return [(name, *args) for name, n in arities.items() for args in product("abc", repeat=n)]


@dataclass
class Model:
    actions: dict
    axioms: list
    facts: frozenset
    goal: tuple
    values: tuple = ()

    def parse(self):
        arities = BASIC | STATIC | {name: 1 for name, _ in self.axioms}
        predicates = [(name, *("?x", "?y")[:n]) for name, n in arities.items()]
        parts = [("domain", "random"), (":requirements", ":adl", ":derived-predicates")]
        parts += [(":types", "item", "tool"), (":constants", "a b - item c - tool")]
        parts += [(":predicates", *predicates), (":functions", "(mass ?x) (tilt ?x) (load)")]
        parts += [(":derived", (name, "?d"), body) for name, body in self.axioms]
        for name, (parameters, precondition, effect) in self.actions.items():
            typed = tuple(f"{variable} - {kind}" for variable, kind in parameters)
            body = (":precondition", precondition, ":effect", effect)
            parts.append((":action", name, ":parameters", typed, *body))
        domain = parse_domain(text(("define", *parts)))
        init = (":init", *sorted(self.facts), *self.values)
        parts = [("problem", "p"), (":domain", "random"), init]
        return domain, parse_problem(text(("define", *parts, (":goal", self.goal))), domain)

    def closure(self, facts):
        facts = set(facts)
        for name, body in self.axioms:
            for _ in "abc":
                facts |= {(name, x) for x in "abc" if holds(body, {"?d": x}, facts)}
        return facts

    def is_goal(self, facts):
        return holds(self.goal, {}, self.closure(facts))

    def successors(self, facts, constraints=()):
        known, found = self.closure(facts), {}
        for name, (parameters, precondition, effect) in self.actions.items():
            for args in product(*(OBJECTS[kind] for _, kind in parameters)):
                binding = dict(zip((variable for variable, _ in parameters), args, strict=True))
                action = (name, *args)
                if holds(precondition, binding, known) and not any(
                    forbids(constraint, action, known) for constraint in constraints
                ):
                    made = list(changes(effect, binding, known))
                    deletes = {fact for fact, true in made if not true}
                    found[action] = facts - deletes | {fact for fact, true in made if true}
        return found

    def shortest_length(self, facts, constraints=()):
        depths, queue = {facts: 0}, deque([facts])
        while queue:
            if self.is_goal(state := queue.popleft()):
                return depths[state]
            for child in self.successors(state, constraints).values():
                if child not in depths:
                    depths[child] = depths[state] + 1
                    queue.append(child)
        return None

    def paths(self, facts, constraints=(), visited=frozenset()):
        """Each path that repeats no state and passes no goal, with whether it ends at one."""
        yield (), self.is_goal(facts)
        if not self.is_goal(facts):
            for action, child in self.successors(facts, constraints).items():
                if child not in visited | {facts}:
                    for rest, done in self.paths(child, constraints, visited | {facts}):
                        yield (action, *rest), done

    def check(self, plan, facts, constraints=()):
        for step in plan:
            assert step.before == facts
            facts = self.successors(facts, constraints)[step.action]
            assert step.after == facts
        assert self.is_goal(facts)


def bound(atom, binding):
    return tuple(binding.get(term, term) for term in atom)


def holds(formula, binding, facts):
    match formula:
        case ("and" | "or" as word, *parts):
            return (all if word == "and" else any)(holds(part, binding, facts) for part in parts)
        case ("not", part):
            return not holds(part, binding, facts)
        case ("imply", condition, consequence):
            return not holds(condition, binding, facts) or holds(consequence, binding, facts)
        case ("forall" | "exists" as word, (variable, _, kind), body):
            truths = (holds(body, binding | {variable: x}, facts) for x in OBJECTS[kind])
            return (all if word == "forall" else any)(truths)
        case ("=", *terms):
            return len(set(bound(terms, binding))) == 1
    return bound(formula, binding) in facts


def changes(effect, binding, facts):
    match effect:
        case ("and", *parts):
            for part in parts:
                yield from changes(part, binding, facts)
        case ("forall", (variable, _, kind), body):
            for x in OBJECTS[kind]:
                yield from changes(body, binding | {variable: x}, facts)
        case ("when", condition, body):
            if holds(condition, binding, facts):
                yield from changes(body, binding, facts)
        case ("not", atom):
            yield bound(atom, binding), False
        case atom:
            yield bound(atom, binding), True


def forbids(constraint, action, facts):
    return any(
        bound(constraint.action, {"?any": x}) == action
        and all(bound(fact, {"?any": x}) in facts for fact in constraint.true)
        and not any(bound(fact, {"?any": x}) in facts for fact in constraint.false)
        for x in "abc"
    )


def random_model(seed, recursion=True, numbers=False):
    """With `numbers` there are comparisons too, which the brute-force model does not know."""
    rng = random.Random(seed)
    readable = BASIC | STATIC

    def atom(arities, variables):
        name = rng.choice(list(arities))
        return (name, *rng.choices([*variables * 4, *"abc"], k=arities[name]))

    def literal(arities, variables, negative=0.3):
        chosen = atom(arities, variables)
        return ("not", chosen) if rng.random() < negative else chosen

    def quantifier(variables):
        variable = rng.choice(["?x", "?z"])  # "?x" may hide a parameter.
        return (variable, "-", rng.choice(list(OBJECTS))), [*variables, variable]

    def expression(variables, geometric, depth=1):
        if depth and rng.random() < 0.4:
            return (rng.choice("+-*/"), *(expression(variables, geometric, 0) for _ in "ab"))
        functions = {"mass": 1, "load": 0} | ({"tilt": 1} if geometric else {})
        return atom(functions, variables) if rng.random() < 0.6 else rng.choice(NUMBERS)

    def formula(variables, depth=2, geometric=False):
        if numbers and rng.random() < 0.25:
            sides = (expression(variables, geometric) for _ in "ab")
            return (rng.choice(["<", "<=", "=", ">=", ">"]), *sides)
        word = rng.choice(["and", "or", "imply", "not", "forall", "exists", *["literal"] * 8])
        if depth == 0 or word == "literal":
            return literal(readable | {"=": 2} if rng.random() < 0.3 else readable, variables)
        if word in ("forall", "exists"):
            declared, wider = quantifier(variables)
            return (word, declared, formula(wider, depth - 1, geometric))
        count = 1 if word == "not" else 2
        return (word, *(formula(variables, depth - 1, geometric) for _ in range(count)))

    def effect(variables):
        draw = rng.random()
        if draw < 0.1:
            declared, wider = quantifier(variables)
            return ("forall", declared, effect(wider))
        change = literal(BASIC, variables, negative=0.45)
        return ("when", formula(variables, 1), change) if draw < 0.3 else change

    axioms = []
    for name in ("d", "e")[: rng.choice([0, 0, 1, 2])]:
        body = formula(["?d"])
        if rng.random() < 0.4 and recursion:
            onward = ("and", ("link", "?d", "?z"), (name, "?z"), literal(BASIC, ["?z"]))
            body = ("or", body, ("exists", ("?z", "-", "object"), onward))
        axioms.append((name, body))
        readable[name] = 1
    actions = {}
    for number in range(rng.randint(4, 6)):
        variables = ["?x", "?y"][: rng.choice([0, 1, 1, 2])]
        actions[f"act{number}"] = (
            [(variable, rng.choice(["object", "object", "item"])) for variable in variables],
            ("and", *(formula(variables, geometric=True) for _ in range(rng.randint(1, 2)))),
            ("and", *(effect(variables) for _ in range(rng.randint(1, 3)))),
        )
    model = Model(actions, axioms, random_facts(rng), ())
    if numbers:
        given = (key for key in ground_atoms({"mass": 1, "load": 0}) if rng.random() < 0.8)
        model.values = tuple(("=", key, rng.choice(NUMBERS)) for key in given)

    # Aim at the end of a walk, so that many goals are reachable and few hold already.
    state = model.facts
    for _ in range(12):
        state = rng.choice([*model.successors(state).values()] or [state])
    differences = [f if f in state else ("not", f) for f in sorted(state ^ model.facts)]
    model.goal = ("and", *differences, *(formula([]) for _ in range(rng.choice([0, 0, 1]))))
    return model


def random_facts(rng):
    return frozenset(fact for fact in ground_atoms(BASIC | STATIC) if rng.random() < 0.45)


def constraint_against(model, step, rng):
    """A constraint that rules out a step of a plan, as a motion failure would."""
    known = model.closure(step.before)
    atoms = ground_atoms(BASIC | STATIC | {name: 1 for name, _ in model.axioms})
    chosen = rng.sample(atoms, rng.randint(0, 2))
    general = {step.args[0]: "?any"} if step.args and rng.random() < 0.3 else {}
    return Constraint(
        bound(step.action, general),
        {bound(fact, general) for fact in chosen if fact in known},
        {bound(fact, general) for fact in chosen if fact not in known},
    )

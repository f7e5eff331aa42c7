"""Random edits to randomly laid out domains must read back as the edits that were made."""

import random
import re
from dataclasses import replace
from itertools import product

import pytest

from skillmend.pddl import model as m
from skillmend.pddl import parse_domain, patch
from skillmend.repair.search import tree as t
from skillmend.repair.search.editable import EditableFormula

ATOMS = ["(p)", "(q ?x)", "(r ?x ?y)"]


def random_formula(rng, depth):
    kind = rng.choice(
        ["atom", "bound", "not", "and", "or", "imply"] if depth else ["atom", "bound"]
    )
    if kind == "atom":
        return rng.choice(ATOMS)
    if kind == "bound":
        number = rng.choice(["1", "2.0"])
        sign = rng.choice(["<", "<=", ">=", ">"])
        return rng.choice(
            [f"({sign} (f ?x) {number})", f"({sign} {number} (f ?x))", f"(f ?x {number})"]
        )
    count = {"not": 1, "imply": 2}.get(kind) or rng.randint(1, 3)
    return f"({kind} {' '.join(random_formula(rng, depth - 1) for _ in range(count))})"


def random_domain(rng):
    effects = rng.sample([*ATOMS, "(not (q ?y))"], rng.randint(0, 3))
    if rng.random() < 0.25:
        conditions = [
            f"({rng.choice(['at start', 'over all'])} {random_formula(rng, 2)})" for _ in effects
        ]
        fields = [":durative-action a :parameters (?x ?y) :duration (= ?duration 1)", ":condition"]
        effects = [f"(at {rng.choice(['start', 'end'])} {effect})" for effect in effects]
    else:
        conditions = [random_formula(rng, 2) for _ in range(rng.randint(0, 3))]
        fields = [":action a :parameters (?x ?y)", ":precondition"]

    def field(keyword, parts):
        bare = (
            [f"{keyword} {parts[0]}"] if len(parts) == 1 else [] if parts else ["", f"{keyword} ()"]
        )
        return rng.choice([*bare, f"{keyword} (and {' '.join(parts)})"])

    text = (
        f"(define (domain d) (:predicates (p) (q ?x) (r ?x ?y)) (:functions (f ?x)) ({fields[0]} "
    )
    text += f"{field(fields[1], conditions)} {field(':effect', effects)}))"
    ending, comments = rng.choice(["\n", "\r\n", "\r"]), iter(range(1000))

    def blank(_):
        return rng.choice([" "] * 6 + [f"{ending}  ", "\t", f" ; ) note{next(comments)}.{ending} "])

    return re.sub(r" (?=[(:])|(?<=\))(?=\))", blank, text.upper() if rng.random() < 0.3 else text)


NEW_TERMS = m.Atom("s", ("?y",)), m.Function("g", ("?x", "?y")), m.Function("f", ("?x",))


def randomly_edited(rng, editable, durative):
    columns, tree = [editable.terms.index(term) for term in NEW_TERMS], editable.tree
    for _ in range(rng.randint(1, 3)):
        path, node = rng.choice(list(t.nodes(tree)))
        column = rng.choice(columns)
        leaf = t.Leaf(column, rng.random() < 0.5, 0.5 if column == columns[0] else 1.5)
        options = [t.joined(node, leaf, rng.random() < 0.5 or (durative and not path))]
        options += [None] if path else []
        if isinstance(node, t.Leaf):
            options.append(leaf._replace(origin=node.origin))
            if isinstance(editable.terms[node.column], m.Function):
                options.append(node._replace(threshold=2.5))
        tree = t.tidied(t.substituted(tree, path, rng.choice(options)))
    return tree


def formula_holds(formula, world):
    match formula:
        case m.Atom(name):
            return world[name]
        case m.Comparison(sign, left, right):
            a, b = (
                side.value if isinstance(side, m.Number) else world[side.name]
                for side in (left, right)
            )
            return {"<": a < b, "<=": a <= b, ">=": a >= b, ">": a > b}[sign]
        case m.Not(part):
            return not formula_holds(part, world)
        case m.Imply(condition, consequence):
            return not formula_holds(condition, world) or formula_holds(consequence, world)
    return (all if isinstance(formula, m.And) else any)(
        formula_holds(p, world) for p in formula.parts
    )


def tree_holds(editable, tree, world):
    if isinstance(tree, t.Connective):
        return (all if tree.conjunctive else any)(
            tree_holds(editable, c, world) for c in tree.children
        )
    inside = (tree.threshold - world[editable.terms[tree.column].name]) * (1 if tree.upper else -1)
    return inside > 0 or (inside == 0 and not tree.strict)


WORLDS = [
    dict(zip("pqrsfg", values, strict=True))
    for values in product(*[(False, True)] * 4, (0, 1, 1.5, 2, 2.5, 3), (1, 2))
]


@pytest.mark.parametrize("block", range(4))
def test_a_patched_domain_means_the_edit_and_keeps_the_rest(block):
    for seed in range(100 * block, 100 * block + 100):
        rng = random.Random(seed)
        text = random_domain(rng)
        domain = parse_domain(text)
        old = domain.actions["a"]
        editable = EditableFormula.of(old.precondition)
        editable = replace(editable, terms=tuple(dict.fromkeys([*editable.terms, *NEW_TERMS])))
        assert editable.formula(editable.tree) == old.precondition, seed
        tree = randomly_edited(rng, editable, old.durative)
        effects = [effect for effect in old.effects if rng.random() < 0.7]
        effects += [m.Change(m.Atom("s", ("?x",)), True)] * rng.randint(0, 1)
        wanted = replace(old, precondition=editable.formula(tree), effects=tuple(effects))

        patched = patch(domain, [wanted], {})
        new = patched.actions["a"]
        assert set(new.effects) == set(effects), seed
        for world in WORLDS:
            assert formula_holds(new.precondition, world) == tree_holds(editable, tree, world), seed
        assert {n.name for n in m.walk(new.precondition) if isinstance(n, m.Function)} <= set(
            patched.functions
        )
        assert len(set(re.findall(r"\r\n|\r|\n", patched.source.text))) <= 1, seed
        assert set(re.findall(r"note\d+", text)) == set(
            re.findall(r"note\d+", patched.source.text)
        ), seed


def test_an_edit_follows_the_layout_and_declares_what_it_introduces():
    domain = parse_domain("""(define (domain d)
  (:predicates (a) (b))
  (:action go
    :precondition (and (a) ; first
                       (b)
                       (dist x y 0.5)) ; from the data sheet
    :effect (b))
  (:constants x y))""")
    action = domain.actions["go"]
    a, _, near = action.precondition.parts
    parts = (a, replace(near, right=m.Number(0.1)), m.Not(m.Atom("c")))
    edited = replace(action, precondition=replace(action.precondition, parts=parts))
    assert (
        patch(domain, [edited], {}).source.text
        == """(define (domain d)
  (:requirements :strips :fluents :negative-preconditions)
  (:predicates (a) (b) (c))
  (:functions (dist ?a ?b))
  (:action go
    :precondition (and (a) ; first
                       (not (c))
                       (<= (dist x y) 0.1)) ; from the data sheet
    :effect (b))
  (:constants x y))"""
    )

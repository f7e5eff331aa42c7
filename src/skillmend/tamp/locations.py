"""Telling the task planner where bodies are, as far as facts can say.

A body put elsewhere in the same region has the same facts as before. So the task planner is given
one more predicate, which holds of a body until an action has left it standing somewhere new.
"""

from collections.abc import Iterable
from dataclasses import replace
from itertools import product

from skillmend.keys import Key
from skillmend.logic import Bound, leaves
from skillmend.pddl.model import And, Atom, Change, Not, Or, Parameter, conjuncts, walk
from skillmend.planning import Constraint, Plan, Planner, Step, one_at_a_time
from skillmend.planning.constraints import unify
from skillmend.tamp.belief import Belief
from skillmend.tamp.groundings import MoveBase, OpenDrawer, Place
from skillmend.tamp.task import TampTask

UNMOVED = "not-yet-moved"
_BELONGS = "belongs-in"  # Of a body and a region that the goal or the start relates it to.

_AT_END = 0.02  # A door within this share of its travel from either end is at that end.
_ROOM = 0.06  # A body that cannot shift by this many meters has only one spot in a region.


def task_planner(task: TampTask, belief: Belief) -> Planner:
    """A planner that starts from a belief, and keeps track of which bodies have been moved."""
    domain, problem = one_at_a_time(task.domain, task.problem)
    actions = dict(domain.actions)
    for name, grounding in task.groundings.items():
        terms = (term.lower() for term in grounding.moves)
        known = (term for term in terms if term.startswith("?") or term in task.problem.objects)
        marks = (Change(Atom(UNMOVED, (term,)), False) for term in known)
        actions[name] = replace(actions[name], effects=(*actions[name].effects, *marks))
    predicates = {**domain.predicates, UNMOVED: (Parameter("?body"),)}
    predicates[_BELONGS] = Parameter("?body"), Parameter("?region")
    domain = replace(domain, actions=actions, predicates=predicates)

    loose = loose_bodies(belief).intersection(task.problem.objects)
    goal = list(conjuncts(task.problem.goal))
    for part in task.goal.parts:  # A geometric goal that is not met needs a move.
        geometric = replace(task.goal, parts=(part,))
        if (
            all(isinstance(leaf, Bound) for leaf in leaves(part))
            and geometric.truth(belief) is False
        ):
            bodies = sorted(geometric.measured & loose)
            goal.append(Or(tuple(Not(Atom(UNMOVED, (body,))) for body in bodies)))
    facts = belief.facts | {(UNMOVED, name) for name in loose}
    atoms = (node.args for node in walk(task.problem.goal) if isinstance(node, Atom))
    for names in (*atoms, *(fact[1:] for fact in belief.facts)):
        pairs = product(loose.intersection(names), belief.regions.keys() & names)
        facts |= {(_BELONGS, *pair) for pair in pairs}
    values = {**problem.values, **belief.values}
    values = {key: value for key, value in values.items() if key[0] in domain.functions}
    problem = replace(problem, facts=facts, values=values, goal=And(tuple(goal)))
    return Planner(domain, problem, geometric={*domain.functions, *task.model.templates})


def parking_constraints(task: TampTask, belief: Belief, plan: Plan) -> list[Constraint]:
    """Not putting a body in another's tight spot, if there are roomier ones and a plan does not.

    The task planner would as soon park a body there as anywhere, and it is soon in the way again.
    """
    movable = [b for name, b in belief.bodies.items() if b.movable and name in task.problem.objects]
    width = min((min(body.extents) for body in movable), default=0.0)
    regions = {name: r for name, r in belief.regions.items() if name in task.problem.objects}
    tight = {name for name, region in regions.items() if max(region.size) - width < _ROOM}
    constraints = []
    for name, how in task.groundings.items() if tight != regions.keys() else ():
        terms = [parameter.name for parameter in task.domain.actions[name].parameters]
        if isinstance(how, Place) and {how.object.lower(), how.region.lower()} <= set(terms):
            for region in sorted(tight):
                action = name, *(region if term == how.region.lower() else term for term in terms)
                constraints.append(
                    Constraint(action, false={(_BELONGS, how.object.lower(), region)})
                )
    return [each for each in constraints if not any(_forbids(each, step) for step in plan)]


def _forbids(constraint: Constraint, step: Step) -> bool:
    binding = unify(constraint.action, step.action)
    facts = (
        {tuple(binding.get(t, t) for t in fact) for fact in constraint.false} if binding else None
    )
    return facts is not None and facts.isdisjoint(step.before)


def loose_bodies(belief: Belief) -> frozenset[str]:
    """The bodies that can be moved, opened or shut."""
    return frozenset(name for name, body in belief.bodies.items() if not body.fixed)


def has_room(belief: Belief, body: str, places: Iterable[str]) -> bool:
    """Whether a body could stand elsewhere on each of some regions and bodies that are under it."""
    if not (belief.bodies[body].movable and belief.located(body)):
        return True
    width, height = (
        min(belief.bodies[body].extents),
        belief.bodies[body].centered(belief.pose(body)).z,
    )
    for name in set(places) - {body}:
        if name in belief.regions and belief.located(belief.regions[name].body):
            length, level = max(belief.regions[name].size), belief.pose(name).z
        elif name in belief.poses:
            length, level = max(belief.bodies[name].extents[:2]), belief.middle(name)[2]
        else:
            continue
        if length - width < _ROOM and level <= height:
            return False
    return True


def whereabouts(
    task: TampTask, belief: Belief, facts: frozenset[Key], names: Iterable[str]
) -> tuple[set[Key], set[Key]]:
    """The facts that are true, and those that are false, while some bodies and regions stay put.

    They include the facts about the loose bodies that those stand on or carry.

    Args:
        facts: The task planner's state, which `belief` goes with.
    """
    loose = loose_bodies(belief).intersection(task.problem.objects)
    handled = _changed_by(task, task.behaviors.union(task.groundings) - _driving(task))
    true, false, seen, pending = set[Key](), set[Key](), set[str](), set(names)
    while pending:
        name = pending.pop()
        body = belief.owner(name)
        if body in seen or body not in loose:
            continue
        about = {fact for fact in facts if fact[0] in handled and body in fact[1:]}
        related = {other for fact in about for other in fact[1:]}
        true |= about
        if states := joint_facts(task, belief, body):
            false |= states - facts
        elif not belief.holder(body) and has_room(belief, body, related):
            (true if (UNMOVED, body) in facts else false).add((UNMOVED, body))
        seen.add(body)
        pending |= related
    return true, false


def base_facts(task: TampTask, facts: frozenset[Key]) -> set[Key]:
    """The facts that say where a mobile base is."""
    driven = _changed_by(task, _driving(task))
    return {fact for fact in facts if fact[0] in driven}


def joint_facts(task: TampTask, belief: Belief, body: str) -> set[Key]:
    """The facts, true or not, that say at which end of its travel a door is, if it is at one.

    A door that was opened and shut again has been moved, but is in the way just as before.
    """
    joint = belief.bodies[body].articulation
    if not (joint and belief.located(body)):
        return set()
    if _AT_END < joint.opening_at(belief.pose(body)) / joint.travel < 1 - _AT_END:
        return set()
    opening = (name for name, how in task.groundings.items() if isinstance(how, OpenDrawer))
    unary = (name for name in _changed_by(task, opening) if len(task.domain.predicates[name]) == 1)
    kinds = task.problem.objects[body]
    return {(n, body) for n in unary if task.domain.fits(kinds, task.domain.predicates[n][0].types)}


def _driving(task: TampTask) -> set[str]:
    return {name for name, how in task.groundings.items() if isinstance(how, MoveBase)}


def _changed_by(task: TampTask, actions: Iterable[str]) -> set[str]:
    effects = (effect for name in actions for effect in task.domain.actions[name].effects)
    return {node.atom.name for each in effects for node in walk(each) if isinstance(node, Change)}

"""From a failed action to constraints that say when it will fail again.

A body put elsewhere in the same region has the same facts as before. So the task planner is given
one more predicate, which holds of a body until an action has left it standing somewhere new.
"""

import re
from collections import Counter
from collections.abc import Collection, Iterable, Sequence
from dataclasses import replace

from skillmend.keys import Key, spell
from skillmend.logic import Bound, bind, leaves
from skillmend.pddl.model import (
    And,
    Atom,
    Change,
    Not,
    Or,
    Parameter,
    conjuncts,
)
from skillmend.planning import Constraint, Plan, Planner, Step, one_at_a_time
from skillmend.tamp.belief import Belief
from skillmend.tamp.constraints import BlockedAction, RefinementConstraint
from skillmend.tamp.skeleton import Fault, PlanSkeleton
from skillmend.tamp.steps import Infeasible
from skillmend.tamp.task import TampTask

UNMOVED = "not-yet-moved"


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
    domain = replace(domain, actions=actions, predicates=predicates)

    loose = _loose_bodies(task, belief)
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
    values = {**problem.values, **belief.values}
    values = {key: value for key, value in values.items() if key[0] in domain.functions}
    problem = replace(problem, facts=facts, values=values, goal=And(tuple(goal)))
    return Planner(domain, problem, geometric={*domain.functions, *task.model.templates})


def execution_constraint(task: TampTask, belief: Belief, blocked: BlockedAction) -> Constraint:
    """The constraint for a failure in execution."""
    by = blocked.by & _loose_bodies(task, belief)
    return Constraint(blocked.action, {(UNMOVED, name) for name in by})


def blame(
    task: TampTask, belief: Belief, plan: Plan, skeleton: PlanSkeleton, fault: Fault
) -> tuple[list[RefinementConstraint], Infeasible]:
    """The constraints for an action whose every attempt failed, and the reason.

    They name the bodies in the way, so they hold in every state in which those stay put.
    """
    step, attempts = plan.steps[fault.step], skeleton.history[fault.step]
    loose = _loose_bodies(task, belief)
    in_hand = skeleton.in_hand[fault.step]
    own = loose & {*step.args, *in_hand}
    others = loose - own
    curable = [a for a in attempts if a.blockers & others and a.blockers <= loose]
    groups = _culprits([attempt.blockers & others for attempt in curable])
    standing = own - _put_down(task, step) - in_hand
    constraints = [_while_in_place(step, group | standing) for group in groups]

    blockers = frozenset[str]().union(*groups)
    if blockers:
        listed = ", ".join(f"'{name}'" for name in sorted(blockers))
        reason = f"{spell(step.action)} is blocked by {listed}: {curable[-1].reason}"
    else:
        reason = f"{spell(step.action)} is not feasible: {_commonest_reason(attempts)}"
    anchored = [
        RefinementConstraint.of(
            each, (f[1] for f in each.true if f[0] == UNMOVED), task.domain, belief
        )
        for each in constraints or [_while_in_place(step, own)]
    ]
    return anchored, Infeasible(reason, blockers)


def _commonest_reason(attempts: Sequence[Infeasible]) -> str:
    """Why most attempts failed. If some touched nothing and failed too, their reason is first."""

    def commonest(some: Sequence[Infeasible]) -> str:
        kinds = [re.sub(r"-?\d+(\.\d+)?", "", attempt.reason) for attempt in some]
        return some[kinds.index(Counter(kinds).most_common(1)[0][0])].reason

    groups = [a for a in attempts if not a.blockers], [a for a in attempts if a.blockers]
    return "; in other attempts, ".join(commonest(group) for group in groups if group)


def _put_down(task: TampTask, step: Step) -> set[str]:
    """The bodies that an action has in hand from its start: it moves them without finding them."""
    grounding = task.groundings.get(step.name)
    terms = {t.lower() for t in grounding.moves if t not in grounding.needs} if grounding else set()
    binding = bind(task.domain.actions[step.name].parameters, step.args)
    return {arg for parameter, arg in binding.items() if parameter in terms}


def _culprits(obstructions: Sequence[frozenset[str]]) -> list[frozenset[str]]:
    """Small sets of bodies, each of which has a member in every obstruction."""
    if not obstructions:
        return []
    if always := obstructions[0].intersection(*obstructions):
        return [frozenset([name]) for name in sorted(always)]
    chosen: set[str] = set()
    while rest := [bodies for bodies in obstructions if chosen.isdisjoint(bodies)]:
        chosen.add(Counter(name for bodies in rest for name in sorted(bodies)).most_common(1)[0][0])
    return [frozenset(chosen)]


def _while_in_place(step: Step, bodies: Collection[str]) -> Constraint:
    """Not this action while all that is said of some bodies stays as it was before the step."""
    moved = {(UNMOVED, name) for name in bodies} - step.before
    return Constraint(step.action, _facts_about(bodies, step.before), moved)


def _facts_about(bodies: Collection[str], facts: Iterable[Key]) -> set[Key]:
    return {fact for fact in facts if any(name in bodies for name in fact[1:])}


def _loose_bodies(task: TampTask, belief: Belief) -> frozenset[str]:
    """The bodies that a plan could move."""
    bodies = (name for name, body in belief.bodies.items() if body.movable or body.slider)
    return frozenset(name for name in bodies if name in task.problem.objects)

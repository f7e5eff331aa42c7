"""Two strategies with no gaps and no behaviours. They share every other module with `execute`."""

from dataclasses import replace

from skillmend.execution.actor import Actor
from skillmend.execution.executive import MOST_PLANS, Observer, adopt
from skillmend.execution.facts import goal_holds
from skillmend.pddl.model import And, Atom, Formula, Function, conjuncts, walk
from skillmend.tamp import Infeasible, TampTask, plan


def open_loop(task: TampTask, actor: Actor, observer: Observer) -> Infeasible | None:
    """Look once, plan once and run the plan: algorithm 1 of Pan, Shome and Kavraki."""
    actor.look()
    return _plan_and_run(task, actor, observer)[0]


def replan(task: TampTask, actor: Actor, observer: Observer) -> Infeasible | None:
    """Plan for the part of the goal that is in view, run it and look again: the paper's Base.

    Ours does more than the paper describes. It searches for missing bodies with the head, opens a
    drawer that one is said to be in, and plans again as soon as a grasp is felt to have failed.
    """
    for _ in range(MOST_PLANS):
        actor.survey()
        unseen = [name for name in actor.belief.bodies if not actor.search(name)]
        if goal_holds(task, actor.belief):
            return None
        partial = replace(task, problem=replace(task.problem, goal=_subgoal(task, actor, unseen)))
        if goal_holds(partial, actor.belief):
            return Infeasible(
                f"all that is in view is done, but {', '.join(unseen)} never appeared"
            )
        failure, planned = _plan_and_run(partial, actor, observer)
        if not planned:
            return failure
    return Infeasible(f"the goal was not reached with {MOST_PLANS} plans")


def _subgoal(task: TampTask, actor: Actor, unseen: list[str]) -> Formula:
    def in_view(part: Formula) -> bool:
        terms = (node for node in walk(part) if isinstance(node, Atom | Function))
        return not any(name in unseen for term in terms for name in term.args)

    drawers = filter(None, (actor.senses.shut_in(actor.belief, body) for body in unseen))
    opened = [fact for drawer in drawers for fact in actor.senses.facts.spell("open", drawer)]
    visible = filter(in_view, conjuncts(task.problem.goal))
    return And((*visible, *(Atom(fact[0], fact[1:]) for fact in opened)))


def _plan_and_run(
    task: TampTask, actor: Actor, observer: Observer
) -> tuple[Infeasible | None, bool]:
    """What went wrong, if anything did, and whether there was a plan."""
    try:
        with actor.planning():
            steps = plan(replace(task, behaviors=frozenset()), actor.belief, actor.mover)
    except Infeasible as error:
        return error, False
    for step in adopt(actor, steps):
        actor.announce("motion", str(step))
        before, failure = actor.belief, None
        try:
            actor.run(step.commands or ())
        except Infeasible as error:
            failure = error
        failure, observation = actor.conclude(step, before, failure, look=False)
        if observation:
            observer(observation)
        if failure:
            actor.announce("failure", f"{step}: {failure.reason}")
            return failure, True
    return None, True

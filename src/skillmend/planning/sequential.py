"""Two domains with no time in them that stand for a durative one."""

from dataclasses import replace

from skillmend.errors import InputError
from skillmend.logic import Literal, leaves, normal_form
from skillmend.pddl import model as m
from skillmend.planning.fluents import assignments_in, mentions, refusal

ELAPSED = m.Function("time-elapsed-in-actions")
"""The counter that stands for the total time where actions run one at a time."""

_CLOCKS = (m.DURATION.name, m.TIME_STEP.name)


def one_at_a_time(domain: m.Domain, problem: m.Problem) -> tuple[m.Domain, m.Problem]:
    """The problem in which each durative action is one step, and none overlaps another.

    Each of its plans is a plan of the original. A metric on the total time weighs the durations.
    """
    if problem.events:
        raise InputError(
            "the problem has timed initial literals, but actions that run one at a time keep no"
            " schedule; use `plan`, or make each an action"
        )
    if not any(action.timing for action in domain.actions.values()):
        return domain, problem
    metric, actions = problem.metric and _with_elapsed(problem.metric), {}
    for name, action in domain.actions.items():
        duration = action.timing and action.timing.fixed_duration
        step = replace(action, durative=False, timing=None)
        if any(mentions(part, _CLOCKS) for part in step.parts()):
            cause = (
                f"what '{name}' does depends on a duration that the planner would have to choose;"
                " to run it, fix the duration with (= ?duration ...)"
            )
            raise refusal(cause, domain, action)
        if duration and metric != problem.metric:
            step = replace(
                step, effects=(*step.effects, m.Assignment("increase", ELAPSED, duration))
            )
        actions[name] = step
    functions = {**domain.functions, ELAPSED.name: ()}
    return replace(domain, actions=actions, functions=functions), replace(problem, metric=metric)


def snap_relaxation(domain: m.Domain, problem: m.Problem) -> tuple[m.Domain, m.Problem] | None:
    """A problem that has a plan if the durative one has, so that it can prove that there is none.

    Each start and each end is an action of its own, a snap action (Coles and others, "Managing
    concurrency in temporal planning using planner-scheduler interaction", 2009), and any time may
    pass between them. Facts record whether an action is running, and whether several copies may
    be. None if time itself has effects.
    """
    timings = [action.timing for action in domain.actions.values() if action.timing]
    effects = [effect for timing in timings for effect in timing.effects]
    if problem.events or any(
        mentions(each.effect, _CLOCKS)
        or any(time != each.time or mentions(guard, _CLOCKS) for time, guard in each.guards)
        for each in effects
    ):
        return None
    at_ends = [each.effect for each in effects if each.time == "end"]
    actions, predicates, goal = dict(domain.actions), dict(domain.predicates), [problem.goal]
    for name, action in domain.actions.items():
        if (timing := action.timing) is None:
            continue
        names = tuple(parameter.name for parameter in action.parameters)
        running, several = (m.Atom(f"{word}--{name}", names) for word in ("running", "several"))
        predicates |= {running.name: action.parameters, several.name: action.parameters}
        goal.append(m.Quantified(True, action.parameters, m.Not(running)))
        conditions = [each for each in timing.conditions if not mentions(each.formula, _CLOCKS)]
        at_start = [formula for time, formula in conditions if time == "start"]
        at_end = [
            formula
            for time, formula in conditions
            if time == "end" or (time == "all" and not _may_break(domain, at_ends, formula))
        ]
        again = m.When(running, (m.Change(several, True),))
        stopped = m.Change(running, False), m.Change(several, False)
        snaps = {
            name: (at_start, (*_at(timing, "start"), m.Change(running, True), again)),
            f"end--{name}": ([*at_end, running], (*_at(timing, "end"), *stopped)),
            f"end-one--{name}": ([*at_end, several], _at(timing, "end")),
        }
        for snap, (needs, changes) in snaps.items():
            actions[snap] = m.Action(snap, action.parameters, m.And(tuple(needs)), changes)
    relaxed = replace(problem, goal=m.And(tuple(goal)), metric=None, maximize=False)
    return replace(domain, actions=actions, predicates=predicates), relaxed


def _at(timing: m.Timing, time: str) -> tuple[m.Effect, ...]:
    return tuple(
        m.ForEach(e.variables, (m.When(m.And(tuple(g.formula for g in e.guards)), (e.effect,)),))
        for e in timing.effects
        if e.time == time
    )


def _may_break(domain: m.Domain, at_ends: list[m.Effect], invariant: m.Formula) -> bool:
    """Whether some action's end may falsify an invariant.

    Two actions may end together and break each other's invariants, which no order of the two
    allows. Any other invariant can be required at its action's end.
    """
    nodes = [node for effect in at_ends for node in m.walk(effect)]
    made = {(node.atom.name, node.value) for node in nodes if isinstance(node, m.Change)}
    assigned = {update.target.name for update in assignments_in(at_ends)}
    return any(
        leaf.atom.name in domain.derived_from or (leaf.atom.name, not leaf.positive) in made
        if isinstance(leaf, Literal)
        else mentions(leaf.comparison, assigned)
        for leaf in leaves(normal_form(invariant))
    )


def _with_elapsed(expression: m.Expression) -> m.Expression:
    if isinstance(expression, m.Arithmetic):
        return m.Arithmetic(expression.operator, tuple(map(_with_elapsed, expression.operands)))
    return ELAPSED if expression == m.TOTAL_TIME else expression

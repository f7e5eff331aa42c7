"""A task and motion planning task, and the steps of a skeleton made from a task plan."""

import re
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import zip_longest

from skillmend.errors import InputError, did_you_mean
from skillmend.geometry import Floats
from skillmend.logic import bind
from skillmend.pddl.model import Domain, Formula, Problem, conjuncts
from skillmend.planning import Plan
from skillmend.predicates import ActionModel
from skillmend.state import Key
from skillmend.tamp.belief import Belief
from skillmend.tamp.conditions import Conditions
from skillmend.tamp.groundings import Grounding, Pick, Place, PushPick
from skillmend.tamp.steps import RefinedStep
from skillmend.tamp.transfers import Transfer


@dataclass(frozen=True)
class TampTask:
    """A PDDL problem, with the groundings and behaviors that carry out its actions.

    Attributes:
        model: The domain, and the templates that compute its geometric functions.
        problem: The objects and the goal. Facts and values come from the belief.
        groundings: For each action's name, how it becomes motion. An action with neither a
            grounding nor a behavior changes facts alone.
        behaviors: The names of the actions that have a behavior, and so may be left as gaps.
    """

    model: ActionModel
    problem: Problem
    groundings: Mapping[str, Grounding]
    behaviors: frozenset[str] = frozenset()

    def __post_init__(self) -> None:
        if unknown := {*self.groundings, *self.behaviors}.difference(self.domain.actions):
            hint = did_you_mean(min(unknown), self.domain.actions)
            raise InputError(f"the domain has no action '{min(unknown)}'{hint}")
        for name, grounding in self.groundings.items():
            parameters = [parameter.name for parameter in self.domain.actions[name].parameters]
            for term in (*grounding.needs, *grounding.moves):
                if term.startswith("?") and term.lower() not in parameters:
                    hint = did_you_mean(term, parameters)
                    raise InputError(f"the action '{name}' has no parameter '{term}'{hint}")

    @property
    def domain(self) -> Domain:
        """The model's PDDL."""
        return self.model.domain

    @property
    def goal(self) -> Conditions:
        """The whole goal."""
        return self.conditions([self.problem.goal])

    def precondition(self, action: Key) -> Conditions:
        """The whole precondition of a ground action."""
        schema, args = self.domain.actions[action[0]], action[1:]
        return self.conditions((), args).adding(
            [schema.precondition], bind(schema.parameters, args)
        )

    def conditions(self, formulas: Iterable[Formula], args: tuple[str, ...] = ()) -> Conditions:
        """Formulas with no free variables, as conditions of an action with these arguments."""
        return Conditions((), args, self.model, self.problem.objects).adding(formulas)

    def with_domain(self, domain: Domain) -> "TampTask":
        """This task under another version of its domain, such as a repaired one."""
        return replace(self, model=replace(self.model, domain=domain))


@dataclass(frozen=True)
class SkeletonStep:
    """One action of a task plan, with its grounding and its geometric conditions.

    Attributes:
        facts: The facts after it, or None to leave them as they are.
        values: The new value of each numeric fluent that it changes.
        conditions: The geometric part of its precondition.
        goal: The geometric conditions of the goal that no later action can change.
        has_behavior: Whether a behavior could fill a gap here.
        may_be_gap: Whether such a gap is acceptable.
        hints: Values of its parameters from an earlier plan, to be tried first.
        transfer: For a place and the pick before it, what each needs to know of the other.
    """

    action: Key
    grounding: Grounding | None
    binding: Mapping[str, str]
    facts: frozenset[Key] | None = None
    values: Mapping[Key, float] = field(default_factory=dict)
    conditions: Conditions = field(default_factory=Conditions)
    goal: Conditions = field(default_factory=Conditions)
    has_behavior: bool = False
    may_be_gap: bool = True
    hints: Mapping[str, Floats] = field(default_factory=dict)
    transfer: Transfer | None = None

    @property
    def moves(self) -> tuple[str, ...]:
        """The parameters whose bodies it leaves standing somewhere new."""
        return self.grounding.moves if self.grounding else ()

    def argument(self, term: str) -> str:
        """The object that a parameter such as `?o` stands for. Any other name is itself."""
        return self.binding.get(term.lower(), term)

    def gripper(self, belief: Belief) -> str | None:
        """The gripper that its grounding names, or else the robot's only one, or else None."""
        grippers, term = belief.robot.grippers, getattr(self.grounding, "gripper", None)
        if isinstance(term, str):
            return name if (name := self.argument(term)) in grippers else None
        return next(iter(grippers)) if len(grippers) == 1 else None


def skeleton_steps(
    task: TampTask, plan: Plan, earlier: Sequence[RefinedStep] = (), *, allow_gaps: bool = True
) -> list[SkeletonStep]:
    """The skeleton of a task plan. Actions that an earlier plan had too get its values as hints."""
    steps = []
    for step, hints in zip(plan, _hints([step.action for step in plan], earlier), strict=True):
        new = SkeletonStep(
            action=step.action,
            grounding=task.groundings.get(step.name),
            binding=bind(task.domain.actions[step.name].parameters, step.args),
            facts=frozenset(fact for fact in step.after if fact[0] in task.domain.predicates),
            values={k: v for k, v in step.values.items() if k[0] in task.domain.functions},
            conditions=task.conditions(step.geometry, step.args),
            goal=task.conditions(()),
            has_behavior=step.name in task.behaviors,
            may_be_gap=allow_gaps,
            hints=hints,
        )
        steps.append(new)
    if not steps:
        return steps
    for formula in plan.geometry:
        part = task.conditions([formula])
        about = (i for i, step in enumerate(steps) if part.measured.intersection(step.action[1:]))
        last = max(about, default=len(steps) - 1)
        steps[last] = replace(steps[last], goal=steps[last].goal + part)
    for index, place in enumerate(steps):
        if isinstance(place.grounding, Place):
            _link(task, steps, index, place.grounding)
    return steps


def _link(task: TampTask, steps: list[SkeletonStep], index: int, how: Place) -> None:
    """Give a place, and the step that takes its body, their `Transfer`.

    If the body is in hand from the start, the domain's first pick stands in for that step.
    """
    place, body = steps[index], steps[index].argument(how.object)
    picks = {
        name: grounding.pick if isinstance(grounding, PushPick) else grounding
        for name, grounding in task.groundings.items()
        if isinstance(grounding, Pick | PushPick)
    }
    earlier = ((i, picks.get(steps[i].action[0])) for i in reversed(range(index)))
    taker = next(
        (i for i, pick in earlier if pick and steps[i].argument(pick.object) == body), None
    )
    if taker is not None:
        name, binding = steps[taker].action[0], steps[taker].binding
    elif picks:
        name = next(iter(picks))
        terms = {picks[name].object: body, picks[name].gripper: place.argument(how.gripper or "")}
        binding = {term.lower(): value for term, value in terms.items() if term and value}
    else:
        return
    schema = task.domain.actions[name]
    unbound = {parameter.name for parameter in schema.parameters} - binding.keys()
    parts = conjuncts(schema.precondition)
    bound = [part for part in parts if unbound.isdisjoint(re.findall(r"\?[^\s()]+", str(part)))]
    grasping = task.conditions((), tuple(binding.values())).adding(bound, binding)
    region = place.argument(how.region)
    transfer = Transfer(picks[name].options, grasping, region, how.upright, place.conditions)
    for each in (index, index if taker is None else taker):
        steps[each] = replace(steps[each], transfer=transfer)


def _hints(actions: Sequence[Key], earlier: Sequence[RefinedStep]) -> list[Mapping[str, Floats]]:
    """For each action, the values of an earlier step with that action, each used once.

    A step that led to the same next action comes first: a base pose or a grasp was chosen for it.
    """
    unused = defaultdict[Key, list[tuple[Key | None, RefinedStep]]](list)
    for old, following in zip_longest(earlier, earlier[1:]):
        unused[old.action].append((following.action if following else None, old))
    twins: dict[int, RefinedStep] = {}
    for is_strict in (True, False):
        for index, (action, then) in enumerate(zip_longest(actions, actions[1:])):
            fitting = (each for each in unused[action] if not is_strict or each[0] == then)
            if index not in twins and (twin := next(fitting, None)):
                unused[action].remove(twin)
                twins[index] = twin[1]
    return [twins[index].choices if index in twins else {} for index in range(len(actions))]

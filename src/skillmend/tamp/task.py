"""A task and motion planning task, and the stages that one of its task plans is refined in."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

from skillmend.errors import InputError, did_you_mean
from skillmend.geometry import Floats
from skillmend.pddl.model import Domain, Problem
from skillmend.planning import Plan
from skillmend.predicates import TEMPLATES, Template
from skillmend.state import Key
from skillmend.tamp.conditions import Conditions, mentioned
from skillmend.tamp.groundings import Grounding
from skillmend.tamp.steps import Step


@dataclass(frozen=True)
class TampTask:
    """What is to be done, and how each action is carried out.

    Attributes:
        problem: The objects and the goal. Facts and values come from the belief.
        groundings: For each action's name, how it becomes motion. An action with neither a
            grounding nor a behaviour changes facts alone.
        behaviors: The names of the actions that have a behaviour, and so may be left as gaps.
        templates: The functions that geometric conditions may use.
    """

    domain: Domain
    problem: Problem
    groundings: Mapping[str, Grounding]
    behaviors: frozenset[str] = frozenset()
    templates: Mapping[str, Template] = field(default_factory=lambda: TEMPLATES)

    def __post_init__(self) -> None:
        for name in sorted({*self.groundings, *self.behaviors} - self.domain.actions.keys()):
            hint = did_you_mean(name, self.domain.actions)
            raise InputError(f"the domain has no action '{name}'{hint}")
        for name, grounding in self.groundings.items():
            parameters = [parameter.name for parameter in self.domain.actions[name].parameters]
            for term in (*grounding.needs, *grounding.moves):
                if term.startswith("?") and term.lower() not in parameters:
                    hint = did_you_mean(term, parameters)
                    raise InputError(f"the action '{name}' has no parameter '{term}'{hint}")


@dataclass(frozen=True)
class Stage:
    """One action of a task plan, with all that refining it takes.

    Attributes:
        facts: The facts after it, or None to leave them as they are.
        conditions: The geometric part of its precondition.
        goal: The geometric conditions of the goal on which it has the last word.
        has_behavior: Whether a behaviour could fill a gap here.
        may_be_gap: Whether such a gap is acceptable.
        hints: Values of its parameters from an earlier plan, to be tried first.
    """

    action: Key
    grounding: Grounding | None
    binding: Mapping[str, str]
    facts: frozenset[Key] | None = None
    conditions: Conditions = field(default_factory=Conditions)
    goal: Conditions = field(default_factory=Conditions)
    has_behavior: bool = False
    may_be_gap: bool = True
    hints: Mapping[str, Floats] = field(default_factory=dict)


def stages_of(task: TampTask, plan: Plan, earlier: Sequence[Step] = ()) -> list[Stage]:
    """The stages of a task plan, with hints from the steps of an earlier one that it shares."""
    stages, unused = [], list(earlier)
    for step in plan:
        parameters = (parameter.name for parameter in task.domain.actions[step.name].parameters)
        twin = next((old for old in unused if old.action == step.action), None)
        unused = [old for old in unused if old is not twin]
        stage = Stage(
            action=step.action,
            grounding=task.groundings.get(step.name),
            binding=dict(zip(parameters, step.args, strict=True)),
            facts=frozenset(fact for fact in step.after if fact[0] in task.domain.predicates),
            conditions=Conditions(step.geometry, step.args, task.templates),
            goal=Conditions((), step.args, task.templates),
            has_behavior=step.name in task.behaviors,
            hints=twin.choices if twin else {},
        )
        stages.append(stage)
    for formula in plan.geometry if stages else ():
        about = (i for i, stage in enumerate(stages) if mentioned(formula) & set(stage.action[1:]))
        last = max(about, default=len(stages) - 1)
        stages[last] = replace(stages[last], goal=stages[last].goal + Conditions((formula,)))
    return stages

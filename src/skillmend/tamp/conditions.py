"""The conditions of one ground action, or of the goal, evaluated on beliefs.

The evaluator and its policy are those of `check`: comparisons are exact, and a condition stops an
action only if it is known to be false. No measured pose meets an equality exactly, so an equality
of geometry alone is given a tolerance.
"""

import math
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

from skillmend.geometry import Floats
from skillmend.logic import (
    THREE_VALUED,
    Binding,
    Bound,
    Condition,
    Junction,
    Objects,
    Situation,
    as_formula,
    conjuncts,
    leaves,
    normal_form,
)
from skillmend.logic.terms import functions_in
from skillmend.pddl import model as m
from skillmend.pddl import parse_domain
from skillmend.predicates import ActionModel, Batch, margin
from skillmend.state import State
from skillmend.tamp.belief import Belief
from skillmend.tamp.steps import Infeasible

POLICY = THREE_VALUED
EQUALITY_TOLERANCE = 1e-3
"""How far, in meters or radians, a function of poses may be from a value that it must equal."""

_NO_MODEL = ActionModel(parse_domain("(define (domain none))"))


@dataclass(frozen=True)
class Conditions:
    """Conditions that must all hold. They have no variables and no quantifiers.

    Attributes:
        args: The arguments of the action that they belong to, which a clearance leaves out.
        objects: The types of the problem's objects.
    """

    parts: tuple[Condition, ...] = ()
    args: tuple[str, ...] = ()
    model: ActionModel = _NO_MODEL
    objects: Mapping[str, tuple[str, ...]] = field(default_factory=dict)

    def adding(self, formulas: Iterable[m.Formula], binding: Binding | None = None) -> "Conditions":
        """These conditions and some formulas, whose quantifiers are spelled out."""
        objects = Objects(self.model.domain, self.objects)
        blank = Situation(objects, lambda _: None, lambda _: math.nan, derives=False)
        ground = blank.residual(normal_form(m.And(tuple(formulas))), binding or {})
        return replace(self, parts=(*self.parts, *map(self._with_tolerance, conjuncts(ground))))

    def __bool__(self) -> bool:
        return bool(self.parts)

    def __add__(self, other: "Conditions") -> "Conditions":
        return replace(self, parts=self.parts + other.parts)

    def __str__(self) -> str:
        return " and ".join(str(as_formula(part)) for part in self.parts)

    @cached_property
    def measured(self) -> frozenset[str]:
        """The objects of which some condition takes a function."""
        return frozenset(name for function in self._functions for name in function.args)

    def at_contact_and_start(self, before: Belief) -> tuple["Conditions", "Conditions"]:
        """Those on a gripper or a held body, which an action's motion decides, and the others."""
        names = {*before.robot.grippers, *(hold.body for hold in before.held.values())}
        about = tuple(p for p in self.parts if not self._only(p).measured.isdisjoint(names))
        rest = tuple(part for part in self.parts if part not in about)
        return replace(self, parts=about), replace(self, parts=rest)

    def state(self, belief: Belief) -> State:
        """The state in which they are judged, and which is logged.

        It has no pose for a region or a gripper that is not an argument, so it has the value of
        each function that they take of one.
        """
        state = belief.state(self.args)
        values = dict(state.values)
        for function in self._functions:
            if function.name in self.model.templates and set(function.args) - state.poses.keys():
                wider = self._situation(belief.state((*self.args, *function.args)))
                if math.isfinite(value := wider.value(function, {})):
                    values[function.name, *function.args] = value
        return replace(state, values=values)

    def truth(self, belief: Belief) -> bool | None:
        """Whether they all hold, or None if that is unknown."""
        return self._situation(self.state(belief)).holds(Junction(True, self.parts), {})

    def check(self, belief: Belief) -> None:
        """Raise `Infeasible` for the first condition that is false, naming the bodies at fault."""
        if self.parts and self.truth(belief) is False:
            false = next(
                each for each in map(self._only, self.parts) if each.truth(belief) is False
            )
            raise Infeasible(f"{false} does not hold", false._at_fault(belief))

    def margins(self, belief: Belief, poses: Mapping[str, Floats]) -> Floats:
        """Their signed margin with some objects at each of n world poses, shaped (n, 7).

        A coordinate that is NaN is not chosen yet, and what depends on it may still hold.
        """
        state = belief.state((*self.args, *sorted(self.measured)))
        return self._margins(belief.with_boxes(state, poses.keys() & belief.bodies.keys()), poses)

    @cached_property
    def _functions(self) -> list[m.Function]:
        bounds = (leaf for part in self.parts for leaf in leaves(part) if isinstance(leaf, Bound))
        return list(dict.fromkeys(f for bound in bounds for f in functions_in(bound.comparison)))

    def _only(self, part: Condition) -> "Conditions":
        return replace(self, parts=(part,))

    def _situation(self, state: State) -> Situation:
        return self.model.situation(state, self.objects, self.args, POLICY)

    def _margins(self, state: State, poses: Mapping[str, Floats]) -> Floats:
        arguments, situation = {name: name for name in self.args}, self._situation(state)
        batch = Batch(
            [state], [arguments], self.model.templates, poses, situation=lambda _: situation
        )
        return margin(Junction(True, self.parts), batch, POLICY)

    def _at_fault(self, belief: Belief) -> Collection[str]:
        """The bodies whose absence would raise the margin, or else those that are measured."""
        state, others = self.state(belief), belief.standing().keys() - set(self.args)
        shortfall = self._margins(state, {})[0]
        crowding = [n for n in others if self._margins(_without(state, n), {})[0] > shortfall]
        return crowding or self.measured.intersection(others)

    def _with_tolerance(self, condition: Condition) -> Condition:
        """A condition in which each equality of a function of poses has become a narrow band."""
        if isinstance(condition, Junction):
            return replace(condition, parts=tuple(map(self._with_tolerance, condition.parts)))
        if not isinstance(condition, Bound) or condition.sign != "=":
            return condition
        if all(f.name not in self.model.templates for f in functions_in(condition.comparison)):
            return condition
        ends = ((">=", -EQUALITY_TOLERANCE), ("<=", EQUALITY_TOLERANCE))
        limits = ((sign, m.Number(round(condition.threshold + by, 9))) for sign, by in ends)
        band = (Bound(m.Comparison(sign, condition.expression, limit)) for sign, limit in limits)
        return Junction(True, tuple(band))


def _without(state: State, body: str) -> State:
    return replace(state, poses={name: pose for name, pose in state.poses.items() if name != body})

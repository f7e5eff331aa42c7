"""The geometric comparisons that the task planner leaves to be decided here."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from skillmend.geometry import Floats
from skillmend.pddl.model import And, Formula, Function, walk
from skillmend.predicates import TEMPLATES, Batch, Template, margin
from skillmend.state import State
from skillmend.tamp.belief import Belief
from skillmend.tamp.steps import Infeasible

_TOLERANCE = 1e-3  # What IK may add to a pose that met a condition exactly.


def mentioned(formula: Formula) -> frozenset[str]:
    """The objects that a ground formula measures."""
    functions = (node for node in walk(formula) if isinstance(node, Function))
    return frozenset(name for function in functions for name in function.args)


@dataclass(frozen=True)
class Conditions:
    """Ground formulas that must all hold. One that cannot be evaluated is taken to hold.

    Attributes:
        args: The arguments of the action that they belong to.
    """

    formulas: tuple[Formula, ...] = ()
    args: tuple[str, ...] = ()
    templates: Mapping[str, Template] = field(default_factory=lambda: TEMPLATES)

    def __bool__(self) -> bool:
        return bool(self.formulas)

    def __add__(self, other: "Conditions") -> "Conditions":
        return replace(self, formulas=self.formulas + other.formulas)

    def __str__(self) -> str:
        return " and ".join(map(str, self.formulas))

    def split(self, names: Collection[str]) -> tuple["Conditions", "Conditions"]:
        """The conditions that mention any of some objects, and the rest."""
        about = tuple(each for each in self.formulas if not mentioned(each).isdisjoint(names))
        rest = tuple(each for each in self.formulas if each not in about)
        return replace(self, formulas=about), replace(self, formulas=rest)

    def margins(self, belief: Belief, poses: Mapping[str, Floats]) -> Floats:
        """How well the conditions hold with some objects at each of n poses, shaped (n, 7).

        A coordinate that is NaN is not chosen yet, and what depends on it is passed over.
        """
        state = belief.state(self._objects)
        sizes = {name: belief.bodies[name].size for name in poses if name in belief.bodies}
        state = replace(state, sizes={**state.sizes, **sizes})
        return self._margins(And(self.formulas), state, poses)

    def check(self, belief: Belief) -> None:
        """Raise `Infeasible` for the first condition that is false, naming bodies at fault."""
        for formula in self.formulas:
            state = belief.state(self._objects)
            if (shortfall := self._margins(formula, state, {})[0]) >= -_TOLERANCE:
                continue
            bystanders = belief.standing().keys() - set(self._objects)
            crowding = [
                name
                for name in bystanders
                if self._margins(formula, _without(state, name), {})[0] > shortfall
            ]
            measured = mentioned(formula).intersection(belief.standing()).difference(self.args)
            raise Infeasible(f"{formula} does not hold", crowding or measured)

    @cached_property
    def _objects(self) -> tuple[str, ...]:
        return (*self.args, *sorted(mentioned(And(self.formulas)) - set(self.args)))

    def _margins(self, formula: Formula, state: State, poses: Mapping[str, Floats]) -> Floats:
        binding = {f"?{index}": name for index, name in enumerate(self._objects)}
        margins = margin(formula, Batch([state], [binding], self.templates, poses))
        return np.where(np.isnan(margins), np.inf, margins)


def _without(state: State, body: str) -> State:
    return replace(state, poses={name: pose for name, pose in state.poses.items() if name != body})

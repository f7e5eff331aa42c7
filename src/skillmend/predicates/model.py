"""A domain together with the templates that compute its functions."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache

from skillmend.logic import THREE_VALUED, Key, Objects, Policy, Situation
from skillmend.logic.terms import functions_in
from skillmend.pddl import model as m
from skillmend.predicates.batch import Batch
from skillmend.predicates.templates import TEMPLATES, Template, with_built_ins
from skillmend.state import State


@dataclass(frozen=True)
class ActionModel:
    """Everything that says when an action works and what it does.

    Attributes:
        domain: The user's PDDL.
        templates: The functions that are computed from poses, the built-in ones included.
    """

    domain: m.Domain
    templates: Mapping[str, Template] = field(default_factory=lambda: TEMPLATES)

    @classmethod
    def of(cls, domain: m.Domain, templates: Iterable[Template] = ()) -> "ActionModel":
        """The model of a domain with a user's templates beside the built-in ones."""
        return cls(domain, with_built_ins(templates))

    def situation(
        self,
        state: State,
        objects: Mapping[str, tuple[str, ...]],
        arguments: Sequence[str] = (),
        policy: Policy = THREE_VALUED,
    ) -> Situation:
        """A state in which the domain's conditions and effects can be evaluated.

        Args:
            state: What is known. A function that it gives no value is computed by its template.
            objects: The types of each object that quantifiers range over.
            arguments: The arguments of the action in question, which a clearance leaves out.
            policy: How missing values and near misses are judged.
        """

        @cache
        def as_batch() -> Batch:
            return Batch([state], [{name: name for name in arguments}], self.templates)

        def value(key: Key) -> float:
            if key[0] not in self.templates:
                return state.values.get(key, math.nan)
            return float(as_batch().function(m.Function(key[0], key[1:]))[0])

        return Situation(Objects(self.domain, objects), state.holds, value, policy)

    def unsupplied(self, supplied: Iterable[str], goal: m.Formula | None = None) -> list[str]:
        """The functions that conditions read, and that no template, effect or other source gives.

        Args:
            supplied: The names of the functions that a problem or a sensor gives values.
            goal: A further condition to look at.
        """
        actions = self.domain.actions.values()
        effects = [node for a in actions for effect in a.effects for node in m.walk(effect)]
        conditions = [
            *(action.precondition for action in actions),
            *(axiom.body for axiom in self.domain.axioms),
            *(node.condition for node in effects if isinstance(node, m.When)),
            goal or m.And(),
        ]
        assigned = {e.target.name for e in effects if isinstance(e, m.Assignment)}
        read = {function.name for part in conditions for function in functions_in(part)}
        return sorted(read - assigned - self.templates.keys() - set(supplied))

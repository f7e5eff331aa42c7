"""Constraints from refinement, kept from one call of the planner to the next."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from skillmend.geometry import Pose, angle_between
from skillmend.pddl.model import Domain
from skillmend.planning import Constraint
from skillmend.tamp.belief import Belief

_SAME_PLACE, _SAME_TURN = 0.005, 0.05  # Within these, two sightings are of a body that stood still.


@dataclass(frozen=True, eq=False)
class Finding:
    """A constraint, and what it rests on.

    Attributes:
        domain: The action model under which it was found.
        anchors: The bodies that it takes to be where they were, with None for one not standing.
        casters: Those of them whose shadows may have been what was in the way.
    """

    constraint: Constraint
    domain: Domain
    anchors: Mapping[str, Pose | None]
    casters: frozenset[str]

    @classmethod
    def of(
        cls, constraint: Constraint, bodies: Iterable[str], domain: Domain, belief: Belief
    ) -> "Finding":
        """A constraint that was found in planning from a belief, with some bodies not yet moved."""
        anchors = {body: _standing(belief, body) for body in bodies}
        return cls(constraint, domain, anchors, _casters(belief) & frozenset(anchors))

    def holds(self, domain: Domain, belief: Belief) -> bool:
        """Whether nothing that it rests on has changed."""
        still = (_same(pose, _standing(belief, body)) for body, pose in self.anchors.items())
        return domain is self.domain and self.casters <= _casters(belief) and all(still)


def _standing(belief: Belief, body: str) -> Pose | None:
    return None if belief.holder(body) else belief.poses.get(body)


def _casters(belief: Belief) -> frozenset[str]:
    return frozenset(shadow.caster for shadow in belief.occlusion.shadows)


def _same(then: Pose | None, now: Pose | None) -> bool:
    if then is None or now is None:
        return then is now
    near = math.dist(then[:3], now[:3]) <= _SAME_PLACE
    return near and bool(angle_between(then[3:], now[3:]) <= _SAME_TURN)

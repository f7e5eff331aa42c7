"""The public face of repair while the robot works."""

from collections.abc import Iterable

from skillmend.execution.adoption import OnlineRepair
from skillmend.files import StrPath
from skillmend.pddl import Domain
from skillmend.predicates import Template
from skillmend.repair import Edit, RepairResult
from skillmend.state import Observation


class Repairer:
    """Keeps a domain in step with what a robot observes, from one run to the next.

    Every repair starts from the user's domain and all observations so far, so a mistaken edit is
    undone as soon as the evidence turns against it, and a change in the robot is followed.

    Args:
        domain: The task's PDDL domain, or its file.
        templates: Further functions of poses. Those of each task that it runs with are added.
    """

    def __init__(self, domain: Domain | StrPath, *, templates: Iterable[Template] = ()) -> None:
        self._online = OnlineRepair(domain, templates)

    @property
    def domain(self) -> Domain:
        """The domain to plan with now."""
        return self._online.domain

    @property
    def edits(self) -> tuple[Edit, ...]:
        """How that differs from the user's."""
        return self._online.edits

    def observe(self, observation: Observation) -> Domain | None:
        """Take in one attempt, and repair the domain if that calls for it.

        Args:
            observation: The attempt.

        Returns:
            The new domain, or None if it is unchanged.
        """
        return self.domain if self._online.observe(observation) else None

    def result(self) -> RepairResult:
        """The repair that all observations so far support, with its evidence and its findings.

        It changes nothing. Its bounds may be better placed than those of `domain`, which is not
        repaired after every attempt.
        """
        return self._online.result()

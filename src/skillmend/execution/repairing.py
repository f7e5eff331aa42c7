"""Repairing a domain while the robot works, without believing thin evidence."""

from collections.abc import Iterable
from dataclasses import replace

from skillmend.files import StrPath
from skillmend.pddl import Domain
from skillmend.predicates import ActionModel, Template, with_built_ins
from skillmend.repair import Edit, RepairResult, check_domain, repair_domain
from skillmend.repair.api import open_domain
from skillmend.state import Observation

_RETRIED = 2  # An edit needs this many attempts that nothing else explains...
_SETTLED = 6  # ...and this many, if another edit would explain them just as well.
_DOUBT = "The evidence for an edit is still too thin to act on."


class Repairer:
    """Keeps a domain in step with what a robot observes, from one run to the next.

    Every repair starts from the user's domain and all observations so far, so a mistaken edit is
    undone as soon as the evidence turns against it.

    Args:
        domain: The task's PDDL domain, or its file.
        templates: Further functions of poses. Those of each task that it runs with are added.
    """

    def __init__(self, domain: Domain | StrPath, *, templates: Iterable[Template] = ()) -> None:
        self._templates = {template.name: template for template in templates}
        self._original = self._domain = open_domain(
            domain, with_built_ins(self._templates.values())
        )
        self._observations: list[Observation] = []
        self._doubted: set[str] = set()
        self._edits: tuple[Edit, ...] = ()

    @property
    def domain(self) -> Domain:
        """The domain to plan with now."""
        return self._domain

    @property
    def edits(self) -> tuple[Edit, ...]:
        """How that differs from the user's."""
        return self._edits

    def _model_for(self, task: ActionModel) -> ActionModel:
        """The model to run a task with. From now on, repair may use the task's templates too."""
        self._templates = {**task.templates, **self._templates}
        return ActionModel(self._domain, self._templates)

    def observe(self, observation: Observation) -> Domain | None:
        """Take in one attempt, and repair the domain if that calls for it.

        Args:
            observation: The attempt.

        Returns:
            The new domain, or None if it is unchanged.
        """
        self._observations.append(observation)
        is_news = (
            observation.action in self._doubted
            or check_domain(
                self._domain, [observation], templates=self._templates.values()
            ).unexpected
        )
        if not is_news:
            return None
        earlier, (result, self._doubted) = self._domain, self._supported_repair()
        self._domain, self._edits = result.domain, result.edits
        return self._domain if self._domain != earlier else None

    def result(self) -> RepairResult:
        """The repair that all observations so far support, with its evidence.

        It changes nothing. Its bounds may be better placed than those of `domain`, which is
        repaired only after an unexpected outcome.
        """
        if not self._observations:
            return RepairResult(self._original, self._original, (), 0.0, True)
        return self._supported_repair()[0]

    def _supported_repair(self) -> tuple[RepairResult, set[str]]:
        """The repair without the edits that could be accidents, and the actions of those."""
        result = self._repaired()
        doubted = {edit.action for edit in result.edits if self._is_thin(edit)}
        if doubted:
            result = self._repaired(doubted)
            actions = (
                replace(a, warning=_DOUBT) if a.action in doubted else a for a in result.actions
            )
            result = replace(result, actions=tuple(actions))
        return result, doubted

    def _repaired(self, lock: Iterable[str] = ()) -> RepairResult:
        result = repair_domain(
            self._original, self._observations, templates=self._templates.values(), lock=lock
        )
        if not result.complete:  # Repair took a Ctrl-C for its own, but it is meant for the robot.
            raise KeyboardInterrupt
        return result

    def _is_thin(self, edit: Edit) -> bool:
        """Whether an edit could be an accident. One that is already in use is held to less."""
        has_worked = any(o.success and o.action == edit.action for o in self._observations)
        if not has_worked:  # Then only a bound of the user's can move, to just short of a failure.
            return edit.kind != "parameter" or edit.fixes < _SETTLED
        is_contested = edit.alternatives and all(e.action != edit.action for e in self._edits)
        return edit.fixes - edit.breaks < (_SETTLED if is_contested else _RETRIED)

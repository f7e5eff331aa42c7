"""Repairing a domain while the robot works, and deciding which edits to adopt."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Mapping
from dataclasses import replace

from skillmend.execution.hypotheses import Hypothesis, bounds_a_choice
from skillmend.execution.schedules import ActionHistory
from skillmend.files import StrPath
from skillmend.pddl import Domain, patch
from skillmend.pddl.model import Formula
from skillmend.predicates import ActionModel, Template, with_built_ins
from skillmend.repair import Edit, RepairResult, check_domain, repair_domain
from skillmend.repair.api import arities, open_domain
from skillmend.repair.inference.significance import LEVEL
from skillmend.repair.results import ActionCheck, ActionRepair, Finding
from skillmend.state import Observation

_GROWTH = 1.1  # Expected outcomes call for a repair once an action's log has grown this much.
_FEWEST = 8  # No failures among fewer attempts than this could pass the test against chance.
_ENOUGH = 15  # The attempts since a change that describe the robot without the earlier ones.
_PROMISING = 0.5  # An edit that chance would match more often than this is not worth an experiment.
_THIN = "The evidence for an edit is still too thin to act on."
_UNTESTED = "A bound on the grasp or the placement fits, but the robot has yet to test it."


class Repairer:
    """Keeps a domain in step with what a robot observes, from one run to the next.

    Every repair starts from the user's domain and all observations so far, so a mistaken edit is
    undone as soon as the evidence turns against it, and a change in the robot is followed.

    Args:
        domain: The task's PDDL domain, or its file.
        templates: Further functions of poses. Those of each task that it runs with are added.
    """

    def __init__(self, domain: Domain | StrPath, *, templates: Iterable[Template] = ()) -> None:
        self._own_templates = tuple(templates)
        self._templates = with_built_ins(self._own_templates)
        self._original = self._domain = open_domain(domain, self._templates)
        self._edits: tuple[Edit, ...] = ()
        self._observations: list[Observation] = []
        self._vain_retries: set[int] = set()  # Failed retries in scenes where none has worked.
        self._rescued: set[int] = set()  # Failures in scenes where a retry worked.
        self._outdated: set[int] = set()  # Attempts from before the robot changed.
        self._drifts: list[Finding] = []
        self._histories = defaultdict[str, ActionHistory](ActionHistory)
        self._chosen: Mapping[str, frozenset[str]] = {}
        self._hypotheses: Mapping[str, Hypothesis] = {}
        self._repaired_at = Counter[str]()

    @property
    def domain(self) -> Domain:
        """The domain to plan with now."""
        return self._domain

    @property
    def edits(self) -> tuple[Edit, ...]:
        """How that differs from the user's."""
        return self._edits

    def observe(self, observation: Observation) -> Domain | None:
        """Take in one attempt, and repair the domain if that calls for it.

        Args:
            observation: The attempt.

        Returns:
            The new domain, or None if it is unchanged.
        """
        return self._observe(observation, is_retry=False)

    def result(self) -> RepairResult:
        """The repair that all observations so far support, with its evidence and its findings.

        It changes nothing. Its bounds may be better placed than those of `domain`, which is not
        repaired after every attempt.
        """
        if not self._observations:
            return RepairResult(self._original, self._original, (), 0.0, True)
        result = self._repaired()
        doubts = self._doubts(result)
        if lock := doubts.keys() - {edit.action for edit in self.edits}:
            result = self._repaired(lock)
        before, after = (self._checks(domain) for domain in (self._original, result.domain))
        actions = (
            replace(
                repair,
                observations=after[repair.action].observations,
                unexpected_before=len(before[repair.action].surprises),
                noise=after[repair.action].surprises,
                warning=doubts.get(repair.action, repair.warning),
            )
            for repair in result.actions
        )
        findings = (
            replace(each, message=f"{each.message} {remark}")
            if each.kind == "unexplained" and (remark := self._histories[each.action or ""].remark)
            else each
            for each in (*self._drifts, *result.findings)
        )
        return replace(result, actions=tuple(actions), findings=tuple(findings))

    def _model_for(self, task: ActionModel) -> ActionModel:
        """The model to run a task with. From now on, repair may use the task's templates too."""
        own = {template.name: template for template in self._own_templates}
        self._templates = {**self._templates, **task.templates, **own}
        return ActionModel(self._domain, self._templates)

    def _observe(self, observation: Observation, *, is_retry: bool) -> Domain | None:
        name, earlier = observation.action, self.domain
        observation = replace(observation, line=observation.line or len(self._observations) + 1)
        templates, history = self._templates.values(), self._histories[name]
        is_unexpected = check_domain(earlier, [observation], templates=templates).unexpected > 0
        if not is_retry:
            history.failed_here.clear()
        if observation.success:
            self._vain_retries -= history.failed_here
            self._rescued |= history.failed_here
        else:
            history.failed_here.add(len(self._observations))
            if is_retry:
                self._vain_retries.add(len(self._observations))
        self._observations.append(observation)
        history.attempts.append(observation)
        history.has_surprised |= is_unexpected
        if name in self._hypotheses and (observation.success or not is_retry):
            history.tests.append(observation)
        is_long = len(history.attempts) >= _FEWEST
        is_news = is_unexpected and (observation.success is not False or (is_long and not is_retry))
        is_stale = is_long and len(history.attempts) > _GROWTH * self._repaired_at[name]
        if is_news or (history.has_surprised and is_stale and not is_unexpected):
            self._repaired_at[name] = len(history.attempts)
            sound = [n for n in self._original.actions if not self._histories[n].has_surprised]
            self._adopt(result := self._repaired(lock=sound))
            for finding in result.findings:
                if finding.kind == "drift":
                    self._forget_before(finding)
        return self.domain if self.domain != earlier else None

    def _adopt(self, result: RepairResult) -> None:
        """Take a repair on. An action whose edits are in doubt stays as it was."""
        doubts, earlier = self._doubts(result), self._domain
        self._edits = (
            *(edit for edit in self._edits if edit.action in doubts),
            *(edit for edit in result.edits if edit.action not in doubts),
        )
        self._domain = result.domain
        if doubts:
            actions = {**result.domain.actions, **{name: earlier.actions[name] for name in doubts}}
            self._domain = patch(self._original, actions.values(), arities(self._templates))
        self._hypotheses = {
            repair.action: hypothesis
            for repair in result.actions
            if not self._was_chosen(repair.action)
            and (hypothesis := self._hypothesis(repair, result))
        }

    def _forget_before(self, drift: Finding) -> None:
        """Leave out an action's attempts from before a change, once the later ones can stand alone.

        If they stayed, a bound midway between the old and the new could later hide the change.
        """
        places = [i for i, o in enumerate(self._observations) if o.action == drift.action]
        sources = [(self._observations[i].path, self._observations[i].line) for i in places]
        first = next(
            (i for i, at in enumerate(sources) if at == (drift.path, drift.line)), len(places)
        )
        if len(set(places[first:]) - self._vain_retries) >= _ENOUGH:
            self._outdated.update(places[:first])
            self._histories[drift.action or ""].restart(
                self._observations[i] for i in places[first:]
            )
            self._repaired_at[drift.action or ""] = 0
            self._drifts.append(drift)

    def _doubts(self, result: RepairResult) -> dict[str, str]:
        """The actions whose edits cannot be believed yet, each with the reason."""
        doubts = {}
        for repair in (each for each in result.actions if each.edits):
            name = repair.action
            if self._is_thin(repair):
                doubts[name] = _THIN
            elif self._bounds_a_choice(name, result.domain.actions[name].precondition):
                hypothesis = self._hypothesis(repair, result)
                if not (self._was_chosen(name) or (hypothesis and hypothesis.has_survived)):
                    doubts[name] = _UNTESTED
        return doubts

    def _repaired(self, lock: Collection[str] = ()) -> RepairResult:
        """The repair of the attempts or, where they stay unexplained, of the scenes.

        Vain retries are left out, or any trait of a retry would seem a cause. A scene counts as a
        success if any attempt in it worked, which shows a limit that no choice can overcome.
        """
        unused = self._vain_retries | self._outdated
        result = self._repaired_without(unused, lock)
        open_actions = {each.action for each in result.findings if each.kind == "unexplained"}
        open_actions -= {edit.action for edit in result.edits}
        if rescued := {i for i in self._rescued if self._observations[i].action in open_actions}:
            by_scene = self._repaired_without(unused | rescued, lock)
            if any(edit.action in open_actions for edit in by_scene.edits):
                return by_scene
        return result

    def _repaired_without(self, unused: Collection[int], lock: Collection[str]) -> RepairResult:
        evidence = [o for place, o in enumerate(self._observations) if place not in unused]
        templates = self._templates.values()
        result = repair_domain(self._original, evidence, templates=templates, lock=lock)
        if not result.complete:  # Repair took a Ctrl-C for its own, but it is meant for the robot.
            raise KeyboardInterrupt
        return result

    def _checks(self, domain: Domain) -> dict[str, ActionCheck]:
        """How each action of a domain fares on every attempt."""
        result = check_domain(domain, self._observations, templates=self._templates.values())
        return {check.action: check for check in result.actions}

    def _is_thin(self, repair: ActionRepair) -> bool:
        """Whether first edits have passed only the looser level that a short, clean log gets.

        That level is for one look at a finished log, and the loop looks after every attempt.
        """
        is_first = all(edit.action != repair.action for edit in self._edits)
        return is_first and _least_chance(repair.edits) > LEVEL

    def _hypothesis(self, repair: ActionRepair, result: RepairResult) -> Hypothesis | None:
        """The best-fitting precondition of an action, if the robot can test it by its choices."""
        action = result.domain.actions[repair.action]
        is_promising = _least_chance(repair.unproven) < _PROMISING
        if (
            not self._bounds_a_choice(action.name, action.precondition)
            and is_promising
            and repair.proposal
        ):
            action = replace(action, precondition=repair.proposal)
        if not self._bounds_a_choice(action.name, action.precondition):
            return None
        model = ActionModel(self._original, self._templates)
        return Hypothesis(action, model, self._histories[action.name].tests)

    def _was_chosen(self, action: str) -> bool:
        """Whether a bound on one of an action's choices has already been adopted."""
        return self._bounds_a_choice(action, self.domain.actions[action].precondition)

    def _bounds_a_choice(self, action: str, precondition: Formula) -> bool:
        written = self._original.actions[action].precondition
        return bounds_a_choice(written, precondition, self._chosen.get(action, ()), self._templates)


def _least_chance(edits: Iterable[Edit]) -> float:
    """The p-value of the best supported of some edits. One that needs no test has 0."""
    return min((edit.significance.p if edit.significance else 0.0 for edit in edits), default=1.0)

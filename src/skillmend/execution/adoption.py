"""When to repair a domain while the robot works, and which edits to adopt."""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import replace

from skillmend.execution.evidence import Evidence
from skillmend.execution.hypotheses import Hypothesis, bounded_choices
from skillmend.execution.roles import Roles
from skillmend.execution.schedules import ActionHistory
from skillmend.execution.searching import RepairSearch, least_chance
from skillmend.execution.tracking import LearnedBound
from skillmend.files import StrPath
from skillmend.geometry import angle_between
from skillmend.logic import bind
from skillmend.pddl import Domain, patch
from skillmend.pddl.model import Formula, Function, walk
from skillmend.predicates import ActionModel, Template, with_built_ins
from skillmend.predicates.templates import arities
from skillmend.repair import Edit, Finding, RepairResult
from skillmend.repair.api import open_domain
from skillmend.repair.inference.significance import LEVEL
from skillmend.repair.results import ActionRepair
from skillmend.state import Observation

_GROWTH = 1.1  # Expected outcomes call for a repair once an action's log has grown this much.
_FEWEST = 8  # No failures among fewer attempts than this could pass the test against chance.
_MOVED, _TURNED = 0.03, 0.5  # Meters and radians.
_PAUSE = 3  # The new scenes that it takes for an edit that is not even promising to pass.
_PROMISING = 0.5  # An edit that chance would match more often than this is not worth an experiment.
_FIRM = LEVEL / 1000  # An edit whose p-value is this low still passes after two odd outcomes.
_THIN = "The evidence for an edit is still too thin to act on."
_UNTESTED = "A bound on the grasp or the placement fits, but the robot has yet to test it."


class OnlineRepair:
    """The state behind a `Repairer`, which the repair loop reads to choose its experiments.

    Attributes:
        original: The user's domain.
        domain: That domain with the adopted `edits`.
        roles: For each action, what its arguments are to the robot. The loop sets it.
        expects_retry: Whether the next attempt repeats a failure in its scene. The loop sets it.
        hypotheses: For some actions, a bound on the robot's choices that is waiting to be tested.
        bounds: For each action, the last bound that was adopted, though it may have been undone.
    """

    def __init__(self, domain: Domain | StrPath, templates: Iterable[Template]) -> None:
        self._own_templates = {template.name: template for template in templates}
        self._templates = with_built_ins(self._own_templates.values())
        self.original = self.domain = open_domain(domain, self._templates)
        self.edits: tuple[Edit, ...] = ()
        self.evidence = Evidence()
        self.histories = defaultdict[str, ActionHistory](ActionHistory)
        self.expects_retry = False
        self.roles: Mapping[str, Roles] = {}
        self.bounds: dict[str, LearnedBound] = {}
        self.hypotheses: Mapping[str, Hypothesis] = {}

    def model_for(self, task: ActionModel) -> ActionModel:
        """The model to run a task with. From now on, repair may use the task's templates too."""
        self._templates = {**self._templates, **task.templates, **self._own_templates}
        return ActionModel(self.domain, self._templates)

    def observe(self, attempt: Observation) -> bool:
        """Take in one attempt, and repair the domain if that calls for it. True if it changed."""
        attempt = replace(attempt, line=attempt.line or len(self.evidence.observations) + 1)
        is_retry, self.expects_retry = self.expects_retry, False
        earlier, history = self.domain, self.histories[attempt.action]
        is_unexpected = any(
            check.surprises for check in self._search.checks(earlier, [attempt]).values()
        )
        if is_retry and self._has_moved(attempt):
            self.evidence.add_aftermath(attempt)
            return False
        self.evidence.add(attempt, is_retry=is_retry)
        history.attempts += 1
        history.has_surprised |= is_unexpected
        if attempt.action in self.hypotheses and (attempt.success or not is_retry):
            history.tests.append(attempt)
        history.pause -= not is_retry
        is_long = history.attempts >= _FEWEST and history.pause <= 0
        if (bound := self.bounds.get(attempt.action)) and bound.follow_drift():
            history.tests, is_due = [], True
        elif is_unexpected:
            is_due = attempt.success is not False or (is_long and not is_retry)
        else:
            has_grown = history.attempts > _GROWTH * history.repaired_at
            is_due = history.has_surprised and is_long and has_grown
        if is_due:
            history.repaired_at = history.attempts
            sound = {name for name, each in self.histories.items() if not each.has_surprised}
            self._adopt(
                self._search.repaired(sound.intersection(self.original.actions), is_final=False)
            )
        return self.domain != earlier

    def result(self) -> RepairResult:
        """The repair without edits that are in doubt. Its counts are of every attempt."""
        if not (log := self.evidence.observations):
            return RepairResult(self.original, self.original, (), 0.0, True)
        result = self._search.repaired()
        doubts = self._doubts(result)
        pending = [
            _pending(each, doubts[each.action]) for each in result.actions if each.action in doubts
        ]
        if lock := doubts.keys() - {edit.action for edit in self.edits}:
            result = self._search.repaired(lock)
        if doubts.keys() - lock:  # An adopted edit stands until its rival has been tested.
            nodes = (n for a in self.domain.actions.values() for n in walk(a.precondition))
            functions = {node.name for node in nodes if isinstance(node, Function)}
            result = self._search.repaired(lock, functions.union(self.domain.predicates))
        before, after = (
            self._search.checks(domain, log) for domain in (self.original, result.domain)
        )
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
        remarks = {name: history.retries.remark for name, history in self.histories.items()}
        findings = (
            replace(each, message=f"{each.message} {remark}")
            if each.kind == "unexplained" and (remark := remarks.get(each.action or ""))
            else each
            for each in (
                *self.evidence.drifts,
                *result.findings,
                *(each for each in pending if each.action in lock),
            )
        )
        return replace(result, actions=tuple(actions), findings=tuple(findings))

    def is_fragile(self, action: str) -> bool:
        """Whether an action's edits relate several functions, and one odd outcome could undo them.

        Such a law is one of very many, and attempts that it allows add little to its evidence.
        """
        edits = [edit for edit in self.edits if edit.action == action and edit.significance]
        written, now = (
            {
                node
                for node in walk(domain.actions[action].precondition)
                if isinstance(node, Function)
            }
            for domain in (self.original, self.domain)
        )
        return len(now - written) > 1 and any(least_chance([edit]) > _FIRM for edit in edits)

    def has_bounded_choice(self, action: str) -> bool:
        """Whether a bound on one of an action's choices has been adopted."""
        return bool(self._bounded_choices(action, self.domain.actions[action].precondition))

    @property
    def _search(self) -> RepairSearch:
        return RepairSearch(self.original, self.domain, self._templates, self.evidence, self.roles)

    def _has_moved(self, retry: Observation) -> bool:
        """Whether a retry finds its body elsewhere than the last attempt that counted did."""
        roles, action = self.roles.get(retry.action, Roles()), self.original.actions[retry.action]
        binding, places = bind(action.parameters, retry.args), self.evidence.places(retry.action)
        was = self.evidence.observations[places[-1]].before.poses if places else {}
        bodies = {binding.get(term, term) for term in roles.handled - roles.chosen}
        return any(
            math.dist(was[body][:3], now[:3]) > _MOVED
            or angle_between(was[body][3:], now[3:]) > _TURNED
            for body, now in retry.before.poses.items()
            if body in bodies and body in was
        )

    def _adopt(self, result: RepairResult) -> None:
        """Take a repair on. An action whose edits are in doubt stays as it was."""
        doubts, earlier = self._doubts(result), self.domain
        self.edits = (
            *(edit for edit in self.edits if edit.action in doubts),
            *(edit for edit in result.edits if edit.action not in doubts),
        )
        self.domain = result.domain
        if doubts:
            actions = {**result.domain.actions, **{name: earlier.actions[name] for name in doubts}}
            self.domain = patch(self.original, actions.values(), arities(self._templates))
        model = ActionModel(self.original, self._templates)
        bounds = (LearnedBound(a, model, self.evidence) for a in self.domain.actions.values())
        self.bounds |= {bound.action.name: bound for bound in bounds if bound}
        self.hypotheses = {
            a.action: h for a in result.actions if (h := self._hypothesis(a, result))
        }
        for each in result.actions:
            history = self.histories[each.action]
            is_far = least_chance([*each.edits, *each.unproven]) >= _PROMISING
            if is_far and history.repaired_at == history.attempts:
                history.pause = _PAUSE
        for finding in result.findings:
            if finding.kind == "drift" and self.evidence.forget_before(finding):
                self.histories[finding.action or ""].tests = []

    def _doubts(self, result: RepairResult) -> dict[str, str]:
        """The actions whose edits cannot be believed yet, each with the reason.

        An action's first edit must reach `LEVEL`. The looser level of a short, clean log is for
        one look at it, and the loop looks after every attempt.
        """
        doubts, edited = {}, {edit.action for edit in self.edits}
        for repair in (each for each in result.actions if each.edits):
            name = repair.action
            if name not in edited and least_chance(repair.edits) > LEVEL:
                doubts[name] = _THIN
            elif self._is_new_choice(name, result.domain.actions[name].precondition):
                hypothesis = self._hypothesis(repair, result)
                if not (hypothesis and hypothesis.has_survived):
                    doubts[name] = _UNTESTED
        return doubts

    def _hypothesis(self, repair: ActionRepair, result: RepairResult) -> Hypothesis | None:
        """The best-fitting precondition of an action, if the robot can test it by its choices."""
        action = result.domain.actions[repair.action]
        preconditions = [action.precondition]
        is_promising = least_chance(repair.unproven) < _PROMISING
        if repair.proposal and is_promising and not self.has_bounded_choice(action.name):
            preconditions.append(repair.proposal)
        for precondition in preconditions:
            if self._is_new_choice(action.name, precondition):
                model = ActionModel(self.original, self._templates)
                tests = self.histories[action.name].tests, self.evidence.contrasts(action.name)
                return Hypothesis(replace(action, precondition=precondition), model, *tests)
        return None

    def _is_new_choice(self, action: str, precondition: Formula) -> bool:
        """Whether a precondition bounds a function of a choice that no adopted edit does."""
        adopted = self._bounded_choices(action, self.domain.actions[action].precondition)
        return not self._bounded_choices(action, precondition) <= adopted

    def _bounded_choices(self, action: str, precondition: Formula) -> set[Function]:
        written = self.original.actions[action].precondition
        chosen = self.roles.get(action, Roles()).chosen
        return bounded_choices(written, precondition, chosen, self._templates)


def _pending(repair: ActionRepair, doubt: str) -> Finding:
    """The finding for an action whose only explanation is in doubt."""
    changes = "; ".join(edit.change for edit in repair.edits)
    message = f"{doubt} It would be: {changes}."
    return Finding("unexplained", repair.action, message, count=repair.unexpected_before)

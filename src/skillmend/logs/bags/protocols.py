"""Attempts paired from the messages that PlanSys2 and ROSPlan exchange."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

from skillmend.logs import names
from skillmend.logs.bags.sensors import stamp_of
from skillmend.logs.bags.storage import BagMessage
from skillmend.logs.notes import Notes

if TYPE_CHECKING:
    from skillmend.pddl import Domain

HUB = "plansys2_msgs/ActionExecution"
PROGRESS = "plansys2_msgs/ActionExecutionInfo"
DISPATCH = "rosplan_dispatch_msgs/ActionDispatch"
FEEDBACK = "rosplan_dispatch_msgs/ActionFeedback"

_REQUEST, _CONFIRM, _FINISH, _CANCEL = 1, 3, 6, 7
_REQUEST_PAUSE = 5.0  # Seconds. A request that no performer answers is repeated sooner.
_NOT_EXECUTED, _FAILED, _SUCCEEDED, _CANCELED = 1, 3, 4, 5
_ROSPLAN_OUTCOMES = {2: True, 10: False, "action achieved": True, "action failed": False}
_ROSPLAN_NOT_RUN, _ROSPLAN_UNDONE = (0, "precondition false"), (3, 4)

_WAS_CANCELED, _NEVER_ENDED = "canceled", "with no recorded end"
_NEVER_BEGAN, _WAS_NOT_RUN = "with no recorded start", "not run, as a precondition was false"


@dataclass(frozen=True)
class BagAttempt:
    """An attempt as a bag tells it. Times are in seconds.

    Attributes:
        record: Its action, arguments and outcome, as a line of a JSON Lines log has them.
        notes: The notes on the file in which it starts.
        start: When a message that tells its start was recorded, and the start's stamp or 0.
        end: The same for its end, if that is known.
        waited: How long before its start it was first requested.
    """

    topic: str
    record: Mapping[str, Any]
    notes: Notes
    start: tuple[float, float]
    end: tuple[float, float] | None = None
    waited: float = 0.0

    @property
    def namespace(self) -> str:
        """The namespace of its topic."""
        return self.topic.rpartition("/")[0]

    def finished(self, success: bool, received: float, stamp: float = 0.0) -> "BagAttempt":
        """The attempt with its outcome and its end."""
        return replace(self, record={**self.record, "success": success}, end=(received, stamp))


def pair_hub(
    topic: str, messages: Iterable[BagMessage], left_out: Counter[str]
) -> Iterator[BagAttempt]:
    """PlanSys2's attempts: from a CONFIRM to the FINISH of that performer, action and arguments."""
    running: dict[tuple[str, ...], BagAttempt] = {}
    requests: dict[tuple[str, ...], tuple[float, float]] = {}
    ended = set()
    for message in messages:
        content = message.content
        key = (content.node_id, content.action, *content.arguments)
        if content.type == _REQUEST:
            first, last = requests.get(key[1:], (0.0, -math.inf))
            is_repeat = message.received - last < _REQUEST_PAUSE
            requests[key[1:]] = first if is_repeat else message.received, message.received
        elif content.type == _CONFIRM:
            left_out[_NEVER_ENDED] += key in running
            waited = message.received - requests.pop(key[1:], (message.received,))[0]
            running[key] = replace(
                _begun(topic, content.action, content.arguments, message), waited=waited
            )
        elif content.type == _CANCEL:
            same_call = [other for other in running if other[1:] == key[1:]]
            is_performers = key in running or key in ended or len(same_call) != 1
            if running.pop(key := key if is_performers else same_call[0], None):
                left_out[_WAS_CANCELED] += 1
                ended.add(key)
        elif content.type == _FINISH:
            if key in running:
                yield running.pop(key).finished(bool(content.success), message.received)
            elif key not in ended:
                left_out[_NEVER_BEGAN] += 1
            ended.add(key)
    left_out[_NEVER_ENDED] += len(running)


def pair_progress(
    topic: str, messages: Iterable[BagMessage], left_out: Counter[str]
) -> Iterator[BagAttempt]:
    """PlanSys2's attempts from its reports on a plan, which repeat each action's status."""
    running: dict[tuple[str, float], BagAttempt] = {}
    ended = set()
    for message in messages:
        content = message.content
        key = (content.action_full_name, stamp_of(content.start_stamp))
        if content.status == _NOT_EXECUTED or key in ended:
            continue
        running.setdefault(key, _begun(topic, content.action, content.arguments, message, key[1]))
        if content.status in (_FAILED, _SUCCEEDED, _CANCELED):
            ended.add(key)
            attempt, end = running.pop(key), stamp_of(content.status_stamp)
            if content.status == _CANCELED:
                left_out[_WAS_CANCELED] += 1
            else:
                yield attempt.finished(content.status == _SUCCEEDED, message.received, end)
    left_out[_NEVER_ENDED] += len(running)


def pair_dispatches(
    topic: str, messages: Iterable[BagMessage], left_out: Counter[str], domain: "Domain | None"
) -> Iterator[BagAttempt]:
    """ROSPlan's attempts, from dispatches and feedback in one stream, joined on both their ids."""
    running: dict[tuple[int, int], BagAttempt] = {}
    ended = set()
    for message in messages:
        content = message.content
        key = (getattr(content, "plan_id", 0), content.action_id)
        if hasattr(content, "parameters") and content.name != "cancel_action":
            left_out[_NEVER_ENDED] += key in running
            running[key] = _begun(topic, content.name, _in_order(content, domain), message)
            continue
        status = getattr(content, "status", _ROSPLAN_UNDONE[0])
        if status in _ROSPLAN_OUTCOMES and key in running:
            yield running.pop(key).finished(_ROSPLAN_OUTCOMES[status], message.received)
        elif status in _ROSPLAN_OUTCOMES:
            left_out[_NEVER_BEGAN] += key not in ended
        elif status in _ROSPLAN_NOT_RUN + _ROSPLAN_UNDONE:
            reason = _WAS_NOT_RUN if status in _ROSPLAN_NOT_RUN else _WAS_CANCELED
            left_out[reason] += running.pop(key, None) is not None
        else:
            continue
        ended.add(key)
    left_out[_NEVER_ENDED] += len(running)


def _begun(
    topic: str, action: str, args: Sequence[str], message: BagMessage, stamp: float = 0.0
) -> BagAttempt:
    args = [] if list(args) == [action] else args  # PlanSys2's form of an action with none.
    record = {"action": action, "args": list(filter(None, args))}
    return BagAttempt(topic, record, message.notes, (message.received, stamp))


def _in_order(dispatch: Any, domain: "Domain | None") -> list[str]:
    """A dispatch's arguments, in the order of the domain's parameters if it names them all."""
    given = {f"?{names.object_name(p.key).lstrip('?')}": p.value for p in dispatch.parameters}
    action = domain.actions.get(names.object_name(dispatch.name)) if domain else None
    if action and given.keys() == {parameter.name for parameter in action.parameters}:
        return [given[parameter.name] for parameter in action.parameters]
    return [parameter.value for parameter in dispatch.parameters]

"""Facts and values from PlanSys2's knowledge topic, which holds what the planner believes."""

import re
from bisect import bisect_right
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from skillmend.keys import Key
from skillmend.logs import cells, names
from skillmend.logs.bags.clock import StampClock
from skillmend.logs.bags.storage import BagMessage

if TYPE_CHECKING:
    from skillmend.pddl import Domain

KNOWLEDGE = "plansys2_msgs/Knowledge"

_DISPATCH_DELAY = 2.0  # The most seconds from an action's start effects to its request.
_UNSETTLED = 0.25  # Seconds. With no domain, a later change than this may be such an effect.
_VALUE = re.compile(r"\(\s*=\s*\((.*)\)\s*(\S+?)\s*\)|\((.*)\)\s*=?\s*([-+.\d]\S*)")


class Beliefs:
    """What one planner believed over time.

    PlanSys2 applies an action's `at start` effects before it asks for a performer, so its belief
    at the start of an attempt is not yet the state before. Those effects are undone here.
    """

    def __init__(
        self, messages: Sequence[BagMessage], clock: StampClock, domain: "Domain | None"
    ) -> None:
        self._domain = domain
        self._times: list[float] = clock.of_recording([m.received for m in messages]).tolist()
        self._facts = [frozenset(map(names.key, m.content.predicates)) for m in messages]
        self._values = [_values(message.content.functions) for message in messages]

    def before(
        self, action: str, args: tuple[str, ...], time: float, waited: float
    ) -> dict[str, Any]:
        """The facts and values before an attempt that was requested `waited` seconds earlier."""
        now = bisect_right(self._times, time) - 1
        if now < 0:
            return {}
        if self._domain is None:
            return self._settled(now, time - waited)
        facts, values = set(self._facts[now]), dict(self._values[now])
        changes, assigned = _start_effects(self._domain, action, args)
        for index in range(now, 0, -1):
            if self._times[index] < time - waited - _DISPATCH_DELAY:
                break
            for fact in (self._facts[index] ^ self._facts[index - 1]) & changes.keys():
                if changes.pop(fact) == (fact in facts):
                    facts ^= {fact}
            for key in list(assigned):
                earlier = self._values[index - 1].get(key)
                if earlier is not None and earlier != values.get(key):
                    values[key] = earlier
                    assigned.remove(key)
        return {"facts": sorted(map(" ".join, facts)), "values": _spelled(values)}

    def _settled(self, now: int, time: float) -> dict[str, Any]:
        """The belief, with whatever has only just changed left unknown."""
        first = max(bisect_right(self._times, time - _UNSETTLED) - 1, 0)
        recent = self._facts[first : now + 1]
        unsettled = frozenset.union(*recent) - frozenset.intersection(*recent)
        values = _spelled(dict(self._values[now].items() & self._values[first].items()))
        if not unsettled:
            return {"facts": sorted(map(" ".join, recent[-1])), "values": values}
        known = sorted(frozenset.union(*set(self._facts)) - unsettled)
        return {"facts": {" ".join(fact): fact in recent[-1] for fact in known}, "values": values}


def _start_effects(
    domain: "Domain", name: str, args: tuple[str, ...]
) -> tuple[dict[Key, bool], set[Key]]:
    """The facts that an action adds or deletes at its start, and the functions that it changes."""
    from skillmend.logic import key_of
    from skillmend.pddl import model as m

    action = domain.actions.get(name)
    if action is None or action.timing is None:
        return {}, set()
    binding = dict(zip((parameter.name for parameter in action.parameters), args, strict=False))
    effects = [timed.effect for timed in action.timing.effects if timed.time == "start"]
    changes = {key_of(e.atom, binding): e.value for e in effects if isinstance(e, m.Change)}
    return changes, {key_of(e.target, binding) for e in effects if isinstance(e, m.Assignment)}


def _values(functions: Sequence[str]) -> dict[Key, float]:
    """The values in `(= (f a) 1)`. Many versions of PlanSys2 list `(f a)` alone, with none."""
    values = {}
    for match in filter(None, (_VALUE.fullmatch(text.strip()) for text in functions)):
        if (value := cells.number((match[2] or match[4]).lower(), ".")) is not None:
            values[names.key(match[1] or match[3])] = value
    return values


def _spelled(values: dict[Key, float]) -> dict[str, float]:
    return {" ".join(key): value for key, value in sorted(values.items())}

"""Following a learned bound as the robot changes."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from skillmend.execution.evidence import Evidence
from skillmend.execution.hypotheses import batch_of
from skillmend.execution.limits import MOST_ATTEMPTS, MovingLimit
from skillmend.geometry import Floats
from skillmend.logic import Bound, Condition, Junction, as_formula, conjuncts, normal_form
from skillmend.logic.terms import functions_in
from skillmend.pddl import model as m
from skillmend.predicates import ActionModel, evaluate, margin
from skillmend.repair import Finding
from skillmend.repair.inference.significance import FINDING_LEVEL
from skillmend.state import Observation

_SURE = 0.9
_DECISIVE = 100  # The Bayes factor that rules a rival out, on Jeffreys' scale.


class _Forecast(NamedTuple):
    """The chance of success if the limit is on one axis, and how well that axis fits the log."""

    chance: float
    likelihood: float


@dataclass(frozen=True)
class LearnedBound:
    """The conditions that a repair added to one action, or moved, taken as one bound.

    Attributes:
        action: The repaired action.
        model: The user's domain, and the templates.
    """

    action: m.Action
    model: ActionModel
    evidence: Evidence

    def __bool__(self) -> bool:
        return bool(self._parts(learned=True))

    def chance(self, attempt: Observation) -> float:
        """The probability that an attempt made now would be within the robot's true limit.

        The limit may be on the learned bound's own axis or, as likely, on one of its `_rivals`.
        """
        if not (forecasts := self._forecasts(attempt)):
            return 0.0
        chances, weights = np.transpose(forecasts)
        weights[0] *= max(len(weights) - 1, 1)
        return float(np.average(chances, weights=weights))

    def is_disputed(self, attempt: Observation) -> bool:
        """Whether a rival that the log has not ruled out expects an attempt to work.

        If the attempt fails, that rival is soon ruled out, so each costs only a few failures.
        """
        forecasts = self._forecasts(attempt)
        least = forecasts[0].likelihood / _DECISIVE if forecasts else 0.0
        return any(each.chance > 0.5 and each.likelihood >= least for each in forecasts[1:])

    def follow_drift(self) -> bool:
        """If the limit has jumped, forget the earlier attempts that may now end otherwise.

        A limit that stays gives a Bayes factor of 1 / `FINDING_LEVEL` at most that often.
        """
        places, log = self._places(), self.evidence.observations
        if len(places) < 2:
            return False
        limit = self._limit(places, self._margins([log[place] for place in places]))
        if limit.bayes_factor < 1 / FINDING_LEVEL:
            return False
        first, sure = (places[limit.first_since_jump(share)] for share in (0.5, _SURE))
        earlier = [place for place in self.evidence.places(self.action.name) if place < sure]
        chances = limit.chance(np.nan_to_num(self._margins([log[place] for place in earlier])))
        doubtful = [
            place
            for place, chance in zip(earlier, chances, strict=True)
            if (chance if log[place].success else 1 - chance) < _SURE
        ]
        learned = " and ".join(str(as_formula(part)) for part in self._parts(learned=True))
        line, path = log[first].line, log[first].path
        message = (
            f"The robot seems to have changed near line {line}{f' of {path}' if path else ''}: the "
            f"outcomes are {limit.bayes_factor:,.0f} times likelier if the limit {learned} moved "
            "there than if it stayed. The repair describes the robot as it is now."
        )
        drift = Finding("drift", self.action.name, message, path=path, line=line)
        self.evidence.forget(doubtful, drift)
        return True

    def _forecasts(self, attempt: Observation) -> list[_Forecast]:
        """That of the learned bound, and then those of its rivals. Empty if it has no say."""
        log, places = self.evidence.observations, self._places()
        attempts = [*(log[place] for place in places), attempt]
        if len(places) < 2 or not np.isfinite((own := self._margins(attempts))[-1]):
            return []
        limits = ((self._limit(places, a[:-1]), a[-1]) for a in (own, *self._rivals(attempts, own)))
        return [_Forecast(limit.chance(now)[0], limit.likelihood) for limit, now in limits]

    def _places(self) -> list[int]:
        """The latest attempts that the learned conditions decide."""
        log, places = self.evidence.observations, self.evidence.places(self.action.name)
        places = [place for place in places if log[place].success is not None][-MOST_ATTEMPTS:]
        margins = self._margins([log[place] for place in places])
        return [place for place, room in zip(places, margins, strict=True) if np.isfinite(room)]

    def _limit(self, places: Sequence[int], margins: Floats) -> MovingLimit:
        log = self.evidence.observations
        return MovingLimit(margins, [bool(log[i].success) for i in places], [*places, len(log)])

    def _rivals(self, attempts: Sequence[Observation], own: Floats) -> list[Floats]:
        """Margins, in logarithms, on each bounded function, times or over each other sensed value.

        Where the law is mass over friction, the first bound to pass the test may be on mass alone,
        or on mass over some other reading. It then refuses the very attempts that would show so.
        """
        batch, last = batch_of(self.action, self.model, attempts), attempts[-1]
        terms = {name: term for term, name in batch.bindings[-1].items()}
        sensed = [
            m.Function(name, tuple(terms[each] for each in objects))
            for name, *objects in last.before.values
            if terms.keys() >= set(objects)
        ]
        bounds = (part for part in self._parts(learned=True) if isinstance(part, Bound))
        bounded = [*dict.fromkeys(f for bound in bounds for f in functions_in(bound.expression))]
        values = {each: evaluate(each, batch) for each in (*bounded, *sensed)}
        logs = {
            function: np.log(row)
            for function, row in values.items()
            if (row > 0).all() and np.isfinite(row).all() and np.ptp(row)
        }
        rivals = []
        for function in (each for each in bounded if each in logs):
            inward = np.copysign(1, np.cov(logs[function], own)[0, 1]) * logs[function]
            others = (row for other, row in logs.items() if other not in bounded)
            rivals += [inward + sign * row for row in others for sign in (1, -1)]
            rivals += [inward] * (len(bounded) > 1)
        return rivals

    def _margins(self, attempts: Sequence[Observation]) -> Floats:
        """The margins of the learned conditions; NaN where the other conditions are false."""
        batch = batch_of(self.action, self.model, attempts)
        learned, others = (
            margin(Junction(True, self._parts(learned=each)), batch) for each in (True, False)
        )
        return np.where(others >= 0, learned, np.nan)

    def _parts(self, *, learned: bool) -> tuple[Condition, ...]:
        """The conjuncts that the user's precondition lacks, or those that it has."""
        written = conjuncts(normal_form(self.model.domain.actions[self.action.name].precondition))
        parts = conjuncts(normal_form(self.action.precondition))
        return tuple(part for part in parts if (part not in written) == learned)

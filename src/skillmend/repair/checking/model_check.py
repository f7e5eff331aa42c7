"""Which attempts an action's model expected (Thomason and Kress-Gazit, definition 3)."""

from collections.abc import Iterator
from functools import cache, cached_property

import numpy as np

from skillmend.columnar import origins
from skillmend.logic import Condition, Junction, as_formula, conjuncts, normal_effects, normal_form
from skillmend.pddl import model as m
from skillmend.predicates import Batch, truth
from skillmend.repair.checking import transitions
from skillmend.repair.checking.attempts import Attempts, Bools, presumed
from skillmend.repair.checking.numeric import unexplained_changes
from skillmend.repair.results import ActionCheck, Surprise


class ModelCheck:
    """The comparison of one model of an action with each attempt at it.

    Where a log records no `success`, the outcome was read from the change of state, and two kinds
    of attempt can be read either way. Both count as expected if either reading is.

    Attributes:
        idle: Nothing changed, but the effects would have changed nothing.
        fell_short: Something changed, but not as promised: a failure, or a wrong effect.
        kept: For an outcome that was inferred, the promised changes that happened, less the
            promises that were broken.
        unexpected: The model got the outcome or an effect wrong.
        unjudged: The log leaves the precondition, or `@ensures` after a success, undecided.
    """

    def __init__(self, attempts: Attempts, action: m.Action) -> None:
        self._attempts, self._action = attempts, action
        self._precondition = _ConditionCheck(attempts, action.precondition, attempts.before)
        self._ensures = _ConditionCheck(attempts, action.ensures, attempts.after)
        self._effect_faults: dict[int, list[str]] = {}
        succeeded, inferred = attempts.succeeded, attempts.inferred
        self.idle: Bools = np.zeros(len(attempts), dtype=bool)
        self.kept = np.zeros(len(attempts), dtype=int)
        broken = succeeded & ~self._ensures.holds
        effects = normal_effects(action.effects, action.parameters)
        assigned = {}
        for row in np.flatnonzero(attempts.has_after & (succeeded | inferred)).tolist():
            prediction = attempts.predicted(row, effects)
            faults = list(transitions.missed_effects(attempts, row, prediction))
            if succeeded[row]:
                broken[row] |= bool(faults)
                assigned[row] = prediction.values.keys()
                if inferred[row]:
                    self.kept[row] = transitions.made(attempts, row, prediction) - len(faults)
                if faults := [*faults, *transitions.side_effects(attempts, row, prediction)]:
                    self._effect_faults[row] = faults
            else:
                after = attempts.after.states[row]
                judged = any(after.holds(f) is not None for f in prediction.facts)
                self.idle[row] = judged and not faults
        for row, fault in unexplained_changes(attempts, assigned):
            self._effect_faults.setdefault(row, []).append(fault)
        self.fell_short: Bools = broken & inferred
        self.wrong_effect: Bools = broken.copy()
        self.wrong_effect[list(self._effect_faults)] = True
        self.unexpected: Bools = np.where(
            self._precondition.holds,
            self.wrong_effect | (~succeeded & ~self.idle),
            succeeded & ~self.fell_short,
        )

    @cached_property
    def unjudged(self) -> Bools:
        attempts, action = self._attempts, self._action
        undecided = np.isnan(truth(action.precondition, attempts.before))
        if action.ensures != m.And():
            undecided |= attempts.succeeded & np.isnan(truth(action.ensures, attempts.after))
        return undecided

    def summary(self) -> ActionCheck:
        """The unexpected attempts, each with its causes in words."""
        rows = np.flatnonzero(self.unexpected)
        places = zip(rows.tolist(), origins(self._attempts.observations, rows), strict=True)
        call = cache(lambda args: str(m.Atom(self._action.name, args)))
        surprises = [
            Surprise(path, line, call(args), tuple(dict.fromkeys(self._causes(row))))
            for row, (args, path, line) in places
        ]
        unknown = (*self._precondition.unknown, *self._unknown_effects())
        return ActionCheck(
            self._action.name,
            len(self._attempts),
            tuple(surprises),
            unknown,
            int(self.unjudged.sum()),
        )

    def _causes(self, row: int) -> Iterator[str]:
        if not self._attempts.succeeded[row]:
            yield "failed although the precondition held"
            return
        yield from (
            f"succeeded although {part} was false" for part in self._precondition.false(row)
        )
        yield from self._effect_faults.get(row, ())
        yield from (f"@ensures {part} was false afterward" for part in self._ensures.false(row))

    def _unknown_effects(self) -> Iterator[str]:
        if not self._attempts.succeeded.any():
            return
        if not self._attempts.has_after.any():
            yield from ["the effects"] * bool(self._action.effects or self._ensures.unknown)
            return
        for effect in self._action.effects:
            if (
                isinstance(effect, m.Change)
                and np.isnan(self._attempts.after.fact(effect.atom)).all()
            ):
                yield f"effect {effect}"
        yield from (f"@ensures {part}" for part in self._ensures.unknown)


class _ConditionCheck:
    """A formula's truth in each attempt, and which of its parts are to blame.

    Attributes:
        unknown: The atoms that some file never records.
    """

    def __init__(self, attempts: Attempts, formula: m.Formula, batch: Batch) -> None:
        self._attempts, self._batch = attempts, batch
        self.unknown: dict[str, None] = {}
        parts = conjuncts(normal_form(formula))
        self._conjuncts = [(_text(part), self._holds(part, True)) for part in parts]
        self.holds = self._combined(True, [holds for _, holds in self._conjuncts])

    def false(self, row: int) -> list[str]:
        """The conjuncts that are false in a row."""
        return [text for text, holds in self._conjuncts if not holds[row]]

    def _holds(self, condition: Condition, conjunctive: bool) -> Bools:
        if isinstance(condition, Junction):
            parts = [self._holds(part, condition.conjunctive) for part in condition.parts]
            return self._combined(condition.conjunctive, parts)
        truths = truth(condition, self._batch)
        if not (missing := np.isnan(truths)).any():
            return truths > 0
        unrecorded = self._attempts.unrecorded(truths)
        if unrecorded.any():
            self.unknown[_text(condition)] = None
        otherwise = presumed(self._attempts.succeeded, unrecorded, conjunctive)
        return np.where(missing, otherwise, truths > 0)

    def _combined(self, conjunctive: bool, parts: list[Bools]) -> Bools:
        table = np.array(parts, dtype=bool).reshape(len(parts), len(self._attempts))
        return np.asarray(table.all(axis=0) if conjunctive else table.any(axis=0))


def _text(condition: Condition) -> str:
    """A part of a formula in the user's own words, unless a negation was pushed into it."""
    if condition.origin is None or condition.origin.negated:
        return str(as_formula(condition))
    return str(condition.origin.formula)

"""Which attempts an action's model expected (Thomason and Kress-Gazit, definition 3)."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from skillmend.pddl import model as m
from skillmend.repair.checking import transitions
from skillmend.repair.checking.attempts import Attempts, Bools, Moment
from skillmend.repair.results import ActionCheck, Surprise
from skillmend.repair.search.editable import EditableFormula
from skillmend.repair.search.tabulation import tabulate
from skillmend.repair.search.tree import Connective, Tree, leaves


class ModelCheck:
    """One model of an action against the attempts at it.

    Where a log records no `success`, the outcome was read from the change of state, and two kinds
    of attempt can be read either way. Both count as expected if either reading is.

    Attributes:
        idle: Nothing changed, but the effects would have changed nothing.
        fell_short: Something changed, but not as promised: a failure, or a wrong effect.
        unexpected: The model got the outcome or an effect wrong.
    """

    def __init__(self, attempts: Attempts, action: m.Action) -> None:
        self._attempts, self._action = attempts, action
        self._precondition = _Condition(attempts, action.precondition, "before")
        self._ensures = _Condition(attempts, action.ensures, "after")
        self._effect_faults: dict[int, list[str]] = {}
        succeeded, inferred = attempts.succeeded, attempts.inferred
        self.idle: Bools = np.zeros(len(attempts), dtype=bool)
        broken = succeeded & ~self._ensures.holds
        for row, observation in enumerate(attempts.observations):
            if observation.after is None or not (observation.success or observation.inferred):
                continue
            prediction = transitions.predict(attempts, row, action.effects)
            faults = list(transitions.broken_promises(attempts, row, prediction))
            if observation.success:
                broken[row] |= bool(faults)
                if faults := [*faults, *transitions.side_effects(attempts, row, prediction)]:
                    self._effect_faults[row] = faults
            else:
                judged = any(observation.after.holds(f) is not None for f in prediction.facts)
                self.idle[row] = judged and not faults
        self.fell_short: Bools = broken & inferred
        self.wrong_effect: Bools = broken.copy()
        self.wrong_effect[list(self._effect_faults)] = True
        self.unexpected: Bools = np.where(
            self._precondition.holds,
            self.wrong_effect | (~succeeded & ~self.idle),
            succeeded & ~self.fell_short,
        )

    def summary(self) -> ActionCheck:
        """The surprises in words."""
        surprises = []
        for row in np.flatnonzero(self.unexpected).tolist():
            observation = self._attempts.observations[row]
            call = str(m.Atom(self._action.name, observation.args))
            causes = tuple(dict.fromkeys(self._causes(row)))
            surprises.append(Surprise(observation.path, observation.line, call, causes))
        unknown = (*self._precondition.unknown, *self._unknown_effects())
        return ActionCheck(self._action.name, len(self._attempts), tuple(surprises), unknown)

    def _causes(self, row: int) -> Iterator[str]:
        if not self._attempts.succeeded[row]:
            yield "failed although the precondition held"
            return
        yield from (
            f"succeeded although {part} was false" for part in self._precondition.false(row)
        )
        yield from self._effect_faults.get(row, ())
        yield from (f"@ensures {part} was false afterwards" for part in self._ensures.false(row))

    def _unknown_effects(self) -> Iterator[str]:
        if not self._attempts.succeeded.any():
            return
        if all(observation.after is None for observation in self._attempts.observations):
            yield from ["the effects"] * bool(self._action.effects or self._ensures.unknown)
            return
        for effect in self._action.effects:
            if (
                isinstance(effect, m.Change)
                and np.isnan(self._attempts.after.fact(effect.atom)).all()
            ):
                yield f"effect {effect}"
        yield from (f"@ensures {part}" for part in self._ensures.unknown)


class _Condition:
    """A formula's truth in each attempt, and which of its parts are to blame."""

    def __init__(self, attempts: Attempts, formula: m.Formula, moment: Moment) -> None:
        self._editable = EditableFormula(formula)
        self._table = tabulate(attempts, self._editable, moment=moment)
        self.holds: Bools = self._table.predict(self._editable.tree)

    @property
    def unknown(self) -> list[str]:
        """The atoms that some file never records."""
        unrecorded = {column for column, rows in self._table.unrecorded.items() if rows.any()}
        atoms = (leaf for _, leaf in leaves(self._editable.tree) if leaf.column in unrecorded)
        return list(dict.fromkeys(map(self._editable.text, atoms)))

    def false(self, row: int) -> list[str]:
        """The conjuncts that are false in a row."""
        return [text for text, holds in self._conjuncts if not holds[row]]

    @cached_property
    def _conjuncts(self) -> list[tuple[str, Bools]]:
        def split(tree: Tree) -> list[Tree]:
            if isinstance(tree, Connective) and tree.conjunctive:
                return [part for child in tree.children for part in split(child)]
            return [tree]

        return [
            (self._editable.text(part), self._table.predict(part))
            for part in split(self._editable.tree)
        ]

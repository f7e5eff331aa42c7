"""Repairing one action: its precondition, its effects, and the choice between the two."""

from dataclasses import dataclass, replace

import numpy as np

from skillmend.deadline import Deadline
from skillmend.pddl import model as m
from skillmend.repair.checking.attempts import Attempts, Bools
from skillmend.repair.checking.model_check import ModelCheck
from skillmend.repair.results import ActionRepair, HeldOut
from skillmend.repair.search import evidence
from skillmend.repair.search.anytime import PreconditionSearch
from skillmend.repair.search.editable import EditableFormula
from skillmend.repair.search.effects import EffectRepair, repair_effects
from skillmend.repair.search.ensures import EnsuresRepair, repair_ensures
from skillmend.repair.search.objectives import DescriptionLength, ObjectiveType
from skillmend.repair.search.permissions import Permissions
from skillmend.repair.search.scoring import count_fit
from skillmend.repair.search.simplification import plainest
from skillmend.repair.search.table import Table
from skillmend.repair.search.tabulation import tabulate
from skillmend.repair.search.tree import Tree, leaves, mapped
from skillmend.repair.search.validation import validated

_PLAIN_FAILURE = 5  # Fewer unexplained outcomes than this are too few to call a pattern missing.


@dataclass(frozen=True)
class Settings:
    """How to repair."""

    allowed: Permissions
    deadline: Deadline
    objective: ObjectiveType = DescriptionLength
    seed: int = 0


@dataclass(frozen=True)
class RepairCandidate:
    """A repair under one reading of which attempts succeeded.

    Attributes:
        bits: The length of the repair and of what it leaves unexplained.
        blames_precondition: Whether attempts that fell short of their effect count as failures.
    """

    action: m.Action
    table: Table
    tree: Tree
    effects: EffectRepair
    ensures: EnsuresRepair
    check: ModelCheck
    held_out: HeldOut | None = None
    bits: float = 0.0
    blames_precondition: bool = False


@dataclass(frozen=True)
class Hint:
    """The repair of an earlier part of the same log, from which a search may also start."""

    editable: EditableFormula
    tree: Tree

    def trees(self, editable: EditableFormula) -> list[Tree]:
        """The tree on a new table's columns, if it has them all."""
        terms = {leaf.column: self.editable.terms[leaf.column] for _, leaf in leaves(self.tree)}
        if any(term not in editable.columns for term in terms.values()):
            return []
        return [
            mapped(
                self.tree, lambda leaf: leaf._replace(column=editable.column(terms[leaf.column]))
            )
        ]


class ActionRepairer:
    """The repair of one action from the attempts at it."""

    def __init__(self, attempts: Attempts, settings: Settings) -> None:
        action, allowed = attempts.action, settings.allowed
        self._attempts, self._settings = attempts, settings
        self.before = ModelCheck(attempts, action)
        self.editable = EditableFormula(
            action.precondition, lambda part: allowed.is_locked(action.name, part)
        )
        self._table = tabulate(
            attempts, self.editable, lambda term: allowed.may_use(action.name, term)
        )
        self.search = PreconditionSearch(
            self.editable, settings.deadline, settings.objective, action.durative, settings.seed
        )

    def best(
        self, hint: Hint | None = None, *, validate: bool = True, cautious: bool = False
    ) -> RepairCandidate:
        """The best repair. It is never worse on the log than the user's model.

        An attempt that changed the state, but not as promised, shows a precondition that is too
        weak or an effect that is too strong. As in figure 2 of Thomason and Kress-Gazit, both are
        repaired and the better is kept.

        Args:
            hint: Where else the search should start.
            validate: Whether to break ties, and test the repair on held-out rows.
            cautious: Whether to leave alone an action that has not succeeded yet.
        """
        succeeded, doubtful = self._attempts.succeeded, self.before.fell_short
        if cautious and not succeeded.any():
            return self._unchanged()
        hints = [] if hint is None else hint.trees(self.editable)
        readings = [self._repair(succeeded, hints, validate)]
        if doubtful.any() and (succeeded & ~doubtful).any():
            readings.append(self._repair(succeeded & ~doubtful, hints, validate))
        best = min(readings, key=lambda reading: reading.bits)
        is_worse = best.check.unexpected.sum() > self.before.unexpected.sum()
        return (
            self._unchanged()
            if is_worse and self._settings.objective is DescriptionLength
            else best
        )

    def resumed(self, hint: Hint, earlier: RepairCandidate) -> RepairCandidate | None:
        """An earlier repair judged on the longer log, or None if it no longer applies."""
        if not (trees := hint.trees(self.editable)):
            return None
        worked = self._attempts.succeeded & ~(self.before.fell_short & earlier.blames_precondition)
        check = ModelCheck(self._attempts, earlier.action)
        return replace(earlier, table=self._informative(worked), tree=trees[0], check=check)

    def with_precondition(self, reading: RepairCandidate, tree: Tree) -> RepairCandidate:
        """A reading with another precondition."""
        action = replace(reading.action, precondition=self.editable.formula(tree))
        return replace(reading, action=action, tree=tree, check=ModelCheck(self._attempts, action))

    def summary(self, reading: RepairCandidate) -> ActionRepair:
        """A repair with its evidence."""
        name, editable, table, tree = (
            reading.action.name,
            self.editable,
            reading.table,
            reading.tree,
        )
        after = reading.check.summary()
        edits = evidence.describe(name, "precondition", editable, table, tree)
        return ActionRepair(
            action=name,
            observations=after.observations,
            unexpected_before=int(self.before.unexpected.sum()),
            edits=(*edits, *reading.effects.edits, *reading.ensures.edits),
            noise=after.surprises,
            unconfirmed=evidence.unconfirmed(table, tree),
            unknown=after.unknown,
            held_out=reading.held_out,
            warning=self._warning(reading),
            _measures=(*evidence.measures(editable, table, tree), *reading.ensures.measures),
        )

    def _informative(self, worked: Bools) -> Table:
        table = replace(self._table, worked=worked)
        return table.rows(~self.before.idle) if self.before.idle.any() else table

    def _unchanged(self) -> RepairCandidate:
        action, table = self._attempts.action, self._informative(self._attempts.succeeded)
        effects, ensures = EffectRepair(action.effects), EnsuresRepair(action.ensures)
        return RepairCandidate(action, table, self.editable.tree, effects, ensures, self.before)

    def _repair(self, worked: Bools, hints: list[Tree], validate: bool) -> RepairCandidate:
        """Repair the precondition, then the effects where both it and the log say success."""
        attempts, allowed, old = self._attempts, self._settings.allowed, self._attempts.action
        if allowed.is_locked(old.name):
            return self._unchanged()
        table, held_out = self._informative(worked), None
        tree = evidence.polished(self.editable, table, self.search.run(table, hints))
        if validate:
            tree, held_out = validated(self.search, table, plainest(self.editable, table, tree))

        rows = worked & replace(self._table, worked=worked).predict(tree)
        effects, ensures = EffectRepair(old.effects), EnsuresRepair(old.ensures)
        if (self.before.wrong_effect & rows).any():
            effects = repair_effects(attempts, np.flatnonzero(rows).tolist(), allowed)
            ensures = repair_ensures(attempts, rows, allowed)
        new = replace(
            old,
            precondition=self.editable.formula(tree),
            effects=effects.effects,
            ensures=ensures.formula,
        )
        check = self.before if new == old else ModelCheck(attempts, new)

        bits = DescriptionLength(self.editable, table).score(tree) + effects.bits + ensures.bits
        bits += count_fit(int(np.sum(check.wrong_effect & rows)), int(rows.sum())).bits
        blames_precondition = bool((worked != attempts.succeeded).any())
        return RepairCandidate(
            new, table, tree, effects, ensures, check, held_out, bits, blames_precondition
        )

    def _warning(self, reading: RepairCandidate) -> str | None:
        table, predicted = reading.table, reading.table.predict(reading.tree)
        if self._settings.allowed.is_locked(reading.action.name):
            return "The action is locked." if self.before.unexpected.any() else None
        if not table.worked.any() and self.before.unexpected.any():
            return "The action never succeeded in this log, so nothing shows what it needs."
        if self._settings.deadline.expired and reading.check.unexpected.any():
            return "The search was cut short, so a better repair may exist."
        for outcome, name in ((False, "failures"), (True, "successes")):
            total = int(np.sum(table.worked == outcome))
            missed = int(np.sum((table.worked == outcome) & (predicted != outcome)))
            if 2 * missed > total and missed >= min(total, _PLAIN_FAILURE):
                which = "the" if reading.tree == self.editable.tree else "most of the"
                return (
                    f"No short rule explains {which} {name}: {missed:,} of {total:,} remain "
                    "unexplained. They may be random, or depend on something that is not logged."
                )
        wrong = int(np.sum(reading.check.wrong_effect & reading.check.unexpected))
        if 2 * wrong > (successes := int(self._attempts.succeeded.sum())):
            return (
                f"The effects are still wrong in {wrong:,} of {successes:,} successes; `check` "
                "says which. Only plain adds and deletes on arguments and constants are repaired."
            )
        return None

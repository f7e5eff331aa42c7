"""Repairing one action: tabulate, search, simplify, validate, repair effects."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from skillmend.deadline import Deadline
from skillmend.pddl import model as m
from skillmend.repair.checking.attempts import Attempts, Bools
from skillmend.repair.checking.model_check import ModelCheck
from skillmend.repair.results import HeldOut
from skillmend.repair.search.anytime import PreconditionSearch
from skillmend.repair.search.editable import EditableFormula
from skillmend.repair.search.effects import EffectRepair, repair_effects
from skillmend.repair.search.ensures import EnsuresRepair, repair_ensures
from skillmend.repair.search.objectives import DescriptionLength, ObjectiveType
from skillmend.repair.search.permissions import Permissions
from skillmend.repair.search.scoring import count_fit
from skillmend.repair.search.simplification import plainest, simplified
from skillmend.repair.search.table import Table
from skillmend.repair.search.tabulation import tabulate
from skillmend.repair.search.tree import Tree, leaves, mapped
from skillmend.repair.search.validation import validated


@dataclass(frozen=True)
class RepairSettings:
    """What a repair may touch, how long it may take, and what it minimises."""

    allowed: Permissions
    deadline: Deadline
    objective: ObjectiveType = DescriptionLength
    seed: int = 0


@dataclass(frozen=True)
class RepairCandidate:
    """A model of one action, under one reading of which attempts succeeded.

    Attributes:
        before: The check of the user's own model.
        worked: The attempts that count as successes.
        table: The attempts whose outcome says something about the precondition.
        tree: The precondition, over the columns of `table`.
    """

    attempts: Attempts
    before: ModelCheck
    worked: Bools
    table: Table
    tree: Tree
    effects: EffectRepair
    ensures: EnsuresRepair
    held_out: HeldOut | None = None

    @cached_property
    def action(self) -> m.Action:
        """The repaired action."""
        return replace(
            self.attempts.action,
            precondition=self.table.editable.formula(self.tree),
            effects=self.effects.effects,
            ensures=self.ensures.formula,
        )

    @cached_property
    def after(self) -> ModelCheck:
        """The check of the repaired action."""
        is_unchanged = self.action == self.attempts.action
        return self.before if is_unchanged else ModelCheck(self.attempts, self.action)

    @property
    def explained(self) -> Bools:
        """The successes in which the precondition holds: the attempts that bear on the effects."""
        rows = np.zeros(len(self.attempts), dtype=bool)
        rows[self.table.index] = self.table.worked & self.table.predict(self.tree)
        return rows

    @property
    def bits(self) -> float:
        """The description length of the edits, and of what they leave unexplained."""
        rows, edits = self.explained, self.effects.bits + self.ensures.bits
        effects = count_fit(int(np.sum(self.after.wrong_effect & rows)), int(rows.sum()))
        return DescriptionLength(self.table).score(self.tree) + edits + effects.bits


def repair_action(
    attempts: Attempts,
    settings: RepairSettings,
    earlier: RepairCandidate | None = None,
    *,
    validate: bool = True,
) -> RepairCandidate:
    """The best repair of one action: figure 2 of Thomason and Kress-Gazit.

    An attempt that changed the state, but not as promised, shows a precondition that is too weak
    or an effect that is too strong. Both readings are repaired, and the shorter description wins.
    With the default error, the result is never worse on the log than the user's model.

    Args:
        attempts: The action, and every observation of it.
        settings: What may be edited, and the time allowed.
        earlier: The repair of an earlier part of the same log, from which the search also starts.
        validate: Whether to break ties, and test the repair on held-out rows.
    """
    unchanged = tabulated(attempts, settings.allowed)
    if settings.allowed.is_locked(attempts.action.name):
        return unchanged
    search = PreconditionSearch(
        settings.deadline, settings.objective, attempts.action.durative, settings.seed
    )
    candidates = []
    for candidate in _readings(unchanged):
        table, held_out = candidate.table, None
        tree = search.run(table, _earlier_trees(earlier, table))
        tree = simplified(table, tree)
        if validate:
            tree, held_out = validated(search, table, plainest(table, tree))
        repaired = replace(candidate, tree=tree, held_out=held_out)
        candidates.append(_with_effects_repaired(repaired, settings.allowed))
    best = min(candidates, key=lambda c: c.bits) if len(candidates) > 1 else candidates[0]
    is_worse = best.after.unexpected.sum() > best.before.unexpected.sum()
    return unchanged if is_worse and settings.objective is DescriptionLength else best


def tabulated(attempts: Attempts, allowed: Permissions) -> RepairCandidate:
    """The user's own model, with the table of everything that its precondition could test."""
    action, before = attempts.action, ModelCheck(attempts, attempts.action)
    editable = EditableFormula.of(action.precondition, lambda p: allowed.is_locked(action.name, p))
    table = tabulate(attempts, editable, lambda term: allowed.may_use(action.name, term))
    table = table.rows(~before.idle) if before.idle.any() else table
    effects, ensures = EffectRepair(action.effects), EnsuresRepair(action.ensures)
    return RepairCandidate(
        attempts, before, attempts.succeeded, table, editable.tree, effects, ensures
    )


def carried_over(
    earlier: RepairCandidate, attempts: Attempts, allowed: Permissions
) -> RepairCandidate | None:
    """An earlier repair on a longer log, or None if that no longer has the columns for it."""
    readings = _readings(tabulated(attempts, allowed))
    candidate = readings[-1 if (earlier.worked != earlier.attempts.succeeded).any() else 0]
    if not (trees := _earlier_trees(earlier, candidate.table)):
        return None
    return replace(candidate, tree=trees[0], effects=earlier.effects, ensures=earlier.ensures)


def _readings(unchanged: RepairCandidate) -> list[RepairCandidate]:
    """The log as it is and, if some attempts fell short of their effect, with those as failures."""
    worked = unchanged.worked & ~unchanged.before.fell_short
    if not (worked.any() and unchanged.before.fell_short.any()):
        return [unchanged]
    table = replace(unchanged.table, worked=worked[unchanged.table.index])
    return [unchanged, replace(unchanged, worked=worked, table=table)]


def _earlier_trees(earlier: RepairCandidate | None, table: Table) -> Sequence[Tree]:
    """An earlier repair's precondition on a new table's columns, if that has them all."""
    if earlier is None:
        return []
    columns = {}
    for _, leaf in leaves(earlier.tree):
        if (column := table.columns.adopted(earlier.table.columns, leaf.column)) is None:
            return []
        columns[leaf.column] = column
    return [mapped(earlier.tree, lambda leaf: leaf._replace(column=columns[leaf.column]))]


def _with_effects_repaired(candidate: RepairCandidate, allowed: Permissions) -> RepairCandidate:
    attempts, rows = candidate.attempts, candidate.explained
    if not (candidate.before.wrong_effect & rows).any():
        return candidate
    effects = repair_effects(attempts, np.flatnonzero(rows).tolist(), allowed)
    return replace(candidate, effects=effects, ensures=repair_ensures(attempts, rows, allowed))

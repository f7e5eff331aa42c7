"""Repairing one action: tabulate, search, simplify, validate, repair effects."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from skillmend.deadline import Deadline
from skillmend.pddl import model as m
from skillmend.repair.checking.attempts import Attempts, Bools
from skillmend.repair.checking.model_check import ModelCheck
from skillmend.repair.effects import EffectContext, EffectRepair, repair_effects
from skillmend.repair.effects.drift import find_effect_drift
from skillmend.repair.effects.ensures import EnsuresRepair, repair_ensures
from skillmend.repair.inference.drift import Drift
from skillmend.repair.inference.significance import ChanceTest
from skillmend.repair.inference.unconfirmed import always_held
from skillmend.repair.precondition import PreconditionLearner, PreconditionRepair
from skillmend.repair.search.anytime import PreconditionSearch
from skillmend.repair.search.editable import EditableFormula
from skillmend.repair.search.objectives import DescriptionLength, ObjectiveType
from skillmend.repair.search.permissions import Permissions
from skillmend.repair.search.scoring import count_fit
from skillmend.repair.search.table import Table
from skillmend.repair.search.tabulation import ROUNDING, tabulate
from skillmend.repair.search.tree import Leaf, Tree, joined, leaves, mapped


@dataclass(frozen=True)
class RepairSettings:
    """What a repair may touch, how long it may take, and what it minimizes.

    Attributes:
        min_success: Write each rate condition outside which success is below this.
        proven: Whether the log has already shown the domain to be wrong somewhere.
        held_out: Whether to measure accuracy on held-out rows, which takes three more searches.
        surcharge: The bits by which a term is a less likely condition of an action, from what the
            caller knows beside the log. A term with infinitely many is not a candidate.
        resolution: The least that a candidate function of poses must vary, in meters or radians.
    """

    allowed: Permissions
    deadline: Deadline
    objective: ObjectiveType = DescriptionLength
    seed: int = 0
    min_success: float | None = None
    proven: bool = False
    held_out: bool = True
    surcharge: Callable[[str, m.Atom | m.Function], float] = lambda _action, _term: 0.0
    resolution: float = ROUNDING


@dataclass(frozen=True)
class RepairCandidate:
    """A model of one action, under one reading of which attempts succeeded.

    Attributes:
        before: The check of the user's own model.
        worked: The attempts that count as successes.
    """

    attempts: Attempts
    before: ModelCheck
    worked: Bools
    precondition: PreconditionRepair
    effects: EffectRepair
    ensures: EnsuresRepair
    effect_drift: Drift | None = None

    @property
    def table(self) -> Table:
        """The attempts whose outcome says something about the precondition as it is now."""
        return self.precondition.judge.table

    @property
    def tree(self) -> Tree:
        """The precondition, over the columns of `table`."""
        return self.precondition.tree

    @property
    def drifts(self) -> list[Drift]:
        """The latest change of the outcomes, and that of the effects, where there is one."""
        return [drift for drift in (self.precondition.drift, self.effect_drift) if drift]

    @property
    def unconfirmed(self) -> dict[int, m.Atom]:
        """The facts that held in every success but that nothing shows to be needed, by column."""
        used = {leaf.column for _, leaf in leaves(self.tree)}
        held = always_held(self.attempts, self.table, self.action.effects)
        return {column: atom for column, atom in held.items() if column not in used}

    def with_tree(self, tree: Tree) -> "RepairCandidate":
        """The same repair with another precondition."""
        return replace(self, precondition=replace(self.precondition, tree=tree))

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
        table = self.precondition.judge.corrected
        rows[table.index] = table.worked & table.predict(self.tree)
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

    Args:
        attempts: The action, and every observation of it.
        settings: What may be edited, and the time allowed.
        earlier: The repair of an earlier part of the same log, from which the search also starts.
        validate: Whether to test the edits against chance and on held-out rows. If not, the
            result is a hypothesis, to design experiments by.
    """
    unchanged = tabulated(attempts, settings)
    if settings.allowed.is_locked(attempts.action.name):
        return unchanged
    search = PreconditionSearch(
        settings.deadline, settings.objective, attempts.action.durative, settings.seed
    )
    learner, candidates = PreconditionLearner(search, settings.min_success), []
    for reading in _readings(unchanged):
        found = learner.proposed(reading.precondition, _earlier_trees(earlier, reading.table))
        if validate:
            found = learner.supported(found)
            found = learner.validated(found) if settings.held_out else found
        repaired = replace(reading, precondition=found)
        candidates.append(_with_effects_repaired(repaired, settings.allowed, search))
    best = min(candidates, key=lambda c: c.bits) if len(candidates) > 1 else candidates[0]
    return unchanged if _is_worse(best) and settings.objective is DescriptionLength else best


def tabulated(attempts: Attempts, settings: RepairSettings) -> RepairCandidate:
    """The user's own model, with the table of everything that its precondition could test."""
    action, allowed = attempts.action, settings.allowed
    before = ModelCheck(attempts, action)
    editable = EditableFormula.of(action.precondition, lambda p: allowed.is_locked(action.name, p))
    surcharge = partial(settings.surcharge, action.name)
    may_use = partial(allowed.may_use, action.name)
    table = tabulate(attempts, editable, may_use, "before", surcharge, settings.resolution)
    table = table.rows(~before.idle) if before.idle.any() else table
    written = PreconditionRepair.as_written(table, ChanceTest(attempts, table, settings.proven))
    effects, ensures = EffectRepair(action.effects), EnsuresRepair(action.ensures)
    return RepairCandidate(attempts, before, attempts.succeeded, written, effects, ensures)


def carried_over(
    earlier: RepairCandidate, attempts: Attempts, settings: RepairSettings
) -> RepairCandidate | None:
    """An earlier repair on a longer log, or None if that no longer has the columns for it."""
    readings = _readings(tabulated(attempts, settings))
    candidate = readings[-1 if (earlier.worked != earlier.attempts.succeeded).any() else 0]
    if not (trees := _earlier_trees(earlier, candidate.table)):
        return None
    return replace(candidate.with_tree(trees[0]), effects=earlier.effects, ensures=earlier.ensures)


def with_unconfirmed(repair: RepairCandidate) -> RepairCandidate:
    """A repair that also requires the facts that held in every success, allowing for misreads."""
    columns, tree, adopted = repair.table.columns, repair.tree, []
    declared = {*repair.attempts.log.domain.constants, *repair.attempts.bindings[0]}
    for column, atom in repair.unconfirmed.items():
        if atom.name != "=" and declared >= {*atom.args} and math.isfinite(columns[column].bits):
            adopted.append(Leaf(column, upper=False))
            tree = joined(tree, adopted[-1], True)
    return replace(repair, precondition=replace(repair.precondition, tree=tree, adopted=adopted))


def _readings(unchanged: RepairCandidate) -> list[RepairCandidate]:
    """The log as it is and, if some attempts fell short of their effect, with those as failures.

    Where facts are misread, every attempt seems to change something. An outcome that was read from
    the change of state then goes by whether most effects happened, and a tie is left out.
    """
    before, attempts, table = unchanged.before, unchanged.attempts, unchanged.table
    is_misread = attempts.log.misreads.seen
    doubtful = attempts.inferred & (before.kept <= 0) if is_misread else before.fell_short
    worked = unchanged.worked & ~doubtful
    if not worked.any() or (worked == unchanged.worked).all():
        return [unchanged]
    table = replace(table, worked=worked[table.index])
    if is_misread:
        table = table.rows(~(doubtful & unchanged.worked & (before.kept == 0))[table.index])
    written = PreconditionRepair.as_written(table, unchanged.precondition.judge.test)
    reread = replace(unchanged, worked=worked, precondition=written)
    return [reread] if is_misread else [unchanged, reread]


def _is_worse(repair: RepairCandidate) -> bool:
    """Whether a repair leaves more unexpected, in a log where every such row counts against it."""
    if repair.drifts or repair.precondition.rates or repair.attempts.log.misreads.seen:
        return False
    return bool(repair.after.unexpected.sum() > repair.before.unexpected.sum())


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


def _with_effects_repaired(
    candidate: RepairCandidate, allowed: Permissions, search: PreconditionSearch
) -> RepairCandidate:
    attempts, rows = candidate.attempts, candidate.explained
    if not (candidate.before.wrong_effect & rows).any():
        return candidate
    test = candidate.precondition.judge.test
    if test.misreads.seen:
        rows[test.table.index] &= test.scenes.firsts(test.table)

    def context(rows: Bools) -> EffectContext:
        return EffectContext(attempts, np.flatnonzero(rows).tolist(), allowed, test, search)

    def repaired(rows: Bools) -> RepairCandidate:
        ensures = repair_ensures(attempts, rows, allowed, test)
        return replace(candidate, effects=repair_effects(context(rows)), ensures=ensures)

    whole = repaired(rows)
    if not (drift := find_effect_drift(context(rows), candidate.table, whole.action, whole.after)):
        return whole
    return replace(repaired(rows & (np.arange(len(rows)) >= drift.first)), effect_drift=drift)

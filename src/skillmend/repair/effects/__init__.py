"""Repairing an action's effects: plain, universal, conditional and numeric ones, in that order."""

from skillmend.repair.effects.conditional import with_conditions
from skillmend.repair.effects.context import EffectContext, EffectRepair
from skillmend.repair.effects.numeric import with_numeric_effects
from skillmend.repair.effects.plain import repair_plain_effects
from skillmend.repair.effects.universal import with_universal_deletes

__all__ = ["EffectContext", "EffectRepair", "repair_effects"]


def repair_effects(context: EffectContext) -> EffectRepair:
    """The effects that explain some successes. Each kind gets what simpler ones leave."""
    repair = repair_plain_effects(context)
    for stage in (with_universal_deletes, with_conditions, with_numeric_effects):
        if not context.search.deadline.expired:
            repair = stage(context, repair)
    return repair

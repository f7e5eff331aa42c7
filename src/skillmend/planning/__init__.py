"""Task planning in PDDL, with constraints from motion planning and execution."""

from skillmend.planning.constraints import Constraint
from skillmend.planning.explanation import NoPlan
from skillmend.planning.planner import Planner
from skillmend.planning.plans import Flaw, Plan, Step
from skillmend.planning.sequential import one_at_a_time
from skillmend.planning.validation import read_plan, validate_plan

__all__ = [
    "Constraint",
    "Flaw",
    "NoPlan",
    "Plan",
    "Planner",
    "Step",
    "one_at_a_time",
    "read_plan",
    "validate_plan",
]

"""Task planning in PDDL, with constraints from motion planning and execution."""

from skillmend.planning.constraints import Constraint
from skillmend.planning.explanation import NoPlan
from skillmend.planning.planner import Planner
from skillmend.planning.plans import Plan, Step
from skillmend.planning.validation import Flaw, read_plan, validate_plan

__all__ = ["Constraint", "Flaw", "NoPlan", "Plan", "Planner", "Step", "read_plan", "validate_plan"]

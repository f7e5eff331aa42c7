"""Task and motion planning for robots whose models are wrong.

The public API is what `__all__` lists here and in `skillmend.sets`. Each name is imported when it
is first used, so that nobody pays for a simulator or a compiler that they do not need.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from skillmend.errors import InputError, LimitError, SkillmendError, SkillmendWarning
    from skillmend.execution import Attempt, CommandResult, Repairer, World
    from skillmend.geometry import Pose
    from skillmend.gr1 import (
        AssumptionError,
        Explanation,
        Machine,
        Strategy,
        Synthesis,
        read_machine,
        synthesize,
        write_machine,
    )
    from skillmend.logs import LogWriter, read_logs
    from skillmend.motion import (
        MotionFailure,
        Trajectory,
        check_path,
        find_collisions,
        plan_path,
        plan_straight,
        solve_ik,
        time_path,
    )
    from skillmend.motion.batches import MotionResult, plan_motions
    from skillmend.pddl import read_domain, read_problem
    from skillmend.perception import Camera, DepthImage, Percept
    from skillmend.planning import Constraint, Flaw, Plan, Planner, validate_plan
    from skillmend.predicates import Bodies, Template
    from skillmend.repair import (
        CheckResult,
        ControllerError,
        Edit,
        Prober,
        ProbeResult,
        RepairResult,
        check_domain,
        probe_controller,
        repair_domain,
    )
    from skillmend.robots import (
        Box,
        Cloud,
        Convex,
        Cylinder,
        Held,
        Obstacle,
        Robot,
        Scene,
        Sphere,
        load_robot,
    )
    from skillmend.state import Observation, State
    from skillmend.suggestions import SkillController, Suggestion, suggest, synthesize_controller
    from skillmend.symbols import Skill, Skills, read_skills, write_skills
    from skillmend.symbols.abstraction import learn_skills
    from skillmend.symbols.running import ModelError, SkillWorld, Turn, run_strategy
    from skillmend.tamp import Grounding, Infeasible, Script, Space
    from skillmend.tasks import Trial, run, simulated_controller
    from skillmend.tasks.training import Training, train

_HOMES = {
    "errors": ("InputError", "LimitError", "SkillmendError", "SkillmendWarning"),
    "execution.repairing": ("Repairer",),
    "tasks.controller": ("simulated_controller",),
    "execution": ("Attempt", "CommandResult", "World"),
    "perception": ("Camera", "DepthImage", "Percept"),
    "tasks": ("Trial", "run"),
    "geometry": ("Pose",),
    "state": ("Observation", "State"),
    "pddl": ("read_domain", "read_problem"),
    "logs": ("LogWriter", "read_logs"),
    "predicates": ("Bodies", "Template"),
    "repair": (
        "CheckResult",
        "ControllerError",
        "Edit",
        "ProbeResult",
        "Prober",
        "RepairResult",
        "check_domain",
        "probe_controller",
        "repair_domain",
    ),
    "planning": ("Constraint", "Flaw", "Plan", "Planner", "validate_plan"),
    "tamp": ("Grounding", "Infeasible", "Script", "Space"),
    "tasks.training": ("Training", "train"),
    "symbols": ("Skill", "Skills", "read_skills", "write_skills"),
    "symbols.abstraction": ("learn_skills",),
    "symbols.running": ("ModelError", "SkillWorld", "Turn", "run_strategy"),
    "gr1": (
        "AssumptionError",
        "Explanation",
        "Machine",
        "Strategy",
        "Synthesis",
        "read_machine",
        "synthesize",
        "write_machine",
    ),
    "suggestions": ("SkillController", "Suggestion", "suggest", "synthesize_controller"),
    "robots": (
        "Box",
        "Cloud",
        "Convex",
        "Cylinder",
        "Held",
        "Obstacle",
        "Robot",
        "Scene",
        "Sphere",
        "load_robot",
    ),
    "motion": (
        "MotionFailure",
        "Trajectory",
        "check_path",
        "find_collisions",
        "plan_path",
        "plan_straight",
        "solve_ik",
        "time_path",
    ),
    "motion.batches": ("MotionResult", "plan_motions"),
}

__all__ = [
    "AssumptionError",
    "Attempt",
    "Bodies",
    "Box",
    "Camera",
    "CheckResult",
    "Cloud",
    "CommandResult",
    "Constraint",
    "ControllerError",
    "Convex",
    "Cylinder",
    "DepthImage",
    "Edit",
    "Explanation",
    "Flaw",
    "Grounding",
    "Held",
    "Infeasible",
    "InputError",
    "LimitError",
    "LogWriter",
    "Machine",
    "ModelError",
    "MotionFailure",
    "MotionResult",
    "Observation",
    "Obstacle",
    "Percept",
    "Plan",
    "Planner",
    "Pose",
    "ProbeResult",
    "Prober",
    "RepairResult",
    "Repairer",
    "Robot",
    "Scene",
    "Script",
    "Skill",
    "SkillController",
    "SkillWorld",
    "SkillmendError",
    "SkillmendWarning",
    "Skills",
    "Space",
    "Sphere",
    "State",
    "Strategy",
    "Suggestion",
    "Synthesis",
    "Template",
    "Training",
    "Trajectory",
    "Trial",
    "Turn",
    "World",
    "check_domain",
    "check_path",
    "find_collisions",
    "learn_skills",
    "load_robot",
    "plan_motions",
    "plan_path",
    "plan_straight",
    "probe_controller",
    "read_domain",
    "read_logs",
    "read_machine",
    "read_problem",
    "read_skills",
    "repair_domain",
    "run",
    "run_strategy",
    "simulated_controller",
    "solve_ik",
    "suggest",
    "synthesize",
    "synthesize_controller",
    "time_path",
    "train",
    "validate_plan",
    "write_machine",
    "write_skills",
]


def __getattr__(name: str) -> Any:
    for package, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"{__name__}.{package}"), name)
    raise AttributeError(f"module 'skillmend' has no attribute '{name}'")


def __dir__() -> list[str]:
    return list(__all__)

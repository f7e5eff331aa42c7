"""Task and motion planning for robots whose models are wrong.

The public API is what `__all__` lists here and in `skillmend.sets`. Each name is imported when it
is first used, so that nobody pays for a simulator or a compiler that they do not need.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from skillmend.errors import InputError, LimitError, SkillmendError, SkillmendWarning
    from skillmend.execution import Repairer
    from skillmend.geometry import Pose
    from skillmend.logs import LogWriter, read_logs
    from skillmend.pddl import read_domain, read_problem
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
    from skillmend.state import Observation, State
    from skillmend.tamp import Grounding, Infeasible, Script, Space
    from skillmend.tasks import simulated_controller
    from skillmend.tasks.training import Training, train

_HOMES = {
    "errors": ("InputError", "LimitError", "SkillmendError", "SkillmendWarning"),
    "execution.repairing": ("Repairer",),
    "tasks.controller": ("simulated_controller",),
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
    "tamp": ("Grounding", "Infeasible", "Script", "Space"),
    "tasks.training": ("Training", "train"),
}

__all__ = [
    "Bodies",
    "CheckResult",
    "ControllerError",
    "Edit",
    "Grounding",
    "Infeasible",
    "InputError",
    "LimitError",
    "LogWriter",
    "Observation",
    "Pose",
    "ProbeResult",
    "Prober",
    "RepairResult",
    "Repairer",
    "Script",
    "SkillmendError",
    "SkillmendWarning",
    "Space",
    "State",
    "Template",
    "Training",
    "check_domain",
    "probe_controller",
    "read_domain",
    "read_logs",
    "read_problem",
    "repair_domain",
    "simulated_controller",
    "train",
]


def __getattr__(name: str) -> Any:
    for package, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"{__name__}.{package}"), name)
    raise AttributeError(f"module 'skillmend' has no attribute '{name}'")


def __dir__() -> list[str]:
    return list(__all__)

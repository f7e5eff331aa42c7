"""Checking, repairing and probing action models (Thomason and Kress-Gazit, abstraction repair)."""

from skillmend.repair.api import check_domain, repair_domain
from skillmend.repair.probing.controllers import ControllerError, ProbeResult, probe_controller
from skillmend.repair.probing.prober import Prober
from skillmend.repair.results import CheckResult, Edit, Finding, RepairResult

__all__ = [
    "CheckResult",
    "ControllerError",
    "Edit",
    "Finding",
    "ProbeResult",
    "Prober",
    "RepairResult",
    "check_domain",
    "probe_controller",
    "repair_domain",
]

"""Task files, the bundled tasks, and running one."""

from skillmend.tasks.controller import simulated_controller
from skillmend.tasks.running import Options, Trial, run, run_trial
from skillmend.tasks.task import Scenario, Task, load_task

__all__ = [
    "Options",
    "Scenario",
    "Task",
    "Trial",
    "load_task",
    "run",
    "run_trial",
    "simulated_controller",
]

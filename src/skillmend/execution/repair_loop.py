"""The loop of execute, observe, repair and plan again."""

from collections.abc import Mapping

from skillmend.execution.attempt import Behavior
from skillmend.execution.executive import Preference, execute
from skillmend.execution.executor import Executor
from skillmend.execution.experiments import Experimenter
from skillmend.execution.facts import goal_holds
from skillmend.execution.repairing import Repairer
from skillmend.tamp import Infeasible, TampTask


def execute_with_repair(
    task: TampTask,
    executor: Executor,
    behaviors: Mapping[str, Behavior],
    prefer: Preference,
    repairer: Repairer,
) -> None:
    """Reach a task's goal, and plan again after each failure and each change to the domain.

    Raises:
        Infeasible: If neither the repaired domain nor the task's own has a plan.
    """
    experimenter = Experimenter(task, executor, prefer, repairer)
    while not goal_holds(task, executor.belief):
        chosen = experimenter.choose()
        try:
            for attempt in execute(chosen, executor, behaviors, prefer, experimenter.progress):
                if experimenter.observe(attempt):
                    break
        except Infeasible:
            if not experimenter.give_up(chosen):
                raise

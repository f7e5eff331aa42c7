"""The loop of execute, observe, repair and plan again."""

from collections.abc import Mapping
from dataclasses import replace

from skillmend.execution.attempt import Behavior
from skillmend.execution.executive import ExecutionProgress, Preference, execute
from skillmend.execution.executor import Executor
from skillmend.execution.repairing import Repairer
from skillmend.state import Observation
from skillmend.tamp import Infeasible, TampTask


def execute_with_repair(
    task: TampTask,
    executor: Executor,
    behaviors: Mapping[str, Behavior],
    prefer: Preference,
    repairer: Repairer,
) -> None:
    """Reach a task's goal with the repairer's domain, and plan again whenever that changes.

    If the repaired domain has no plan, the task's own is tried, which also tests the edits.

    Raises:
        Infeasible: If neither domain has a plan.
    """
    record, progress = executor.record, ExecutionProgress()

    def is_repaired_by(observation: Observation) -> bool:
        if changed := repairer.observe(observation) is not None:
            record.add_event(
                "repair", "; ".join(map(str, repairer.edits)) or "every edit is undone"
            )
        return changed

    try:
        while True:
            model = repairer._model_for(task.model)
            repaired = replace(task, model=model)
            for observation in execute(repaired, executor, behaviors, prefer, progress):
                if is_repaired_by(observation):
                    break
            else:
                return
    except Infeasible:
        if not repairer.edits:
            raise
    record.add_event("repair", "the repaired domain gives up, so the original is tried")
    executor.look()
    for observation in execute(task, executor, behaviors, prefer, ExecutionProgress()):
        is_repaired_by(observation)

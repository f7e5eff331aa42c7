"""The whole loop on one task: measure a wrong model, let the robot mend it, and measure again."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import count

from skillmend.deadline import Deadline
from skillmend.execution import Repairer
from skillmend.pddl import Domain
from skillmend.repair import RepairResult
from skillmend.state import Observation
from skillmend.tasks.running import Options, Trial, run_trial
from skillmend.tasks.task import Task, load_task

TEST_SCENES, WORK_SCENES = 40, 60


@dataclass(frozen=True)
class Demonstration:
    """What the demo found.

    Attributes:
        before: For each test scene, the actions taken with the wrong model, or None if one failed.
        after: The same with the repaired model. No test scene plays a part in the repair.
        work: The trials in which the robot repaired its model.
        films: One test scene that the repair turned around, before and after, if there is one.
    """

    before: tuple[tuple[str, ...] | None, ...]
    after: tuple[tuple[str, ...] | None, ...]
    work: tuple[Trial, ...]
    repair: RepairResult
    films: tuple[Trial, ...]


def clean_share(scenes: tuple[tuple[str, ...] | None, ...]) -> float:
    """The share of scenes that were finished with no failed action."""
    return sum(actions is not None for actions in scenes) / len(scenes)


def demonstrate(
    seed: int = 0,
    progress: Callable[[int, int | None], None] | None = None,
    scenes: tuple[int, int] = (TEST_SCENES, WORK_SCENES),
    timeout: float | None = None,
) -> Demonstration:
    """Run the demo on the bundled task `parcels`. Each seed has scenes of its own.

    The time limit is looked at between scenes, so that it cannot turn one into a failure.
    """
    deadline = Deadline(timeout)
    task, (tests, jobs), done = load_task("parcels"), scenes, count(1)
    first = seed * (tests + jobs)

    def counted(seeds: range) -> Iterator[int]:
        for scene in seeds:
            deadline.check("the last scene")
            yield scene
            if progress:
                progress(next(done), 2 * tests + jobs)

    test_seeds, work_seeds = range(first, first + tests), range(first + tests, first + tests + jobs)
    repairer = Repairer(task.tamp.domain)
    before = tuple(_clean_run(task, scene, task.tamp.domain) for scene in counted(test_seeds))
    work = tuple(
        run_trial(task, Options(), scene, repairer=repairer) for scene in counted(work_seeds)
    )
    repair = repairer.result()
    after = tuple(_clean_run(task, scene, repair.domain) for scene in counted(test_seeds))
    turned = [s for s, old, new in zip(test_seeds, before, after, strict=True) if new and not old]
    films = tuple(
        run_trial(task, Options(record=True), scene, domain=domain)
        for scene in turned[:1]
        for domain in (task.tamp.domain, repair.domain)
    )
    return Demonstration(before, after, work, repair, films)


class _FailedActionError(Exception):
    """Ends a test scene at its first failed action, since the rest cannot change its verdict."""


def _clean_run(task: Task, scene: int, domain: Domain) -> tuple[str, ...] | None:
    def stop_at_failure(observation: Observation) -> None:
        if not observation.success:
            raise _FailedActionError

    try:
        trial = run_trial(task, Options(), scene, domain=domain, observer=stop_at_failure)
    except _FailedActionError:
        return None
    return (
        tuple(observation.action for observation in trial.observations) if trial.success else None
    )

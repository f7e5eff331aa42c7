"""The whole loop on one task: the robot mends a wrong model, and both are tested on new scenes."""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from itertools import chain
from typing import NamedTuple

import numpy as np

from skillmend.deadline import Deadline
from skillmend.errors import LimitError
from skillmend.execution import Repairer
from skillmend.execution.hypotheses import batch_of
from skillmend.geometry import GRAVITY, Floats
from skillmend.motion import warm_up
from skillmend.parallel import isolated
from skillmend.parallel.jobs import Report
from skillmend.pddl import Domain
from skillmend.predicates import margin
from skillmend.progress import Progress
from skillmend.repair import RepairResult
from skillmend.state import Observation
from skillmend.tasks.running import Options, Trial, run_trial
from skillmend.tasks.task import Task, load_task

TASK = "mixed-parcels"
TEST_SCENES, WORK_SCENES = 30, 60
_SCENES_PER_SEED = 100
_MASS_STEP = 0.005


@dataclass(frozen=True)
class ScenePair:
    """One new scene, run with the wrong model and with the repaired one.

    Attributes:
        mass: The parcel's true mass in kilograms, and `friction` its true coefficient.
        before: The attempts with the wrong model, up to the first that failed.
        after: The same with the repaired model.
        is_liftable: Whether the wrong model, which always picks, finished with no failed action.
        is_clean: Whether the repaired model did.
    """

    seed: int
    mass: float
    friction: float
    before: tuple[Observation, ...]
    after: tuple[Observation, ...]
    is_liftable: bool
    is_clean: bool

    @property
    def is_refused(self) -> bool:
        """Whether the repaired model kept the robot from picking the parcel up."""
        return all(attempt.action != "pick" for attempt in self.after)


@dataclass(frozen=True)
class Demonstration:
    """What the demo found. No scene of `tests` plays a part in the repair.

    Attributes:
        work: The trials in which the robot repaired its model.
        log: Their attempts, and those of a trial that was cut short.
        films: One test scene that the repair turned around, before and after, if there is one.
        complete: False if Ctrl-C or the time limit cut the demo short.
    """

    task: Task
    work: tuple[Trial, ...]
    log: tuple[Observation, ...]
    repair: RepairResult
    tests: tuple[ScenePair, ...]
    films: tuple[Trial, ...]
    complete: bool

    @property
    def before(self) -> float | None:
        """The share of test scenes that the wrong model finished with no failed action."""
        return _share([test.is_liftable for test in self.tests])

    @property
    def after(self) -> float | None:
        """The same for the repaired model."""
        return _share([test.is_clean for test in self.tests])

    @property
    def refused(self) -> float | None:
        """The share of the liftable test parcels that the repaired model refuses to pick up."""
        return _share([test.is_refused for test in self.tests if test.is_liftable])

    def physical_limits(self, frictions: Floats) -> Floats:
        """The kilograms that two fingers hold at rest at each friction, by Coulomb's law."""
        return 2 * self.task.sections.robot.grippers["gripper"].force * frictions / GRAVITY

    def learned_limits(self, frictions: Floats) -> Floats:
        """The most kilograms that the repaired domain lets the robot carry at each friction.

        Every other quantity is as in the first `pick` and `place`. It is infinite if even twice
        the heaviest parcel is allowed.
        """
        masses = np.arange(_MASS_STEP, 2 * self.task.sections.bodies["parcel"].mass[1], _MASS_STEP)
        firsts = {each.action: each for each in reversed(self.log) if each.action != "push"}

        def varied(attempt: Observation, mass: float, friction: float) -> Observation:
            values = dict(attempt.before.values)
            values["mass", "parcel"], values["friction", "parcel"] = mass, friction
            return replace(attempt, before=replace(attempt.before, values=values))

        allowed = np.ones(len(frictions) * len(masses), dtype=bool)
        for name in firsts.keys() & {edit.action for edit in self.repair.edits}:
            action = self.repair.domain.actions[name]
            grid = [varied(firsts[name], m, friction) for friction in frictions for m in masses]
            allowed &= (
                margin(action.precondition, batch_of(action, self.task.tamp.model, grid)) >= 0
            )
        masses[-1] = np.inf
        return np.asarray(np.where(allowed.reshape(len(frictions), -1), masses, 0).max(axis=1))


def demonstrate(
    seed: int = 0,
    progress: Progress | None = None,
    scenes: tuple[int, int] = (TEST_SCENES, WORK_SCENES),
    timeout: float | None = None,
) -> Demonstration:
    """Run the demo. Each seed has scenes of its own.

    Ctrl-C or the time limit ends it with what there is, once the robot has made an attempt. The
    limit is looked at between scenes, so that it cannot turn one into a failure.
    """
    deadline, task, (test_count, work_count) = Deadline(timeout), load_task(TASK), scenes
    seeds = range(seed * _SCENES_PER_SEED, seed * _SCENES_PER_SEED + sum(scenes))
    tested, half = seeds[work_count:], math.ceil(test_count / 2)
    repairer, repair, complete = Repairer(task.tamp.domain), None, False
    work, log, tests, films = list[Trial](), list[Observation](), list[ScenePair](), list[Trial]()

    def advance() -> None:
        deadline.check("the last scene")
        if progress:
            progress(len(work) + len(tests), work_count + test_count)

    try:
        warm_up(task.robot)
        # Another process tests the wrong model while the robot works, and then shares the rest.
        with isolated(partial(_run_all, tested, task.tamp.domain), deadline) as reports:
            for scene in seeds[:work_count]:
                advance()
                trial = run_trial(task, Options(), scene, repairer=repairer, observer=log.append)
                work.append(trial)
            repair, befores = repairer.result(), next(reports)
        with isolated(partial(_run_all, tested[half:], repair.domain), deadline) as reports:
            own = (_until_failure(task, scene, repair.domain) for scene in tested[:half])
            afters = chain(own, chain.from_iterable(reports))
            for scene, before in zip(tested, befores, strict=True):
                advance()
                tests.append(_compared(task, scene, before, next(afters)))
        turned = [test.seed for test in tests if test.is_clean and not test.is_liftable]
        films = [
            run_trial(task, Options(record=True), scene, domain=domain)
            for scene in turned[:1]
            for domain in (task.tamp.domain, repair.domain)
        ]
        complete = True
    except (KeyboardInterrupt, LimitError):
        if not log:
            raise
    repair = repair or repairer.result()
    return Demonstration(task, (*work,), (*log,), repair, (*tests,), (*films,), complete)


class _Run(NamedTuple):
    """The attempts in a scene up to the first that fails, and whether it was finished with none."""

    attempts: tuple[Observation, ...]
    is_clean: bool


def _run_all(scenes: range, domain: Domain, report: Report) -> None:
    task = load_task(TASK)
    report([_until_failure(task, scene, domain) for scene in scenes])


def _compared(task: Task, scene: int, before: _Run, after: _Run) -> ScenePair:
    parcel = next(body for body in task.draw(scene).setup.bodies if body.movable)
    attempts, verdicts = (before.attempts, after.attempts), (before.is_clean, after.is_clean)
    return ScenePair(scene, parcel.mass, parcel.friction, *attempts, *verdicts)


class _FailedActionError(Exception):
    """Ends a test scene at its first failed action, since the rest cannot change its verdict."""


def _until_failure(task: Task, scene: int, domain: Domain) -> _Run:
    attempts, is_finished = [], False

    def note(attempt: Observation) -> None:
        attempts.append(attempt)
        if not attempt.success:
            raise _FailedActionError

    with suppress(_FailedActionError):
        is_finished = run_trial(task, Options(), scene, domain=domain, observer=note).success
    return _Run(tuple(attempts), is_finished)


def _share(hits: Sequence[bool]) -> float | None:
    return sum(hits) / len(hits) if hits else None

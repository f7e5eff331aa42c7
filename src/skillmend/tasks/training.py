"""Training samplers on the scenes of a task file."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import partial

from skillmend.deadline import Deadline
from skillmend.errors import InputError, warn
from skillmend.files import StrPath, check_output, named_file
from skillmend.motion import warm_up
from skillmend.progress import Progress
from skillmend.tamp import Belief, TampTask
from skillmend.tamp.training import Checkpoint, Family, Mapper, Schedule, Update, train_samplers
from skillmend.tamp.weights import load_features, write_samplers
from skillmend.tasks.sections import blaming
from skillmend.tasks.task import Task, load_task


@dataclass(frozen=True)
class Training:
    """The result of training.

    Attributes:
        seconds: How long it took.
        complete: False if Ctrl-C or the time limit cut it short.
        checkpoints: The rewards and the sampler after each update.
    """

    seconds: float
    complete: bool
    checkpoints: tuple[Checkpoint, ...] = field(repr=False)
    family: Family = field(repr=False)


def train(
    task: StrPath,
    output: StrPath,
    *,
    scenes: int = Schedule.scenes,
    samples: int = Schedule.samples,
    update: Update = Schedule.update,
    episode: int = Schedule.episode,
    step: float | None = None,
    features: Sequence[str] = (),
    paper_features: bool = False,
    seed: int = 0,
    timeout: float | None = None,
    map: Mapper = map,
    progress: Progress | None = None,
) -> Training:
    """Learn samplers from the scenes of a task, and write them to a file that `run` takes.

    Args:
        task: A task file, or a bundled task's name.
        output: The file to write.
        scenes: How many scenes to train on.
        samples: How many values to draw in each.
        update: "natural" has a reward baseline and normalized steps. "plain" is the paper's.
        episode: How many samples make an episode of the plain update.
        step: The step size, or None for one that suits the update.
        features: The `FILE.py:NAME` of each feature to add to the built-in ones.
        paper_features: Of the built-in features, use only the paper's 24.
        seed: Selects the scenes and the samples.
        timeout: The seconds after which to stop, and write what has been learned so far.
        map: Spreads the scenes of one update over workers.
        progress: Called with the number of scenes done, and the total.
    """
    schedule = Schedule(scenes, samples, update, episode, step, paper_features)
    loaded = load_task(task)
    check_output(output, [*loaded.files, *(named_file(feature) for feature in features)])
    load_features(features)  # A fault in these is not to be blamed on the task file.
    warm_up(loaded.robot)
    family, clock = family_of(loaded), Deadline()
    with blaming(loaded.path):
        checkpoints = train_samplers(
            family,
            schedule,
            extra_features=features,
            seed=seed,
            timeout=timeout,
            map_=map,
            progress=progress,
        )
    seconds = clock.elapsed
    kinds = {kind for checkpoint in checkpoints for kind in checkpoint.rewards}
    if not kinds:
        cause = "there is nothing to learn: its plans, if any, have no grasp, putdown, push or base"
        raise InputError(cause, loaded.path)
    for kind in sorted(kinds - checkpoints[-1].sampler.weights.keys()):
        warn(f"nothing was learned for '{kind}': its draws were too few, or all equally good")
    write_samplers(output, checkpoints[-1].sampler, features)
    return Training(seconds, checkpoints[-1].scenes == scenes, tuple(checkpoints), family)


def family_of(task: Task) -> Family:
    """A task's scenes as planning problems in which every body is in plain view."""
    return partial(_in_plain_view, task)


def _in_plain_view(task: Task, seed: int) -> tuple[TampTask, Belief]:
    return replace(task.tamp, behaviors=frozenset()), task.visible(seed)

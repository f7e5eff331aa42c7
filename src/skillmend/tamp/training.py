"""Learning samplers by policy gradient: section V-B of Chitnis, Hadfield-Menell and Abbeel."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import count
from typing import Literal, TypeAlias, get_args

import numpy as np

from skillmend.deadline import Deadline
from skillmend.errors import InputError, LimitError, did_you_mean
from skillmend.geometry import Floats
from skillmend.progress import Progress
from skillmend.tamp.attempts import Choice
from skillmend.tamp.belief import Belief
from skillmend.tamp.constraints import ConstraintMemory
from skillmend.tamp.context import RefinementContext
from skillmend.tamp.gradient import Sample, natural_update, plain_update, score
from skillmend.tamp.incremental import plan
from skillmend.tamp.learned import PROPOSALS, Learned
from skillmend.tamp.skeleton import Verdict
from skillmend.tamp.spaces import Space
from skillmend.tamp.steps import Infeasible
from skillmend.tamp.task import TampTask
from skillmend.tamp.weights import load_features

Family: TypeAlias = Callable[[int], tuple[TampTask, Belief]]
"""The planning problem that a seed selects."""

Update: TypeAlias = Literal["natural", "plain"]

REWARDS: Mapping[Verdict, float] = {
    "ik infeasible": -1,
    "ik feasible": 3,
    "failed": -3,
    "planned": 5,
}
"""The paper's rewards."""

FIRST_SCENE = 2**32
"""Training draws its scenes from seeds at least this large, so that smaller ones are unseen."""

_OVERDRAFT = 8  # How many times its samples a scene may draw, to finish the plan in hand.
_SCENES_PER_UPDATE: Mapping[Update, int] = {"natural": 4, "plain": 1}
_STEPS: Mapping[Update, float] = {"natural": 1.0, "plain": 0.1}


@dataclass(frozen=True)
class Schedule:
    """How long to train, and by which rule.

    Attributes:
        scenes: The paper's N: how many scenes to train on.
        samples: Its L: how many values to draw in each.
        update: "natural" has a reward baseline and normalized steps. "plain" is the paper's.
        episode: Its ε: how many samples make an episode of the plain update.
        step: Its α, or None for one that suits the update.
        paper_features: Whether to leave out the built-in features that the paper does not have.
    """

    scenes: int = 48
    samples: int = 24
    update: Update = "natural"
    episode: int = 4
    step: float | None = None
    paper_features: bool = False

    def __post_init__(self) -> None:
        if self.update not in (updates := get_args(Update)):
            raise InputError(
                f"there is no update '{self.update}'{did_you_mean(self.update, updates)}"
            )
        for name in ("scenes", "samples", "episode", "step"):
            if (value := getattr(self, name)) is not None and not 0 < value < math.inf:
                raise InputError(f"{name} must be greater than 0, not {value}")


@dataclass(frozen=True, eq=False)
class Checkpoint:
    """The state of training after one update.

    Attributes:
        scenes: How many scenes have been used.
        rewards: For each kind of parameter, the mean reward of the draws since the last update.
        sampler: The sampler after the update.
    """

    scenes: int
    rewards: Mapping[str, float]
    sampler: Learned


@dataclass(frozen=True)
class _Job:
    seed: int
    schedule: Schedule
    weights: Mapping[str, Floats]
    extra_features: tuple[str, ...]
    timeout: float | None


Mapper: TypeAlias = Callable[
    [Callable[[_Job], list[Sample]], Iterable[_Job]], Iterable[list[Sample]]
]


def train_samplers(
    family: Family,
    schedule: Schedule,
    *,
    extra_features: Sequence[str] = (),
    seed: int = 0,
    timeout: float | None = None,
    map_: Mapper = map,
    progress: Progress | None = None,
) -> list[Checkpoint]:
    """Plan in one scene after another, and move the weights toward the draws that were rewarded.

    We depart from the paper in two ways. The whole planner runs, and not just refinement of one
    task plan; it starts again whenever it succeeds before its samples are spent. And the weights
    change between scenes only, so that scenes can be spread over workers.

    Args:
        extra_features: The `FILE.py:NAME` of each of the user's features.

    Returns:
        One checkpoint for each update. Ctrl-C, or the end of the time, cuts the list short.
    """
    features = load_features(extra_features, paper_only=schedule.paper_features)
    sampler, deadline = Learned({}, features), Deadline(timeout)
    seeds = np.random.default_rng(seed).integers(FIRST_SCENE, 2**62, schedule.scenes).tolist()
    batch, step = _SCENES_PER_UPDATE[schedule.update], schedule.step or _STEPS[schedule.update]
    checkpoints: list[Checkpoint] = []
    try:
        for start in range(0, len(seeds), batch):
            deadline.check("any training was done")
            job = _Job(0, schedule, sampler.weights, (*extra_features,), deadline.timeout)
            jobs = [replace(job, seed=each) for each in seeds[start : start + batch]]
            scenes = list(map_(partial(_experience, family), jobs))
            if schedule.update == "plain":
                weights = plain_update(sampler.weights, scenes[0], schedule.episode, step)
            else:
                weights = natural_update(sampler.weights, scenes, step)
            sampler = replace(sampler, weights=weights)
            checkpoints.append(Checkpoint(start + len(jobs), _mean_rewards(scenes), sampler))
            if progress:
                progress(checkpoints[-1].scenes, len(seeds))
    except (KeyboardInterrupt, LimitError):
        if not checkpoints:
            raise
    return checkpoints


def spaces_met(family: Family, sampler: Learned, seed: int) -> dict[str, Space]:
    """For each kind of parameter, the first space in which a value worked in some scene."""
    spaces: dict[str, Space] = {}

    def note(choices: Sequence[Choice], verdict: Verdict) -> None:
        for space in (choice.space for choice in choices):
            if space.learnable and verdict == "planned":
                spaces.setdefault(space.kind, space)

    with suppress(Infeasible):
        plan(*family(seed), RefinementContext(seed, sampler), listener=note)
    return spaces


class _Spent(Exception):
    """A scene has drawn all the samples that it may."""


@dataclass
class _RewardListener:
    """The reward so far of each value that has been drawn."""

    limit: int
    rewards: dict[Choice, float] = field(default_factory=dict)

    def __call__(self, choices: Sequence[Choice], verdict: Verdict) -> None:
        for choice in (choice for choice in choices if choice.space.learnable):
            if choice in self.rewards:
                self.rewards[choice] += REWARDS[verdict]
            elif verdict in ("ik feasible", "ik infeasible"):  # Any other was kept from a plan.
                if len(self.rewards) >= self.limit:
                    raise _Spent
                self.rewards[choice] = REWARDS[verdict]


def _experience(family: Family, job: _Job) -> list[Sample]:
    """Plan in one scene until its samples are spent."""
    features = load_features(job.extra_features, paper_only=job.schedule.paper_features)
    sampler = Learned(job.weights, features)
    (task, belief), listener = family(job.seed), _RewardListener(_OVERDRAFT * job.schedule.samples)
    memory = ConstraintMemory()  # Shared, so that no draws go to an action known to be blocked.
    with suppress(_Spent):
        for attempt in count():
            context = RefinementContext(job.seed + attempt, sampler, Deadline(job.timeout), memory)
            drawn = len(listener.rewards)
            with suppress(Infeasible):
                plan(task, belief, context, listener=listener)
            if not drawn < len(listener.rewards) < job.schedule.samples:
                break
    rng = np.random.default_rng(job.seed)
    return [_sample(choice, reward, sampler, rng) for choice, reward in listener.rewards.items()]


def _sample(choice: Choice, reward: float, sampler: Learned, rng: np.random.Generator) -> Sample:
    space = choice.space
    points = np.concatenate([choice.points[:1], space.scatter(rng, PROPOSALS)])
    features = sampler.tempered_features(space, points)
    weights = sampler.weights.get(space.kind, np.zeros(features.shape[1]))
    return Sample(space.kind, score(features[0], features, weights), reward)


def _mean_rewards(scenes: Sequence[Sequence[Sample]]) -> dict[str, float]:
    samples = [sample for scene in scenes for sample in scene]
    kinds = sorted({sample.kind for sample in samples})
    return {kind: float(np.mean([s.reward for s in samples if s.kind == kind])) for kind in kinds}

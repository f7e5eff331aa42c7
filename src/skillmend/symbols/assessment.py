"""How well a model of skills agrees with a log, preferably one that it was not learned from."""

import warnings
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache
from itertools import pairwise

from skillmend.deadline import Deadline
from skillmend.errors import InputError
from skillmend.progress import Progress
from skillmend.state import Key, Observation, State
from skillmend.symbols.attempts import action_of, is_listed
from skillmend.symbols.skills import Skill, Skills

_BLOCKS = 5
_LONG_LOG = 1000


@dataclass(frozen=True)
class Assessment:
    """The agreement between skills and a log.

    Attributes:
        transitions: The attempts whose end the log shows.
        predicted: The share of those in which every reading has a symbol, and the action ended
            in an outcome of its skill for that state, or failed where it has none.
        outcomes_per_skill: The mean number of outcomes. A model can predict much by allowing much.
        outcomes_per_transition: The same, with each skill counted as often as it ran.
        precision: Of the actions that the model allows in the log's states, the share that
            `applicable` lists. None if the log has no such lists.
        recall: Of the actions that `applicable` lists, the share that the model allows.
        held_out: Whether these were measured on rows that the model was not learned from.
        blocks: If they were cross-validated, how many blocks of the log were held out in turn.
    """

    transitions: int
    predicted: float
    outcomes_per_skill: float
    outcomes_per_transition: float
    precision: float | None
    recall: float | None
    held_out: bool = True
    blocks: int = 0

    def sentences(self) -> list[str]:
        """The same in words."""
        source = "held-out transitions" if self.held_out else "transitions it was learned from"
        source += f" (each of {self.blocks} blocks, learning from the rest)" * (self.blocks > 1)
        said = [
            f"The model predicts {self.predicted:.1%} of the {self.transitions:,} {source}, "
            f"with {self.outcomes_per_skill:.2f} outcomes a skill."
        ]
        if self.precision is not None and self.recall is not None:
            said.append(
                f"Applicable actions: precision {self.precision:.1%}, recall {self.recall:.1%}."
            )
        return said


def assess(skills: Skills, observations: Sequence[Observation]) -> Assessment:
    """Measure a model against a log."""
    if skills.grounding is None:
        raise InputError("only skills with groundings can be measured against a log")
    befores = skills.grounding.classify([o.before for o in observations])
    afters = skills.grounding.classify([o.after or State() for o in observations])

    @cache
    def allowed(state: frozenset[str]) -> dict[Key, Skill]:
        usable = {name: skill for name, skill in skills.skills.items() if skill.applies(state)}
        return {skill.action or (name,): skill for name, skill in usable.items()}

    hits, widths = [], []
    lists: Counter[tuple[frozenset[str], frozenset[str]]] = Counter()
    for observation, before, after in zip(observations, befores, afters, strict=True):
        state = frozenset(filter(None, before.values()))
        if observation.applicable is not None:
            lists[state, observation.applicable] += 1
        if observation.after is None and observation.success:
            continue
        reached = skills.after(state, tuple(filter(None, after.values())))
        if skill := allowed(state).get(action_of(observation)):
            hit = any(skills.can_follow(state, outcome, reached) for outcome in skill.outcomes)
            widths.append(len(skill.outcomes))
        else:
            guessed = observation.success is None or observation.inferred
            hit = skills.can_follow(state, (), reached) if guessed else not observation.success
        hits.append(hit and bool(state) and all([*before.values(), *after.values()]))

    right = claimed = found = listed = 0
    for (state, names), times in lists.items():
        actions = allowed(state)
        spellings = {name for action in actions for name in (action[0], " ".join(action))}
        right += times * sum(is_listed(action, names) is not False for action in actions)
        claimed += times * len(actions)
        entries = names - {name.split()[0] for name in names if " " in name}
        found += times * len(entries & spellings)
        listed += times * len(entries)
    return Assessment(
        len(hits),
        _mean(hits),
        _mean([len(skill.outcomes) for skill in skills.skills.values()]),
        _mean(widths),
        right / max(claimed, 1) if listed else None,
        found / listed if listed else None,
    )


def cross_validate(
    skills: Skills,
    observations: Sequence[Observation],
    learn: Callable[[Sequence[Observation]], Skills],
    deadline: Deadline,
    progress: Progress,
) -> Assessment:
    """Measure on each fifth of a log a model learned from the rest, which errs on the low side.

    The blocks are contiguous, since neighboring rows share their states. A long log has only its
    last block held out. With no time or too few rows to learn again, `skills` is measured on all.
    """
    cuts = [len(observations) * n // _BLOCKS for n in range(_BLOCKS + 1)]
    blocks = list(pairwise(cuts))[-1 if len(observations) > _LONG_LOG else 0 :]
    fits: list[Assessment] = []
    for start, end in blocks:
        if start < end and not deadline.expired:
            with suppress(InputError), warnings.catch_warnings(action="ignore"):
                model = learn([*observations[:start], *observations[end:]])
                fits.append(assess(model, observations[start:end]))
        progress(len(fits), len(blocks))
    whole = replace(assess(skills, observations), held_out=False)
    if not (transitions := sum(fit.transitions for fit in fits)):
        return whole

    def mean(shares: Iterable[float | None]) -> float | None:
        known = [share for share in shares if share is not None]
        return sum(known) / len(known) if known else None

    return replace(
        whole,
        transitions=transitions,
        predicted=sum(fit.predicted * fit.transitions for fit in fits) / transitions,
        precision=mean(fit.precision for fit in fits),
        recall=mean(fit.recall for fit in fits),
        held_out=True,
        blocks=len(fits),
    )


def _mean(numbers: Sequence[int]) -> float:
    return sum(numbers) / max(len(numbers), 1)

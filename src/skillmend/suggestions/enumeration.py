"""Enumeration-based repair: new skills made of known preconditions and known effect masks."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import product

from skillmend.errors import LimitError
from skillmend.gr1.counter import CounterStrategy
from skillmend.gr1.engines import Bdd
from skillmend.gr1.solver import Solution, solve
from skillmend.progress import Progress
from skillmend.suggestions.checking import checked
from skillmend.suggestions.open_game import OpenGame, SkillProblem
from skillmend.suggestions.suggestion import NewSkill, Suggestion

Combination = tuple[int, ...]
"""Candidates, by their indices in increasing order."""

Found = list[tuple[Combination, Suggestion | None]]
Map = Callable[[Callable[[range], Found], Iterable[range]], Iterable[Found]]

_MOST_CANDIDATES = 1_000_000
_MOST_COUNTER_STATES = 5000
_CANDIDATES_PER_JOB = 32


def enumerate_skills(
    game: OpenGame,
    suspects: set[str],
    most_skills: int | None,
    map_: Map = map,
    progress: Progress | None = None,
) -> Iterator[Suggestion]:
    """Algorithm 1 of Pacheck et al. (2023), for one new skill, then two, up to `most_skills`.

    One skill of each combination starts where one of `suspects` does, if there are any.
    With no `most_skills` it tries two only if no single skill will do.

    Departures: a candidate is dropped when an existing skill has its precondition and *its*
    effect; combinations are tested in groups, in one game; a combination that contains a smaller
    one is skipped; and if pruning finds nothing, the rest of the candidates are searched.
    """
    candidates, pruned = candidate_skills(game, suspects)
    winners: list[Combination] = []
    largest = most_skills or 2
    for size in range(1, largest + 1):
        search = _Search(game.problem, candidates, size, tuple(winners), game)
        suggested = False
        for firsts in (range(pruned), range(pruned, len(candidates))):
            jobs = [
                firsts[i : i + _CANDIDATES_PER_JOB]
                for i in range(0, len(firsts), _CANDIDATES_PER_JOB)
            ]
            for job, found in zip(jobs, map_(partial(_run, search), jobs), strict=True):
                if progress:
                    progress(job.stop, firsts.stop)
                for combination, suggestion in found:
                    winners.append(combination)
                    if suggestion:
                        suggested = True
                        yield suggestion
            if suggested and (size == largest or not most_skills):
                return


def skills_before_dead_ends(unrealizable: Solution) -> set[str]:
    """Line 2: the skills that lead, against the counter-strategy, to a state with no safe move.

    A guarantee about the current state alone is broken a step after the skill has run.
    """
    machine = CounterStrategy(unrealizable).machine(_MOST_COUNTER_STATES, partial=True)
    positions, skill = machine.positions, machine.outputs[0]
    doomed = {i for i, position in enumerate(positions) if position.dead_end}
    for _ in range(2):
        doomed |= {i for i, after in enumerate(machine.successors) if after and {*after} <= doomed}
    running = {positions[i].state[skill.name] for i in doomed if not positions[i].dead_end}
    return {skill.labels[value] for value in running if value}


def candidate_skills(game: OpenGame, suspects: set[str]) -> tuple[list[NewSkill], int]:
    """Lines 1, 3 and 4: the candidates, and how many at the front start where a suspect does.

    Of candidates that would do the same, only the one with the shortest outcome is kept.
    """
    skills, space = game.skills, game.space
    outcomes = (outcome for skill in skills.skills.values() for outcome in skill.outcomes)
    masks = {tuple(sorted(game.effects.keys() & map(skills.factor_of.get, o))) for o in outcomes}
    choices = [
        [skills.factors[f] for f in mask] for mask in sorted(masks, key=lambda m: (len(m), m))
    ]
    count = len(skills.skills) * sum(math.prod(map(len, choice)) for choice in choices)
    if count > _MOST_CANDIDATES:
        raise LimitError(f"there are {count:,} candidate skills; use --method synthesis")
    effects = [effect for choice in choices for effect in product(*choice)]

    known = {
        game.anywhere_in(skill.pre) & game.outcome(skill.outcomes[0])
        for skill in skills.skills.values()
        if len(skill.outcomes) == 1
    } | {space.false}
    candidates, pruned = [], 0
    for name in sorted(skills.skills, key=lambda name: name not in suspects):
        pre = skills.skills[name].pre
        for effect in effects:
            if (steps := game.anywhere_in(pre) & game.outcome(effect)) not in known:
                known.add(steps)
                if game.forbidden(game.allows(candidate := NewSkill(pre, effect))) == space.false:
                    candidates.append(candidate)
        space.check_limits()
        pruned = len(candidates) if name in suspects else pruned
    return candidates, pruned


def winning_combinations(
    game: OpenGame,
    candidates: Sequence[NewSkill],
    box: tuple[range, ...],
    smaller: Sequence[Combination] = (),
    within: Bdd | None = None,
) -> Iterator[Combination]:
    """Every winning combination of one candidate from each range, with none of `smaller` in it.

    More skills never hurt, so one lost game with all the candidates of a box rules out all its
    combinations. A box that wins is halved, and its winning states bound those of each half.
    """
    alone = {combination[0] for combination in smaller if len(combination) == 1}
    several = [set(combination) for combination in smaller if len(combination) > 1]
    unions: dict[range, Bdd] = {}

    def allowed(indices: range) -> Bdd:
        if indices not in unions:
            if len(indices) > 1:
                unions[indices] = game.space.any(map(allowed, _halves(indices)))
            else:
                is_spent = indices[0] in alone
                unions[indices] = (
                    game.space.false if is_spent else game.allows(candidates[indices[0]])
                )
        return unions[indices]

    pending = [(box, game.space.true if within is None else within)]
    while pending:
        box, bound = pending.pop()
        settled = {indices[0] for indices in box if len(indices) == 1}
        if not _has_increasing(box) or settled & alone or any(s <= settled for s in several):
            continue
        solution = solve(game.game, bound & (game.existing | game.space.any(map(allowed, box))))
        widest = max(range(len(box)), key=lambda i: len(box[i]))
        if solution.realizable and len(box[widest]) == 1:
            yield tuple(indices[0] for indices in box)
        elif solution.realizable:
            for half in reversed(_halves(box[widest])):
                pending.append(((*box[:widest], half, *box[widest + 1 :]), solution.winning))


def _halves(indices: range) -> tuple[range, range]:
    return indices[: len(indices) // 2], indices[len(indices) // 2 :]


def _has_increasing(box: tuple[range, ...]) -> bool:
    index = -1
    return all((index := max(index + 1, indices.start)) in indices for indices in box)


@dataclass
class _Search:
    """What a job needs. Another process gets it without the game, and builds its own."""

    problem: SkillProblem
    candidates: list[NewSkill]
    size: int
    smaller: tuple[Combination, ...]
    game: OpenGame | None = None

    def __reduce__(self) -> tuple[type["_Search"], tuple[object, ...]]:
        return _Search, (self.problem, self.candidates, self.size, self.smaller)


def _run(search: _Search, firsts: range) -> Found:
    candidates = search.candidates
    game = search.game or OpenGame(search.problem)
    with game.space.memory_limit():
        box = (firsts, *[range(len(candidates))] * (search.size - 1))
        return [
            (combination, checked(game, [candidates[i] for i in combination]))
            for combination in winning_combinations(game, candidates, box, search.smaller)
        ]

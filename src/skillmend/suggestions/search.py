"""The search for suggestions, by either method."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Literal

from skillmend.errors import InputError, LimitError, warn
from skillmend.files import StrPath
from skillmend.gr1 import Synthesis
from skillmend.gr1.engines import Bdd
from skillmend.gr1.space import DEFAULT_MEMORY, SolverLimits
from skillmend.progress import Progress
from skillmend.suggestions.checking import checked, solve_afresh
from skillmend.suggestions.encoding import read_task
from skillmend.suggestions.enumeration import Map, enumerate_skills, skills_before_dead_ends
from skillmend.suggestions.guided import GuidedSearch
from skillmend.suggestions.open_game import OpenGame, SkillProblem
from skillmend.suggestions.suggestion import Suggestion
from skillmend.symbols import Skills

Method = Literal["synthesis", "enumeration"]


def suggest(
    task: StrPath,
    skills: Skills,
    *,
    method: Method = "synthesis",
    new_skills: int | None = None,
    exhaustive: bool = False,
    fair: bool = False,
    timeout: float | None = None,
    max_memory: float = DEFAULT_MEMORY,
    map: Map = map,
    progress: Progress | None = None,
    strong_fair: bool = False,
    patience: float | None = None,
) -> Iterator[Suggestion]:
    """Yield changes to the skills that make a task realizable, each as it is found.

    There may be very many: take as many as you need, and sort them by `Suggestion.rank`. Those
    that lead to unseen states come after all the others. A task that is already realizable has
    one suggestion, of size 0, and a warning if that win is vacuous.

    Args:
        task: A `.structuredslugs` file that uses the symbols and skills as Boolean variables.
        skills: The robot's symbols and skills.
        method: "synthesis" adds skills, relaxes preconditions and removes outcomes. "enumeration"
            only adds skills, made of the preconditions and effect masks of existing ones.
        new_skills: The most new skills in one suggestion. By default, synthesis has no limit, and
            enumeration tries one and, failing that, two.
        exhaustive: Enumerate every candidate, not only those that dead ends point to.
        fair: Assume that a skill which is run again and again gives each outcome in the end.
        timeout: Seconds from now until the iterator raises `LimitError`.
        max_memory: Megabytes of decision diagrams, for each game.
        map: Runs the enumeration's jobs, perhaps in other processes.
        progress: Called with the number of candidates tried, and their total or None.
        strong_fair: Assume what `fair` does even if other steps come between the runs.
        patience: How much more work synthesis may do once it has a suggestion, in millions of
            decision diagram nodes, before it raises `LimitError`. Unlike `timeout`, it repeats.
    """
    if method not in ("synthesis", "enumeration"):
        raise InputError(f"the method must be 'synthesis' or 'enumeration', not {method!r}")
    if new_skills is not None and new_skills < (method == "enumeration"):
        raise InputError(f"{method} cannot work with at most {new_skills} new skills")
    limits = SolverLimits(timeout, max_memory)
    problem = SkillProblem(
        read_task(task, skills), replace(skills, grounding=None), fair, limits, strong_fair
    )

    def search() -> Iterator[Suggestion]:
        solution = solve_afresh(problem, skills)
        with solution.game.space.memory_limit():
            if solution.realizable:
                Synthesis(problem.specification(skills), solution).check_hollow()
                yield Suggestion({}, {}, {})
            elif method == "enumeration":
                game = OpenGame(problem)
                suspects = set() if exhaustive else skills_before_dead_ends(solution)
                yield from _unseen_last(enumerate_skills(game, suspects, new_skills, map, progress))
            else:
                yield from _synthesized(OpenGame(problem), new_skills, patience, progress)

    return _distinct(search())


def _synthesized(
    game: OpenGame, most_skills: int | None, patience: float | None, progress: Progress | None
) -> Iterator[Suggestion]:
    search = GuidedSearch(game, most_skills)
    tried = accepted = 0

    def suggestions(region: Bdd) -> Iterator[Suggestion]:
        nonlocal tried, accepted
        for changes in search.repairs(region):
            tried += 1
            if progress:
                progress(tried, None)
            if suggestion := checked(game, changes):
                if patience is not None and not accepted:
                    game.space.most_effort = game.space.effort + patience * 1e6
                accepted += 1
                yield suggestion

    yield from _unseen_last(suggestions(game.plausible))
    if game.plausible != game.space.true:
        yield from suggestions(game.space.true)
    if tried and not accepted:
        cause = "every smallest change that wins does so by breaking an assumption of the task"
        advice = "check that [ENV_TRANS] and [ENV_LIVENESS] say nothing that the robot decides"
        warn(f"{cause}; {advice}")


def _unseen_last(suggestions: Iterable[Suggestion]) -> Iterator[Suggestion]:
    """Hold back what leads to unseen states until the end, even if a limit or Ctrl-C brings it."""
    held: list[Suggestion] = []
    try:
        for suggestion in suggestions:
            if suggestion.unseen:
                held.append(suggestion)
            else:
                yield suggestion
    except (LimitError, KeyboardInterrupt):
        yield from sorted(held, key=lambda suggestion: suggestion.rank)
        raise
    yield from sorted(held, key=lambda suggestion: suggestion.rank)


def _distinct(suggestions: Iterable[Suggestion]) -> Iterator[Suggestion]:
    seen = set()
    for suggestion in suggestions:
        new = ((frozenset(skill.pre), skill.outcomes) for skill in suggestion.new_skills.values())
        key = frozenset((*new, *suggestion.added_pre.items(), *suggestion.removed_outcomes.items()))
        if key not in seen:
            seen.add(key)
            yield suggestion

"""What every suggestion must pass, whichever method found it."""

from collections.abc import Sequence
from dataclasses import replace

from skillmend.gr1 import Variable
from skillmend.gr1.cooperation import cooperative_solution
from skillmend.gr1.game import Game, build_game
from skillmend.gr1.moves import Moves
from skillmend.gr1.ordering import variable_order
from skillmend.gr1.solver import Solution, solve
from skillmend.gr1.space import BddSpace
from skillmend.suggestions.open_game import OpenGame, SkillProblem
from skillmend.suggestions.suggestion import Change, Suggestion, as_suggestion
from skillmend.symbols import Conjunction, Skills


def checked(game: OpenGame, changes: Sequence[Change]) -> Suggestion | None:
    """The suggestion for some changes, if they win when solved again, and not vacuously."""
    problem, task = game.problem, game.problem.task
    is_plausible = game.wins(changes, game.plausible)
    if not (is_plausible or game.wins(changes)):
        return None
    suggestion = as_suggestion(changes, problem.skills, task.variables)
    if problem.fair or task.env_trans or task.env_liveness:  # Or there is nothing to break.
        solution = solve_afresh(problem, suggestion.apply(problem.skills))
        if not _is_non_vacuous(solution, game.inputs):
            return None
    return suggestion if is_plausible else replace(suggestion, unseen=_unseen(game, changes))


def solve_afresh(problem: SkillProblem, skills: Skills) -> Solution:
    """Solve the task with some skills, sharing nothing with any other game."""
    specification = problem.specification(skills)
    space = BddSpace(variable_order(specification), problem.limits, sift=False)
    with space.memory_limit():
        return solve(build_game(specification, space))


def _is_non_vacuous(solution: Solution, signals: tuple[Variable, ...]) -> bool:
    """Whether the system can win while it leaves every assumption possible, whatever the signals.

    `cooperative_solution` alone would let the system starve an assumption for as long as some
    signal stays on, since the environment could switch that off.
    """
    goals = solution.game.goals
    while (solution := cooperative_solution(solution)).realizable:
        game = replace(solution.game, goals=goals, cooperative=False)
        obliging = solve(_with_lucky_outcomes(game, signals), solution.winning)
        if not obliging.realizable or obliging.winning == solution.winning:
            return obliging.realizable
        solution = solve(game, obliging.winning)
    return False


def _with_lucky_outcomes(game: Game, signals: tuple[Variable, ...]) -> Game:
    """The game in which the system picks the outcomes, and must give each assumption a chance."""
    space = game.space
    factors = tuple(variable for variable in game.inputs if variable not in signals)
    outputs = factors + game.outputs
    env = game.env.among(space.true)
    chances = [space.eliminator(signals, signals)(met, met) for met in game.assumptions]
    return replace(
        game,
        inputs=signals,
        outputs=outputs,
        env=Moves.whole(space, signals, space.eliminator(following=factors)(env, env)),
        sys=Moves.whole(space, outputs, game.replies(env)),
        guard=space.true,
        assumptions=tuple(met | ~c for met, c in zip(game.assumptions, chances, strict=True)),
        goals=(*game.goals, *chances),
        fairness=(),
    )


def _unseen(game: OpenGame, changes: Sequence[Change]) -> Conjunction:
    """A pair of symbols, never seen together, to which a winning play is led."""
    changed, allowed = game.changed(changes)
    winning = solve(changed, allowed).winning
    on_the_edge = game.following(game.reachable(winning & game.plausible, changed), changed)
    states = (on_the_edge | changed.env_init) & winning & ~game.plausible
    return next(pair for pair in game.never_seen if states & game.holds(pair) != game.space.false)

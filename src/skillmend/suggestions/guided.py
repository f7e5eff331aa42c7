"""Synthesis-based repair: the game's fixed point shows where a change would help."""

import math
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import islice, product
from typing import TypeVar

from skillmend.gr1.attractors import attract
from skillmend.gr1.engines import Bdd
from skillmend.gr1.game import Game
from skillmend.gr1.solver import solve
from skillmend.suggestions.edits import Edit, Edits
from skillmend.suggestions.enumeration import winning_combinations
from skillmend.suggestions.open_game import OpenGame
from skillmend.suggestions.suggestion import AddedPre, Change, NewSkill, RemovedOutcome
from skillmend.symbols import Conjunction

T = TypeVar("T")
Witnessed = dict[Edit, Conjunction]
"""Edits, each with the symbols of the state in which it was found to help."""

_MOST_PAIR_TESTS = 2000


class GuidedSearch:
    """Finds one repair after another, each time with a part of every earlier one forbidden."""

    def __init__(self, game: OpenGame, most_skills: int | None) -> None:
        self._game, self._edits = game, Edits(game)
        self._most_skills = math.inf if most_skills is None else most_skills
        self._found: list[Sequence[Edit]] = []

    def repairs(self, region: Bdd) -> Iterator[list[Change]]:
        """Minimal sets of changes that win without leaving a region, until there are no more.

        First come the missing reverses of existing moves, then other changes to one skill alone,
        single ones ahead. Then the kinds of change take turns, and last they are mixed.
        Until the final stage, a new skill changes only factors that some existing outcome changes
        together.
        """
        region &= self._game.changeable
        for number, changes in enumerate(self._in_stages(region)):
            if not number and _size(changes) > 2:
                yield from self._pairs(region)
            yield changes

    def _in_stages(self, region: Bdd) -> Iterator[list[Change]]:
        edits, false = self._edits, self._game.space.false
        if self._most_skills:
            yield from self._reverses(region)
        adding = edits.adding if self._most_skills else false
        mixed = edits.mixed & ~edits.adding | adding
        kinds = [edits.restricting, adding & edits.familiar, edits.relaxing]
        larger = []
        for lone in (
            part for kind in kinds for part in self._enough((kind,), region) if part is not None
        ):
            for first in filter(None, islice(self._attempts(lone, region), 1)):
                if len(first) == 1 or _new_outcomes(first):  # These make one new skill.
                    yield first
                else:
                    larger.append(first)
        yield from larger
        unfamiliar = [mixed] if mixed & ~edits.familiar != false else []
        for stage in (kinds, [mixed & edits.familiar], unfamiliar):
            turns = deque(self._attempts(kind, region) for kind in stage if kind != false)
            while turns:
                if (changes := next(turns[0], None)) is None:
                    turns.popleft()
                    continue
                turns.rotate(-1)
                if changes:
                    yield changes

    def _reverses(self, region: Bdd) -> Iterator[list[Change]]:
        """The new skills that undo an existing one, and win alone."""
        game = self._game
        reverses = [
            skill
            for terms, outcome in dict.fromkeys(self._edits.likeness.missing_reverses())
            if all(game.skills.factor_of[symbol] in game.effects for symbol in outcome)
            and game.forbidden(game.allows(skill := NewSkill((terms,), outcome)))
            == game.space.false
        ]
        for (index,) in winning_combinations(game, reverses, (range(len(reverses)),), (), region):
            self._found.append([reverses[index]])
            yield [reverses[index]]

    def _pairs(self, region: Bdd) -> Iterator[list[Change]]:
        """Repairs of at most two changes, for as long as a bounded search finds them."""
        edits = self._edits
        kind = edits.relaxing | edits.restricting | edits.adding
        kind &= self._game.space.true if self._most_skills else ~edits.adding
        for parts in islice(self._enough((kind, kind), region), _MOST_PAIR_TESTS):
            if (
                parts is not None
                and 0 < _size(found := next(self._attempts(parts, region), [])) <= 2
            ):
                yield found

    def _enough(self, kinds: tuple[Bdd, ...], within: Bdd) -> Iterator[Bdd | None]:
        """Halve each kind down to one skill and one effect, for as long as together they win.

        Each game that is solved yields a value: the union of such parts, or else None.
        """
        game, union = self._game, self._game.space.any(kinds)
        if union == game.space.false:
            return
        solution = solve(game.game, (game.existing | union) & within)
        if not solution.realizable:
            yield None
            return
        choices = {frozenset(parts): parts for parts in product(*map(self._halves, kinds))}
        yield union if len(choices) == 1 else None
        for parts in choices.values() if len(choices) > 1 else ():
            yield from self._enough(parts, solution.winning)

    def _halves(self, kind: Bdd) -> list[Bdd]:
        """A kind of change in two parts, by skill or else by effect, or whole if it has but one."""
        game = self._game
        for choice in (game.encoding.skill, *game.effects.values()):
            parts = (kind & game.space.where({choice.name: value}) for value in choice.values)
            if len(found := [part for part in parts if part != game.space.false]) > 1:
                middle = len(found) // 2
                return [game.space.any(found[:middle]), game.space.any(found[middle:])]
            if kind & ~game.usual == game.space.false:
                break  # A skill with its usual outcomes has no effect to choose.
        return [kind]

    def _attempts(self, kind: Bdd, region: Bdd) -> Iterator[list[Change]]:
        """One list for each attempt, which is empty if the attempt failed."""
        game, edits = self._game, self._edits
        hopeless: list[Sequence[Edit]] = []
        while True:
            relevant = [
                found
                for found in self._found
                if all(edits.uses(edit) & kind != game.space.false for edit in found)
            ]
            if (banned := _hitting_set(relevant, hopeless)) is None:
                return
            permitted = kind & ~game.space.any(map(edits.uses, banned))
            witnessed = repair(game, edits, (game.existing | permitted) & region)
            if witnessed is None:
                hopeless.append(banned)
                yield []
                continue
            needed = _pared(
                witnessed, lambda e: solve(game.game, edits.granted(e) & region).realizable
            )
            changes = self._finished({edit: witnessed[edit] for edit in needed}, region)
            if len(outcomes := _new_outcomes(changes or needed)) > self._most_skills:
                # One of these skills must go altogether. Banning one start at a time never ends.
                surplus = outcomes[: int(self._most_skills) + 1]
                needed, changes = [NewSkill(((),), outcome) for outcome in surplus], []
            self._found.append(needed)
            yield changes

    def _finished(self, witnessed: Witnessed, region: Bdd) -> list[Change]:
        """The changes for some edits, asking no more of each skill than the task needs."""
        game = self._game
        changes = [c for each in self._edits.changes(witnessed) for c in self._permitted(each)]
        if not game.wins(changes, region):
            return []  # The system was steering one skill to different outcomes.
        for i, change in enumerate(changes):
            if isinstance(change, NewSkill | AddedPre) and change in witnessed:
                narrower = _narrowed(game, change, witnessed[change])
                attempt = [*changes[:i], narrower, *changes[i + 1 :]]
                if narrower != change and game.wins(attempt, region):
                    changes[i] = narrower
        return _pared(changes, game.wins)

    def _permitted(self, change: Change) -> Iterator[Change]:
        """A change, in pieces with longer preconditions if the task forbids it in some states."""
        game, false = self._game, self._game.space.false
        if isinstance(change, RemovedOutcome) or game.forbidden(game.allows(change)) == false:
            yield change
            return
        forbidden = game.symbols_of(game.forbidden(game.allows(change)))
        rest = game.allows(change) & game.game.arena & ~forbidden
        while rest != false:
            symbols = self._edits.symbols_in(game.space.pick(rest, game.game.variables))
            own = change.terms if isinstance(change, AddedPre) else change.pre[0]
            more = _pared(symbols, lambda terms: forbidden & game.holds(terms) == false)
            terms = tuple(symbol for symbol in symbols if symbol in (*own, *more))
            yield _starting_from(change, terms)
            rest &= ~game.holds(terms)


def repair(game: OpenGame, edits: Edits, permitted: Bdd) -> Witnessed | None:
    """Edits among the permitted states that make the task realizable, or None if none can.

    This is section 6.2 of Pacheck et al. (2023). Solve; while the game is lost, find the states
    that a play reaches but that are not attracted to some goal, and grant one move that takes
    them into its attractor. That move relaxes a precondition, restricts a postcondition (their
    algorithm 2) or uses an extra skill. The signals are no part of an effect, and a move counts
    only if it leads to the attractor whatever they do.

    Departures: the attractors are taken within the states that win with *every* permitted move,
    not within what is left of the failed fixed point, which has lost the states that their
    Plates example needs. And one move is granted a round, where they grant all and then see which
    a strategy uses.
    """
    best = solve(game.game, permitted)
    if not best.realizable:
        return None
    witnessed: Witnessed = {}
    granted = game.existing & best.winning
    while not solve(game.game, granted).realizable:
        state = game.space.pick(
            _next_moves(game, edits, granted, best.winning), game.game.variables
        )
        witnessed = dict.fromkeys(edits.needed_in(state), edits.symbols_in(state)) | witnessed
        granted = edits.granted(witnessed) & best.winning
    return witnessed


def _new_outcomes(changes: Iterable[Change | Edit]) -> list[Conjunction]:
    return list(dict.fromkeys(each.outcome for each in changes if isinstance(each, NewSkill)))


def _size(changes: Sequence[Change]) -> int:
    """As `Suggestion.size`: new skills with one outcome count as one."""
    return len(_new_outcomes(changes)) + sum(not isinstance(c, NewSkill) for c in changes)


def _starting_from(change: NewSkill | AddedPre, terms: Conjunction) -> Change:
    return (
        AddedPre(change.skill, terms)
        if isinstance(change, AddedPre)
        else NewSkill((terms,), change.outcome)
    )


def _next_moves(open_game: OpenGame, edits: Edits, granted: Bdd, winnable: Bdd) -> Bdd:
    """The states to grant next: those that help most, change and skip least, and near a goal."""
    game, false = open_game.game, open_game.space.false
    reached = open_game.reachable(granted)
    for goal in game.goals:
        layers = _layers(game, goal, granted)
        progress = game.answerable(granted, by=goal) | game.answerable(layers[-1])
        stuck = open_game.following(reached & ~layers[-1] & ~progress)
        moves = (stuck | game.lost_starts(layers[-1]) & game.sys_init) & winnable & ~granted
        if moves != false:
            landings = (game.forced(game.answerable(layer)) for layer in layers)
            rings = _rings(game, goal, granted, winnable)
            for preferences in (rings, edits.changing, edits.skipping, landings):
                moves = game.space.preferring(moves, preferences)
            return moves
    raise AssertionError("a game that is lost only for want of permission has a move to grant")


def _rings(game: Game, goal: Bdd, granted: Bdd, winnable: Bdd) -> Iterator[Bdd]:
    """The states that attract to a goal with no further change, then with one more, and so on.

    A change that helps only when it is retried is in no ring. The plain layers rank those.
    """
    while True:
        attracted = _layers(game, goal, granted)[-1]
        progress = game.answerable(winnable, by=goal) | game.answerable(attracted)
        if (ring := winnable & game.forced(progress) & ~granted) == game.space.false:
            break
        yield ring
        granted |= ring
    yield from _layers(game, goal, winnable)


def _layers(game: Game, goal: Bdd, within: Bdd) -> list[Bdd]:
    return [game.space.false, *(layer.states for layer in attract(game, goal, within, game.phases))]


def _narrowed(game: OpenGame, change: NewSkill | AddedPre, symbols: Conjunction) -> Change:
    """A change that also names those of some symbols that make it true to the existing skills.

    An added precondition speaks of the factors that the old one does. And neither kind of change
    should take a plausible state to one that is not.
    """
    space, factor_of = game.space, game.skills.factor_of
    if isinstance(change, AddedPre):
        skill = game.skills.skills[change.skill]
        outcomes, named = skill.outcomes, [*change.terms, *(s for c in skill.pre for s in c)]
    else:
        outcomes, named = (change.outcome,), [*change.pre[0]]
    steps = space.any(map(game.outcome, outcomes)) & game.plausible & ~space.prime(game.plausible)
    fixed = [s for s in symbols if factor_of[s] in {factor_of[symbol] for symbol in named}]

    def is_harmless(more: Sequence[str]) -> bool:
        return steps & game.holds((*fixed, *more)) == space.false

    others = [symbol for symbol in symbols if symbol not in fixed]
    kept = {*fixed, *(_pared(others, is_harmless) if is_harmless(others) else ())}
    return _starting_from(change, tuple(symbol for symbol in symbols if symbol in kept))


def _pared(items: Iterable[T], suffice: Callable[[list[T]], bool]) -> list[T]:
    """Drop items until none can be. Dropping one may free another, as fairness is not monotone."""
    kept = list(items)
    for i in range(len(kept)):
        if suffice(fewer := kept[:i] + kept[i + 1 :]):
            return _pared(fewer, suffice)
    return kept


def _hitting_set(
    found: Sequence[Sequence[Edit]], hopeless: Sequence[Sequence[Edit]]
) -> list[Edit] | None:
    """Edits to ban: a part of each found repair, but not all of any ban that left no repair."""
    from pysat.solvers import Solver

    if not all(hopeless):
        return None
    number = {edit: i for i, edit in enumerate(dict.fromkeys(e for f in found for e in f), 1)}
    clauses = [[number[edit] for edit in edits] for edits in found]
    clauses += [[-number[edit] for edit in edits] for edits in hopeless]
    with Solver(name="minisat22", bootstrap_with=clauses) as solver:
        if not solver.solve():
            return None
        banned = set(solver.get_model())
    chosen = [edit for edit in number if number[edit] in banned]
    return _pared(chosen, lambda edits: all(not set(edits).isdisjoint(f) for f in found))

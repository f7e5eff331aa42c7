"""The steps of synthesis-based repair, as sets of states of the open game."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass
from functools import cache, cached_property
from itertools import product

from skillmend.gr1.engines import Bdd
from skillmend.gr1.formulas import Values
from skillmend.suggestions.likeness import Likeness
from skillmend.suggestions.open_game import OpenGame
from skillmend.suggestions.suggestion import AddedPre, Change, NewSkill, RemovedOutcome
from skillmend.symbols import Conjunction


@dataclass(frozen=True)
class KeptOutcome:
    """An outcome that the system needs to be sure of. The skill's others are to be removed."""

    skill: str
    index: int


Edit = NewSkill | AddedPre | KeptOutcome
"""A new skill or an added precondition names only the factors that the skill changes."""


class Edits:
    """Translates between edits and the states in which the system makes use of them.

    Attributes:
        adding: The states in which a new skill changes something, whatever it is.
        familiar: The states in which it changes only factors that one existing outcome changes.
        relaxing: The states in which an existing skill runs against its precondition.
        restricting: The states in which an applicable skill is steered to one of its outcomes.
        mixed: All of those, and the states in which a skill is both relaxed and steered.
        changing: For each k, the states in which the effect names at most k factors.
    """

    def __init__(self, game: OpenGame) -> None:
        self._game, space, skills = game, game.space, game.skills
        self.uses = cache(self._uses)
        self.likeness = Likeness(skills)
        keeps = {f: space.where({effect.name: 0}) for f, effect in game.effects.items()}
        pointless = space.any(
            space.where({effect.name: value}) & game.holds((symbol,))
            for effect in game.effects.values()
            for value, symbol in enumerate(effect.labels[1:], 1)
        )
        self.adding = game.new & ~pointless & ~game.asks_for(())
        self.familiar = ~game.new | space.any(
            space.all(keeps[factor] for factor in keeps.keys() - mask)
            for mask in self.likeness.masks
        )
        steering = space.any(
            self.uses(KeptOutcome(name, index))
            for name, skill in skills.skills.items()
            for index in range(len(skill.outcomes) if len(skill.outcomes) > 1 else 0)
        )
        self.relaxing = game.usual & ~game.applicable
        self.restricting = steering & game.applicable
        self.mixed = self.adding | self.relaxing | steering
        self.changing = [space.true] * (len(keeps) + 1)
        for kept in keeps.values():
            fewer = [space.false, *self.changing]
            self.changing = [
                kept & x | ~kept & y for x, y in zip(self.changing, fewer, strict=False)
            ]

    @cached_property
    def skipping(self) -> list[Bdd]:
        """For each k, the states in which the move skips at most k symbols of any factor."""
        game, space, skills = self._game, self._game.space, self._game.skills
        ending = dict.fromkeys(skills.factor_of, space.false)
        for effect in game.effects.values():
            for value, symbol in enumerate(effect.labels[1:], 1):
                ending[symbol] = game.new & space.where({effect.name: value})
        for name, skill in skills.skills.items():
            for symbol in {symbol for outcome in skill.outcomes for symbol in outcome}:
                ending[symbol] |= game.holds((name,))
        far = [space.false] * (max(map(len, skills.factors.values())) + 1)
        for symbols in skills.factors.values():
            for start, end in product(symbols, repeat=2):
                far[self.likeness.skipped(start, end)] |= game.holds((start,)) & ending[end]
        return [~space.any(far[k:]) for k in range(1, len(far))]

    def granted(self, edits: Iterable[Edit]) -> Bdd:
        """The states that the skills allow after some edits."""
        game = self._game
        may_start, may_end, added = game.applicable, game.usual, game.space.false
        for edit in edits:
            match edit:
                case AddedPre():
                    may_start |= self.uses(edit)
                case KeptOutcome():
                    may_end |= self.uses(edit)
                case NewSkill():
                    added |= self.uses(edit)
        return may_start & may_end | added

    def needed_in(self, state: Values) -> list[Edit]:
        """The edits that it takes to allow a state."""
        game, symbols = self._game, self.symbols_in(state)
        here = game.space.where(state)
        effect = tuple(e.labels[state[e.name]] for e in game.effects.values() if state[e.name])
        if not (name := game.encoding.skill.labels[state[game.encoding.skill.name]]):
            return [NewSkill((self._about(symbols, self.likeness.mask(effect)),), effect)]
        skill = game.skills.skills[name]
        edits: list[Edit] = []
        if not skill.applies(set(symbols)):
            changed = self.likeness.mask(symbol for outcome in skill.outcomes for symbol in outcome)
            edits.append(AddedPre(name, self._about(symbols, changed)))
        if here & game.steered != game.space.false:
            asked = [
                here & game.asks_for(outcome) != game.space.false for outcome in skill.outcomes
            ]
            edits.append(KeptOutcome(name, asked.index(True)))
        return edits

    def symbols_in(self, state: Values) -> Conjunction:
        """The symbols that hold in a state."""
        return tuple(v.labels[state[v.name]] for v in self._game.encoding.factors.values())

    def changes(self, edits: Collection[Edit]) -> list[Change]:
        """Some edits as changes to the skills."""
        steered = dict.fromkeys(edit.skill for edit in edits if isinstance(edit, KeptOutcome))
        removed = [
            RemovedOutcome(name, index)
            for name in steered
            for index in range(len(self._game.skills.skills[name].outcomes))
            if KeptOutcome(name, index) not in edits
        ]
        return [*(edit for edit in edits if not isinstance(edit, KeptOutcome)), *removed]

    def _uses(self, edit: Edit) -> Bdd:
        game = self._game
        match edit:
            case NewSkill():
                return game.allows(edit)
            case AddedPre(name, terms):
                return game.holds((name, *terms)) & ~game.applicable
            case KeptOutcome(name, index):
                outcome = game.skills.skills[name].outcomes[index]
                return game.steered & game.holds((name,)) & game.asks_for(outcome)

    def _about(self, symbols: Conjunction, factors: frozenset[str]) -> Conjunction:
        return tuple(s for s in symbols if self._game.skills.factor_of[s] in factors)

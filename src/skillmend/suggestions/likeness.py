"""How far a change departs from what the robot's skills already do."""

from collections.abc import Iterable, Iterator
from itertools import product

from skillmend.symbols import Conjunction, Skills


class Likeness:
    """Measures moves against those of the existing skills.

    Two symbols of a factor are neighbors if some skill goes from either to the other.

    Attributes:
        masks: Each set of factors that some existing outcome changes.
    """

    def __init__(self, skills: Skills) -> None:
        self._skills = skills
        self.masks = {self.mask(o) for skill in skills.skills.values() for o in skill.outcomes}
        neighbors: dict[str, set[str]] = {symbol: set() for symbol in skills.factor_of}
        for terms, outcome in self._moves():
            for end in outcome:
                for start in self._starts(terms, end):
                    neighbors[start].add(end)
                    neighbors[end].add(start)
        self._hops: dict[tuple[str, str], int] = {}
        for origin in neighbors:
            seen, ring, hops = {origin}, {origin}, 0
            while ring:
                self._hops |= {(origin, symbol): hops for symbol in ring}
                ring = {other for symbol in ring for other in neighbors[symbol]} - seen
                seen, hops = seen | ring, hops + 1

    def mask(self, symbols: Iterable[str]) -> frozenset[str]:
        """The factors of some symbols."""
        return frozenset(self._skills.factor_of[symbol] for symbol in symbols)

    def skipped(self, start: str, end: str) -> int:
        """How many symbols a move passes over. If no skills join its ends, those listed between."""
        symbols = self._skills.factors[self._skills.factor_of[end]]
        apart = abs(symbols.index(start) - symbols.index(end))
        return max(self._hops.get((start, end), apart + 1) - 1, 0)

    def novelty(self, terms: Conjunction, outcome: Conjunction) -> int:
        """The symbols that a move skips, and one more if no skill changes its factors together."""
        longest = (max(self.skipped(s, end) for s in self._starts(terms, end)) for end in outcome)
        return sum(longest) + (self.mask(outcome) not in self.masks)

    def missing_reverses(self) -> Iterator[tuple[Conjunction, Conjunction]]:
        """The start and the outcome of each move that would undo a skill, and that none makes."""
        skills = self._skills
        for terms, outcome in self._moves():
            back = tuple(s for s in terms if skills.factor_of[s] in self.mask(outcome))
            start = skills.after(terms, outcome)
            is_made = (
                skill.applies(start) and skills.after(start, other) >= {*back}
                for skill in skills.skills.values()
                for other in skill.outcomes
            )
            if len(back) == len(outcome) and {*back} != {*outcome} and not any(is_made):
                yield tuple(s for s in skills.factor_of if s in start), back

    def _moves(self) -> Iterator[tuple[Conjunction, Conjunction]]:
        for skill in self._skills.skills.values():
            yield from product(skill.pre, skill.outcomes)

    def _starts(self, terms: Conjunction, end: str) -> tuple[str, ...]:
        symbols = self._skills.factors[self._skills.factor_of[end]]
        return tuple(symbol for symbol in terms if symbol in symbols) or symbols

"""One player's transition relation, kept in parts so that variables are quantified early."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace

from skillmend.gr1.engines import Bdd
from skillmend.gr1.formulas import Formula, Variable, references
from skillmend.gr1.space import BddSpace

_LARGEST_MERGE = 5000
"""Two parts become one if that takes at most this many nodes."""

_LINES_PER_BATCH = 32


@dataclass(frozen=True)
class Moves:
    """A conjunction of `parts`, each with the elimination of what no later part mentions."""

    parts: tuple[Bdd, ...]
    eliminators: tuple[Callable[[Bdd, Bdd], Bdd], ...]

    @staticmethod
    def whole(space: BddSpace, owned: Sequence[Variable], relation: Bdd) -> "Moves":
        """The moves of the player who owns some variables, in one part."""
        return Moves((relation,), (space.eliminator(following=owned),))

    def into(self, steps: Bdd) -> Bdd:
        """Where the player has a move that makes `steps` true."""
        for part, eliminate in zip(self.parts, self.eliminators, strict=True):
            steps = eliminate(part, steps)
        return steps

    def among(self, steps: Bdd) -> Bdd:
        """Those of `steps` that are allowed."""
        for part in self.parts:
            steps &= part
        return steps

    def only(self, steps: Bdd) -> "Moves":
        """These moves with a further constraint."""
        return replace(self, parts=(self.parts[0] & steps, *self.parts[1:]))


def compile_moves(
    space: BddSpace, owned: Sequence[Variable], formulas: Iterable[Formula]
) -> tuple[Moves, Bdd]:
    """A player's moves, and what the lines about the next state alone say of every later state.

    Those lines are mostly mutual exclusions, which keep everything after them small.
    """
    names = frozenset(variable.name for variable in owned)
    landing: list[Formula] = []
    by_moved: dict[frozenset[str], list[Formula]] = defaultdict(list)
    for formula in formulas:
        used = set(references(formula))
        if all(reference.primed for reference in used):
            landing.append(formula)
        else:
            by_moved[names & {name for name, primed in used if primed}].append(formula)
    invariant = _conjoin(space, space.in_bounds(owned, primed=True), landing)

    parts, moved = [invariant], [names]
    for support, group in by_moved.items():
        part = _conjoin(space, space.true, group)
        if space.weigh(part) <= _LARGEST_MERGE and (
            space.weigh(merged := parts[-1] & part) <= _LARGEST_MERGE
        ):
            parts[-1], moved[-1] = merged, moved[-1] | support
        else:
            parts.append(part)
            moved.append(support)
    last_part = {name: i for i, support in enumerate(moved) for name in support}
    eliminators = (
        space.eliminator(following=[v for v in owned if last_part[v.name] == i])
        for i in range(len(parts))
    )
    return Moves(tuple(parts), tuple(eliminators)), space.unprime(invariant)


def _conjoin(space: BddSpace, result: Bdd, formulas: Sequence[Formula]) -> Bdd:
    """Conjoin in batches, so that a table of thousands of lines is rebuilt less often."""
    for start in range(0, len(formulas), _LINES_PER_BATCH):
        result &= space.all(map(space.compile, formulas[start : start + _LINES_PER_BATCH]))
    return result

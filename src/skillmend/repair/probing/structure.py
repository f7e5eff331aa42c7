"""Experiments that settle which atoms a conjunction has, before any threshold is made exact."""

import math

import numpy as np

from skillmend.geometry import Floats
from skillmend.repair.checking.attempts import Bools
from skillmend.repair.probing.committee import Committee, most_disputed
from skillmend.repair.probing.sampler import ProbeSampler
from skillmend.repair.search import tree as t
from skillmend.repair.search.table import Table
from skillmend.repair.search.tree import Leaf, Tree

_MOST_ROWS = 150
_POOL = 300
_SHARES_VARIED = (0.8, 0.5, 0.2)
_OWN_BITS = 2.0
_AGREED = 0.15  # The committee's disagreement, as a share of the formula's set, that is let pass.
_NEAR_MISSES = 6  # About so many failures that one atom alone explains make it pass the test.
_SUCCESSES = 12
_HUGE = 1e30


def structural_experiments(
    sampler: ProbeSampler, table: Table, tree: Tree, points: Floats, count: int
) -> Floats:
    """States that a committee disputes, and near misses of the atom with the least evidence.

    There are none before the first success, for a formula that is no plain conjunction, or once
    the committee agrees with the formula and each changed atom has evidence enough.

    Args:
        sampler: The space.
        table: The calls so far.
        tree: The formula that fits them best.
        points: Where in the space each row of the table was observed.
        count: How many states are wanted.
    """
    parts = t.conjuncts(tree)
    atoms = [p for p in parts if isinstance(p, Leaf) and not table.columns.is_generated(p.column)]
    if len(atoms) < len(parts) or not table.worked.any() or len(table) > _MOST_ROWS:
        return points[:0]
    # Of states that are rated alike the first is taken, and fresh ones rule out the most rivals.
    size = _POOL // 10 if sampler.space.links else _POOL  # A link's approach takes a solver.
    origins = sampler.rng.choice(points[table.worked], size // 3)
    varied = (sampler.varied(origins, share) for share in _SHARES_VARIED)
    pool = np.vstack([sampler.closing_in(2 * size, snug=0.1), *varied])

    def holding(trees: list[Tree]) -> Bools:
        truths = [sampler.holds(sampler.plain(table.editable, each), pool) != 0 for each in trees]
        return np.array(truths, dtype=bool).reshape(len(trees), len(pool))

    columns, bits, seen, unseen = _measured(sampler, table, pool)
    if not np.ptp(seen, axis=1).any():
        return points[:0]
    own = [p for p in t.conjuncts(table.editable.tree) if sampler.settles(table.editable, p)]
    written = np.array([table.predict(part) for part in own], bool).reshape(len(own), len(table))
    committee, allowed = (
        Committee.drawn(seen, written, table.worked, bits, sampler.rng),
        holding(own),
    )
    votes, truths = committee.votes(unseen, allowed), holding(list(atoms))
    inside, chances = truths.all(axis=0), votes.mean(axis=0)
    is_agreed = np.median(np.mean(votes != inside, axis=1)) < _AGREED * inside.mean()
    chosen = [] if is_agreed else most_disputed(votes, count - 1)

    for index in _thinly_supported(table, atoms):
        # The likeliest success but for this atom, at a state that the committee expects to fail.
        without = unseen.copy()
        if atoms[index].column in columns:
            place = columns.index(atoms[index].column)
            without[place] = np.median(seen[place, table.worked])
        otherwise = committee.votes(without, allowed | ~truths[index]).mean(axis=0)
        is_near_miss = ~truths[index] & np.delete(truths, index, axis=0).all(axis=0)
        merit = np.where(is_near_miss, otherwise - chances, 0)
        chosen += [int(np.argmax(merit >= 0.8 * merit.max()))] if merit.max() > 0 else []
    if np.sum(table.worked & table.predict(tree)) < _SUCCESSES or not is_agreed:
        # A success that is unlike the others refutes the most atoms that fit by luck.
        low, high = np.quantile(seen[:, table.worked], (0.1, 0.9), axis=1, keepdims=True)
        novelty = np.exp2(-bits) @ ((unseen < low) | (unseen > high))
        merit = np.where(chances >= 0.7 * chances.max(), novelty, -1)
        likely = np.argsort(-merit)[: 1 + bool(is_agreed)].tolist()
        is_scarce = 2 * np.sum(table.worked) < len(table) or is_agreed
        chosen = likely * bool(is_scarce) + chosen
    untried = [i for i in dict.fromkeys(chosen) if not (points == pool[i]).all(axis=1).any()]
    return pool[untried[: count + 1]]


def _thinly_supported(table: Table, atoms: list[Leaf]) -> list[int]:
    """The places of the changed atoms that alone explain few failures, the fewest first."""
    false = np.array([~table.predict(atom) for atom in atoms], bool).reshape(len(atoms), len(table))
    misses = np.sum(false & (false.sum(axis=0) == 1) & ~table.worked, axis=1)
    is_changed = [atom != table.editable.original(atom) for atom in atoms]
    return [i for i in np.argsort(misses).tolist() if is_changed[i] and misses[i] < _NEAR_MISSES]


def _measured(
    sampler: ProbeSampler, table: Table, pool: Floats
) -> tuple[list[int], Floats, Floats, Floats]:
    """The columns that the space settles, their bits, and their values so far and in a pool."""
    own = {leaf.column for _, leaf in t.leaves(table.editable.tree)}
    bits = np.array([_OWN_BITS if n in own else c.bits for n, c in enumerate(table.columns)])
    usable = np.flatnonzero(bits < math.inf)
    unseen = sampler.measure([table.columns[n].term for n in usable.tolist()], pool)
    seen, unseen = (np.clip(v, -_HUGE, _HUGE) for v in (table.values.matrix[usable], unseen))
    known = ~(np.isnan(seen).any(axis=1) | np.isnan(unseen).any(axis=1))
    return usable[known].tolist(), bits[usable[known]], seen[known], unseen[known]

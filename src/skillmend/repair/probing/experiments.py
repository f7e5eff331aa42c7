"""Choosing the states in which to try a controller next."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import zip_longest
from typing import TypeVar

import numpy as np

from skillmend.geometry import Floats
from skillmend.pddl import model as m
from skillmend.repair.probing.sampler import ProbeSampler
from skillmend.repair.probing.structure import structural_experiments
from skillmend.repair.search import evidence
from skillmend.repair.search import tree as t
from skillmend.repair.search.table import Site, Table
from skillmend.repair.search.thresholds import Profile, Scanner
from skillmend.repair.search.tree import Connective, Leaf, Path, Tree

Option = TypeVar("Option")

_PINNED = 0.006  # A threshold is settled when the data leave it this share of its value.
_FEW_SUCCESSES = 6
_FOLLOW_UPS = 3
_SNUG = 12  # Up to so many calls with no success, most approaches are as close as can be.
_FRUITLESS = 24  # After so many calls with no success, approaches also stand off.


@dataclass(frozen=True)
class ExperimentDesigner:
    """Experiments for what the observations so far leave open.

    Attributes:
        points: Where in the space each row of the table was observed.
        fresh: How many of the last rows came from the last round.
    """

    sampler: ProbeSampler
    table: Table
    tree: Tree
    points: Floats
    fresh: int

    def round(self, others: int) -> Floats:
        """Experiments on the formula's atoms while those are in doubt, and then a mixture.

        That is a bisection of every open threshold, follow-ups of surprises, and `others` more.
        """
        sampler = self.sampler
        first = structural_experiments(sampler, self.table, self.tree, self.points, others)
        if len(first):
            return first
        explained = np.count_nonzero(self.table.worked & (self._chance > 0.5))
        few = explained < _FEW_SUCCESSES
        shares: dict[Callable[[int], Floats], float] = {
            self._promising: 0.5 if few else 0.0,
            self._variations: 0.35 if few else 0.1,
            self._inside: 0.15 if few else 0.22,
            self._one_false: 0.0 if few else 0.15,
            self._astride: 0.0 if few else 0.18,
            self._rivals: 0.0 if few else 0.08,
            self._elsewhere: 0.0 if few else 0.27,
        }
        counts = sampler.rng.multinomial(others, list(shares.values()))
        drawn = [kind(int(count)) for kind, count in zip(shares, counts, strict=True) if count]
        missing = others - sum(map(len, drawn))
        drawn.append(self._inside(missing) if missing and not few else self._approaches(missing))
        if explained >= _FEW_SUCCESSES // 2:
            drawn += [self._bisection(site, others // 6 + 1) for site in self.open_sites]
        points = np.vstack([*drawn, self._follow_ups(others)])
        return points if len(points) else sampler.closing_in(others)

    def round_of_rates(self, count: int) -> Floats:
        """Experiments for a formula that only changes the chance of success.

        A surprise then calls for no new atom, and the rates on both sides need as many calls as
        the threshold does. The kinds take turns, so that few calls do not favor one.
        """
        each = count // 3 + 1
        kinds = [self._astride(each, (0.3, 0.9)), self._inside(each // 2)]
        kinds += [self._one_false(each // 2), self._elsewhere(each // 3)]
        kinds += [self._bisection(site, each) for site in self.open_sites]
        points = [point for turn in zip_longest(*kinds) for point in turn if point is not None]
        return np.array(points) if points else self.sampler.closing_in(count)

    @cached_property
    def open_sites(self) -> list[Site]:
        """The bounds whose thresholds the data do not pin yet."""
        sites = []
        for site in self._leaf_sites:
            leaf = site.leaf
            if self.table.columns[leaf.column].numeric:
                low, high = self._reachable(site).plausible()
                if high - low > max(
                    _PINNED * abs(leaf.threshold), 1e-4 * self._spread(leaf), leaf.blur / 2
                ):
                    sites.append(site)
        return sites

    @cached_property
    def _leaf_sites(self) -> list[Site]:
        sites = (site for site in self.table.sites(self.tree) if isinstance(site.node, Leaf))
        free = (site for site in sites if site.node.origin not in self.table.editable.locked)
        return [site for site in free if self.sampler.settles(self.table.editable, site.node)]

    def _spread(self, leaf: Leaf) -> float:
        values = self.table.values[leaf.column]
        return float(np.ptp(values[np.isfinite(values)])) if np.isfinite(values).any() else 0.0

    def _reachable(self, site: Site) -> Profile:
        """A threshold's profile, between the least and the greatest value seen."""
        values = self.table.values[site.leaf.column]
        values = np.append(values[np.isfinite(values)], site.leaf.threshold)
        return evidence.threshold_profile(self.table, site).within(values.min(), values.max())

    def _deciding(self, path: Path, *conditions: Tree) -> m.Formula:
        """The states in which the node at a path alone settles the prediction, and more."""
        parts = [self.sampler.plain(self.table.editable, condition) for condition in conditions]
        for level, index in enumerate(path):
            gate = t.node_at(self.tree, path[:level])
            assert isinstance(gate, Connective)
            others = gate._replace(children=gate.children[:index] + gate.children[index + 1 :])
            formula = self.sampler.plain(
                self.table.editable, self._well_inside(others, gate.conjunctive)
            )
            parts.append(formula if gate.conjunctive else m.Not(formula))
        return m.And(tuple(parts))

    def _well_inside(self, tree: Tree, holds: bool) -> Tree:
        """The tree with each threshold moved clear of its own doubt, to the given side."""

        def moved(leaf: Leaf) -> Leaf:
            if not self.table.columns[leaf.column].numeric:
                return leaf
            doubt = min(2 * leaf.blur + 0.03 * abs(leaf.threshold), 0.4 * abs(leaf.threshold))
            return leaf._replace(
                threshold=leaf.threshold + (-doubt if leaf.upper == holds else doubt)
            )

        return t.mapped(tree, moved)

    def _bisection(self, site: Site, count: int) -> Floats:
        """States at the median of a threshold's posterior; several are spread around it."""
        leaf = site.leaf
        low, high = self._reachable(site).quantiles([0.47, 0.53] if count == 1 else [0.2, 0.8])
        return self._between(site, low - leaf.blur / 2, high + leaf.blur / 2, count)

    def _approaches(self, count: int) -> Floats:
        is_fruitless = len(self.table) >= _FRUITLESS and not self.table.worked.any()
        is_snug = len(self.table) < _SNUG and np.sum(self.table.worked) < 2
        return self.sampler.closing_in(count, standing_off=0.7 * is_fruitless, snug=0.7 * is_snug)

    def _promising(self, count: int) -> Floats:
        """Close approaches, mostly among those that the user's own formula allows."""
        points = self._approaches(6 * count)
        written = self.sampler.plain(self.table.editable, self.table.editable.tree)
        allowed = self.sampler.holds(written, points) == 1
        is_taken = allowed | (self.sampler.rng.random(len(points)) < 0.2)
        return points[np.argsort(~is_taken, kind="stable")[:count]]

    def _inside(self, count: int) -> Floats:
        """States that should succeed: a failure among them shows a missing atom."""
        tree = self.tree if self.table.worked.any() else self.table.editable.tree
        return self.sampler.draw(self.sampler.plain(self.table.editable, tree), count)

    def _one_false(self, count: int) -> Floats:
        """States in which just one atom is false, near its threshold or far: is it needed?"""
        drawn = [self.points[:0]]
        for site, times in self._spread_over(self._leaf_sites, count):
            leaf = site.leaf
            conditions = [leaf._replace(upper=not leaf.upper, strict=not leaf.strict)]
            if self.table.columns[leaf.column].numeric:
                reach = self._spread(leaf) * 10 ** -self.sampler.rng.uniform(0, 1.5)
                conditions.append(
                    leaf._replace(threshold=leaf.threshold + (reach if leaf.upper else -reach))
                )
            drawn.append(self.sampler.draw(self._deciding(site.path, *conditions), times))
        return np.vstack(drawn)

    def _astride(self, count: int, decades: tuple[float, float] = (0.6, 1.3)) -> Floats:
        """States a little to either side of a threshold, which bisection alone would stop visiting.

        They show whether the boundary is sharp, and undo a bisection that one bad reading misled.
        Their distance from it is at most the threshold, less so many `decades`.
        """
        numeric = [
            site for site in self._leaf_sites if self.table.columns[site.leaf.column].numeric
        ]
        drawn = [self.points[:0]]
        for site, times in self._spread_over(numeric, count):
            leaf = site.leaf
            scale = min(max(abs(leaf.threshold), self._spread(leaf) / 50), self._spread(leaf))
            reach = scale * 10 ** -self.sampler.rng.uniform(*decades)
            drawn.append(self._between(site, leaf.threshold - reach, leaf.threshold + reach, times))
        return np.vstack(drawn)

    def _between(self, site: Site, low: float, high: float, count: int) -> Floats:
        band = Leaf(site.leaf.column, False, low), Leaf(site.leaf.column, True, high)
        return self.sampler.draw(self._deciding(site.path, *band), count)

    def _rivals(self, count: int) -> Floats:
        """States on which an atom and another that fits about as well disagree."""
        scanner, contests = Scanner(self.table), []
        for site in self._leaf_sites:
            leaf = site.leaf
            for rival in evidence.alternatives(self.table, self.tree, site.path, scanner, slack=2):
                for one, other in ((leaf, rival), (rival, leaf)):
                    contests.append((site.path, one, other._replace(upper=not other.upper)))
        drawn = (
            self.sampler.draw(self._deciding(*c), n) for c, n in self._spread_over(contests, count)
        )
        return np.vstack([self.points[:0], *drawn])

    def _elsewhere(self, count: int) -> Floats:
        """States outside the formula: a success among them shows a missing clause."""
        points = self.sampler.closing_in(4 * count + 4)
        inside = self.sampler.holds(self.sampler.plain(self.table.editable, self.tree), points) == 1
        return np.compress(~inside, points, axis=0)[:count]

    def _variations(self, count: int) -> Floats:
        """Successes with a few coordinates drawn afresh, to find out which of them matter."""
        successes = self.points[self.table.worked]
        if not len(successes):
            return successes
        return self.sampler.varied(
            self.sampler.rng.choice(successes, count), self.sampler.rng.uniform(0.15, 0.5)
        )

    def _follow_ups(self, most: int) -> Floats:
        """Variations on the last unexplained successes: a real one recurs, a wrong label not."""
        right = np.where(self.table.worked, self._chance, 1 - self._chance)
        is_surprise = (right < 0.02) & (np.arange(len(right)) >= len(right) - self.fresh)
        lucky = np.repeat(self.points[is_surprise & self.table.worked], _FOLLOW_UPS, axis=0)
        return self.sampler.varied(lucky[: max(most, _FOLLOW_UPS)], 0.25)

    @cached_property
    def _chance(self) -> Floats:
        return self.table.chance(self.tree)

    def _spread_over(self, options: list[Option], count: int) -> Iterator[tuple[Option, int]]:
        picks = np.bincount(
            self.sampler.rng.integers(len(options) or 1, size=count if options else 0)
        )
        return ((options[index], int(times)) for index, times in enumerate(picks) if times)

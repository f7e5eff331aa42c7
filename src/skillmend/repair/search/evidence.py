"""Turning a repaired tree into edits that a person can weigh."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from skillmend.repair.results import Edit, Measure, Significance, Threshold
from skillmend.repair.search import soft_thresholds
from skillmend.repair.search import tree as t
from skillmend.repair.search.editable import EditableFormula
from skillmend.repair.search.objectives import profile_of
from skillmend.repair.search.planes import plane_of
from skillmend.repair.search.scoring import fit
from skillmend.repair.search.table import Site, Table
from skillmend.repair.search.thresholds import Profile, Scanner, roundest
from skillmend.repair.search.tree import NEW, Connective, Leaf, Path, Tree

UNRELIABLE = 0.75
"""Below this success rate inside a bound, its failures are not mere wrong labels."""

_MOST_ALTERNATIVES = 4
_NEARLY = 0.15  # A rival that loses less than this share of what an atom gains is named beside it.


@dataclass(frozen=True)
class TreeChange:
    """One difference between the user's tree and a repaired one.

    Attributes:
        path: Where the new node is, if there is one.
        undone: The repaired tree without this change.
    """

    kind: Literal["add", "remove", "replace", "parameter"]
    old: Tree | None
    new: Tree | None
    path: Path
    undone: Tree


def changes(editable: EditableFormula, tree: Tree) -> Iterator[TreeChange]:
    """The differences, with a new clause counted as one."""
    yield from _additions(editable, tree, (), tree)
    for path, leaf in t.leaves(tree):
        old = editable.original(leaf)
        if old and editable.is_changed(leaf):
            kind: Literal["parameter", "replace"] = (
                "parameter" if leaf[:2] == old[:2] or editable.is_retuned(leaf) else "replace"
            )
            yield TreeChange(kind, old, leaf, path, t.substituted(tree, path, old))
    present = {node.origin: path for path, node in t.nodes(tree)}
    for path, part in t.nodes(editable.tree):
        is_atomic = isinstance(part, Leaf) or not (part.children or (part.conjunctive and not path))
        if is_atomic and part.origin not in present:
            home = present.get(t.node_at(editable.tree, path[:-1]).origin, ()) if path else ()
            restored = t.joined(
                t.node_at(tree, home), part, t.under_conjunction(editable.tree, path)
            )
            yield TreeChange("remove", part, None, (), t.substituted(tree, home, restored))


def _additions(
    editable: EditableFormula, tree: Tree, path: Path, node: Tree
) -> Iterator[TreeChange]:
    is_new = [leaf.origin == NEW for _, leaf in t.leaves(node)]
    if is_new and all(is_new) and (isinstance(node, Leaf) or not (node.conjunctive and not path)):
        yield TreeChange("add", None, node, path, t.substituted(tree, path, None))
    elif isinstance(node, Connective):
        written = t.written_parent(tree, path).conjunctive
        if node.origin == NEW and node.conjunctive != written and not any(is_new):
            joint = node._replace(conjunctive=written)
            yield TreeChange("replace", joint, node, path, t.substituted(tree, path, joint))
        for index, child in enumerate(node.children):
            yield from _additions(editable, tree, (*path, index), child)


def changed_thresholds(table: Table, tree: Tree) -> Iterator[tuple[Path, Leaf]]:
    """The numeric leaves whose threshold is not the user's."""
    for path, leaf in t.leaves(tree):
        if table.columns[leaf.column].numeric and table.editable.is_changed(leaf):
            yield path, leaf


def threshold_profile(table: Table, site: Site) -> Profile:
    """The worth of every threshold of the leaf at a site, sharp or blurred as the leaf is."""
    leaf = site.leaf
    if leaf.blur:
        return soft_thresholds.soft_profile(table, site, leaf)
    decides = site.if_true - site.if_false > 0.5
    sides = [table.worked[decides & side] for side in (site.chance > 0.5, site.chance <= 0.5)]
    inside, outside = ((side.sum() + 0.5) / (len(side) + 1) for side in sides)
    is_a_rate = inside < UNRELIABLE or outside > 1 - UNRELIABLE
    if is_a_rate and outside < inside and min(map(len, sides)) > 10:
        values, bounds = table.values[leaf.column], table.columns[leaf.column].bounds
        return Profile.of_rates(values[decides], table.worked[decides], leaf.upper, bounds)
    return profile_of(table, site, leaf, fit(site.given(site.chance), table.worked).noise)


def alternatives(
    table: Table,
    tree: Tree,
    path: Path,
    scanner: Scanner,
    slack: int = 0,
    most: int | None = _MOST_ALTERNATIVES,
) -> list[Leaf]:
    """Atoms on other columns that get at most `slack` more outcomes wrong than a leaf."""
    site = table.site(t.sharpened(tree), path)
    leaf = site.leaf
    gain = (site.if_true - site.if_false) * np.where(table.worked, 1.0, -1.0)
    worth, rivals = scanner.scan(gain, site.conjunctive).worth, []
    for upper, index in np.argwhere(worth >= gain @ site.chance - slack):
        column = scanner.columns[index]
        if column != leaf.column:
            profile = Profile.of(
                table.values[column], gain, bool(upper), table.columns[column].bounds
            )
            threshold = roundest(*profile.best_gap()) if table.columns[column].numeric else 0.5
            rivals.append(Leaf(column, bool(upper), threshold, origin=leaf.origin))
    return sorted(rivals, key=lambda rival: table.columns[rival.column].bits)[:most]


def describe(
    action: str,
    part: Literal["precondition", "ensures"],
    table: Table,
    tree: Tree,
    tested: Callable[[Tree, TreeChange], Significance | None] = lambda *_: None,
) -> tuple[Edit, ...]:
    """Each change with the rows that it fixes and breaks, its intervals, rivals and test."""
    found = list(changes(table.editable, tree))
    sample = table.thinned()
    scanner = Scanner(sample) if found else None
    right = table.predict(tree) == table.worked
    edits = []
    for change in found:
        without = table.predict(change.undone) == table.worked
        inside = t.leaves(change.new) if change.new is not None else []
        places = [((*change.path, *path), leaf) for path, leaf in inside]
        thresholds = [
            _threshold(table, tree, path, leaf)
            for path, leaf in changed_thresholds(table, tree)
            if (path, leaf) in places
        ]
        rivals = [
            table.editable.text(t.node_at(t.substituted(tree, path, rival), change.path))
            for path, _ in places
            for rival in (_near_equivalents(sample, tree, path, scanner) if scanner else ())
        ]
        old, new = (
            None if node is None else table.editable.text(node) for node in (change.old, change.new)
        )
        if change.kind == "add" and not t.under_conjunction(tree, change.path):
            old, new = _as_alternative(table.editable, tree, change.path)
        fixes, breaks = int(np.sum(right & ~without)), int(np.sum(without & ~right))
        support = fixes, breaks, tuple(thresholds), tuple(rivals), tested(tree, change)
        edits.append(Edit(action, part, change.kind, old, new, *support))
    return tuple(edits)


def _near_equivalents(table: Table, tree: Tree, path: Path, scanner: Scanner) -> list[Leaf]:
    """The atoms on other columns that fit as well as a leaf, then those that mostly agree."""
    site = table.site(t.sharpened(tree), path)
    decides, holds = site.if_true > site.if_false, site.chance > 0.5
    minority = min(int(np.sum(decides & holds)), int(np.sum(decides & ~holds)))
    like_it = replace(table, worked=np.where(decides, holds, table.worked))
    found = alternatives(like_it, tree, path, scanner, int(_NEARLY * minority))
    # Where most attempts inside fail, any atom that never holds would make as few errors.
    is_reliable = 2 * np.sum(decides & holds & table.worked) > np.sum(decides & holds)
    exact = {r.column: r for r in alternatives(table, tree, path, scanner) if is_reliable}
    return [*exact.values(), *(r for r in found if r.column not in exact)][:_MOST_ALTERNATIVES]


def _as_alternative(editable: EditableFormula, tree: Tree, path: Path) -> tuple[str, str]:
    """A disjunction without and with a new branch: the branch alone would read as a demand."""
    gate = t.node_at(tree, path[:-1])
    return editable.text(t.tidied(t.substituted(gate, path[-1:], None))), editable.text(gate)


def _threshold(table: Table, tree: Tree, path: Path, leaf: Leaf) -> Threshold:
    low, high = threshold_profile(table, table.site(tree, path)).plausible()
    function = str(table.columns[leaf.column].term)
    return Threshold(function, leaf.threshold, min(low, leaf.threshold), max(high, leaf.threshold))


def measures(table: Table, tree: Tree, suffix: str = "") -> tuple[Measure, ...]:
    """The functions that the old or the new formula bounds, across all attempts."""
    sites = [site for site in table.sites(t.sharpened(tree)) if isinstance(site.node, Leaf)]
    old, new = ([leaf for _, leaf in t.leaves(version)] for version in (table.editable.tree, tree))
    found = []
    for column in dict.fromkeys(leaf.column for leaf in (*new, *old)):
        values = table.values[column]
        if table.columns[column].numeric and np.isfinite(values).any():
            own = [s.if_true != s.if_false for s in sites if s.node[0] == column]
            decides = np.any(own, axis=0) if own else table.predict(tree)
            was, now = (tuple(n.threshold for n in v if n.column == column) for v in (old, new))
            name = f"{table.columns[column].term}{suffix}"
            plane = plane_of(table, column, old, new)
            found.append(Measure(name, values, table.worked, decides, was, now, plane=plane))
    return tuple(found)

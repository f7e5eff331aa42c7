"""The normal form of a precondition compiled for the search: a leaf bounds one column of a table.

Trees are plain tuples, since the search makes and hashes many thousands. A node that came from the
user's file carries the number of its origin there, so that the search can charge for changing it
and the writer can keep its text.
"""

from collections import Counter
from collections.abc import Callable, Hashable, Iterator
from typing import NamedTuple, TypeAlias

NEW = -1
"""The origin of a node that the search made."""


class Leaf(NamedTuple):
    """A bound on one column. A fact is a column of 0 and 1, bounded at one half.

    Attributes:
        upper: Whether the column must stay below the threshold, rather than above.
        strict: Whether the threshold itself is outside.
        blur: The width of the band around the threshold in which sensor noise decides.
    """

    column: int
    upper: bool
    threshold: float = 0.5
    strict: bool = False
    blur: float = 0.0
    origin: int = NEW


class Connective(NamedTuple):
    """An `and` if `conjunctive`, else an `or`."""

    conjunctive: bool
    children: tuple["Tree", ...]
    origin: int = NEW


Tree: TypeAlias = Leaf | Connective
Path: TypeAlias = tuple[int, ...]

TRUE = Connective(True, ())


def nodes(tree: Tree, path: Path = ()) -> Iterator[tuple[Path, Tree]]:
    """Every node with the way to it, outermost first."""
    yield path, tree
    if isinstance(tree, Connective):
        for index, child in enumerate(tree.children):
            yield from nodes(child, (*path, index))


def leaves(tree: Tree) -> list[tuple[Path, Leaf]]:
    return [(path, node) for path, node in nodes(tree) if isinstance(node, Leaf)]


def conjuncts(tree: Tree) -> list[Tree]:
    """The parts of a tree that must all hold, with nested `and`s flattened."""
    if isinstance(tree, Connective) and tree.conjunctive:
        return [part for child in tree.children for part in conjuncts(child)]
    return [tree]


def node_at(tree: Tree, path: Path) -> Tree:
    for index in path:
        assert isinstance(tree, Connective)
        tree = tree.children[index]
    return tree


def under_conjunction(tree: Tree, path: Path) -> bool:
    """Whether the node at a path is one of several that must all hold. The root counts as one."""
    parent = node_at(tree, path[:-1]) if path else TRUE
    return isinstance(parent, Connective) and parent.conjunctive


def written_parent(tree: Tree, path: Path) -> Connective:
    """The nearest gate above a node that the user wrote; an empty `and` if there is none."""
    above = (node_at(tree, path[:length]) for length in reversed(range(len(path))))
    return next(
        (gate for gate in above if isinstance(gate, Connective) and gate.origin != NEW), TRUE
    )


def substituted(tree: Tree, path: Path, new: Tree | None) -> Tree:
    """The tree with one node replaced, or removed along with any gate that this leaves empty."""
    if not path:
        return TRUE if new is None else new
    parent = node_at(tree, path[:-1])
    assert isinstance(parent, Connective)
    before, after = parent.children[: path[-1]], parent.children[path[-1] + 1 :]
    children = (*before, *after) if new is None else (*before, new, *after)
    stays = children or (len(path) == 1 and parent.conjunctive)
    return substituted(tree, path[:-1], parent._replace(children=children) if stays else None)


def joined(node: Tree, new: Tree, conjunctive: bool) -> Connective:
    """`node and new`, or `node or new`."""
    if isinstance(node, Connective) and node.conjunctive == conjunctive:
        return node._replace(children=(*node.children, new))
    return Connective(conjunctive, (node, new))


def tidied(tree: Tree) -> Tree:
    """The tree without new gates that say nothing: a single child, or the kind of their parent."""
    if isinstance(tree, Leaf):
        return tree
    children: list[Tree] = []
    for child in map(tidied, tree.children):
        is_new = child.origin == NEW
        if is_new and isinstance(child, Connective) and child.conjunctive == tree.conjunctive:
            children += child.children
        else:
            children.append(child)
    if len(children) == 1 and tree.origin == NEW:
        return children[0]
    return Connective(tree.conjunctive, tuple(children), tree.origin)


def mapped(tree: Tree, change: Callable[[Leaf], Leaf]) -> Tree:
    if isinstance(tree, Leaf):
        return change(tree)
    return tree._replace(children=tuple(mapped(child, change) for child in tree.children))


def sharpened(tree: Tree) -> Tree:
    """The tree as PDDL can say it: with no blur."""
    return mapped(tree, lambda leaf: leaf._replace(blur=0.0))


def depth(tree: Tree) -> int:
    """How many alternations of `and` and `or` a reader has to follow."""
    if isinstance(tree, Leaf):
        return 0
    return max(map(depth, tree.children), default=0) + (len(tree.children) > 1)


def shape(tree: Tree) -> Hashable:
    """What two trees share if they differ only in thresholds and in order."""
    if isinstance(tree, Leaf):
        return tree.column, tree.upper, tree.origin
    return tree.conjunctive, frozenset(Counter(map(shape, tree.children)).items())

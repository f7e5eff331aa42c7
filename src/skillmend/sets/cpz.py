"""The constrained polynomial zonotope (Kochdumper and Althoff): operations and queries."""

from collections.abc import Callable, Mapping, Sequence
from copy import copy
from functools import cached_property, partial, reduce
from itertools import product
from typing import TYPE_CHECKING, Any, Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from skillmend.errors import InputError, did_you_mean
from skillmend.geometry import Floats
from skillmend.sets import boundary, forms, plotting
from skillmend.sets.forms import Form
from skillmend.sets.pieces import Piece
from skillmend.sets.splitting import split

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Range: TypeAlias = tuple[float, float]
Points: TypeAlias = ArrayLike | Mapping[str, ArrayLike]


class EmptySetError(InputError):
    """A distance, sample, bounding box or plot was asked of a set with no points."""


class CPZ:
    """The set of c + G m_E(a), over all factors a in [-1, 1]^p that satisfy A m_R(a) = b.

    m_E(a) has one monomial for each column of E: the product of a[k] ** E[k, j]. A block that is
    empty may be `[]` or left out, and E defaults to the identity, so `CPZ(c, G)` is a zonotope.

    Sets are immutable. `&`, `|`, `+` (Minkowski sum, or a shift) and `matrix @ set` are exact.
    Queries take one point or an array of rows, and use a local solver from many starts.

    Attributes:
        c: (n,) the starting point.
        G: (n, l) the generators.
        E: (p, l) their exponents.
        A: (m, q) the constraints' generators.
        b: (m,) the constraints' values.
        R: (p, q) the constraints' exponents.
        names: The name of each dimension, or None.
    """

    __array_ufunc__ = None  # So that NumPy leaves `matrix @ set` and `vector + set` to us.

    def __init__(
        self,
        c: ArrayLike,
        G: ArrayLike | None = None,
        E: ArrayLike | None = None,
        A: ArrayLike | None = None,
        b: ArrayLike | None = None,
        R: ArrayLike | None = None,
    ) -> None:
        self._form = forms.checked(c, G, E, A, b, R)
        for block in self._form:
            block.setflags(write=False)
        self.c, self.G, self.E, self.A, self.b, self.R = self._form
        self.names: tuple[str, ...] | None = None
        self._ranges: Mapping[str, Range] = {}
        # How the set was made: the operation on forms, and its operands.
        self._operation: Callable[..., Form] | Literal["union"] | None = None
        self._operands: tuple[CPZ, ...] = ()

    @classmethod
    def point(cls, coordinates: ArrayLike) -> "CPZ":
        """The set of one point."""
        return cls(coordinates)

    @classmethod
    def box(cls, low: ArrayLike, high: ArrayLike) -> "CPZ":
        """The box between two corners, or the interval between two numbers."""
        lows, highs = forms.vector("low", low), forms.vector("high", high)
        if lows.shape != highs.shape or (lows > highs).any():
            raise InputError("a box needs low <= high, with one entry each for every dimension")
        return cls((lows + highs) / 2, np.diag(highs - lows) / 2)

    @classmethod
    def ball(cls, center: ArrayLike, radius: float) -> "CPZ":
        """The points at most `radius` from a center."""
        return cls.shell(center, 0.0, radius)

    @classmethod
    def shell(cls, center: ArrayLike, inner: float, outer: float) -> "CPZ":
        """The points whose distance from a center is between two radii, which may be equal."""
        if not 0 <= inner <= outer:
            raise InputError(f"radii must satisfy 0 <= inner <= outer, but are {inner} and {outer}")
        size = len(forms.vector("center", center))
        hollow = (inner / outer) ** 2 if outer else 0.0
        A = [[*[1.0] * size, (hollow - 1) / 2]]  # |a|² sweeps [hollow, 1] with one more factor.
        R = np.diag([*[2] * size, 1])
        return cls(center, outer * np.eye(size), np.eye(size + 1, size), A, (1 + hollow) / 2, R)

    @classmethod
    def empty(cls, dimension: int) -> "CPZ":
        """The set with no points."""
        return cls(np.zeros(dimension), b=1.0)

    @property
    def dimension(self) -> int:
        """The number of coordinates of a point."""
        return len(self.c)

    def __repr__(self) -> str:
        space = f"dimension={self.dimension}" if self.names is None else f"names={self.names}"
        sizes = f"factors={len(self.E)}, generators={self.G.shape[1]}, constraints={len(self.b)}"
        return f"CPZ({space}, {sizes})"

    # Operations

    def __and__(self, other: "CPZ") -> "CPZ":
        if not isinstance(other, CPZ):
            return NotImplemented
        # Outside the other's own extent nothing is left, so that serves as each missing range.
        first, second = self._aligned(other, {**other._extents(), **self._extents()})
        result = first._made(forms.intersection, first, second)
        return result._labeled(result.names, {**other._ranges, **self._ranges})

    def __or__(self, other: "CPZ") -> "CPZ":
        if not isinstance(other, CPZ):
            return NotImplemented
        first, second = self._aligned(other, {**other._ranges, **self._ranges})
        operands = [o for s in (first, second) for o in (s._operands if s._is_union else (s,))]
        return first._made("union", *operands)

    def __add__(self, other: "CPZ | ArrayLike") -> "CPZ":
        first, second = self._aligned(other if isinstance(other, CPZ) else CPZ(other), None)
        return first._made(forms.minkowski_sum, first, second)

    __radd__ = __add__

    def __rmatmul__(self, matrix: ArrayLike) -> "CPZ":
        return self.affine(matrix)

    def affine(self, matrix: ArrayLike, offset: ArrayLike | None = None) -> "CPZ":
        """The image under x -> matrix x + offset. Its dimensions have no names."""
        linear = np.atleast_2d(forms.array("the matrix", matrix))
        shift = np.zeros(len(linear)) if offset is None else forms.vector("the offset", offset)
        if linear.shape != (len(shift), self.dimension):
            cause = f"the matrix needs shape {(len(shift), self.dimension)}, not {linear.shape}"
            raise InputError(f"to map this set, {cause}")
        image = self._made(partial(forms.affine, matrix=linear, offset=shift), self)
        return image._labeled(None, {})

    def product(self, other: "CPZ") -> "CPZ":
        """The Cartesian product. It has names if both sets do."""
        result = self._made(forms.product, self, other)._labeled(None, {})
        if self.names is None or other.names is None:
            return result
        named = result.named(self.names + other.names)
        return named._labeled(named.names, {**self._ranges, **other._ranges})

    def project(self, dimensions: Sequence[int | str]) -> "CPZ":
        """The projection onto some dimensions, given by index or name, in that order."""
        rows = [self._index(dimension) for dimension in dimensions]
        names = None if self.names is None else tuple(self.names[row] for row in rows)
        return self.affine(np.eye(self.dimension)[rows])._labeled(names, self._ranges)

    def compact(self) -> "CPZ":
        """The same set, with like terms merged and without idle terms, factors or constraints."""
        return self._made(forms.compact, self)

    def named(self, names: Sequence[str] | Mapping[str, Range]) -> "CPZ":
        """The same set with named dimensions, by which `&`, `|` and `+` then match them.

        A mapping also gives each dimension's whole range, which a union needs to lift the operand
        that lacks it.
        """
        labels = (names,) if isinstance(names, str) else tuple(names)
        if not len(labels) == len(set(labels)) == self.dimension:
            raise InputError(f"this set needs {self.dimension} different names, not {labels}")
        return self._labeled(labels, dict(names) if isinstance(names, Mapping) else {})

    def lift(self, ranges: Mapping[str, Range]) -> "CPZ":
        """The same constraint in a larger space: each new dimension is free within its range.

        This is appendix A of Thomason and Kress-Gazit. New dimensions come last.
        """
        if self.names is None:
            raise InputError("only a set with named dimensions can be lifted; call named() first")
        if not (new := {name: ranges[name] for name in ranges if name not in self.names}):
            return self
        ends = forms.array("the ranges", list(new.values()))
        if ends.shape != (len(new), 2):
            raise InputError("each range must be a pair (low, high)")
        return self.product(CPZ.box(*ends.T).named(new))

    # Queries

    def contains(self, point: Points) -> Any:
        """Whether a point is in the set, to within 1e-7 of its extent; an array for many points."""
        points, is_single = self._read(point)
        inside = self._contains(points, True)
        return bool(inside[0]) if is_single else inside

    __contains__ = contains

    def distance(self, point: Points) -> Any:
        """The Euclidean distance to the set, which is 0 inside; an array for many points."""
        points, is_single = self._read(point)
        pieces = self._occupied("distance")
        distances = np.where(self._contains(points, True), 0.0, np.inf)
        for piece in pieces:
            least = np.linalg.norm(points - np.clip(points, piece.low, piece.high), axis=1)
            if len(rows := np.flatnonzero(least < distances)):
                distances[rows] = np.minimum(distances[rows], piece.distances(points[rows]))
        return float(distances[0]) if is_single else distances

    def boundary_distance(self, point: Points) -> Any:
        """The distance to the set's boundary, from inside or outside; an array for many points."""
        points, is_single = self._read(point)
        distances = self.distance(points)
        for row in np.flatnonzero(distances == 0):
            distances[row] = boundary.depth(points[row], self._contains, self._outside)
        return float(distances[0]) if is_single else distances

    def is_empty(self) -> bool:
        """Whether the set has no point that the solver can find."""
        return all(piece.is_empty for piece in self._pieces)

    def bounding_box(self, tight: bool = True) -> tuple[Floats, Floats]:
        """The lowest and highest corner. If not `tight`, the box is loose but needs no solver."""
        pieces = self._occupied("bounding box") if tight or not self._pieces else self._pieces
        boxes = np.array([piece.box if tight else (piece.low, piece.high) for piece in pieces])
        return boxes[:, 0].min(axis=0), boxes[:, 1].max(axis=0)

    def sample(self, n: int, seed: int | np.random.Generator | None = None) -> Floats:
        """n points of the set, as rows. The operands of a union get equal shares."""
        if not isinstance(n, int | np.integer) or n < 0:
            raise InputError(f"the number of samples must be whole and not negative, not {n!r}")
        rng = np.random.default_rng(seed)
        pieces = self._occupied("samples")
        owners = rng.permutation(np.resize(rng.permutation(len(pieces)), n))
        points = np.empty((n, self.dimension))
        for index in np.unique(owners):
            points[owners == index] = pieces[index].sample(int(np.sum(owners == index)), rng)
        return points

    def plot(
        self,
        axes: "Axes | None" = None,
        dimensions: Sequence[int | str] = (0, 1),
        color: str = "#0072b2",
        label: str | None = None,
    ) -> "Axes":
        """Draw the projection onto two dimensions, on Matplotlib's current axes by default."""
        if len(dimensions) != 2 or self.dimension < 2:
            raise InputError("a plot needs two dimensions")
        shadow = self.project(dimensions)
        pieces = shadow._occupied("plot")
        if axes is None:
            from matplotlib import pyplot

            axes = pyplot.gca()
        plotting.draw(pieces, axes, color, label)
        if shadow.names:
            axes.set(xlabel=shadow.names[0], ylabel=shadow.names[1])
        return axes

    # Structure

    @property
    def _is_union(self) -> bool:
        return self._operation == "union"

    @cached_property
    def _pieces(self) -> list[Piece]:
        """The set as a union of pieces that hold no union."""
        if self._operation is None:
            return list(split(self._form))
        if self._operation == "union":
            return [piece for operand in self._operands for piece in operand._pieces]
        pieces: list[Piece] = []
        for group in product(*(operand._pieces for operand in self._operands)):
            if self._operation is forms.intersection:  # The smaller gives the finer scale.
                group = tuple(sorted(group, key=lambda piece: np.sum(piece.high - piece.low)))
            pieces += split(self._operation(*(piece.form for piece in group)))
        return pieces

    @cached_property
    def _outside(self) -> Floats:
        rng = np.random.default_rng(0)
        low, high = self.bounding_box(tight=False)
        around = rng.uniform(1.1 * low - 0.1 * high, 1.1 * high - 0.1 * low, (256, self.dimension))
        points = np.vstack([around, high + (high - low) + np.abs(high) + 1, *self._fringes(rng)])
        return points[~self._contains(points, True)]

    def _fringes(self, rng: np.random.Generator) -> list[Floats]:
        """Points near the boundary: for a union or an intersection, near each operand's."""
        if self._is_union or self._operation is forms.intersection:
            return [fringe for operand in self._operands for fringe in operand._fringes(rng)]
        return [piece.fringe(rng) for piece in self._pieces if not piece.is_empty]

    def _contains(self, points: Floats, thorough: bool) -> NDArray[np.bool_]:
        """Membership of each row. Each operand tests only the points that are still undecided."""
        is_intersection = self._operation is forms.intersection
        inside = np.full(len(points), is_intersection)
        if is_intersection or self._is_union:
            tests = [operand._contains for operand in self._operands]
        else:
            tests = [piece.contains for piece in self._pieces]
        for test in tests:
            if len(rows := np.flatnonzero(inside == is_intersection)):
                inside[rows] = test(points[rows], thorough)
        return inside

    def _occupied(self, wanted: str) -> list[Piece]:
        if pieces := [piece for piece in self._pieces if not piece.is_empty]:
            return pieces
        raise EmptySetError(
            f"the set is empty (no factors meet its constraints), so it has no {wanted}"
        )

    def _made(self, operation: Callable[..., Form] | Literal["union"], *operands: "CPZ") -> "CPZ":
        parts = [operand._form for operand in operands]
        result = CPZ(*(forms.union(parts) if operation == "union" else operation(*parts)))
        result._operation, result._operands = operation, operands
        result.names = self.names
        result._ranges = reduce(lambda known, o: {**o._ranges, **known}, operands, self._ranges)
        return result

    def _labeled(self, names: tuple[str, ...] | None, ranges: Mapping[str, Range]) -> "CPZ":
        result = copy(self)
        result.names, result._ranges = names, ranges
        return result

    def _extents(self) -> dict[str, Range]:
        low, high = forms.enclosure(self.c, self.G, self.E)
        return dict(zip(self.names or (), zip(low, high, strict=True), strict=False))

    def _aligned(self, other: "CPZ", ranges: Mapping[str, Range] | None) -> tuple["CPZ", "CPZ"]:
        """Both sets in one space. Names that only one has are lifted over `ranges`."""
        if self.names is None or other.names is None:
            if self.dimension != other.dimension:
                cause = f"sets of {self.dimension} and {other.dimension} dimensions"
                raise InputError(f"cannot combine {cause}; name the dimensions of both, or project")
            return self._labeled(self.names or other.names, self._ranges), other
        lone = [n for n in self.names + other.names if (n in self.names) != (n in other.names)]
        if lacking := [name for name in lone if name not in (ranges or {})]:
            fix = "" if ranges is None else "; give its range, as in named({name: (low, high)})"
            raise InputError(f"only one of the sets has the dimension '{lacking[0]}'{fix}")
        first, second = (
            s.lift({n: r for n, r in (ranges or {}).items() if n in lone}) for s in (self, other)
        )
        return first, second if first.names == second.names else second.project(first.names or ())

    def _index(self, dimension: int | str) -> int:
        if isinstance(dimension, str):
            if dimension in (names := self.names or ()):
                return names.index(dimension)
            raise InputError(f"no dimension is named '{dimension}'{did_you_mean(dimension, names)}")
        if not -self.dimension <= dimension < self.dimension:
            raise InputError(f"there is no dimension {dimension} in a set of {self.dimension}")
        return dimension

    def _read(self, point: Points) -> tuple[Floats, bool]:
        """Points as rows, and whether there was only one."""
        if isinstance(point, Mapping):
            if self.names is None or not point.keys() >= set(self.names):
                raise InputError(
                    f"a point given by name needs all of the set's names: {self.names}"
                )
            columns: Any = [point[name] for name in self.names]
            point = forms.array("a point", columns).T
        points = forms.array("a point", point)
        if self.dimension > 1 and points.shape == (self.dimension, 1):
            points = points[:, 0]
        if points.ndim > 2 or (points.shape[-1] if points.ndim else 1) != self.dimension:
            wanted = f"({self.dimension},), or (n, {self.dimension}) for many"
            raise InputError(f"a point of this set has shape {wanted}, not {points.shape}")
        return np.atleast_2d(points), points.ndim < 2

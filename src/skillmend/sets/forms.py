"""The six arrays of a CPZ, and the exact operations on them."""

from collections.abc import Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from skillmend.errors import InputError
from skillmend.geometry import Floats

Integers: TypeAlias = NDArray[np.int64]

_CANCELED = 1e-14  # A sum this much smaller than its terms is zero, but for rounding.


class Form(NamedTuple):
    """The set of c + G m_E(a), for all factors a in [-1, 1]^p with A m_R(a) = b.

    m_E(a) has one monomial for each column of E, which holds the power of each factor.
    """

    c: Floats
    G: Floats
    E: Integers
    A: Floats
    b: Floats
    R: Integers


def checked(c: ArrayLike, *blocks: ArrayLike | None) -> Form:
    """A form from what a user passed as c, G, E, A, b and R. Any empty block may be `[]`."""
    center = vector("c", c)
    given_b = vector("b", () if blocks[3] is None else blocks[3])
    G, E = _terms("GE", blocks[0], blocks[1], "c", len(center))
    A, R = _terms("AR", blocks[2], blocks[4], "b", len(given_b))
    factors = max(len(E), len(R))
    if len(E) != len(R) and E.size and R.size:
        raise InputError(f"E and R need one row for each factor, but have {len(E)} and {len(R)}")
    return Form(center, G, _padded(E, factors), A, given_b, _padded(R, factors))


def array(name: str, numbers: ArrayLike) -> Floats:
    """A copy of some finite numbers."""
    try:
        result = np.array(numbers, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"{name} must be numbers, in rows of equal length") from None
    if not np.isfinite(result).all():
        raise InputError(f"{name} must be finite, but holds NaN or infinity")
    return result


def vector(name: str, numbers: ArrayLike) -> Floats:
    """A vector, from a number, a row or a column."""
    result = array(name, numbers)
    if result.size and result.size != max(result.shape, default=1):
        raise InputError(f"{name} must be a vector, but has shape {result.shape}")
    return result.ravel()


def affine(form: Form, matrix: Floats, offset: Floats) -> Form:
    """The image under x -> matrix x + offset."""
    return form._replace(c=matrix @ form.c + offset, G=matrix @ form.G)


def product(first: Form, second: Form) -> Form:
    """The Cartesian product."""
    c, b = np.concatenate([first.c, second.c]), np.concatenate([first.b, second.b])
    G, E = block_diagonal(first.G, second.G), block_diagonal(first.E, second.E)
    return Form(c, G, E, block_diagonal(first.A, second.A), b, block_diagonal(first.R, second.R))


def minkowski_sum(first: Form, second: Form) -> Form:
    """Every sum of a point of each."""
    return product(first, second)._replace(c=first.c + second.c, G=np.hstack([first.G, second.G]))


def intersection(first: Form, second: Form) -> Form:
    """The points of the first, constrained to equal some point of the second."""
    both = product(first, second)
    A = block_diagonal(both.A, np.hstack([first.G, -second.G]))
    b = np.concatenate([both.b, second.c - first.c])
    E = _padded(first.E, len(both.E))
    return Form(first.c, first.G, E, A, b, np.hstack([both.R, both.E]))


def union(forms: Sequence[Form]) -> Form:
    """The union, whose size is linear in its operands.

    Each operand's point and constraints are multiplied by a selector s_i, with s_i² = s_i and
    Σ s_i = 1. One operand is live at a time, so all share their factors and constraint rows.
    """
    count = len(forms)
    factors, rows = max(len(form.E) for form in forms), max(len(form.b) for form in forms)
    one = np.eye(count, dtype=np.int64)

    def selected(index: int, exponents: Integers) -> Integers:
        """The operand's monomials, after one for its constant, each times its selector."""
        own = np.pad(_padded(exponents, factors), ((0, 0), (1, 0)))
        return np.vstack([np.repeat(one[:, [index]], own.shape[1], axis=1), own])

    G = np.hstack([np.column_stack([form.c, form.G]) for form in forms])
    E = np.hstack([selected(index, form.E) for index, form in enumerate(forms)])
    live = np.hstack([_padded(np.column_stack([-form.b, form.A]), rows) for form in forms])
    one_hot = np.block([[-one, one], [np.ones(count), np.zeros(count)]])
    selectors = _padded(np.hstack([one, 2 * one]), count + factors)
    R = np.hstack([*(selected(index, form.R) for index, form in enumerate(forms)), selectors])
    b = np.append(np.zeros(rows + count), 1.0)
    return Form(np.zeros(len(G)), G, E, block_diagonal(live, one_hot), b, R)


def compact(form: Form) -> Form:
    """The same set, with like terms merged and without idle terms, factors or constraints."""
    c, G, E = _merged(form.c, form.G, form.E)
    minus_b, A, R = _merged(-form.b, form.A, form.R)
    rows = A.any(axis=1) | (minus_b != 0)
    used = E.any(axis=1) | R.any(axis=1)
    return Form(c, G, E[used], A[rows], 0.0 - minus_b[rows], R[used])


def with_factor(form: Form, factor: int, value: float) -> Form:
    """The part of the set in which one factor has the given value."""
    G, A = form.G * value ** form.E[factor], form.A * value ** form.R[factor]
    E, R = np.delete(form.E, factor, axis=0), np.delete(form.R, factor, axis=0)
    return compact(Form(form.c, G, E, A, form.b, R))


def enclosure(constant: Floats, weights: Floats, exponents: Integers) -> tuple[Floats, Floats]:
    """Sure bounds on polynomials of factors in [-1, 1], taking their monomials one by one."""
    least = np.where((exponents % 2).any(axis=0), -1.0, ~exponents.any(axis=0))
    ends = np.stack([weights * least, weights])
    return constant + ends.min(axis=0).sum(axis=1), constant + ends.max(axis=0).sum(axis=1)


def _terms(
    names: str, weights: ArrayLike | None, exponents: ArrayLike | None, sized_by: str, rows: int
) -> tuple[Floats, Integers]:
    """G and E, or A and R. Without exponents, each column is a factor of its own."""
    matrix = array(names[0], () if weights is None else weights)
    if not matrix.size and not (matrix.ndim == 2 and len(matrix) == rows):
        matrix = np.zeros((rows, 0))
    elif matrix.ndim < 2:
        matrix = matrix.reshape((1, -1) if rows == 1 else (-1, 1))
    if matrix.ndim != 2 or len(matrix) != rows:
        cause = f"needs one row for each of the {rows} entries of {sized_by}"
        raise InputError(f"{names[0]} {cause}, but has shape {matrix.shape}")
    columns = matrix.shape[1]
    powers = np.eye(columns) if exponents is None else array(names[1], exponents)
    if not powers.size and not columns:
        powers = np.zeros((len(powers) if powers.ndim == 2 else 0, 0))
    elif powers.ndim < 2:
        powers = powers.reshape((-1, 1) if columns == 1 else (1, -1))
    if powers.ndim != 2 or powers.shape[1] != columns:
        cause = f"needs as many columns as {names[0]}, which has {columns}"
        raise InputError(f"{names[1]} {cause}, but has shape {powers.shape}")
    if (powers < 0).any() or (powers % 1).any():
        raise InputError(f"{names[1]} holds exponents, which must be whole and not negative")
    return matrix, powers.astype(np.int64)


def _merged(
    constant: Floats, weights: Floats, exponents: Integers
) -> tuple[Floats, Floats, Integers]:
    places = {(0,) * len(exponents): 0}
    place = [places.setdefault(tuple(column), len(places)) for column in exponents.T.tolist()]
    gather = np.eye(len(places))[[0, *place]]
    terms = np.column_stack([constant, weights])
    sums = terms @ gather
    sums[np.abs(sums) <= _CANCELED * (np.abs(terms) @ gather)] = 0.0
    kept = 1 + np.flatnonzero(sums[:, 1:].any(axis=0))
    return sums[:, 0], sums[:, kept], np.array(list(places), dtype=np.int64)[kept].T


def _padded(block: NDArray[Any], rows: int) -> NDArray[Any]:
    return block_diagonal(block, np.zeros((rows - len(block), 0), dtype=block.dtype))


def block_diagonal(first: NDArray[Any], second: NDArray[Any]) -> NDArray[Any]:
    """Two matrices along a diagonal, with zeros elsewhere."""
    (rows, columns), (more_rows, more_columns) = first.shape, second.shape
    result = np.zeros((rows + more_rows, columns + more_columns), dtype=first.dtype)
    result[:rows, :columns], result[rows:, columns:] = first, second
    return result

"""Local solvers for thousands of small polynomial problems at once, over factors in a box.

Each row of each array is one problem. Rows leave the work as they converge.
"""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from skillmend.geometry import Floats
from skillmend.sets.polynomials import Polynomials

Rows: TypeAlias = NDArray[np.intp]
Loss: TypeAlias = Callable[[Floats, Rows], tuple[Floats, Floats, Floats]]
"""From the polynomials' values in some rows: the loss, its slope and its diagonal curvature."""

EXACT = 1e-13
_ENTRIES_AT_ONCE = 1 << 20


def satisfy(
    system: Polynomials,
    targets: Floats,
    starts: Floats,
    low: Floats | float = -1.0,
    high: Floats | float = 1.0,
    enough: float = EXACT,
) -> tuple[Floats, Floats]:
    """Seek factors at which the polynomials equal their targets, by Levenberg–Marquardt.

    Returns:
        The factors, and the largest residual that is left in each row.
    """

    def loss(values: Floats, rows: Rows) -> tuple[Floats, Floats, Floats]:
        residuals = values - targets[rows]
        return _dot(residuals, residuals) / 2, residuals, np.ones(residuals.shape)

    found = _descend(system, loss, starts, low, high, steps=120, floor=enough**2 / 2)
    return found, np.abs(system.values(found) - targets).max(axis=1, initial=0.0)


def minimize(
    system: Polynomials,
    targets: Floats,
    slopes: Floats,
    curvature: Floats,
    starts: Floats,
    penalty: Floats,
) -> Floats:
    """Minimize a quadratic of the first polynomials while the others equal their targets.

    With r the first polynomials' residuals, a row's objective is slopes·r + curvature·r²/2.
    This is the augmented Lagrangian method with Newton steps; `penalty` is its first weight,
    and a low one lets a row cross the gaps in a set. The result is only nearly feasible.
    """
    count = slopes.shape[1]
    linear = np.hstack([slopes, np.zeros_like(targets[:, count:])])
    quadratic = np.hstack([curvature, np.ones_like(targets[:, count:]) * penalty[:, None]])
    found = starts.copy()
    open_rows = np.arange(len(starts))
    violation = np.full(len(starts), np.inf)

    def loss(values: Floats, rows: Rows) -> tuple[Floats, Floats, Floats]:
        rows = open_rows[rows]
        residuals, slope, bend = values - targets[rows], linear[rows], quadratic[rows]
        return _dot(slope + bend * residuals / 2, residuals), slope + bend * residuals, bend

    for _ in range(14):
        found[open_rows] = _descend(system, loss, found[open_rows], -1.0, 1.0, steps=40)
        residuals = (system.values(found[open_rows]) - targets[open_rows])[:, count:]
        linear[open_rows, count:] += quadratic[open_rows, count:] * residuals
        worst = np.abs(residuals).max(axis=1, initial=0.0)
        is_slow = worst > violation[open_rows] / 20
        quadratic[open_rows, count:] *= np.where(is_slow, 30.0, 3.0)[:, None]
        is_stuck = (worst > 0.9 * violation[open_rows]) & (quadratic[open_rows, -1] > 1e8)
        violation[open_rows] = worst
        if not len(open_rows := open_rows[(worst > 1e-10) & ~is_stuck]):
            break
    return found


def _descend(
    system: Polynomials,
    loss: Loss,
    starts: Floats,
    low: Floats | float,
    high: Floats | float,
    steps: int,
    floor: float | None = None,
) -> Floats:
    """Damped, projected Newton descent. With a `floor` it is Gauss–Newton, and stops there."""
    lows, highs = np.broadcast_to(low, starts.shape), np.broadcast_to(high, starts.shape)
    found = np.clip(starts, lows, highs)
    if not system.factors:
        return found
    at_once = max(1, min(4096, _ENTRIES_AT_ONCE // system.factors**2))
    for first in range(0, len(found), at_once):
        rows = np.arange(first, min(first + at_once, len(found)))
        damping = np.full(len(rows), 1.0 if floor else 0.1)
        stalls = np.zeros(len(rows))
        for _ in range(steps):
            point, lower, upper = found[rows], lows[rows], highs[rows]
            cost, slope, bend = loss(system.values(point), rows)
            jacobian = system.jacobians(point)
            gradient = (slope[:, None] @ jacobian)[:, 0]
            hessian = (jacobian * bend[:, :, None]).transpose(0, 2, 1) @ jacobian
            if floor is None:
                hessian += system.hessians(point, slope)
            # Damping that fades with the residual keeps its pace where the Jacobian is singular.
            weight = damping if floor is None else damping * cost
            step, is_still = _step(hessian, gradient, weight, lower - point, upper - point)
            trial = np.clip(point + step, lower, upper)
            gain = cost - loss(system.values(trial), rows)[0]
            is_better = gain > 0
            found[rows[is_better]] = trial[is_better]
            damping = np.where(
                is_better, damping / 8, np.maximum(damping * 10, 1e-3 if floor else 1e-7)
            )
            if floor is None:
                stalls = np.where(np.abs(gain) < 1e-14, stalls + 1, 0)
                is_done = stalls >= 2
            else:
                stalls = np.where(np.abs(gain) < 1e-4 * cost, stalls + 1, stalls * ~is_better)
                is_done = (stalls >= 4) | (np.minimum(cost, cost - gain) <= floor)
            going = ~(is_done | is_still) & (damping < 1e12)
            rows, damping, stalls = rows[going], damping[going], stalls[going]
            if not len(rows):
                break
    return found


def _step(
    hessian: Floats, gradient: Floats, damping: Floats, down: Floats, up: Floats
) -> tuple[Floats, NDArray[np.bool_]]:
    """A damped Newton step that stays between `down` and `up`, and whether the row is at rest.

    A factor that the step would carry past its bound is held there, and the others solved again.
    """
    identity = np.eye(gradient.shape[1])
    least = 1e-15 * np.abs(hessian).max(axis=(1, 2)) + 1e-300
    damped = hessian + np.maximum(damping, least)[:, None, None] * identity
    held = ((down >= 0) & (gradient > 0)) | ((up <= 0) & (gradient < 0)) | (down >= up)
    is_still = np.count_nonzero(gradient * ~held, axis=1) == 0
    step = np.zeros_like(gradient)
    rows: Rows | slice = slice(None)
    for _ in range(3):
        free, fixed = ~held[rows], step[rows] * held[rows]
        matrix = np.where(free[:, :, None] & free[:, None, :], damped[rows], identity)
        pull = -(gradient[rows] + (damped[rows] @ fixed[:, :, None])[:, :, 0]) * free
        wanted = fixed + _solve(matrix, pull)
        step[rows] = np.clip(wanted, down[rows], up[rows])
        beyond = wanted != step[rows]
        held[rows] |= beyond
        if not len(rows := np.arange(len(step))[rows][beyond.any(axis=1)]):
            break
    return step, is_still


def _solve(matrices: Floats, vectors: Floats) -> Floats:
    try:
        solutions = np.linalg.solve(matrices, vectors[:, :, None])
    except np.linalg.LinAlgError:  # The damping has canceled a negative curvature exactly.
        solutions = np.linalg.pinv(matrices, hermitian=True) @ vectors[:, :, None]
    return np.asarray(solutions[:, :, 0], dtype=float)


def _dot(first: Floats, second: Floats) -> Floats:
    return np.asarray(np.einsum("ij,ij->i", first, second))

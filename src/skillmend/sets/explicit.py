"""Exact membership, for the sets whose factors follow from a point by a linear solve."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from skillmend.geometry import Floats
from skillmend.sets.forms import Integers
from skillmend.sets.polynomials import Polynomials

_SLACK = 1e-9


@dataclass(frozen=True)
class ExplicitMembership:
    """Equations of which the linear ones fix every factor, except slack in single equations.

    Boxes, balls, shells and inequalities are so, and their intersections, products and images
    under maps that lose no dimension.
    """

    system: Polynomials
    linear_rows: NDArray[np.bool_]
    inverse: Floats
    slack: Floats

    @classmethod
    def of(
        cls, system: Polynomials, weights: Floats, exponents: Integers
    ) -> "ExplicitMembership | None":
        """The exact test for these equations, or None if the linear ones leave a factor free."""
        is_linear = exponents.sum(axis=0) == 1
        linear_rows = np.count_nonzero(weights[:, ~is_linear], axis=1) == 0
        coefficients = weights[:, is_linear] @ exponents[:, is_linear].T
        is_slack = (np.count_nonzero(coefficients, axis=0) == 1) & ~exponents[:, ~is_linear].any(1)
        is_slack &= ~coefficients[linear_rows].any(axis=0)
        matrix = coefficients[linear_rows][:, ~is_slack]
        norms = np.linalg.norm(matrix, axis=0)
        if len(matrix) < matrix.shape[1] or not norms.all():
            return None
        inverse = np.zeros((len(exponents), len(matrix)))
        if matrix.size:
            left, singular, right = np.linalg.svd(matrix / norms, full_matrices=False)
            if singular[-1] < 1e-6 * singular[0]:
                return None
            inverse[~is_slack] = (right.T / singular) @ left.T / norms[:, None]
        return cls(system, linear_rows, inverse, np.abs(coefficients[:, is_slack]).sum(axis=1))

    def is_solvable(self, targets: Floats, leeway: float) -> NDArray[np.bool_]:
        """For each row of targets, whether some factors in [-1, 1] meet them.

        `leeway` widens the set, or narrows it if negative.
        """
        factors = targets[:, self.linear_rows] @ self.inverse.T
        tolerance = _SLACK + leeway
        inside = (np.abs(factors) <= 1 + tolerance).all(axis=1)
        residuals = np.abs(self.system.values(np.clip(factors, -1, 1)) - targets)
        room = np.maximum(self.slack + tolerance, max(tolerance, _SLACK / 1000))
        return np.asarray(inside & (residuals <= room).all(axis=1))

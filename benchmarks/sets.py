"""How often the CPZ solver is right, beside one SLSQP program for each point.

python -m benchmarks.sets
"""

import time

import numpy as np
from scipy.optimize import lsq_linear, minimize
from scipy.spatial import cKDTree

from skillmend.sets import CPZ

SEEDS = range(100, 110)
POINTS = 20


def monomials(factors, exponents):
    return np.prod(factors[..., :, None] ** exponents, axis=-2)


def balls(rng):
    centers, radii = rng.uniform(-2, 2, (3, 3)), rng.uniform(0.2, 1, 3)
    first, second, third = map(CPZ.ball, centers, radii)
    points = rng.uniform(-4, 4, (POINTS, 3))
    gaps = np.linalg.norm(points[:, None] - centers, axis=2) - radii
    return first | second | third, points, np.maximum(gaps.min(axis=1), 0), 1e-5


def rounded_zonotope(rng):
    G, points = rng.normal(size=(4, 6)), rng.normal(size=(POINTS, 4)) * 4
    gaps = [np.linalg.norm(lsq_linear(G, x, (-1, 1), method="bvls").fun) for x in points]
    cpz = CPZ(np.zeros(4), G) + CPZ.ball(np.zeros(4), 0.5)
    return cpz, points, np.maximum(np.array(gaps) - 0.5, 0), 1e-5


def folded(rng):
    """A random polynomial set in the plane, and a dense grid of its points."""
    G, E = rng.normal(size=(2, 5)), rng.integers(0, 3, (3, 5))
    A = np.append(rng.normal(size=3), -1.0)[None]
    R = np.array([[*rng.integers(0, 3, 3), 0], [*rng.integers(1, 3, 3), 0], [0, 0, 0, 1]])
    free = np.stack(np.meshgrid(*[np.linspace(-1, 1, 601)] * 2), axis=-1).reshape(-1, 2)
    factors = np.column_stack([free, monomials(free, R[:2, :3]) @ A[0, :3]])
    return CPZ([0, 0], G, E, A, [0], R), monomials(factors[abs(factors[:, 2]) <= 1], E) @ G.T


def polynomial(rng):
    cpz, dense = folded(rng)
    points = rng.uniform(dense.min(axis=0) - 1, dense.max(axis=0) + 1, (POINTS, 2))
    return cpz, points, cKDTree(dense).query(points)[0], 0.03


def slsqp(cpz, point, rng):
    result = minimize(
        lambda a: np.sum((cpz.c + cpz.G @ monomials(a, cpz.E) - point) ** 2),
        rng.uniform(-1, 1, len(cpz.E)),
        method="SLSQP",
        bounds=[(-1, 1)] * len(cpz.E),
        constraints={"type": "eq", "fun": lambda a: cpz.A @ monomials(a, cpz.R) - cpz.b},
        tol=1e-12,
    )
    return np.sqrt(result.fun)


def main():
    print("| Sets | Right, ours | Right, SLSQP | Our time / SLSQP's |")
    for case in (balls, rounded_zonotope, polynomial):
        right, seconds = np.zeros(2, dtype=int), np.zeros(2)
        for seed in SEEDS:
            rng = np.random.default_rng(seed)
            cpz, points, expected, tolerance = case(rng)
            start = time.process_time()
            ours = cpz.distance(points)
            middle = time.process_time()
            theirs = [slsqp(cpz, point, rng) for point in points]
            seconds += middle - start, time.process_time() - middle
            right += np.sum(np.abs([ours, theirs] - expected) <= tolerance, axis=1)
        total = len(SEEDS) * POINTS
        ratio = seconds[0] / seconds[1]
        print(f"| {case.__name__} | {right[0]} of {total} | {right[1]} | {ratio:.2f} |")
    missed = 0
    for seed in SEEDS:
        rng = np.random.default_rng(seed)
        cpz, dense = folded(rng)
        missed += np.sum(~cpz.contains(rng.choice(dense, 500)))
    print(f"Members of polynomial sets taken for outside: {missed} of {500 * len(SEEDS)}")


if __name__ == "__main__":
    main()

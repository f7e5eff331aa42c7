import numpy as np

from skillmend.symbols.densities import fit_density


def covers(density, *point):
    return bool(np.isfinite(density.score(np.array([point], dtype=float)))[0])


def test_a_blob_is_one_gaussian_that_reaches_five_deviations():
    rng = np.random.default_rng(0)
    density = fit_density(rng.normal([3, 0], [1, 0.001], (2000, 2)), np.full(2, 1e-9), rng)
    assert len(density.centers) == 1
    assert covers(density, 7.7, 0.0047)
    assert not covers(density, 8.5, 0)
    assert not covers(density, 3, 0.0055)


def test_a_ring_gets_kernels_and_its_middle_is_not_covered():
    rng = np.random.default_rng(0)
    angles = rng.uniform(0, 2 * np.pi, 800)
    ring = np.column_stack([np.cos(angles), np.sin(angles)]) + rng.normal(0, 0.01, (800, 2))
    density = fit_density(ring, np.full(2, 0.01), rng)
    assert np.isfinite(density.score(ring)).all()
    assert not covers(density, 0, 0)

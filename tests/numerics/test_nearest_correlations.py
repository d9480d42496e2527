import numpy as np
import pytest
from scipy.optimize import minimize

from g2risk.numerics.correlations import is_between, nearest_correlations, with_blocks

ONE = np.ones((1, 1, 1))


def two_factors(*rhos):
    return np.array([[[1, rho], [rho, 1]] for rho in rhos], float)


def random_matrix(size, seed):
    upper = np.triu(np.random.default_rng(seed).uniform(-0.9, 0.9, (size, size)), 1)
    return upper + upper.T + np.eye(size)


def test_highams_example():
    matrix = np.array([[1.0, 1, 0], [1, 1, 1], [0, 1, 1]])
    nearest = nearest_correlations(matrix, [ONE] * 3)
    assert nearest[np.triu_indices(3, 1)] == pytest.approx([0.7607, 0.1573, 0.7607], abs=5e-5)
    assert np.linalg.norm(nearest - matrix) == pytest.approx(0.5278, abs=5e-5)


@pytest.mark.parametrize("rhos", [(-0.6,), (-0.999,), (-0.95, -0.2, 0.4)])
def test_a_general_optimiser_finds_nothing_nearer(rhos):
    blocks = [two_factors(*rhos), two_factors(*[-0.8] * len(rhos)), np.ones((len(rhos), 1, 1))]
    matrix = random_matrix(5, seed=1)
    is_free = np.triu(is_between(blocks))

    def cases(entries):
        upper = np.zeros((5, 5))
        upper[is_free] = entries
        return with_blocks(upper + upper.T, blocks)

    best = minimize(
        lambda entries: ((entries - matrix[is_free]) ** 2).sum(),
        np.zeros(is_free.sum()),
        constraints={"type": "ineq", "fun": lambda x: np.linalg.eigvalsh(cases(x)).ravel()},
        options={"ftol": 1e-13, "maxiter": 300},
    )
    nearest = nearest_correlations(matrix, blocks)
    assert np.linalg.eigvalsh(cases(nearest[is_free])).min() > -1e-12
    assert nearest[is_free] == pytest.approx(best.x, abs=1e-4)
    assert nearest[0, 1] == rhos[0]


def test_with_a_rho_of_minus_one_the_two_factors_get_opposite_correlations():
    matrix = np.array([[1, 0, 0.5], [0, 1, 0.1], [0.5, 0.1, 1]])
    nearest = nearest_correlations(matrix, [two_factors(-1), ONE])
    assert nearest[2, :2] == pytest.approx([0.2, -0.2], abs=1e-6)

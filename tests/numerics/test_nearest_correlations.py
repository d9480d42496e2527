import numpy as np
import pytest

from g2risk.numerics.correlations import nearest_correlations, with_blocks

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


def alternating_projections(matrix, blocks):
    """Higham's algorithm 3.3, on a copy of the matrix for each case."""
    cases = with_blocks(matrix, blocks)
    correction = 0 * cases
    for _ in range(20_000):
        values, vectors = np.linalg.eigh(cases - correction)
        semidefinite = vectors * values.clip(min=0)[:, None, :] @ vectors.mT
        correction = semidefinite - (cases - correction)
        cases = with_blocks(semidefinite.mean(axis=0), blocks)
    return cases


@pytest.mark.slow
@pytest.mark.parametrize("rhos", [(-0.6,), (-0.98,), (-0.95, -0.2, 0.4)])
def test_it_agrees_with_highams_own_algorithm(rhos):
    blocks = [two_factors(*rhos), two_factors(*[-0.8] * len(rhos)), np.ones((len(rhos), 1, 1))]
    matrix = random_matrix(5, seed=1)
    nearest = with_blocks(nearest_correlations(matrix, blocks), blocks)
    assert np.linalg.eigvalsh(nearest).min() > -1e-12
    assert nearest == pytest.approx(alternating_projections(matrix, blocks), abs=1e-8)


def test_with_a_rho_of_minus_one_the_two_factors_get_opposite_correlations():
    matrix = np.array([[1, 0, 0.5], [0, 1, 0.1], [0.5, 0.1, 1]])
    nearest = nearest_correlations(matrix, [two_factors(-1), ONE])
    assert nearest[2, :2] == pytest.approx([0.2, -0.2], abs=1e-6)

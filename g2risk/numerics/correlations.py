"""Correlation matrices of which some blocks on the diagonal are given."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from g2risk.arrays import Bools, Floats

Blocks = Sequence[Floats]  # down the diagonal, each (cases, size, size)

_PENALTY = 0.5  # of the method of multipliers; it sets the speed, and not the limit
_MOST_ITERATIONS = 5000
_TOLERANCE = 1e-11
_LEAST_VARIANCE = 1e-14  # stands for an eigenvalue of 0
_WIDEST_RATIO = 1e6  # of one eigenvalue in two cases; more would cost the others their digits


def _block_diagonal(blocks: Sequence[Floats]) -> Floats:
    """(..., n, n) from blocks (..., size, size)."""
    edges = np.cumsum([0, *(block.shape[-1] for block in blocks)])
    matrix = np.zeros((*blocks[0].shape[:-2], edges[-1], edges[-1]))
    for block, (first, stop) in zip(blocks, pairwise(edges), strict=True):
        matrix[..., first:stop, first:stop] = block
    return matrix


def is_between(blocks: Blocks) -> Bools:
    """(n, n) whether an entry lies outside the blocks."""
    return _block_diagonal([np.ones(block.shape[1:]) for block in blocks]) == 0


def with_blocks(matrix: Floats, blocks: Blocks) -> Floats:
    """(cases, n, n) the matrix with each case's blocks in the place of its own."""
    return np.where(is_between(blocks), matrix, _block_diagonal(blocks))


def symmetric_root(matrix: Floats) -> Floats:
    """Of the nearest positive semidefinite matrix."""
    values, vectors = np.linalg.eigh(matrix)
    return vectors * np.sqrt(np.maximum(values, 0)) @ vectors.T


def nearest_correlations(matrix: Floats, blocks: Blocks) -> Floats:
    """(n, n) the matrix nearest in the Frobenius norm that is a correlation matrix `with_blocks` in
    every case. It has the first case's blocks. A block's cases must share their eigenvectors, as
    correlation matrices of two rows do.

    This is the problem of Higham (2002), with fixed blocks. His alternating projections crawl when
    a block is nearly singular. So each block is first turned and scaled into the identity, which
    makes the norm a weighted one, and the projections alternate as in the method of multipliers.
    """
    axes = _block_diagonal([_shared_eigenvectors(block) for block in blocks])
    is_free = is_between(blocks)
    variances = np.einsum("ik,cij,jk->ck", axes, _block_diagonal(blocks), axes)
    variances = np.unique(np.maximum(variances, _LEAST_VARIANCE), axis=0)
    least = variances.min(axis=0)
    diagonals = np.minimum(variances / least, _WIDEST_RATIO)
    scale = np.sqrt(np.outer(least, least))

    turned = axes.T @ np.where(is_free, matrix, 0) @ axes
    entries = _weighted_nearest(turned, scale, diagonals, is_free)
    nearest = axes @ (scale * _shrunk_until_valid(entries, diagonals)) @ axes.T
    return with_blocks(np.clip((nearest + nearest.T) / 2, -1, 1), blocks)[0]


def _shared_eigenvectors(block: Floats) -> Floats:
    farthest_from_identity = block[np.abs(block).sum(axis=(1, 2)).argmax()]
    return np.linalg.eigh(farthest_from_identity).eigenvectors


def _weighted_nearest(target: Floats, scale: Floats, diagonals: Floats, is_free: Bools) -> Floats:
    """The free entries (n, n) that, times `scale`, are nearest to the target, and that are positive
    semidefinite with each of the diagonals (cases, n)."""
    fixed = diagonals[:, :, None] * np.eye(len(target))
    entries = np.zeros_like(target)
    multipliers = np.zeros_like(fixed)
    for _ in range(_MOST_ITERATIONS):
        values, vectors = np.linalg.eigh(fixed + entries + multipliers)
        semidefinite = vectors * np.maximum(values, 0)[:, None, :] @ vectors.mT
        misses = fixed + entries - semidefinite
        multipliers += misses
        pull = _PENALTY * (semidefinite - multipliers).mean(axis=0)
        previous, entries = entries, is_free * (scale * target + pull) / (scale**2 + _PENALTY)
        if max(np.abs(misses).max(), np.abs(scale * (entries - previous)).max()) < _TOLERANCE:
            break
    return entries


def _shrunk_until_valid(entries: Floats, diagonals: Floats) -> Floats:
    """So the result is valid however far the iteration has come."""
    deviations = np.sqrt(diagonals)
    standardised = entries / deviations[:, :, None] / deviations[:, None, :]
    return entries / max(1.0, -np.linalg.eigvalsh(standardised).min())

"""The correlations that a job states, and whether the models' own leave them valid."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from g2risk.arrays import Floats
from g2risk.errors import InputError, unknown
from g2risk.models.gaussian import GaussianModel
from g2risk.models.joint import LEAST_EIGENVALUE
from g2risk.numerics.correlations import Blocks, is_between, nearest_correlations, with_blocks


@dataclass(frozen=True)
class StatedCorrelations:
    """A job's file of correlations. With no file, it has no drivers."""

    file: str
    drivers: tuple[str, ...]  # those that it names
    values: Floats  # (drivers, drivers) symmetric; NaN where it is silent
    takes_nearest: bool = False  # in the place of a matrix that is not valid

    def among(self, drivers: Sequence[str]) -> Floats:
        """(drivers, drivers) NaN where the file is silent."""
        if strangers := [name for name in self.drivers if name not in drivers]:
            raise InputError(
                *(f"{self.file}: {unknown('label', name, drivers)}" for name in strangers)
            )
        positions = np.array([drivers.index(name) for name in self.drivers], np.int64)
        matrix = np.full((len(drivers), len(drivers)), np.nan)
        matrix[np.ix_(positions, positions)] = self.values
        return matrix

    def completed(self, drivers: Sequence[str], own: Blocks) -> Floats:
        """(drivers, drivers) valid with the `own_blocks` of every piece, and with the first's."""
        stated = np.nan_to_num(self.among(drivers))
        valid = nearest_if_invalid(stated, own)
        if not self.takes_nearest and (move := self.move_to(valid, drivers, own)):
            least = np.linalg.eigvalsh(with_blocks(stated, own)).min()
            subject = " and ".join(["these", *_own_correlations_text(drivers, own)])
            raise InputError(
                f"{self.file}: {subject} are not a correlation matrix: the least eigenvalue is "
                f"{least:.2g}. The nearest {move}. Mend the file, or set correlations.nearest = "
                "true to use that one"
            )
        return valid

    def move_to(self, used: Floats, drivers: Sequence[str], own: Blocks) -> str | None:
        """In words, how far another matrix lies outside the models' own blocks, if it differs."""
        stated = np.nan_to_num(self.among(drivers))
        moves = np.where(is_between(own), used - stated, 0)
        if not moves.any():
            return None
        row, column = divmod(int(np.abs(np.triu(moves)).argmax()), len(moves))
        return (
            f"is {np.linalg.norm(moves):.3g} away in the Frobenius norm; {drivers[row]} with "
            f"{drivers[column]} moves most, from {stated[row, column]:.4g} to "
            f"{used[row, column]:.4g}"
        )

    def move_warnings(self, used: Floats, drivers: Sequence[str], own: Blocks) -> list[str]:
        move = self.move_to(used, drivers, own)
        cause = "with the models' own, these are not a correlation matrix"
        return [f"{self.file}: {cause}, so the nearest is used. It {move}"] if move else []


NO_CORRELATIONS = StatedCorrelations("", (), np.empty((0, 0)))


def own_blocks(models: Mapping[str, GaussianModel], pair_count: int) -> list[Floats]:
    """The correlations (pieces, factors, factors) among each model's factors, and then a 1 for each
    pair. The steps of all the models cut time into the pieces. A factor with no noise has none."""
    starts = np.unique(np.concatenate([[0.0], *(model.steps for model in models.values())]))
    blocks = []
    for model in models.values():
        noise = model.noise[np.searchsorted(model.steps, starts, side="right")]
        deviations = np.sqrt(np.einsum("pii->pi", noise).clip(min=0))
        scale = 1 / np.where(deviations > 0, deviations, np.inf)
        correlations = np.clip(noise * scale[:, :, None] * scale[:, None, :], -1, 1)
        blocks.append(np.where(np.eye(len(model.speeds), dtype=bool), 1.0, correlations))
    return blocks + [np.ones((len(starts), 1, 1))] * pair_count


def nearest_if_invalid(matrix: Floats, own: Blocks) -> Floats:
    """(drivers, drivers) with the first piece's `own_blocks`."""
    by_piece = with_blocks(matrix, own)
    if np.linalg.eigvalsh(by_piece).min() >= LEAST_EIGENVALUE:
        return by_piece[0]
    return nearest_correlations(matrix, own)


def _own_correlations_text(drivers: Sequence[str], own: Blocks) -> list[str]:
    """A phrase for those of the first piece, if any model has one."""
    matrix = with_blocks(np.zeros((len(drivers), len(drivers))), own)[0]
    entries = [
        f"{drivers[row]} with {drivers[column]} {matrix[row, column]:.4g}"
        for row, column in np.argwhere(np.triu(matrix, 1))
    ]
    return [f"the models' own ({', '.join(entries)})"] if entries else []

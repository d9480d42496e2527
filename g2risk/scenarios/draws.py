"""Random numbers keyed by seed, block of paths and day.

No generator is shared, so neither the workers, the chunking, the number of paths nor the other
trades can change a number. Every as-of date uses the same ones, by day from that date, which keeps
sampling noise out of day-to-day changes.
"""

from dataclasses import dataclass

import numpy as np

from g2risk.arrays import Floats, Ints

BLOCK = 1024  # paths; part of the meaning of a seed, so never change it
_OTHER_LAWS = 99
_GOLDEN = np.uint64(0x9E3779B97F4A7C15)


def _scramble(words: Ints) -> Ints:
    """The output function of SplitMix64 (Steele, Lea and Flood, 2014)."""
    words = (words ^ (words >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    words = (words ^ (words >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return words ^ (words >> np.uint64(31))


@dataclass(frozen=True)
class BlockDraws:
    """See `models.affine.Draws`. With `antithetic`, paths 2k and 2k + 1 mirror each other."""

    seed: int
    block: int
    antithetic: bool
    stream: tuple[int, ...] = ()  # keeps other uses of a seed independent of the paths
    size: int = BLOCK

    @property
    def width(self) -> int:
        return self.size // 2 if self.antithetic else self.size

    def fill(self, days: Ints, out: Floats) -> None:
        sequence = np.random.SeedSequence(self.seed, spawn_key=(self.block, *self.stream))
        bits = np.random.SFC64(sequence)
        normals, state = np.random.Generator(bits).standard_normal, bits.state
        # Setting a hashed state is much quicker than seeding a generator.
        keys = _scramble(state["state"]["state"] + days.astype(np.uint64)[:, None] * _GOLDEN)
        for key, row in zip(keys, out, strict=True):
            state["state"]["state"] = key
            bits.state = state
            normals(out=row)

    def generator(self, key: int) -> np.random.Generator:
        sequence = np.random.SeedSequence(
            self.seed, spawn_key=(self.block, *self.stream, _OTHER_LAWS, key)
        )
        return np.random.Generator(np.random.SFC64(sequence))

    def paths(self, centred: Floats) -> Floats:
        if not self.antithetic:
            return centred
        both = np.empty((*centred.shape[:-1], self.size))
        both[..., 0::2] = centred
        np.negative(centred, out=both[..., 1::2])
        return both

"""Spatially correlated multi-look speckle, by transforming a Gaussian field to the gamma distribution."""

import numpy as np

from snap_ops.algorithms.kernel import Array, Image

_LEVELS = 1 << 14  # the entries of the table that maps Gaussian values to intensities
_REACH = 6.0  # that table spans this many standard deviations on each side


class Speckle:
    """Gamma-distributed intensity of mean 1 and variance 1 / looks, in an image of `width` columns.

    White Gaussian noise is smoothed over 3 x 3 pixels and mapped onto the gamma distribution's quantiles,
    which allows any number of looks at the same cost. `correlation`, up to 0.7, is that of adjacent pixels.
    Each line has its own random stream, so a pixel does not depend on which rows are asked for.
    """

    def __init__(self, width: int, looks: float, correlation: float, seed: tuple[int, ...]) -> None:
        from scipy.special import gammaincinv, ndtr, ndtri

        self._width = width
        self._seed = seed
        # The filter (t, 1, t) correlates neighbours by 2t / (1 + 2t^2). This solves that for t.
        self._tap = correlation / (1 + (1 - 2 * correlation**2) ** 0.5)
        normal = ((np.arange(_LEVELS) + 0.5) / _LEVELS * 2 - 1) * _REACH
        # Looking up 16 random bits is several times faster than drawing from the normal distribution.
        self._normal: Image = ndtri((np.arange(1 << 16) + 0.5) / (1 << 16)).astype(np.float32)
        self._quantiles: Image = (gammaincinv(looks, ndtr(normal)) / looks).astype(np.float32)

    def rows(self, rows: Array) -> Image:
        """The speckle in the rows with these numbers, as float32 of shape (rows, width)."""
        lines = np.unique(rows[:, None] + np.arange(3))
        white = np.empty((len(lines), self._width + 2), np.float32)
        for line, values in zip(lines, white, strict=True):
            bits = np.random.PCG64([*self._seed, line]).random_raw(len(values) // 4 + 1).view(np.uint16)
            self._normal.take(bits[: len(values)], out=values, mode="clip")
        across = self._smooth(white[:, :-2], white[:, 1:-1], white[:, 2:])
        top = np.searchsorted(lines, rows)
        level = self._smooth(across[top], across[top + 1], across[top + 2])
        # Scale to a standard deviation of 1, and then to an index into the table of quantiles.
        level *= _LEVELS / (2 * _REACH * (1 + 2 * self._tap**2))
        level += _LEVELS / 2
        return self._quantiles.take(level.astype(np.intp), mode="clip")

    def _smooth(self, before: Image, middle: Image, after: Image) -> Image:
        total = before + after
        total *= self._tap
        total += middle
        return total

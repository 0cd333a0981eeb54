"""Backscatter along a line of cells, as a random walk.

From one cell to the next it is as likely to rise as to fall, while the noise changes by a known pattern. A Kalman
filter leaves of the observations, and of each pattern, only what such a walk does not explain. Dark cells have
a walk of their own, which reaches from one lead or level floe to the next.
"""

from typing import NamedTuple

import numpy as np

from snap_ops.algorithms.core.rows import row_at
from snap_ops.algorithms.core.sliding import smoothed
from snap_ops.algorithms.kernel import Array, Image, kernel

_LEAST_SIGNAL = 0.1  # of the noise: so much may hide in its error
_WALK, _ROUGHEST = 0.035, 0.3  # of the backscatter, from cell to cell
_TONE, _LONGEST_GAP = 0.25, 40  # how much dark patches differ, when up to so many cells apart
_JUMP = 4  # variances; a larger step is likely the edge of a floe
_SKIPPED, _BRIGHT, _DARK = -1, 0, 1


class Patterns(NamedTuple):
    """Each layer gives a cell one of `width` terms and its value there.

    The first `additive` layers are powers, and the rest are shares of the backscatter.
    """

    terms: Array
    values: Image
    additive: int
    width: int


class Walk(NamedTuple):
    """`left` is observed less noise. `speckle` is its variance, and `roughness` the relative one of a step."""

    left: Image
    signal: Image
    speckle: Image
    roughness: Image
    lane: Array

    @classmethod
    def along_rows(cls, left: Image, noise: Image, speckle: float, darkest: float | None) -> "Walk":
        """Cells up to `darkest` count as dark.

        Levels come from the rows beside a cell: weights that knew its own speckle would bias the fit.
        """
        edged = np.pad(left, 1, constant_values=np.nan)
        above, below, least = edged[:-2, 1:-1], edged[2:, 1:-1], _LEAST_SIGNAL * noise
        beside = (np.fmax(above, below) + np.fmin(above, below)) / 2
        signal = np.maximum(np.where(np.isnan(beside), left, beside), least)
        scatter = (np.float32(speckle) * (signal + noise)) ** 2
        lane = np.where(np.isnan(left), np.int8(_SKIPPED), np.int8(_BRIGHT))
        if darkest is not None:  # a cell beside a bright one may hold a part of it
            brightest = np.fmax(np.fmax(above, below), np.fmax(edged[1:-1, :-2], edged[1:-1, 2:]))
            # Speckle must not decide, or the dark cells would be too dark where the noise is high.
            lane[(beside < darkest) & (np.maximum(left, brightest) < darkest + 3 * speckle * noise)] = _DARK
        pair = np.maximum((left + above) / 2, least) ** 2
        change = np.minimum((left - above) ** 2 - 2 * scatter, _ROUGHEST**2 * pair + 4 * scatter) / pair
        roughness = np.zeros_like(left)
        for which in (_BRIGHT, _DARK):
            if (own := lane == which).any():
                np.copyto(roughness, np.fmax(smoothed(np.where(own, change, np.nan), 7), 0), where=own)
        return cls(left, signal, scatter, roughness + np.float32(_WALK**2), lane)

    def innovations(self, patterns: Patterns, allowed: float = 0.0) -> Image:
        """By row and column: one for each term, and that of `left` last. They have unit variance if all is well.

        While the noise is far off, its steps would pass for edges. So much of a step is `allowed`.
        """
        out = np.zeros((*self.left.shape, patterns.width + 1), np.float32)
        left, signal, speckle, roughness, lane, terms, values = map(
            np.ascontiguousarray, (*self, patterns.terms, patterns.values)
        )
        state = np.empty((2, out.shape[2]), np.float32), np.empty(2), np.empty(2, np.int64)
        _innovations(
            left, signal, speckle, roughness, lane, allowed, terms, values, patterns.additive, *state, out
        )
        return out


@kernel
def _innovations(
    left: Image,
    signal: Image,
    speckle: Image,
    roughness: Image,
    lane: Array,
    allowed: float,
    terms: Array,
    values: Image,
    additive: int,
    unexplained: Image,
    doubt: Array,
    last: Array,
    out: Image,
) -> None:
    """The filter's state is `unexplained`, its variance `doubt` and the `last` column seen, for each lane."""
    count = out.shape[2]
    for y in range(out.shape[0]):
        last[_BRIGHT] = last[_DARK] = -1
        previous = _SKIPPED
        for x in range(out.shape[1]):
            own = lane[y, x]
            cell = row_at(out, y, x)
            if own == _SKIPPED:
                continue
            at = last[own]
            rest = row_at(unexplained, own)
            is_new = previous != own
            previous = own
            last[own] = x
            if at < 0 or x - at > _LONGEST_GAP or (is_new and own == _BRIGHT):
                for term in range(count):
                    rest[term] = 0
                doubt[own] = speckle[y, x]
                continue
            level, step = (signal[y, x] + signal[y, at]) / 2, left[y, x] - left[y, at]
            rest[count - 1] += step
            for layer in range(len(terms)):
                factor = np.float32(1) if layer < additive else level
                rest[terms[layer, y, x]] += factor * values[layer, y, x]
                rest[terms[layer, y, at]] -= factor * values[layer, y, at]
            walk = max(roughness[y, x] * signal[y, x] ** 2, roughness[y, at] * signal[y, at] ** 2)
            walk = walk + 2 * (_TONE * level) ** 2 if is_new else walk * (x - at)
            usual = walk + speckle[y, x] + speckle[y, at]
            walk += max(abs(step) - allowed, 0) ** 4 / (_JUMP**2 * usual)
            total = doubt[own] + walk + speckle[y, x]
            kept, weight = np.float32(speckle[y, x] / total), np.float32(1 / np.sqrt(total))
            for term in range(count):
                value = rest[term] * weight
                value = value if abs(value) > np.float32(1e-9) else np.float32(0)  # denormal numbers are slow
                cell[term], rest[term] = value, value * (kept / weight)
            doubt[own] = (doubt[own] + walk) * kept

"""How a place is seen: its incidence and noise, and the scale on which cells and signatures meet there."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from snap_ops.algorithms.core import DB, Array, Image, from_db, to_db
from snap_ops.algorithms.ice.signatures import Signature

_KNEE = (2e-4, 0.15)  # linear sigma0, and a share of the subtracted noise
_NOISE_ERROR = (5e-5, 0.04)  # the same: what a good subtraction still leaves
_FLOOR_ERROR = 0.15  # of a floor that was left in: its scalloping


@dataclass(frozen=True)
class Conditions:
    """Images of one shape. Powers are linear sigma0.

    Levels are dB of the power plus a knee, since subtracting noise leaves dark surfaces near or below 0.
    """

    incidence: Image
    noise: Image
    """The thermal noise that was subtracted. Its speckle is still there."""
    floor: Image
    """The thermal noise that was left in."""
    polarisation: str
    """HH or VV."""
    angle_spread: float = 0.0
    """In degrees, where the incidence is a guess."""
    sea_offset: float = 0.0
    """As in `Knowledge`."""

    def __getitem__(self, index: Any) -> "Conditions":
        return replace(
            self, incidence=self.incidence[index], noise=self.noise[index], floor=self.floor[index]
        )

    @cached_property
    def knee(self) -> Image:
        return knee(self.noise)

    def expected(self, signature: Signature, widening: float = 0.0) -> Image:
        """A signature here, for `loops.compare`. `widening` in dB allows for a scene that it was not made for."""
        s, angle = signature, self.angle_spread
        co, cross = (from_db(level) for level in s.at(self.incidence))
        return self.expected_power(
            co,
            cross,
            s.co_spread**2 + widening**2 + (s.co_slope * angle) ** 2,
            s.cross_spread**2 + widening**2 + (s.cross_slope * angle) ** 2,
            s.correlation * s.co_spread * s.cross_spread + s.co_slope * s.cross_slope * angle**2,
        )

    def expected_power(self, co: Array, cross: Array, *scatter: Array | float) -> Image:
        """The same from powers without the floor, and from their two variances and covariance in dB²."""
        co_total, cross_total = co + self.floor + self.knee, cross + self.floor + self.knee
        error = DB * (_NOISE_ERROR[0] + _NOISE_ERROR[1] * self.noise + _FLOOR_ERROR * self.floor)
        a, b = co / co_total, cross / cross_total
        fields = (
            to_db(co_total),
            to_db(cross_total),
            a * a * scatter[0] + (error / co_total) ** 2,
            b * b * scatter[1] + (error / cross_total) ** 2,
            a * b * scatter[2],
        )
        return np.array(fields, np.float32)


def knee(noise: Image) -> Image:
    return np.asarray(_KNEE[0] + _KNEE[1] * noise, np.float32)


def observed(cells: Image, noise: Image) -> Image:
    """Levels and their variances for `loops.compare`, from powers and their relative variance."""
    seen, soft = np.empty((4, *noise.shape), np.float32), knee(noise)
    for power, level, variance in zip(cells[:2], seen[:2], seen[2:], strict=True):
        level[:] = to_db(np.maximum(power + soft, soft / 2))
        positive = np.maximum(power, 0)
        variance[:] = np.minimum(cells[2], 1) * (DB * (positive + noise) / (positive + soft)) ** 2
    return seen

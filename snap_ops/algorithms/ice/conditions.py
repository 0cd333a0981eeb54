"""The viewing conditions of a place, and the logarithmic scale on which cells are compared with signatures."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from snap_ops.algorithms.core import DB, Array, Image, from_db, to_db
from snap_ops.algorithms.ice import constants
from snap_ops.algorithms.ice.loops import add_offset
from snap_ops.algorithms.ice.signatures import Signature

_NO_INFORMATION = 1e6  # dB²; with this variance, a missing channel counts for nothing in a comparison


@dataclass(frozen=True)
class Conditions:
    """Images of one shape. Powers are linear sigma0.

    A level is the power plus an offset, in dB, since subtracting noise leaves dark surfaces near or below 0.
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
    channels: tuple[bool, bool] = (True, True)
    """Whether the scene has the co-polarised channel, and the cross-polarised one."""

    def __getitem__(self, index: Any) -> "Conditions":
        return replace(
            self, incidence=self.incidence[index], noise=self.noise[index], floor=self.floor[index]
        )

    def without_floor(self) -> "Conditions":
        """For signatures whose levels already include the noise floor."""
        return replace(self, floor=np.zeros_like(self.floor))

    @cached_property
    def offset(self) -> Image:
        return _offset(self.noise)

    def density(self, per_square_decibel: float) -> np.float32:
        """A density for both channels, on the scale that `loops.compare` has with the channels of this scene."""
        # A missing channel contributes its huge variance. The 3 dB stand for the spread that it would have had.
        return np.float32(per_square_decibel * (1 if all(self.channels) else 3 / _NO_INFORMATION**0.5))

    def expected(self, signature: Signature, widening: float = 0.0) -> Image:
        """A signature at this place, for `loops.compare`. `widening` in dB is added to its spreads."""
        co, cross = signature.at(self.incidence)
        co_tilt = signature.co_slope * self.angle_spread
        cross_tilt = signature.cross_slope * self.angle_spread
        return self.expected_power(
            from_db(co),
            from_db(cross),
            signature.co_spread**2 + widening**2 + co_tilt**2,
            signature.cross_spread**2 + widening**2 + cross_tilt**2,
            signature.correlation * signature.co_spread * signature.cross_spread + co_tilt * cross_tilt,
        )

    def expected_power(self, co: Array, cross: Array, *scatter: Array | float) -> Image:
        """The same from powers without the floor, and from their two variances and covariance in dB²."""
        co_total = co + self.floor + self.offset
        cross_total = cross + self.floor + self.offset
        constant, share = constants.NOISE_ERROR
        error = DB * (constant + share * self.noise + constants.FLOOR_ERROR * self.floor)
        co_gain = co / co_total
        cross_gain = cross / cross_total
        fields = (
            to_db(co_total),
            to_db(cross_total),
            co_gain**2 * scatter[0] + (error / co_total) ** 2,
            cross_gain**2 * scatter[1] + (error / cross_total) ** 2,
            co_gain * cross_gain * scatter[2],
        )
        return np.array(fields, np.float32)


def _offset(noise: Image) -> Image:
    constant, share = constants.LEVEL_OFFSET
    return np.asarray(constant + share * noise, np.float32)


def observed(cells: Image, noise: Image, channels: tuple[bool, bool]) -> Image:
    """Two levels and their two variances, for `loops.compare`.

    `cells` holds the co- and cross-polarised power and the relative variance of their speckle.
    """
    seen = np.empty((4, *noise.shape), np.float32)
    offset = _offset(noise)
    for power, level, variance, present in zip(cells[:2], seen[:2], seen[2:], channels, strict=True):
        if not present:
            level[:] = -25
            variance[:] = _NO_INFORMATION
            continue
        add_offset(power, cells[2], noise, offset, level, variance)
        np.log(level, out=level)
        level *= DB
    return seen

"""The observation model: how incidence angle and thermal noise turn a surface's signature into measured levels.

A level is a power plus an offset, in dB. The offset is needed because noise subtraction leaves dark surfaces near
or below 0. Variances are carried to that scale by first-order error propagation.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from snap_ops.algorithms.core import DB, Array, Image, from_db, to_db
from snap_ops.algorithms.ice import constants
from snap_ops.algorithms.ice.loops import add_offset
from snap_ops.algorithms.ice.signatures import Signature

_NO_INFORMATION = 1e6  # dB²; with this variance, a missing channel counts for nothing in a comparison
_MISSING_LEVEL = -25  # dB; a placeholder for a missing channel, within the range of real levels


@dataclass(frozen=True)
class Conditions:
    """The viewing conditions at a set of places. The three images have one shape, and powers are linear sigma0."""

    incidence: Image
    """The incidence angle in degrees."""
    noise: Image
    """The thermal noise that was subtracted. The speckle of that noise is still in the image."""
    floor: Image
    """The thermal noise that was left in."""
    polarisation: str
    """HH or VV."""
    angle_spread: float = 0.0
    """The standard deviation of the incidence angle in degrees. It is 0 unless the angle is assumed."""
    sea_offset: float = 0.0
    """How much brighter the sea's cross-polarised channel is than its model, in dB."""
    channels: tuple[bool, bool] = (True, True)
    """Whether the scene has the co-polarised channel, and the cross-polarised one."""

    def __getitem__(self, index: Any) -> "Conditions":
        return replace(
            self, incidence=self.incidence[index], noise=self.noise[index], floor=self.floor[index]
        )

    def without_floor(self) -> "Conditions":
        """A copy with no noise floor, for signatures whose levels already include it."""
        return replace(self, floor=np.zeros_like(self.floor))

    @cached_property
    def offset(self) -> Image:
        """The linear sigma0 that is added to a power before its logarithm is taken."""
        return _offset(self.noise)

    def density(self, per_square_decibel: float) -> np.float32:
        """Convert a density per dB² to the scale that `loops.compare` has with the channels of this scene."""
        # A missing channel contributes its huge variance. The 3 dB stand for the spread that it would have had.
        return np.float32(per_square_decibel * (1 if all(self.channels) else 3 / _NO_INFORMATION**0.5))

    def expected(self, signature: Signature, widening: float = 0.0) -> Image:
        """The distribution of a surface's levels at these places, in the form that `expected_power` returns.

        `widening` is a standard deviation in dB, whose square is added to the signature's variances.
        """
        co, cross = signature.at(self.incidence)
        # An error of the incidence angle moves both levels along their slopes.
        co_angle_error = signature.co_slope * self.angle_spread
        cross_angle_error = signature.cross_slope * self.angle_spread
        co_variance = signature.co_spread**2 + widening**2 + co_angle_error**2
        cross_variance = signature.cross_spread**2 + widening**2 + cross_angle_error**2
        covariance = signature.correlation * signature.co_spread * signature.cross_spread
        covariance += co_angle_error * cross_angle_error
        return self.expected_power(from_db(co), from_db(cross), co_variance, cross_variance, covariance)

    def expected_power(
        self,
        co: Array,
        cross: Array,
        co_variance: Array | float,
        cross_variance: Array | float,
        covariance: Array | float,
    ) -> Image:
        """The distribution of the levels of a surface with the given backscatter, for `loops.compare`.

        Parameters
        ----------
        co, cross : arrays of shape (rows, columns)
            The surface's linear sigma0, without the noise floor.
        co_variance, cross_variance, covariance : numbers, or arrays of that shape
            The scatter of its backscatter, in dB².

        Returns
        -------
        array of shape (5, rows, columns)
            The two mean levels in dB, then their two variances and their covariance in dB².
        """
        co_total = co + self.floor + self.offset
        cross_total = cross + self.floor + self.offset
        noise_error = DB * (
            constants.NOISE_ERROR
            + constants.NOISE_ERROR_SHARE * self.noise
            + constants.FLOOR_ERROR * self.floor
        )
        # A gain is the derivative of the level with respect to the surface's backscatter in dB.
        co_gain = co / co_total
        cross_gain = cross / cross_total
        fields = (
            to_db(co_total),
            to_db(cross_total),
            co_gain**2 * co_variance + (noise_error / co_total) ** 2,
            cross_gain**2 * cross_variance + (noise_error / cross_total) ** 2,
            co_gain * cross_gain * covariance,
        )
        return np.array(fields, np.float32)


def _offset(noise: Image) -> Image:
    return np.asarray(constants.LEVEL_OFFSET + constants.LEVEL_OFFSET_SHARE * noise, np.float32)


def observed_levels(cells: Image, noise: Image, channels: tuple[bool, bool]) -> Image:
    """Convert measured powers to levels, for `loops.compare`.

    Parameters
    ----------
    cells : array of shape (3, rows, columns)
        The co- and cross-polarised linear sigma0, and the relative variance of their speckle.
    noise : array of shape (rows, columns)
        The thermal noise that was subtracted, in linear sigma0.
    channels : two booleans
        Whether the scene has the co-polarised channel, and the cross-polarised one.

    Returns
    -------
    array of shape (4, rows, columns)
        The two levels in dB, then the variances that speckle gives them, in dB².
    """
    observed = np.empty((4, *noise.shape), np.float32)
    offset = _offset(noise)
    for power, level, variance, present in zip(cells[:2], observed[:2], observed[2:], channels, strict=True):
        if not present:
            level[:] = _MISSING_LEVEL
            variance[:] = _NO_INFORMATION
            continue
        add_offset(power, cells[2], noise, offset, level, variance)
        np.log(level, out=level)
        level *= DB
    return observed

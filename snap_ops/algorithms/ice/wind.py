"""The backscatter that open water would have at each place, from the wind that the scene's own water shows."""

import numpy as np

from snap_ops.algorithms.core import Array, Image, from_db, ocean, repeated, to_db
from snap_ops.algorithms.core.block_means import block_means
from snap_ops.algorithms.core.sliding import blurred, filled
from snap_ops.algorithms.ice import constants
from snap_ops.algorithms.ice.conditions import Conditions
from snap_ops.algorithms.ice.fields import only


def sea_cross_power(wind: Array, conditions: Conditions) -> Array:
    """The sea's cross-polarised linear sigma0 for a wind in m/s."""
    return from_db(ocean.backscatter(wind, conditions.incidence, "HV") + conditions.sea_offset)


def wind_speeds(water: Image, conditions: Conditions) -> Image:
    """In m/s, from the power of water in both channels. HH or VV is preferred, as noise hides HV in a light wind."""
    co, cross = to_db(np.maximum(water - conditions.floor, constants.LEAST_NOISE))
    if conditions.channels[0]:
        speeds = ocean.wind_speed(co, conditions.incidence, conditions.polarisation)
    else:
        speeds = ocean.wind_speed(cross - conditions.sea_offset, conditions.incidence, "HV")
    return only(speeds, np.isfinite(water[0]))


def expected_water(water: Image, conditions: Conditions) -> Image:
    """What water would return on each area, for `loops.compare`.

    `water` has the shape (2, rows, columns). It holds the mean power of each area's clear water in both channels,
    and NaN where there is none. From there the wind is carried on into the ice.
    """
    sea = np.isfinite(water[0])
    water = np.array([only(blurred(power, 1), sea) for power in water])
    speed = np.exp(filled(np.log(wind_speeds(water, conditions)), np.log(constants.USUAL_WIND)))
    # The speed carries the level across the incidence. What the model cannot explain is carried as it is.
    co, cross = water - conditions.floor
    model = ocean.backscatter(speed, conditions.incidence, conditions.polarisation)
    level = model + filled(to_db(np.maximum(co, constants.LEAST_NOISE)) - model, 0.0)
    cross_model = sea_cross_power(speed, conditions)
    cross = np.maximum(
        cross_model + filled(cross - cross_model, 0.0), -conditions.floor - conditions.offset / 2
    )

    nearness = _nearness(sea)
    near, far = constants.SEA_SCATTER
    fronts = blurred((level - blurred(level, 4)) ** 2, 3)
    variance = (far + (near - far) * nearness) ** 2 + 2 * fronts
    co_variance = variance + (constants.SEA_SLOPE * conditions.angle_spread * (1 - nearness)) ** 2
    covariance = constants.GUST_CORRELATION * variance
    return conditions.expected_power(from_db(level), cross, co_variance, variance, covariance)


def _nearness(sea: Array) -> Array:
    """From 1 in the open sea to 0 some 70 areas away from it."""
    shares = (repeated(blurred(block_means(sea, side), 2), side, sea.shape) for side in constants.SEA_RINGS)
    return np.asarray(np.mean([np.minimum(4 * share, 1) for share in shares], axis=0))

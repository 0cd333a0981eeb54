"""The wind field of a scene, and the backscatter that open water would have under it at each place.

The wind speed is retrieved from the scene's own water by inverting the model functions of `core.ocean`, and is
then extrapolated into the ice.
"""

import numpy as np

from snap_ops.algorithms.core import Array, Image, from_db, ocean, repeated, to_db
from snap_ops.algorithms.core.block_means import block_means
from snap_ops.algorithms.core.sliding import blurred, filled
from snap_ops.algorithms.ice import constants
from snap_ops.algorithms.ice.conditions import Conditions
from snap_ops.algorithms.ice.fields import nan_outside


def sea_cross_power(wind: Array, conditions: Conditions) -> Array:
    """The sea's cross-polarised linear sigma0 for wind speeds in m/s, which have the shape of the conditions."""
    return from_db(ocean.backscatter(wind, conditions.incidence, "HV") + conditions.sea_offset)


def wind_speeds(water: Image, conditions: Conditions) -> Image:
    """Retrieve wind speeds in m/s, with the shape (rows, columns) and NaN where there is no water.

    `water` has the shape (2, rows, columns), and holds the linear sigma0 of water in both channels. HH or VV is
    used if the scene has it, because noise hides HV in a light wind.
    """
    co, cross = to_db(np.maximum(water - conditions.floor, constants.MIN_NOISE))
    if conditions.channels[0]:
        speeds = ocean.wind_speed(co, conditions.incidence, conditions.polarisation)
    else:
        speeds = ocean.wind_speed(cross - conditions.sea_offset, conditions.incidence, "HV")
    return nan_outside(speeds, np.isfinite(water[0]))


def expected_water(water: Image, conditions: Conditions) -> Image:
    """The distribution of the levels that water would have on each area, as `Conditions.expected_power` gives it.

    `water` has the shape (2, rows, columns). It holds the mean linear sigma0 of each area's clear water in both
    channels, and NaN where there is none. From there the wind is extrapolated into the ice.
    """
    sea = np.isfinite(water[0])
    water = np.array([nan_outside(blurred(power, 1), sea) for power in water])
    speed = np.exp(filled(np.log(wind_speeds(water, conditions)), np.log(constants.USUAL_WIND)))
    # The model gives the level at each area's own incidence angle. Its residuals are extrapolated unchanged.
    co, cross = water - conditions.floor
    model = ocean.backscatter(speed, conditions.incidence, conditions.polarisation)
    level = model + filled(to_db(np.maximum(co, constants.MIN_NOISE)) - model, 0.0)
    cross_model = sea_cross_power(speed, conditions)
    lowest_cross = -conditions.floor - conditions.offset / 2  # keeps the level's logarithm defined
    cross = np.maximum(cross_model + filled(cross - cross_model, 0.0), lowest_cross)

    # The prediction is less certain far from the open sea, and at wind fronts.
    nearness = _nearness(sea)
    near = constants.SEA_SCATTER_NEAR
    far = constants.SEA_SCATTER_FAR
    front_variance = blurred((level - blurred(level, 4)) ** 2, 3)
    variance = (far + (near - far) * nearness) ** 2 + 2 * front_variance
    co_variance = variance + (constants.SEA_SLOPE * conditions.angle_spread * (1 - nearness)) ** 2
    covariance = constants.GUST_CORRELATION * variance
    return conditions.expected_power(from_db(level), cross, co_variance, variance, covariance)


def _nearness(sea: Array) -> Array:
    """The proximity of each area to the mask `sea`: 1 in the open sea, falling to 0 some 70 areas away."""
    by_scale = []
    for side in constants.SEA_RINGS:
        sea_share = repeated(blurred(block_means(sea, side), 2), side, sea.shape)
        by_scale.append(np.minimum(4 * sea_share, 1))
    return np.asarray(np.mean(by_scale, axis=0))

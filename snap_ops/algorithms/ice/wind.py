"""The wind that a scene's sea shows."""

from dataclasses import dataclass

import numpy as np

from snap_ops.algorithms.core import Array, Image, from_db, repeated, to_db
from snap_ops.algorithms.core.block_means import block_means
from snap_ops.algorithms.core.sliding import blurred
from snap_ops.algorithms.ice import ocean
from snap_ops.algorithms.ice.conditions import Conditions
from snap_ops.algorithms.ice.fields import filled
from snap_ops.algorithms.ice.survey import SeaSurvey

_DIRECTION_DB = 1.8  # about how far the wind's direction moves the co-polarised level from its mean
_USUAL_WIND = 8.0  # m/s, for leads in a scene without sea
_NEAR_SEA_DB, _FAR_SEA_DB = 0.4, 2.0  # the scatter about the field in the sea, and far from it
_GUST_CORRELATION = 0.6  # between the channels
_UNKNOWN_SLOPE = 0.3  # dB for each degree of doubt in the incidence
_RINGS = (1, 3, 9, 27)  # areas; nearness counts those that hold sea


@dataclass(frozen=True)
class WindField:
    """Measured over the sea, and carried on into the ice. Images on the survey's areas."""

    expected: Image
    """What water would return, for `loops.compare`."""
    nearness: Image
    """From 1 in the sea to 0 some 70 areas away."""


def cross_power(co: Array, conditions: Conditions, turn: float = 0.0) -> Array:
    """What the wind that gives a co-polarised level in dB returns in the other channel."""
    wind = ocean.wind_speed(co, conditions.incidence + turn, conditions.polarisation)
    return from_db(ocean.cross_polarised(wind) + conditions.sea_offset)


def wind_misfit(cells: Image, conditions: Conditions) -> Image:
    """How far in dB the cross-polarised level lies outside those of the winds that the co-polarised allows."""
    c = conditions
    co = to_db(np.maximum(cells[0] - c.floor, c.knee))
    low, high = (cross_power(co + side * _DIRECTION_DB, c, side * 1.5 * c.angle_spread) for side in (-1, 1))
    cross = np.maximum(cells[1], 0) + c.knee
    misfit = np.maximum((low + c.floor / 2 + c.knee) / cross, cross / (high + c.floor + c.knee))
    return np.asarray(np.maximum(to_db(misfit), 0), np.float32)


def wind_field(survey: SeaSurvey, conditions: Conditions, sea: Array) -> WindField:
    c, only_sea = conditions, np.where(sea, np.float32(1), np.float32("nan"))
    co, cross = (blurred((power - c.floor) * only_sea, 1) * only_sea for power in survey.areas[:2])
    level = to_db(np.maximum(co, 1e-4))
    speed = ocean.wind_speed(level, c.incidence, c.polarisation) * only_sea
    speed = np.exp(filled(np.log(speed), np.log(_USUAL_WIND)))
    # The speed carries the level across the incidence. What the model cannot reach is carried as it is.
    model = ocean.co_polarised(speed, c.incidence, c.polarisation)
    level = model + filled(level - model, 0.0)
    usual = float(from_db(ocean.cross_polarised(np.array(_USUAL_WIND)) + c.sea_offset))
    cross = np.maximum(filled(cross, usual), -c.floor - c.knee / 2)

    share = np.where(survey.valid, sea, np.float32("nan"))
    rings = (repeated(np.nan_to_num(blurred(block_means(share, n), 2)), n, sea.shape) for n in _RINGS)
    nearness = np.mean([np.minimum(4 * ring, 1) for ring in rings], axis=0)
    fronts = blurred((level - blurred(level, 4)) ** 2, 3)
    scatter = (_FAR_SEA_DB + (_NEAR_SEA_DB - _FAR_SEA_DB) * nearness) ** 2 + 2 * fronts
    co_scatter = scatter + (_UNKNOWN_SLOPE * c.angle_spread * (1 - nearness)) ** 2
    expected = c.expected_power(from_db(level), cross, co_scatter, scatter, _GUST_CORRELATION * scatter)
    return WindField(expected, nearness)

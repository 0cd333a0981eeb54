"""The thermal noise that a scene still holds, found where an even sea lies on it."""

from dataclasses import replace

import numpy as np

from snap_ops.algorithms.core import Array, Image, to_db
from snap_ops.algorithms.ice.conditions import Conditions
from snap_ops.algorithms.ice.open_sea import ice_distance
from snap_ops.algorithms.ice.signatures import DARKEST, Signatures
from snap_ops.algorithms.ice.survey import SeaSurvey
from snap_ops.algorithms.ice.wind import cross_power, wind_misfit

_CALM_CROSS = 4e-4  # linear sigma0 of a light wind, which lies on top of any floor
_ON_FLOOR = 1.35  # areas up to this factor above the darkest count as lying on it
_EVEN_DB = 0.33  # their texture at most
_LEAST_SHARE = 0.12  # of a strip's areas, and of the strips
_BRIGHTEST_DB = -25.5  # above this, only what resembles no ice can be a floor
_LEAST_FLOOR = 3e-4  # less is within the error of the wind's model
_DARK_SHARE = 0.03  # the quantile that stands for a strip's darkest; the minimum may be a slick or the fringe
_NO_ICE = 3  # standard deviations from every signature


def find_floor(survey: SeaSurvey, conditions: Conditions, signatures: Signatures) -> Image:
    """Linear sigma0 on the areas. It follows the incidence, or the columns if that is unknown."""
    valid, cross = survey.valid, survey.areas[1]
    strips = _strips(conditions, valid)
    darkest = _quantiles(cross, strips, valid, _DARK_SHARE)
    on_floor = valid & (cross < _ON_FLOOR * darkest[strips]) & (survey.texture < _EVEN_DB)
    on_floor &= (cross < 10 ** (_BRIGHTEST_DB / 10)) | (
        ice_distance(survey, conditions, signatures) > _NO_ICE
    )
    counts = np.bincount(strips[valid], minlength=len(darkest))
    seen = np.bincount(strips[on_floor], minlength=len(darkest)) > _LEAST_SHARE * counts
    highest = np.maximum(np.nan_to_num(darkest) - _CALM_CROSS, 0)
    if conditions.angle_spread:
        levels = highest
    else:  # the wind that the other channel shows explains part of it, and in a clean scene all
        co = to_db(np.maximum(survey.areas[0] - highest[strips], DARKEST))
        levels = _quantiles(cross - cross_power(co, conditions), strips, on_floor, 0.5)
        misfit = wind_misfit(survey.areas, replace(conditions, floor=0 * cross))
        levels = np.where(_quantiles(misfit, strips, on_floor, 0.5) > 1, levels, 0)
    levels = np.where(seen & (levels > _LEAST_FLOOR), levels, 0)
    if np.count_nonzero(levels) <= _LEAST_SHARE * np.count_nonzero(counts):
        return np.zeros_like(survey.noise)
    everywhere = np.interp(np.arange(len(seen)), np.flatnonzero(seen), levels[seen])
    return np.asarray(np.minimum(everywhere, highest)[strips], np.float32)


def _strips(conditions: Conditions, valid: Array) -> Array:
    """Each area's number, for strips along the track that are about one area wide."""
    width = valid.shape[1]
    if conditions.angle_spread or not valid.any():
        return np.broadcast_to(np.arange(width), valid.shape)
    low, high = conditions.incidence[valid].min(), conditions.incidence[valid].max()
    count = max(valid.any(axis=0).sum() - 1, 1)
    return np.asarray(
        np.clip((conditions.incidence - low) / (high - low + 1e-3) * count + 0.5, 0, count), int
    )


def _quantiles(values: Array, strips: Array, where: Array, quantile: float) -> Array:
    """For each strip; NaN for an empty one."""
    values, own = values[where], strips[where]
    counts = np.bincount(own, minlength=strips.max() + 1)
    ordered = np.append(values[np.lexsort((values, own))], np.nan)
    return np.asarray(
        ordered[np.where(counts, np.cumsum(counts) - counts + (quantile * counts).astype(int), -1)]
    )

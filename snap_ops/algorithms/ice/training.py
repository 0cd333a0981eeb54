"""Signatures from the areas that an analyst has labelled."""

from collections.abc import Mapping
from dataclasses import replace
from typing import TypeAlias

import numpy as np

from snap_ops.algorithms.core import Array, Image, to_db
from snap_ops.algorithms.ice import constants
from snap_ops.algorithms.ice.conditions import Conditions, observed
from snap_ops.algorithms.ice.constants import FIT_ITERATIONS, LEAST_TRAINING_SAMPLES, TAIL
from snap_ops.algorithms.ice.fitting import Samples, refit
from snap_ops.algorithms.ice.loops import compare
from snap_ops.algorithms.ice.signatures import (
    CALM,
    DEFORMED,
    LEVEL,
    THICK,
    WATER,
    Knowledge,
    Signature,
    Signatures,
)
from snap_ops.algorithms.ice.wind import sea_cross_power, wind_speeds

Labelled: TypeAlias = tuple[Image, Conditions]
"""Samples in one row, as `loops.average_alike` gives them, and the conditions at each."""


def train(labelled: Mapping[str, Labelled], given: Knowledge) -> tuple[Knowledge, Signatures]:
    """The knowledge with the labelled surfaces refitted, and those by themselves. The others stay as given."""
    parts = dict(labelled)
    sea_offset = given.sea_offset
    if water := parts.pop(WATER, None):
        cells, conditions = water
        channel = conditions.channels.index(True)
        limit = given.start(CALM).at(conditions.incidence)[channel] + constants.CALM_MARGIN
        calm = _levels(water)[channel] < limit
        _add(parts, CALM, water, calm)
        if all(conditions.channels) and (~calm).sum() >= LEAST_TRAINING_SAMPLES:
            model = sea_cross_power(wind_speeds(cells[:2], conditions), conditions) + conditions.floor
            ratios = (cells[1] + conditions.offset) / (model + conditions.offset)
            sea_offset += float(to_db(np.maximum(np.median(ratios[~calm]), 0.01)))
    if thick := parts.pop(THICK, None):
        deformed = _is_deformed(thick, given)
        _add(parts, DEFORMED, thick, deformed)
        _add(parts, LEVEL, thick, ~deformed)
    trained = {name: _fitted(part, given.start(name)) for name, part in parts.items()}
    knowledge = replace(
        given,
        signatures={**given.signatures, **trained},
        sea_offset=sea_offset,
        user_supplied=given.user_supplied.union(trained),
    )
    return knowledge, trained


def _levels(part: Labelled) -> Array:
    """Both channels in dB, without the noise floor."""
    cells, conditions = part
    return to_db(np.maximum(cells[:2] - conditions.floor, 10 * constants.LEAST_NOISE))


def _add(parts: dict[str, Labelled], name: str, broad: Labelled, where: Array) -> None:
    """Give a surface its share of a broader label, unless it has polygons of its own."""
    cells, conditions = broad
    if where.sum() >= max(LEAST_TRAINING_SAMPLES, constants.LEAST_LABEL_SHARE * where.size):
        chosen = np.flatnonzero(where)[None]
        parts.setdefault(name, (np.ascontiguousarray(cells[:, 0, chosen]), conditions[0, chosen]))


def _is_deformed(thick: Labelled, given: Knowledge) -> Array:
    """Split thick ice in two by its level, with two-means clustering, or give it all to the nearer kind."""
    conditions = thick[1]
    channel = int(conditions.channels[1])
    levels = _levels(thick)[channel]
    threshold = float(levels.mean())
    for _ in range(FIT_ITERATIONS):
        bright = levels > threshold
        if bright.all() or not bright.any():
            break
        low = levels[~bright].mean()
        high = levels[bright].mean()
        threshold = float(low + high) / 2
    else:
        if high - low > constants.TWO_KINDS:
            return np.asarray(bright)
    middle = np.mean([given.start(name).at(conditions.incidence)[channel] for name in (LEVEL, DEFORMED)])
    return np.full(levels.shape, np.median(levels) > middle)


def _fitted(part: Labelled, prior: Signature) -> Signature:
    """A robust fit, since polygons take in some of their neighbours."""
    cells, conditions = part
    samples = Samples(observed(cells, conditions.noise, conditions.channels), conditions)
    shifts = np.median(_levels(part) - np.array(prior.at(conditions.incidence)), axis=(1, 2))
    co_shift, cross_shift = (shifts * conditions.channels).tolist()
    signature = prior = replace(prior, co=prior.co + co_shift, cross=prior.cross + cross_shift)
    for _ in range(FIT_ITERATIONS // 2):
        _, distance = compare(samples.seen, conditions.expected(signature))
        weights = (TAIL + 2) / (TAIL + distance)
        signature = refit(samples, weights, signature, prior, 0.1, constants.TRAINED_SLOPE_PRIOR)
    return signature

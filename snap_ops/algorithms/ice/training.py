"""Supervised training: robust fits of the signatures to the areas that an analyst has labelled."""

from collections.abc import Mapping
from dataclasses import replace
from typing import TypeAlias

import numpy as np

from snap_ops.algorithms.core import Array, Image, to_db
from snap_ops.algorithms.ice import constants
from snap_ops.algorithms.ice.conditions import Conditions, observed_levels
from snap_ops.algorithms.ice.constants import DEGREES_OF_FREEDOM, FIT_ITERATIONS, MIN_TRAINING_SAMPLES
from snap_ops.algorithms.ice.fitting import Samples, refit
from snap_ops.algorithms.ice.loops import compare
from snap_ops.algorithms.ice.signatures import (
    CALM,
    DEFORMED,
    LEVEL,
    THICK,
    WATER,
    Signature,
    Signatures,
    SignatureSet,
)
from snap_ops.algorithms.ice.wind import sea_cross_power, wind_speeds

Labelled: TypeAlias = tuple[Image, Conditions]
"""The samples of one label, and the conditions at each. The array has the shape (3, 1, samples), and holds both
channels in linear sigma0 and the relative variance of their speckle.
"""


def train(labelled: Mapping[str, Labelled], given: SignatureSet) -> tuple[SignatureSet, Signatures]:
    """Fit a signature to each labelled surface.

    The broad labels "water" and "thick_ice" are first split into surfaces. The result is `given` with the fitted
    signatures in place of its own, and the fitted signatures by themselves.
    """
    parts = dict(labelled)
    sea_offset = given.sea_offset
    if water := parts.pop(WATER, None):
        _, conditions = water
        channel = conditions.channels.index(True)
        limit = given.start(CALM).at(conditions.incidence)[channel] + constants.CALM_MARGIN
        calm = _levels(water)[channel] < limit
        _add_subset(parts, CALM, water, calm)
        if all(conditions.channels) and (~calm).sum() >= MIN_TRAINING_SAMPLES:
            sea_offset += _sea_model_error(water, ~calm)
    if thick := parts.pop(THICK, None):
        deformed = _is_deformed(thick, given)
        _add_subset(parts, DEFORMED, thick, deformed)
        _add_subset(parts, LEVEL, thick, ~deformed)
    trained = {name: _robust_fit(part, given.start(name)) for name, part in parts.items()}
    knowledge = replace(
        given,
        signatures={**given.signatures, **trained},
        sea_offset=sea_offset,
        user_supplied=given.user_supplied.union(trained),
    )
    return knowledge, trained


def _sea_model_error(water: Labelled, is_rough: Array) -> float:
    """How many dB brighter the cross-polarised channel of wind-roughened water is than its model predicts."""
    cells, conditions = water
    model = sea_cross_power(wind_speeds(cells[:2], conditions), conditions) + conditions.floor
    ratios = (cells[1] + conditions.offset) / (model + conditions.offset)
    return float(to_db(np.maximum(np.median(ratios[is_rough]), 0.01)))


def _levels(part: Labelled) -> Array:
    """The backscatter of both channels in dB, after the noise floor is subtracted."""
    cells, conditions = part
    return to_db(np.maximum(cells[:2] - conditions.floor, 10 * constants.MIN_NOISE))


def _add_subset(parts: dict[str, Labelled], name: str, broad: Labelled, where: Array) -> None:
    """Give the surface `name` the samples `where` of a `broad` label, unless it has polygons of its own."""
    cells, conditions = broad
    if where.sum() >= max(MIN_TRAINING_SAMPLES, constants.MIN_LABEL_SHARE * where.size):
        chosen = np.flatnonzero(where)[None]
        parts.setdefault(name, (np.ascontiguousarray(cells[:, 0, chosen]), conditions[0, chosen]))


def _is_deformed(thick: Labelled, given: SignatureSet) -> Array:
    """The mask of the samples of thick ice that are deformed and not level.

    The levels are split by k-means with two clusters. If the clusters lie too near to each other, all samples go
    to the surface whose given signature is nearer.
    """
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
        if high - low > constants.THICK_ICE_SPLIT:
            return np.asarray(bright)
    middle = np.mean([given.start(name).at(conditions.incidence)[channel] for name in (LEVEL, DEFORMED)])
    return np.full(levels.shape, np.median(levels) > middle)


def _robust_fit(part: Labelled, prior: Signature) -> Signature:
    """Fit a signature by iteratively reweighted least squares, because polygons take in some other surfaces."""
    cells, conditions = part
    samples = Samples(observed_levels(cells, conditions.noise, conditions.channels), conditions)
    shifts = np.median(_levels(part) - np.array(prior.at(conditions.incidence)), axis=(1, 2))
    co_shift, cross_shift = (shifts * conditions.channels).tolist()
    prior = replace(prior, co=prior.co + co_shift, cross=prior.cross + cross_shift)
    signature = prior
    for _ in range(FIT_ITERATIONS // 2):
        _, distance = compare(samples.observed, conditions.expected(signature))
        weights = (DEGREES_OF_FREEDOM + 2) / (DEGREES_OF_FREEDOM + distance)
        signature = refit(
            samples, weights, signature, prior, prior_weight=0.1, slope_prior=constants.TRAINED_SLOPE_PRIOR
        )
    return signature

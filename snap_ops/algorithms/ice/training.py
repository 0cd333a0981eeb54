"""Signatures from the areas that an analyst has labelled."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from snap_ops.algorithms.core import Array, Image, to_db
from snap_ops.algorithms.ice.conditions import Conditions, observed
from snap_ops.algorithms.ice.fitting import ROUNDS, Samples, gap, refit
from snap_ops.algorithms.ice.loops import TAIL, compare
from snap_ops.algorithms.ice.signatures import (
    CALM,
    CLASS_OF,
    DARKEST,
    DEFORMED,
    LEVEL,
    THICK,
    WATER,
    Knowledge,
    Signature,
)
from snap_ops.algorithms.ice.wind import cross_power

LEAST_SAMPLES = 4
_SLOPE_PRIOR = 0.5  # degrees²: polygons at one incidence leave the slope as it was
_LEAST_GAP_DB = 3.5  # an untrained signature any nearer would take a trained class's pixels
_TWO_KINDS_DB = 4.0  # in the cross-polarised channel, between level and deformed ice
_CALM_DB = 3.0  # water is calm up to this much above the signature of calm water
_LEAST_SHARE = 0.03  # of a broad label, for one of its surfaces; less is its neighbours' spill


def train(labelled: Mapping[str, tuple[Image, Conditions]], given: Knowledge) -> tuple[Knowledge, set[str]]:
    """The refitted knowledge, and the surfaces that were trained. The labels' cells lie in one row."""
    parts = dict(labelled)
    offset = given.sea_offset
    if WATER in parts:
        cells, conditions = parts.pop(WATER)
        co = to_db(np.maximum(cells[0] - conditions.floor, DARKEST))
        calm = co < given.start(CALM).at(conditions.incidence)[0] + _CALM_DB
        _add(parts, CALM, cells, conditions, calm)
        if (~calm).sum() >= LEAST_SAMPLES:
            soft = (cells[1] + conditions.knee) / (
                cross_power(co, conditions) + conditions.floor + conditions.knee
            )
            offset += float(to_db(np.maximum(np.median(soft[~calm]), 0.01)))
    if THICK in parts:
        cells, conditions = parts.pop(THICK)
        bright = _deformed(to_db(np.maximum(cells[1], 1e-4)), given)
        _add(parts, DEFORMED, cells, conditions, bright)
        _add(parts, LEVEL, cells, conditions, ~bright)
    trained = {name: _fitted(*part, given.start(name)) for name, part in parts.items()}
    middle = float(np.mean([conditions.incidence.mean() for _, conditions in labelled.values()]))
    kept = {
        name: signature
        for name, signature in given.signatures.items()
        if all(
            CLASS_OF[name] == CLASS_OF[n] or gap(signature, s, middle) > _LEAST_GAP_DB
            for n, s in trained.items()
        )
    }
    return replace(given, signatures={**kept, **trained}, sea_offset=offset), set(trained)


def _add(
    parts: dict[str, tuple[Image, Conditions]], name: str, cells: Image, conditions: Conditions, where: Array
) -> None:
    """Give a surface its share of a broader label, unless it has polygons of its own."""
    if where.sum() >= max(LEAST_SAMPLES, _LEAST_SHARE * where.size):
        chosen = np.flatnonzero(where)[None]
        parts.setdefault(name, (np.ascontiguousarray(cells[:, 0, chosen]), conditions[0, chosen]))


def _deformed(cross: Array, given: Knowledge) -> Array:
    """Split thick ice in two by its cross-polarised level, or give it all to the nearer kind."""
    threshold = float(cross.mean())
    for _ in range(ROUNDS):
        if (bright := cross > threshold).all() or not bright.any():
            break
        low, high = cross[~bright].mean(), cross[bright].mean()
        threshold = float(low + high) / 2
    else:
        if high - low > _TWO_KINDS_DB:
            return np.asarray(bright)
    return np.full(cross.shape, 2 * np.median(cross) > given.start(LEVEL).cross + given.start(DEFORMED).cross)


def _fitted(cells: Image, conditions: Conditions, prior: Signature) -> Signature:
    """Robustly, since polygons take in some of their neighbours."""
    samples = Samples(observed(cells, conditions.noise), conditions)
    power = to_db(np.maximum(cells[:2] - conditions.floor, DARKEST))
    co, cross = np.median(power - np.array(prior.at(conditions.incidence)), axis=(1, 2)).tolist()
    signature = prior = replace(prior, co=prior.co + co, cross=prior.cross + cross)
    for _ in range(ROUNDS):
        distance = compare(samples.seen, conditions.expected(signature))[1]
        signature = refit(samples, (TAIL + 2) / (TAIL + distance), signature, prior, 0.1, _SLOPE_PRIOR)
    return signature

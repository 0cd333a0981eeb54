"""What the surfaces that are clear in one part of a scene say about the doubtful parts."""

from typing import NamedTuple

import numpy as np

from snap_ops.algorithms.core import Array, Image, to_db
from snap_ops.algorithms.core.block_means import block_means
from snap_ops.algorithms.core.sliding import blurred, dilate
from snap_ops.algorithms.ice import constants
from snap_ops.algorithms.ice.conditions import Conditions
from snap_ops.algorithms.ice.constants import AREA
from snap_ops.algorithms.ice.fields import only
from snap_ops.algorithms.ice.fitting import SignatureFit
from snap_ops.algorithms.ice.loops import compare
from snap_ops.algorithms.ice.signatures import CALM
from snap_ops.algorithms.ice.survey import SeaSurvey


class SignatureOdds(NamedTuple):
    """Images on samples."""

    ice_odds: Image
    """The likelihood of ice over that of water, in dB."""
    is_taught: Array
    """Where a signature of the user's fits best, and so may overrule the network."""


def signature_odds(
    levels: Image,
    survey: SeaSurvey,
    conditions: Conditions,
    fit: SignatureFit,
    water: Image,
    taught: frozenset[str],
) -> SignatureOdds:
    """`levels` are the samples' observed levels, and `water` is what the wind field expects on each area.

    A surface that the scene shows nowhere is no evidence for its own side, but it does cancel evidence for the other.
    """
    unmatched = conditions.density(constants.UNMATCHED_DENSITY)
    as_water = np.maximum(compare(levels, water, AREA)[0], unmatched)
    as_ice = np.full_like(as_water, unmatched)
    as_absent_ice, as_calm, as_taught = np.zeros((3, *as_water.shape), np.float32)
    for name, signature in fit.signatures.items():
        density = compare(levels, conditions.expected(signature), AREA)[0]
        if name in taught:
            as_taught = np.maximum(as_taught, density)
        if name == CALM:
            as_calm = density
        elif name in fit.present | taught:
            as_ice = np.maximum(as_ice, density)
        else:
            as_absent_ice = np.maximum(as_absent_ice, density)
    if taught - {CALM} and all(conditions.channels):
        # The wind field also fits ice that the network took for water. Texture shows where that has happened.
        as_water = np.where((as_taught >= as_ice) & _is_textured(levels, survey.valid), unmatched, as_water)
    if CALM in taught:
        as_water = np.maximum(as_water, as_calm)
    elif conditions.channels[0]:
        as_water = np.maximum(as_water, as_calm * _is_darker_than_its_surroundings(levels, survey))
    is_taught = as_taught >= np.maximum(as_ice, as_water)
    for_ice = np.maximum(as_ice, np.minimum(as_absent_ice, as_water))
    for_water = np.maximum(as_water, np.minimum(as_calm, as_ice))
    return SignatureOdds(to_db(np.where(is_taught, as_ice / as_water, for_ice / for_water)), is_taught)


def _is_textured(levels: Image, valid: Array) -> Array:
    """Where the channels vary together more than they do over a sea. Edges between surfaces do not count."""
    co, cross = (only(level, valid) - blurred(only(level, valid), 4) for level in levels[:2])
    near_edge = dilate(np.hypot(co, cross) > constants.EDGE_CONTRAST, 2) > 0
    return np.asarray(blurred(only(co * cross, ~near_edge), 8) > constants.SEA_TEXTURE**2)


def _is_darker_than_its_surroundings(levels: Image, survey: SeaSurvey) -> Array:
    """In the co-polarised channel. This tells a lead from a wide field of dark fast ice."""
    radius = max(round(constants.LEAD_METRES / (AREA * survey.sizes.sample_metres)), 1)
    surroundings = blurred(block_means(only(levels[0], survey.valid), AREA), radius)
    return np.asarray(levels[0] < survey.on_samples(surroundings) - constants.LEAD_CONTRAST)

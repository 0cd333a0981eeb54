"""What the surfaces that are clear in one part of a scene say about the doubtful parts."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from snap_ops.algorithms.core import Array, Image, to_db
from snap_ops.algorithms.core.block_means import block_means
from snap_ops.algorithms.core.sliding import blurred, dilate
from snap_ops.algorithms.ice import constants
from snap_ops.algorithms.ice.conditions import Conditions
from snap_ops.algorithms.ice.constants import AREA
from snap_ops.algorithms.ice.evidence import Evidence
from snap_ops.algorithms.ice.fields import only
from snap_ops.algorithms.ice.fitting import SignatureFit
from snap_ops.algorithms.ice.loops import compare
from snap_ops.algorithms.ice.signatures import CALM, Knowledge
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
    evidence: Evidence,
    given: Knowledge,
) -> SignatureOdds:
    """`levels` are the samples' observed levels, and `water` is what the wind field expects on each area.

    Outside the pack, a surface that the scene shows nowhere is no evidence for its own side. It only cancels
    evidence for the other.
    """
    taught = given.taught
    floor_ignored = replace(conditions, floor=np.zeros_like(conditions.floor))
    unmatched = conditions.density(constants.UNMATCHED_DENSITY)
    in_pack = _in_pack(evidence, survey)
    prior_weight = 1 - (1 - constants.PACK_WATER_WEIGHT) * in_pack
    as_water = np.fmax(compare(levels, water, AREA)[0] * prior_weight, unmatched)
    as_ice = np.full_like(as_water, unmatched)
    as_absent_ice, as_calm, as_taught = np.zeros((3, *as_water.shape), np.float32)
    for name, signature in fit.signatures.items():
        density = compare(levels, conditions.expected(signature), AREA)[0]
        if name in taught:  # a signature file may hold the levels with the noise floor in them
            density = np.maximum(density, compare(levels, floor_ignored.expected(given.start(name)), AREA)[0])
            as_taught = np.maximum(as_taught, density)
        if name == CALM:
            as_calm = density
        elif name in fit.present | taught:
            as_ice = np.maximum(as_ice, density)
        else:
            as_absent_ice = np.maximum(as_absent_ice, density)
    as_ice = np.maximum(as_ice, in_pack * as_absent_ice)
    if all(conditions.channels) and survey.sizes.sample_metres <= constants.TEXTURE_METRES:
        # The wind field also fits ice that the network took for water. Texture shows where that has happened.
        covariance, variance = _texture(levels, survey.valid)
        is_textured = covariance > constants.SEA_TEXTURE**2
        is_textured &= (covariance > constants.SHARED_TEXTURE * variance) | (as_taught >= as_ice)
        as_ice = np.where(is_textured, np.maximum(as_ice, as_absent_ice), as_ice)
        as_water = np.where(is_textured & (as_ice > constants.NEAR_MATCH * as_water), unmatched, as_water)
    if CALM in taught:
        as_water = np.maximum(as_water, as_calm)
    else:
        # A lead is darker than its surroundings, and a wide field of dark fast ice is not.
        is_lead = (
            levels[0] < _surroundings(levels[0], survey, constants.LEAD_METRES) - constants.LEAD_CONTRAST
        )
        as_water = np.maximum(as_water, as_calm * is_lead)
    is_taught = as_taught >= np.maximum(as_ice, as_water)
    if not all(conditions.channels):  # in one channel, some wind matches every signature
        return SignatureOdds(to_db(as_ice / as_water) * is_taught, is_taught)
    for_ice = np.maximum(as_ice, np.minimum(as_absent_ice, as_water))
    for_water = np.maximum(as_water, np.minimum(as_calm * prior_weight, as_ice))
    return SignatureOdds(to_db(np.where(is_taught, as_ice / as_water, for_ice / for_water)), is_taught)


def _texture(levels: Image, valid: Array) -> tuple[Image, Image]:
    """The local covariance of the channels, and the variance of the co-polarised one. Edges do not count."""
    co, cross = (only(level, valid) - blurred(only(level, valid), 4) for level in levels[:2])
    inside = dilate(np.hypot(co, cross) > constants.EDGE_CONTRAST, 2) == 0
    return blurred(only(co * cross, inside), 8), blurred(only(co * co, inside), 8)


def _in_pack(evidence: Evidence, survey: SeaSurvey) -> Array:
    """From 0 to 1, by how far clear ice outweighs clear water around each sample. Doubt counts a little as water."""
    ice = _surroundings(evidence.clear_ice, survey, constants.PACK_METRES)
    water = _surroundings(evidence.clear_water, survey, constants.PACK_METRES)
    ice_share = np.nan_to_num(ice / (ice + water + constants.PACK_DOUBT))
    return np.asarray(np.interp(ice_share, constants.PACK_SHARES, (0, 1)), np.float32)


def _surroundings(values: Image, survey: SeaSurvey, metres: float) -> Array:
    """The mean around each sample, within a radius."""
    radius = max(round(metres / (AREA * survey.sizes.sample_metres)), 1)
    return survey.on_samples(blurred(block_means(only(values, survey.valid), AREA), radius))

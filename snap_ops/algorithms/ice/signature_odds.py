"""What the signatures say about each sample, as likelihood ratios of ice over water in dB."""

from typing import NamedTuple

import numpy as np

from snap_ops.algorithms.core import Array, Image, to_db
from snap_ops.algorithms.core.block_means import block_means
from snap_ops.algorithms.core.interpolation import interpolated
from snap_ops.algorithms.core.sliding import blurred, dilate
from snap_ops.algorithms.ice import constants
from snap_ops.algorithms.ice.conditions import Conditions
from snap_ops.algorithms.ice.constants import AREA
from snap_ops.algorithms.ice.evidence import Evidence
from snap_ops.algorithms.ice.fields import only, share
from snap_ops.algorithms.ice.fitting import SignatureFit
from snap_ops.algorithms.ice.loops import compare
from snap_ops.algorithms.ice.signatures import CALM, Knowledge
from snap_ops.algorithms.ice.survey import SeaSurvey

_NODES_IN_RADIUS = 4


class Likelihoods(NamedTuple):
    """Probability densities of the samples' observed levels."""

    sea: Image
    """Under the wind that the scene's open sea shows."""
    by_surface: dict[str, Image]
    """Under each signature that the scene shows or that the user has supplied."""
    absent_ice: Image
    """Under the best of the other signatures of ice."""
    unmatched: np.float32
    """The density under which a sample is evidence for neither side."""

    @classmethod
    def of(
        cls, levels: Image, conditions: Conditions, expected_sea: Image, fit: SignatureFit, given: Knowledge
    ) -> "Likelihoods":
        """`levels` are on samples, as `conditions.observed` gives them. `expected_sea` is on areas."""
        by_surface = {}
        absent_ice = np.zeros_like(levels[0])
        for name, signature in fit.signatures.items():
            density = compare(levels, conditions.expected(signature), AREA)[0]
            if name in fit.present:
                by_surface[name] = density
            elif name != CALM:
                np.maximum(absent_ice, density, out=absent_ice)
            if name in given.user_supplied:  # the user's levels have any noise floor in them already
                as_given = compare(levels, conditions.without_floor().expected(given.start(name)), AREA)[0]
                by_surface[name] = np.maximum(by_surface.get(name, 0), as_given)
        sea = np.fmax(compare(levels, expected_sea, AREA)[0], 0)
        return cls(sea, by_surface, absent_ice, conditions.density(constants.UNMATCHED_DENSITY))

    @property
    def ice(self) -> Image:
        """Under the best signature of ice."""
        best = np.zeros_like(self.sea)
        for name, density in self.by_surface.items():
            if name != CALM:
                np.maximum(best, density, out=best)
        return best


def pack_odds(likelihoods: Likelihoods, evidence: Evidence, survey: SeaSurvey) -> Image:
    """The likelihood ratio in dB of the nearby ice over the nearby open sea, for each sample.

    Ice and sea are each weighted by how much of them lies nearby. Deep in the pack, a signature of ice counts even
    if the scene shows it nowhere clearly, as happens with level fast ice.
    """
    enough_water, enough_ice = constants.NEARBY_SHARES
    sea_nearby = np.minimum(_mean_nearby(evidence.open_sea, survey) / enough_water, 1)
    water_nearby = np.minimum(_mean_nearby(evidence.clear_water, survey) / enough_water, 1)
    ice_nearby = np.minimum(_mean_nearby(evidence.clear_ice, survey) / enough_ice, 1)
    lowest, highest = constants.PACK_FRACTIONS
    concentration = _mean_nearby(evidence.ice_fraction, survey, constants.PACK_METRES)
    in_pack = np.clip((concentration - lowest) / (highest - lowest), 0, 1) * (1 - water_nearby)
    for_ice = np.maximum(likelihoods.ice, likelihoods.absent_ice * in_pack) + likelihoods.unmatched
    for_sea = likelihoods.sea * sea_nearby + likelihoods.unmatched
    return np.asarray(ice_nearby * to_db(for_ice / for_sea), np.float32)


def user_odds(likelihoods: Likelihoods, user_supplied: frozenset[str], unlike_sea: Array) -> Image:
    """The odds where a signature of the user's explains a sample best, and 0 elsewhere.

    The wind was measured on whatever the network took for sea, so it also explains ice that the network missed.
    It therefore does not count on the samples that are `unlike_sea`, if a signature explains them nearly as well.
    """
    for_ice = np.maximum(likelihoods.ice, likelihoods.unmatched)
    is_missed_ice = unlike_sea & (for_ice > constants.NEAR_MATCH * likelihoods.sea)
    for_water = np.maximum(likelihoods.sea * ~is_missed_ice, likelihoods.unmatched)
    if CALM in user_supplied:
        for_water = np.maximum(for_water, likelihoods.by_surface[CALM])
    best = np.maximum(for_ice, for_water)
    is_users = np.any([likelihoods.by_surface[name] >= best for name in user_supplied], axis=0)
    return np.where(is_users, to_db(for_ice / for_water), np.float32(0))


def refuted_sea(likelihoods: Likelihoods, network_water: Array, labelled_ice: Array) -> Array:
    """The network's water that a signature of ice explains, if an analyst has labelled most of it as ice.

    Because a majority is needed, this can never turn more true water into ice than the labels have corrected.
    """
    looks_like_ice = likelihoods.ice > np.maximum(
        constants.NEAR_MATCH * likelihoods.sea, likelihoods.unmatched
    )
    disputed = network_water & looks_like_ice
    return np.asarray(disputed & (share(labelled_ice, disputed) > 0.5))


def has_ice_texture(levels: Image, valid: Array) -> Array:
    """Where the two channels vary together more than a sea's do. Their speckle is independent, and cancels."""
    co, cross = (only(level, valid) - blurred(only(level, valid), 4) for level in levels[:2])
    off_edges = dilate(np.hypot(co, cross) > constants.EDGE_CONTRAST, 2) == 0
    covariance = blurred(only(co * cross, off_edges), 8)
    return np.asarray(covariance > constants.SEA_TEXTURE**2)


def _mean_nearby(values: Array, survey: SeaSurvey, metres: float = constants.NEARBY_METRES) -> Image:
    """The mean over the valid samples within a radius of each."""
    side = max(round(metres / _NODES_IN_RADIUS / survey.sizes.sample_metres), 1)
    means = blurred(block_means(only(values, survey.valid), side), _NODES_IN_RADIUS)
    return interpolated(np.nan_to_num(means), side, values.shape)

"""Likelihood ratios of ice to water for each sample, in dB, from the signatures and the wind field."""

from typing import NamedTuple

import numpy as np

from snap_ops.algorithms.core import Array, Image, to_db
from snap_ops.algorithms.core.block_means import block_means
from snap_ops.algorithms.core.interpolation import interpolated
from snap_ops.algorithms.core.morphology import dilate
from snap_ops.algorithms.core.sliding import blurred
from snap_ops.algorithms.ice import constants
from snap_ops.algorithms.ice.conditions import Conditions
from snap_ops.algorithms.ice.constants import AREA
from snap_ops.algorithms.ice.evidence import Evidence
from snap_ops.algorithms.ice.fields import nan_outside, share
from snap_ops.algorithms.ice.fitting import SignatureFit
from snap_ops.algorithms.ice.loops import compare
from snap_ops.algorithms.ice.signatures import CALM, SignatureSet
from snap_ops.algorithms.ice.survey import SeaSurvey

_NODES_IN_RADIUS = 4  # wide means are computed on a coarse grid, with this many nodes along their radius


class Likelihoods(NamedTuple):
    """The probability densities of the observed levels under several hypotheses, as images on the samples."""

    sea: Image
    """The density for water, under the wind that the scene's open sea shows."""
    by_surface: dict[str, Image]
    """The density for each signature that the scene shows or that the user has supplied."""
    absent_ice: Image
    """The highest density among the signatures of ice that the fit did not find in the scene."""
    unmatched: np.float32
    """A sample whose densities are all below this constant is evidence for neither water nor ice."""

    @classmethod
    def of(
        cls,
        levels: Image,
        conditions: Conditions,
        expected_sea: Image,
        fit: SignatureFit,
        given: SignatureSet,
    ) -> "Likelihoods":
        """Compare the samples with the wind field and with each signature.

        `levels` is the result of `conditions.observed_levels` on the samples. `conditions` and `expected_sea`,
        which is the result of `wind.expected_water`, are on the areas.
        """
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
        """The highest density among the signatures of ice in `by_surface`."""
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
    sea_nearby = np.minimum(_mean_nearby(evidence.open_sea, survey) / constants.NEARBY_WATER_SHARE, 1)
    water_nearby = np.minimum(_mean_nearby(evidence.clear_water, survey) / constants.NEARBY_WATER_SHARE, 1)
    ice_nearby = np.minimum(_mean_nearby(evidence.clear_ice, survey) / constants.NEARBY_ICE_SHARE, 1)
    lowest, highest = constants.PACK_FRACTIONS
    concentration = _mean_nearby(evidence.ice_fraction, survey, constants.PACK_METRES)
    in_pack = np.clip((concentration - lowest) / (highest - lowest), 0, 1) * (1 - water_nearby)
    ice_density = np.maximum(likelihoods.ice, likelihoods.absent_ice * in_pack) + likelihoods.unmatched
    sea_density = likelihoods.sea * sea_nearby + likelihoods.unmatched
    return np.asarray(ice_nearby * to_db(ice_density / sea_density), np.float32)


def user_odds(likelihoods: Likelihoods, user_supplied: frozenset[str], unlike_sea: Array) -> Image:
    """The likelihood ratio of ice to water in dB where a user's signature fits best, and 0 elsewhere.

    The wind was measured on whatever the network took for sea, so it also explains ice that the network missed.
    The sea's likelihood is therefore ignored on the samples of the mask `unlike_sea`, if a signature of ice
    explains them nearly as well.
    """
    ice_density = np.maximum(likelihoods.ice, likelihoods.unmatched)
    is_missed_ice = unlike_sea & (ice_density > constants.NEAR_MATCH * likelihoods.sea)
    water_density = np.maximum(likelihoods.sea * ~is_missed_ice, likelihoods.unmatched)
    if CALM in user_supplied:
        water_density = np.maximum(water_density, likelihoods.by_surface[CALM])
    best = np.maximum(ice_density, water_density)
    user_fits_best = np.any([likelihoods.by_surface[name] >= best for name in user_supplied], axis=0)
    return np.where(user_fits_best, to_db(ice_density / water_density), np.float32(0))


def refuted_sea(likelihoods: Likelihoods, network_water: Array, labelled_ice: Array) -> Array:
    """The mask of the samples that the network took for water although an analyst's labels indicate ice.

    A sample is disputed if the network calls it water and a signature of ice explains it. All disputed samples
    are returned if the analyst has labelled most of them as ice, and otherwise none. Because a majority is
    needed, this can never turn more true water into ice than the labels have corrected.
    """
    threshold = np.maximum(constants.NEAR_MATCH * likelihoods.sea, likelihoods.unmatched)
    looks_like_ice = likelihoods.ice > threshold
    disputed = network_water & looks_like_ice
    return np.asarray(disputed & (share(labelled_ice, disputed) > 0.5))


def has_ice_texture(levels: Image, valid: Array) -> Array:
    """The mask of the samples around which the two channels have more local covariance than a sea has.

    The speckle of the channels is independent, so their covariance measures texture alone. `levels` is the result
    of `conditions.observed_levels`, and `valid` the mask of the samples that have data.
    """
    co = _high_pass(nan_outside(levels[0], valid))
    cross = _high_pass(nan_outside(levels[1], valid))
    off_edges = ~dilate(np.hypot(co, cross) > constants.EDGE_CONTRAST, 2)
    covariance = blurred(nan_outside(co * cross, off_edges), 8)
    return np.asarray(covariance > constants.SEA_TEXTURE**2)


def _high_pass(level: Image) -> Image:
    return level - blurred(level, 4)


def _mean_nearby(values: Array, survey: SeaSurvey, metres: float = constants.NEARBY_METRES) -> Image:
    """For each sample, the mean of `values` over the valid samples within `metres`, weighted by a triangle."""
    side = max(round(metres / _NODES_IN_RADIUS / survey.sizes.sample_metres), 1)
    means = blurred(block_means(nan_outside(values, survey.valid), side), _NODES_IN_RADIUS)
    return interpolated(np.nan_to_num(means), side, values.shape)

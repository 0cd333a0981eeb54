"""The model of a whole scene, which is fitted before any cell is classified: ice fractions, signatures and wind."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from snap_ops.algorithms.core import Array, Image, Scan, from_db
from snap_ops.algorithms.core.block_means import block_means
from snap_ops.algorithms.core.sliding import blurred
from snap_ops.algorithms.ice import constants
from snap_ops.algorithms.ice.conditions import Conditions, observed_levels
from snap_ops.algorithms.ice.constants import AREA
from snap_ops.algorithms.ice.evidence import Evidence
from snap_ops.algorithms.ice.fields import nan_outside, share, spread_evenly
from snap_ops.algorithms.ice.fitting import Samples, SignatureFit, fit_signatures
from snap_ops.algorithms.ice.loops import average_alike
from snap_ops.algorithms.ice.rule_table import RuleTable
from snap_ops.algorithms.ice.signature_odds import (
    Likelihoods,
    has_ice_texture,
    pack_odds,
    refuted_sea,
    user_odds,
)
from snap_ops.algorithms.ice.signatures import (
    CALM,
    CLASS_OF,
    REFERENCE_INCIDENCE,
    WATER,
    Signatures,
    SignatureSet,
)
from snap_ops.algorithms.ice.similar_samples import similar_fraction
from snap_ops.algorithms.ice.survey import SeaSurvey
from snap_ops.algorithms.ice.training import Labelled, train
from snap_ops.algorithms.ice.wind import expected_water, wind_speeds


@dataclass(frozen=True)
class SceneModel:
    """Everything that the classifier of cells needs to know about the whole scene."""

    survey: SeaSurvey
    conditions: Conditions
    """The viewing conditions on the areas."""
    evidence: Evidence
    """The final ice fraction of each sample."""
    levels: Image
    """Shape (4, rows, columns): each sample's two levels in dB and their variances, after `average_alike`."""
    water: Image
    """Shape (2, rows, columns): the mean linear sigma0 of each area's clear water, or NaN where it has none."""
    expected_water: Image
    """Shape (5, rows, columns): the distribution of the levels that water would have on each area."""
    given: SignatureSet
    """The signatures that the fit started from, including those from training polygons."""
    fit: SignatureFit
    trained: Signatures
    """The trained signatures as the polygons show them, that is, with any noise floor in them."""
    unexplained: Array
    """The mask of the areas whose backscatter is impossible for both sea and ice."""

    @property
    def knowledge(self) -> SignatureSet:
        """The fitted and trained signatures, in the form in which they are saved for other scenes."""
        signatures = {**self.fit.signatures, **self.trained}
        return SignatureSet(signatures, self.conditions.sea_offset, self.conditions.polarisation)

    @property
    def sea_share(self) -> float:
        """The share of the valid samples that are clear water."""
        return share(self.evidence.clear_water, self.survey.valid)

    @property
    def unexplained_share(self) -> float:
        return share(self.survey.on_samples(self.unexplained), self.survey.valid)

    @property
    def winds(self) -> Array:
        """The wind speeds in m/s of the areas that have clear water, as a flat array.

        HV is used where the wind is strong enough to show in it, because HV does not depend on the wind
        direction.
        """
        speeds = wind_speeds(self.water, self.conditions)
        if all(self.conditions.channels):
            from_cross = wind_speeds(self.water, replace(self.conditions, channels=(False, True)))
            speeds = np.where(np.minimum(from_cross, speeds) > constants.CROSS_WIND, from_cross, speeds)
        return np.extract(np.isfinite(self.water[0]), speeds)

    @property
    def measured_classes(self) -> list[int]:
        """The values of `Ice_Class` whose backscatter was measured in this scene."""
        water = {0} if self.sea_share > constants.MIN_SURFACE_SHARE else set()
        return sorted({CLASS_OF[name] for name in self.fit.measured} | water)


def fit_scene_model(
    survey: SeaSurvey,
    conditions: Conditions,
    evidence: Evidence,
    given: SignatureSet,
    labels: Mapping[str, Array],
    rules: RuleTable,
    scan: Scan,
) -> SceneModel:
    """Fit the signatures and the wind field, and update the evidence with them.

    Parameters
    ----------
    survey : SeaSurvey
        The scene's backscatter on the samples.
    conditions : Conditions
        The incidence angle and the noise on the areas.
    evidence : Evidence
        The network's estimate, with any prior already applied.
    given : SignatureSet
        The signatures to start from.
    labels : mapping from a surface's name to a boolean image on the samples
        An analyst's training areas. It may be empty.
    rules : RuleTable
        The table of `FOLLOW_SURROUNDINGS`.
    scan : Scan
        Runs independent steps on several threads.
    """
    noise = survey.on_samples(survey.noise + np.float32(constants.MIN_NOISE))
    raw = survey.samples()
    averaged = average_alike(raw, noise, 1)
    levels = observed_levels(averaged, noise, conditions.channels)
    nowhere = np.zeros_like(survey.valid)
    labelled_water = labels.get(WATER, nowhere) | labels.get(CALM, nowhere)
    labelled_ice = np.any([nowhere, *labels.values()], axis=0) & ~labelled_water
    network_water = evidence.ice_fraction < 0.5
    evidence = evidence.with_labels(labelled_water, labelled_ice)

    # This fit ignores the trained signatures, so that training one surface cannot disturb the others.
    fit = _fit_to_clear_ice(averaged, conditions, evidence, given, {})
    expected_sea = expected_water(_mean_power(survey, evidence.open_sea), conditions)
    likelihoods = Likelihoods.of(levels, conditions, expected_sea, fit, given)
    evidence = _with_surroundings(evidence, levels, likelihoods, survey, conditions, rules, scan)

    trained: Signatures = {}
    if labels:
        given, trained = _train_on_labels(raw, conditions, labels, given)
        conditions = replace(conditions, sea_offset=given.sea_offset)
        fit = _fit_to_clear_ice(averaged, conditions, evidence, given, trained)
        likelihoods = Likelihoods.of(levels, conditions, expected_sea, fit, given)
    if given.user_supplied:
        unlike_sea = has_ice_texture(levels, survey.valid)
        unlike_sea |= refuted_sea(likelihoods, network_water, labelled_ice)
        evidence = evidence.with_user_signatures(user_odds(likelihoods, given.user_supplied, unlike_sea))
    evidence = evidence.with_labels(labelled_water, labelled_ice)

    fit = _fit_to_clear_ice(averaged, conditions, evidence, given, trained)
    water = _mean_power(survey, evidence.clear_water)
    return SceneModel(
        survey,
        conditions,
        evidence,
        levels,
        water,
        expected_water(water, conditions),
        given,
        fit,
        trained,
        _unexplained(survey, conditions, levels),
    )


def _train_on_labels(
    samples: Image, conditions: Conditions, labels: Mapping[str, Array], given: SignatureSet
) -> tuple[SignatureSet, Signatures]:
    """Fit the labelled surfaces twice: net of the noise floor for this scene, and including it for saving."""
    labelled = {name: _pick_samples(samples, conditions, mask) for name, mask in labels.items()}
    floor_included = {}
    for name, (cells, picked_conditions) in labelled.items():
        floor_included[name] = (cells, picked_conditions.without_floor())
    _, trained = train(floor_included, given)
    updated, _ = train(labelled, given)
    return updated, trained


def _with_surroundings(
    evidence: Evidence,
    levels: Image,
    likelihoods: Likelihoods,
    survey: SeaSurvey,
    conditions: Conditions,
    rules: RuleTable,
    scan: Scan,
) -> Evidence:
    """Update the evidence with the similar samples and, if there are two channels, with the nearby pack."""
    metres = survey.sizes.sample_metres
    find_similar = partial(similar_fraction, evidence, _without_trend(levels, survey, conditions), metres)
    if all(conditions.channels):
        find_odds = partial(pack_odds, likelihoods, evidence, survey)
        similar, odds = scan.together([find_similar, find_odds], "Comparing the surroundings")
        return evidence.with_surroundings(similar, odds, rules, metres)
    # In one channel, some wind matches every signature, and a whole smooth pack can pass for water.
    similar = find_similar()
    updated = evidence.with_surroundings(similar, np.zeros_like(similar), rules, metres)
    return updated.with_water_uncertainty(evidence)


def _fit_to_clear_ice(
    samples: Image, conditions: Conditions, evidence: Evidence, given: SignatureSet, trained: Signatures
) -> SignatureFit:
    """Fit the signatures to the clear ice, unless there is so little that it is probably misclassified sea."""
    ice = evidence.clear_ice
    if share(ice, np.isfinite(evidence.ice_fraction)) < constants.MIN_ICE_SHARE:
        ice = np.zeros_like(ice)
    cells, picked_conditions = _pick_samples(samples, conditions, ice)
    observed = observed_levels(cells, picked_conditions.noise, picked_conditions.channels)
    return fit_signatures(Samples(observed, picked_conditions), given.signatures, trained)


def _mean_power(survey: SeaSurvey, mask: Array) -> Image:
    """The mean linear sigma0 of a mask's samples in each area, with the shape (2, rows, columns).

    It is NaN where those samples fill less than half of the area.
    """
    return np.array([block_means(nan_outside(power, mask), AREA, coverage=0.5) for power in survey.power])


def _without_trend(levels: Image, survey: SeaSurvey, conditions: Conditions) -> Image:
    """The samples' two levels in dB, moved to the reference incidence along the usual slopes."""
    slopes = np.multiply(constants.USUAL_SLOPES, conditions.channels, dtype=np.float32)
    offsets = survey.on_samples(conditions.incidence - np.float32(REFERENCE_INCIDENCE))
    return np.asarray(levels[:2] - slopes[:, None, None] * offsets, np.float32)


def _unexplained(survey: SeaSurvey, conditions: Conditions, levels: Image) -> Array:
    """The mask of the areas whose cross-polarised power is too high for sea or ice, by itself or beside HH or VV.

    Glaciers, unmasked land, another radar frequency, swapped channels or a wrong scale give such areas.
    """
    floor = conditions.floor
    if floor.any() and all(conditions.channels):  # noise has no texture, so it cannot explain a textured area
        floor = floor * (block_means(has_ice_texture(levels, survey.valid), AREA) < 0.5)
    co = block_means(survey.power[0], AREA) - floor
    cross = block_means(survey.power[1], AREA) - floor
    implausible = cross > from_db(np.array(constants.BRIGHTEST_CROSS))
    if all(conditions.channels):
        low_ratio = co < cross * from_db(np.array(constants.MIN_CO_CROSS_RATIO))
        implausible |= low_ratio & (cross > from_db(np.array(constants.BRIGHT_CROSS)))
    return np.asarray(blurred(nan_outside(implausible, np.isfinite(cross)), 2) > 0.5)


def _pick_samples(samples: Image, conditions: Conditions, where: Array) -> Labelled:
    """Pick up to `FIT_SAMPLES` evenly spread samples from a mask, and arrange them as an image with one row."""
    rows, columns = spread_evenly(where, constants.FIT_SAMPLES)[:, None]
    return np.ascontiguousarray(samples[:, rows, columns]), conditions[rows // AREA, columns // AREA]

"""What is learnt of a whole scene before any cell is classified."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from snap_ops.algorithms.core import Array, Image, Scan, from_db
from snap_ops.algorithms.core.block_means import block_means
from snap_ops.algorithms.core.sliding import blurred
from snap_ops.algorithms.ice import constants
from snap_ops.algorithms.ice.conditions import Conditions, observed
from snap_ops.algorithms.ice.constants import AREA
from snap_ops.algorithms.ice.evidence import Evidence
from snap_ops.algorithms.ice.fields import only, share
from snap_ops.algorithms.ice.fitting import Samples, SignatureFit, adapt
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
    Knowledge,
    Signatures,
)
from snap_ops.algorithms.ice.similar_samples import similar_fraction
from snap_ops.algorithms.ice.survey import SeaSurvey
from snap_ops.algorithms.ice.training import Labelled, train
from snap_ops.algorithms.ice.wind import expected_water, wind_speeds


@dataclass(frozen=True)
class SceneModel:
    survey: SeaSurvey
    conditions: Conditions
    """On areas."""
    evidence: Evidence
    levels: Image
    """The two levels of each sample and their variances, after averaging like samples."""
    water: Image
    """The mean power of each area's clear water in both channels, and NaN where it has none."""
    expected_water: Image
    """What water would return on each area."""
    given: Knowledge
    """The signatures that the fit started from, with those that were trained."""
    fit: SignatureFit
    trained: Signatures
    """The trained signatures as the polygons show them, that is, with any noise floor in them."""
    unexplained: Array
    """The areas whose backscatter neither sea nor ice has."""

    @property
    def knowledge(self) -> Knowledge:
        return Knowledge(
            {**self.fit.signatures, **self.trained}, self.conditions.sea_offset, self.conditions.polarisation
        )

    @property
    def sea_share(self) -> float:
        return share(self.evidence.clear_water, self.survey.valid)

    @property
    def unexplained_share(self) -> float:
        return share(self.survey.on_samples(self.unexplained), self.survey.valid)

    @property
    def winds(self) -> Array:
        """The speeds over the clear water, in m/s. Where HV shows the wind it is used, as it ignores the direction."""
        speeds = wind_speeds(self.water, self.conditions)
        if all(self.conditions.channels):
            from_cross = wind_speeds(self.water, replace(self.conditions, channels=(False, True)))
            speeds = np.where(np.minimum(from_cross, speeds) > constants.CROSS_WIND, from_cross, speeds)
        return np.extract(np.isfinite(self.water[0]), speeds)

    @property
    def measured_classes(self) -> list[int]:
        water = {0} if self.sea_share > constants.LEAST_SURFACE[0] else set()
        return sorted({CLASS_OF[name] for name in self.fit.measured} | water)


def learn(
    survey: SeaSurvey,
    conditions: Conditions,
    evidence: Evidence,
    given: Knowledge,
    labels: Mapping[str, Array],
    rules: RuleTable,
    scan: Scan,
) -> SceneModel:
    """Fit the signatures and the wind. `labels` are an analyst's masks on the samples, by surface.

    `rules` is the table of `FOLLOW_SURROUNDINGS`.
    """
    noise = survey.on_samples(survey.noise + np.float32(constants.LEAST_NOISE))
    raw = survey.samples()
    averaged = average_alike(raw, noise, 1)
    levels = observed(averaged, noise, conditions.channels)
    nowhere = np.zeros_like(survey.valid)
    labelled_water = labels.get(WATER, nowhere) | labels.get(CALM, nowhere)
    labelled_ice = np.any([nowhere, *labels.values()], axis=0) & ~labelled_water
    network_water = evidence.ice_fraction < 0.5
    evidence = evidence.with_labels(labelled_water, labelled_ice)

    # This fit ignores the trained signatures, so that training one surface cannot disturb the others.
    fit = _fit_signatures(averaged, conditions, evidence, given, {})
    expected_sea = expected_water(_mean_power(survey, evidence.open_sea), conditions)
    likelihoods = Likelihoods.of(levels, conditions, expected_sea, fit, given)
    evidence = _with_surroundings(evidence, levels, likelihoods, survey, conditions, rules, scan)

    trained: Signatures = {}
    if labels:
        labelled = {name: _take(raw, conditions, mask) for name, mask in labels.items()}
        as_seen = {name: (cells, there.without_floor()) for name, (cells, there) in labelled.items()}
        _, trained = train(as_seen, given)
        given, _ = train(labelled, given)
        conditions = replace(conditions, sea_offset=given.sea_offset)
        fit = _fit_signatures(averaged, conditions, evidence, given, trained)
        likelihoods = Likelihoods.of(levels, conditions, expected_sea, fit, given)
    if given.user_supplied:
        unlike_sea = has_ice_texture(levels, survey.valid)
        unlike_sea |= refuted_sea(likelihoods, network_water, labelled_ice)
        evidence = evidence.with_user_signatures(user_odds(likelihoods, given.user_supplied, unlike_sea))
    evidence = evidence.with_labels(labelled_water, labelled_ice)

    fit = _fit_signatures(averaged, conditions, evidence, given, trained)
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


def _with_surroundings(
    evidence: Evidence,
    levels: Image,
    likelihoods: Likelihoods,
    survey: SeaSurvey,
    conditions: Conditions,
    rules: RuleTable,
    scan: Scan,
) -> Evidence:
    """The evidence after the similar samples and the surrounding pack have settled what they can."""
    metres = survey.sizes.sample_metres
    find_similar = partial(similar_fraction, evidence, _without_trend(levels, survey, conditions), metres)
    if all(conditions.channels):
        find_odds = partial(pack_odds, likelihoods, evidence, survey)
        similar, odds = scan.together([find_similar, find_odds], "Comparing the surroundings")
        return evidence.with_surroundings(similar, odds, rules, metres)
    # In one channel, some wind matches every signature, and a whole smooth pack can pass for water.
    similar = find_similar()
    settled = evidence.with_surroundings(similar, np.zeros_like(similar), rules, metres)
    return settled.with_doubt_of_water(evidence)


def _fit_signatures(
    samples: Image, conditions: Conditions, evidence: Evidence, given: Knowledge, trained: Signatures
) -> SignatureFit:
    """Fit the signatures to the clear ice, unless there is so little that it is probably misclassified sea."""
    ice = evidence.clear_ice
    if share(ice, np.isfinite(evidence.ice_fraction)) < constants.LEAST_ICE:
        ice = np.zeros_like(ice)
    cells, there = _take(samples, conditions, ice)
    return adapt(Samples(observed(cells, there.noise, there.channels), there), given.signatures, trained)


def _mean_power(survey: SeaSurvey, mask: Array) -> Image:
    """Of both channels on areas, over the samples of a mask. It is NaN where those fill under half of an area."""
    return np.array([block_means(only(power, mask), AREA, coverage=0.5) for power in survey.power])


def _without_trend(levels: Image, survey: SeaSurvey, conditions: Conditions) -> Image:
    """The samples' two levels in dB, moved to the reference incidence along the usual slopes."""
    slopes = np.multiply(constants.USUAL_SLOPES, conditions.channels, dtype=np.float32)
    offsets = survey.on_samples(conditions.incidence - np.float32(REFERENCE_INCIDENCE))
    return np.asarray(levels[:2] - slopes[:, None, None] * offsets, np.float32)


def _unexplained(survey: SeaSurvey, conditions: Conditions, levels: Image) -> Array:
    """Glaciers, unmasked land, another frequency, swapped channels or a wrong scale give such areas."""
    floor = conditions.floor
    if floor.any() and all(conditions.channels):  # noise has no texture, so it cannot explain a textured area
        floor = floor * (block_means(has_ice_texture(levels, survey.valid), AREA) < 0.5)
    co, cross = (block_means(power, AREA) - floor for power in survey.power)
    odd = cross > from_db(np.array(constants.BRIGHTEST_CROSS))
    if all(conditions.channels):
        low_ratio = co < cross * from_db(np.array(constants.LEAST_RATIO))
        odd |= low_ratio & (cross > from_db(np.array(constants.BRIGHT_CROSS)))
    return np.asarray(blurred(only(odd, np.isfinite(cross)), 2) > 0.5)


def _take(samples: Image, conditions: Conditions, where: Array) -> Labelled:
    """Evenly spread samples of a mask."""
    chosen = np.flatnonzero(where)
    count = min(len(chosen), constants.FIT_SAMPLES)
    rows, columns = np.unravel_index(
        chosen[np.linspace(0, len(chosen) - 1, count).astype(int)][None], where.shape
    )
    return np.ascontiguousarray(samples[:, rows, columns]), conditions[rows // AREA, columns // AREA]

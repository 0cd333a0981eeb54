"""What is learnt of a whole scene before any cell is classified."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from snap_ops.algorithms.core import Array, Image, from_db
from snap_ops.algorithms.core.block_means import block_means
from snap_ops.algorithms.core.sliding import blurred
from snap_ops.algorithms.ice import constants
from snap_ops.algorithms.ice.conditions import Conditions, observed
from snap_ops.algorithms.ice.constants import AREA
from snap_ops.algorithms.ice.evidence import Evidence
from snap_ops.algorithms.ice.fields import filled, only, share
from snap_ops.algorithms.ice.fitting import Samples, SignatureFit, adapt
from snap_ops.algorithms.ice.loops import average_alike
from snap_ops.algorithms.ice.rule_base import RuleTable
from snap_ops.algorithms.ice.signature_odds import signature_odds
from snap_ops.algorithms.ice.signatures import CALM, CLASS_OF, WATER, Knowledge, Signatures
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


def noise_floor(estimate: Image, evidence: Evidence) -> Image:
    """The floor on areas, from the network's estimate on samples. It is 0 unless the scene's water shows one."""
    seen = estimate[evidence.clear_water]
    floor = block_means(np.maximum(estimate, 0), AREA)
    if seen.size < constants.LEAST_SURFACE[1] or np.median(seen) < constants.LEAST_FLOOR:
        return np.zeros_like(floor)
    return filled(blurred(floor, 2), 0.0)


def learn(
    survey: SeaSurvey,
    conditions: Conditions,
    evidence: Evidence,
    given: Knowledge,
    labels: Mapping[str, Array],
    rules: RuleTable,
) -> SceneModel:
    """Fit the signatures and the wind. `labels` are an analyst's masks on the samples, by surface.

    `rules` is the table of `FOLLOW_SIGNATURES`.
    """
    noise = survey.on_samples(survey.noise + np.float32(constants.LEAST_NOISE))
    raw = survey.samples()
    trained: Signatures = {}
    nowhere = np.zeros_like(survey.valid)
    labelled_water = labels.get(WATER, nowhere) | labels.get(CALM, nowhere)
    labelled_ice = np.any([nowhere, *labels.values()], axis=0) & ~labelled_water
    if labels:
        floor_ignored = replace(conditions, floor=np.zeros_like(conditions.floor))
        _, trained = train({name: _take(raw, floor_ignored, mask) for name, mask in labels.items()}, given)
        given, _ = train({name: _take(raw, conditions, mask) for name, mask in labels.items()}, given)
        conditions = replace(conditions, sea_offset=given.sea_offset)
        evidence = evidence.with_labels(labelled_water, labelled_ice)

    averaged = average_alike(raw, noise, 1)
    levels = observed(averaged, noise, conditions.channels)

    def fitted(evidence: Evidence) -> tuple[SignatureFit, Image]:
        """The signatures of the clear ice, and the mean power of each area's clear water."""
        # A few stray samples in an open sea are likelier to be the network's errors than a type of ice.
        is_scarce = share(evidence.clear_ice, survey.valid) < constants.LEAST_ICE
        cells, there = _take(averaged, conditions, nowhere if is_scarce else evidence.clear_ice)
        fit = adapt(Samples(observed(cells, there.noise, there.channels), there), given.signatures, trained)
        water = [block_means(only(power, evidence.clear_water), AREA, coverage=0.5) for power in survey.power]
        return fit, np.array(water)

    fit, water = fitted(evidence)
    odds = signature_odds(levels, survey, conditions, fit, expected_water(water, conditions), evidence, given)
    evidence = evidence.with_signatures(*odds, rules).with_labels(labelled_water, labelled_ice)
    fit, water = fitted(evidence)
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
        _unexplained(survey, conditions),
    )


def _unexplained(survey: SeaSurvey, conditions: Conditions) -> Array:
    """Glaciers, unmasked land, another frequency, swapped channels or a wrong scale give such areas."""
    co, cross = (block_means(power, AREA) - conditions.floor for power in survey.power)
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

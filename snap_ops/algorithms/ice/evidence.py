"""The ice fraction of each sample with its uncertainty, and its updates by Bayes' rule in log-odds.

The network gives the first estimate. A prior map, the rest of the scene and a user's signatures each add a shift
to its log-odds. docs/ice-equations.md gives the equations.
"""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import grey_opening
from scipy.special import expit, logit

from snap_ops.algorithms.core import Array, Image
from snap_ops.algorithms.core.sliding import blurred
from snap_ops.algorithms.ice import constants
from snap_ops.algorithms.ice.fields import nan_outside, odd_window, share
from snap_ops.algorithms.ice.rule_table import RuleTable

_EPSILON = 1e-4  # keeps the log-odds finite


@dataclass(frozen=True)
class Evidence:
    """The estimate of the ice fraction, as two images on the samples. Both are NaN where the scene has no data."""

    ice_fraction: Image
    """The expected share of the sample that ice covers."""
    deviation: Image
    """The standard deviation of that share: 0 for a certain one, and 0.5 for a guess between water and ice."""

    @property
    def clear_water(self) -> Array:
        return np.asarray(self.ice_fraction < constants.CLEAR_FRACTION)

    @property
    def clear_ice(self) -> Array:
        return np.asarray(self.ice_fraction > 1 - constants.CLEAR_FRACTION)

    @property
    def open_sea(self) -> Array:
        """The samples that are water with very high confidence. Smooth marginal ice can pass for `clear_water`."""
        return np.asarray(self.ice_fraction < constants.OPEN_SEA_FRACTION)

    @property
    def relative_variance(self) -> Array:
        """The variance over p (1 - p), where p is the ice fraction. It is 1 if a sample is all ice or all water."""
        return np.asarray(self.deviation**2 / (self.ice_fraction * (1 - self.ice_fraction) + _EPSILON))

    def area(self, sample_metres: float) -> float:
        """The area of the valid samples, in m²."""
        return float(np.count_nonzero(np.isfinite(self.deviation)) * sample_metres**2)

    def regional_uncertainty(self, sample_metres: float) -> Image:
        """The deviation without its narrow lines along leads and edges, which a morphological opening removes."""
        side = odd_window(constants.UNCERTAIN_REGION_METRES, sample_metres)
        opened = grey_opening(np.nan_to_num(self.deviation, nan=0.5), side)
        return blurred(nan_outside(opened, np.isfinite(self.deviation)), side // 2)

    def from_one_channel(self) -> "Evidence":
        """The evidence with the larger deviation that suits a single channel. That also gives a prior more weight."""
        confidence_factor = np.interp(self.ice_fraction, (0, 1), constants.ONE_CHANNEL_CONFIDENCE).astype(
            np.float32
        )
        limit = np.float32(constants.ZERO_CONFIDENCE_DEVIATION)
        deviation = np.maximum(limit - confidence_factor * (limit - self.deviation), self.deviation)
        return Evidence(self.ice_fraction, deviation)

    def with_prior(self, concentration: Image, rules: RuleTable, sample_metres: float) -> "Evidence":
        """Update the evidence with an earlier map of ice concentration, where the network is uncertain.

        `concentration` is an image on the samples, from 0 to 1, with NaN where it is unknown. `rules` is the
        table of `FOLLOW_PRIOR`.
        """
        verdict = rules(doubt=self.regional_uncertainty(sample_metres), prior=100 * concentration)
        # A prior that is wrong where it can be checked is not trusted where it cannot.
        # But a radiometer cannot resolve a small scene, so a disagreement there says little about the prior.
        resolved = min(self.area(sample_metres) / constants.RESOLVED_METRES**2, 1)
        contradicted = resolved * self.contradicted_share(concentration)
        trust = float(np.interp(contradicted, constants.DISTRUSTED_SHARES, (1, 0)))
        shift = trust * constants.PRIOR_SHIFT * (2 * verdict - 1)
        # The prior is too coarse to know of a strip of ice or a lead that stands out from what lies around it.
        radius = max(round(constants.FEATURE_METRES / sample_metres), 2)
        contrast = np.sign(shift) * (blurred(self.ice_fraction, radius) - self.ice_fraction)
        shift *= np.interp(contrast, constants.FEATURE_CONTRASTS, (1, 0))
        return self.shifted(np.where(np.isnan(concentration), 0, shift))

    def with_surroundings(
        self, similar: Image, pack_odds: Image, rules: RuleTable, sample_metres: float
    ) -> "Evidence":
        """Update the uncertain samples with what the rest of the scene shows.

        Parameters
        ----------
        similar : image on the samples
            The mean ice fraction of the nearby samples with similar backscatter, from 0 to 1.
        pack_odds : image on the samples
            The likelihood ratio of the nearby ice to the nearby open sea, in dB.
        rules : RuleTable
            The table of `FOLLOW_SURROUNDINGS`.
        sample_metres : float
            The side of a sample.
        """
        verdict = rules(doubt=self.deviation, similar=100 * similar, pack_odds=pack_odds)
        # A fraction of a half can mean loose ice, or an ambiguity between ice and water. Only the latter is updated.
        ramp_width = constants.AMBIGUOUS_VARIANCE - constants.MIXTURE_VARIANCE
        ambiguity = np.clip((self.relative_variance - constants.MIXTURE_VARIANCE) / ramp_width, 0, 1)
        updated = self.shifted(constants.SURROUNDINGS_SHIFT * ambiguity * (2 * verdict - 1))
        # The surroundings are not independent of the network's estimate, so the deviation falls only half as far.
        # In a small scene it falls less still, because the network has already seen all of the scene.
        independence = 0.5 * min(self.area(sample_metres) / constants.SIMILAR_METRES**2, 1)
        min_deviation = self.deviation + independence * (updated.deviation - self.deviation)
        return Evidence(updated.ice_fraction, np.maximum(updated.deviation, min_deviation))

    def with_water_uncertainty(self, earlier: "Evidence") -> "Evidence":
        """The evidence in which water has at least the deviation that it had in the `earlier` evidence."""
        min_deviation = np.where(self.ice_fraction < 0.5, earlier.deviation, np.float32(0))
        return Evidence(self.ice_fraction, np.maximum(self.deviation, min_deviation))

    def with_user_signatures(self, ice_odds: Image) -> "Evidence":
        """Update the evidence with a user's signatures, which can overrule even a confident estimate.

        `ice_odds` is the likelihood ratio of ice to water for each sample, in dB.
        """
        return self.shifted(constants.USER_SHIFT * np.clip(ice_odds / constants.USER_FULL_ODDS, -1, 1))

    def shifted(self, log_odds: Array) -> "Evidence":
        """Apply Bayes' rule: add the natural `log_odds` for ice to the logit of the ice fraction.

        This keeps the contrast between floes and the water among them, and it keeps the relative variance.
        """
        before = np.clip(self.ice_fraction, _EPSILON, 1 - _EPSILON)
        after = expit(logit(before) + log_odds).astype(np.float32)
        deviation = self.deviation * np.sqrt(after * (1 - after) / (before * (1 - before)))
        return Evidence(after, np.minimum(deviation, 0.5))

    def with_labels(self, water: Array, ice: Array) -> "Evidence":
        """Overrule the network with an analyst's labels. `water` and `ice` are boolean images on the samples.

        If the network already agrees with nearly all of a mask, it keeps the few leads or floes that the outline
        took in.
        """
        fraction = self.ice_fraction
        deviation = self.deviation
        for mask, label in ((water, 0), (ice, 1)):
            if mask.any() and np.mean(np.abs(fraction[mask] - label) < 0.5) < constants.LABELLED_SHARE:
                fraction = np.where(mask, np.float32(label), fraction)
            is_confirmed = mask & (np.abs(fraction - label) < 0.5)
            deviation = np.where(is_confirmed, np.float32(0), deviation)
        return Evidence(fraction, deviation)

    def contradicted_share(self, concentration: Image) -> float:
        """The share of the samples on which the radar and a prior disagree, among those where both are clear.

        `concentration` is the prior on the samples, from 0 to 1.
        """
        prior_water = concentration < constants.PRIOR_WATER_BELOW
        prior_ice = concentration > constants.PRIOR_ICE_ABOVE
        disagree = (prior_water & self.clear_ice) | (prior_ice & self.clear_water)
        is_confident = self.deviation < constants.HIGH_CONFIDENCE_DEVIATION
        both_clear = (prior_water | prior_ice) & (self.clear_ice | self.clear_water) & is_confident
        return share(disagree, both_clear)

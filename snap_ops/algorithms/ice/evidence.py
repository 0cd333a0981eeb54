"""The evidence for ice on each sample: the network's estimate, settled by what else is known."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import grey_opening
from scipy.special import expit, logit

from snap_ops.algorithms.core import Array, Image
from snap_ops.algorithms.core.sliding import blurred
from snap_ops.algorithms.ice import constants
from snap_ops.algorithms.ice.fields import odd_window, only, share
from snap_ops.algorithms.ice.rule_table import RuleTable

_NEVER_CERTAIN = 1e-4  # keeps the log-odds finite


@dataclass(frozen=True)
class Evidence:
    """Images on the survey's samples, with NaN where the scene has no data."""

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
        """Water beyond doubt. Smooth ice at the edge of the pack can pass for merely clear water."""
        return np.asarray(self.ice_fraction < constants.OPEN_SEA_FRACTION)

    @property
    def relative_variance(self) -> Array:
        """The variance divided by p (1 - p). It is 1 for a sample that is either all ice or all water."""
        return np.asarray(self.deviation**2 / (self.ice_fraction * (1 - self.ice_fraction) + _NEVER_CERTAIN))

    def area(self, sample_metres: float) -> float:
        """The area of the valid samples, in m²."""
        return float(np.count_nonzero(np.isfinite(self.deviation)) * sample_metres**2)

    def regional_uncertainty(self, sample_metres: float) -> Image:
        """The deviation without its narrow lines along leads and edges, which a morphological opening removes."""
        side = odd_window(constants.DOUBT_METRES, sample_metres)
        opened = grey_opening(np.nan_to_num(self.deviation, nan=0.5), side)
        return blurred(only(opened, np.isfinite(self.deviation)), side // 2)

    def from_one_channel(self) -> "Evidence":
        """With the further doubt that one channel deserves. It also lets a prior decide more."""
        kept = np.interp(self.ice_fraction, (0, 1), constants.ONE_CHANNEL_CONFIDENCE).astype(np.float32)
        limit = np.float32(constants.NO_CONFIDENCE)
        deviation = np.maximum(limit - kept * (limit - self.deviation), self.deviation)
        return Evidence(self.ice_fraction, deviation)

    def with_prior(self, concentration: Image, rules: RuleTable, sample_metres: float) -> "Evidence":
        """`concentration` runs from 0 to 1, with NaN where it is unknown. `rules` is the table of `FOLLOW_PRIOR`."""
        verdict = rules(doubt=self.regional_uncertainty(sample_metres), prior=100 * concentration)
        # A prior that is wrong where it can be checked is not trusted where it cannot.
        # But a radiometer cannot resolve a small scene, so a disagreement there says little about the prior.
        resolved = min(self.area(sample_metres) / constants.RESOLVED_METRES**2, 1)
        wrong = resolved * self.contradicted_share(concentration)
        trust = float(np.interp(wrong, constants.DISTRUSTED_SHARES, (1, 0)))
        shift = trust * constants.PRIOR_SHIFT * (2 * verdict - 1)
        # The prior is too coarse to know of a strip of ice or a lead that stands out from what lies around it.
        radius = max(round(constants.FEATURE_METRES / sample_metres), 2)
        contrast = np.sign(shift) * (blurred(self.ice_fraction, radius) - self.ice_fraction)
        shift *= np.interp(contrast, constants.FEATURE_CONTRASTS, (1, 0))
        return self.shifted(np.where(np.isnan(concentration), 0, shift))

    def with_surroundings(
        self, similar: Image, pack_odds: Image, rules: RuleTable, sample_metres: float
    ) -> "Evidence":
        """`rules` is the table of `FOLLOW_SURROUNDINGS`, which describes `pack_odds` and `similar` (0 to 1)."""
        verdict = rules(doubt=self.deviation, similar=100 * similar, pack_odds=pack_odds)
        # A fraction of a half can be a guess between ice and water, or loose ice. Only the guess is settled.
        mixture, guess = constants.MIXTURE_VARIANCES
        is_guess = np.clip((self.relative_variance - mixture) / (guess - mixture), 0, 1)
        settled = self.shifted(constants.SURROUNDINGS_SHIFT * is_guess * (2 * verdict - 1))
        # The surroundings lie in the same image as the network's estimate, so they remove only half of the doubt.
        # In a small scene they remove less still, because the network has already seen all of it.
        removed = 0.5 * min(self.area(sample_metres) / constants.SIMILAR_METRES**2, 1)
        least = self.deviation + removed * (settled.deviation - self.deviation)
        return Evidence(settled.ice_fraction, np.maximum(settled.deviation, least))

    def with_doubt_of_water(self, earlier: "Evidence") -> "Evidence":
        """Water is left at least as doubtful as it was in the `earlier` evidence."""
        least = np.where(self.ice_fraction < 0.5, earlier.deviation, np.float32(0))
        return Evidence(self.ice_fraction, np.maximum(self.deviation, least))

    def with_user_signatures(self, ice_odds: Image) -> "Evidence":
        """`ice_odds` is the likelihood ratio in dB. Unlike the surroundings, it can overrule clear evidence."""
        most_odds, most_shift = constants.USER_SHIFT
        return self.shifted(most_shift * np.clip(ice_odds / most_odds, -1, 1))

    def shifted(self, log_odds: Array) -> "Evidence":
        """Bayes' rule with further evidence for ice. It keeps the contrast between floes and the water among them."""
        before = np.clip(self.ice_fraction, _NEVER_CERTAIN, 1 - _NEVER_CERTAIN)
        after = expit(logit(before) + log_odds).astype(np.float32)
        deviation = self.deviation * np.sqrt(after * (1 - after) / (before * (1 - before)))
        return Evidence(after, np.minimum(deviation, 0.5))

    def with_labels(self, water: Array, ice: Array) -> "Evidence":
        """`water` and `ice` are an analyst's masks, which overrule the network.

        If it already agrees with nearly all of a mask, it keeps the few leads or floes that the outline took in.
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
        """Of the area where both the radar and a prior are clear, the share on which they disagree."""
        water_below, ice_above = constants.PRIOR_CLASSES
        water = concentration < water_below
        ice = concentration > ice_above
        against = (water & self.clear_ice) | (ice & self.clear_water)
        sure = self.deviation < constants.SURE_DEVIATION
        return share(against, (water | ice) & (self.clear_ice | self.clear_water) & sure)

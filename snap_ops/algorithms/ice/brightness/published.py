"""The mode published: the fuzzy network of Nazli and Yildirim (2026), equations 6 to 15, on linear sigma0.

The paper's Factor 2 and Factor 3 are the powers at which the membership is 1 (thin ice) and 2 (thick ice).
"""

from typing import Any

import numpy as np

from snap_ops.algorithms.core import Array, Image, repeated, rounded
from snap_ops.algorithms.core.sliding import window_means
from snap_ops.algorithms.ice.brightness import networks as fln
from snap_ops.algorithms.ice.brightness.survey import CELL, IceMaps, IceSurvey
from snap_ops.algorithms.ice.brightness.training_areas import BLOCK, PATCH, TrainingAreas
from snap_ops.errors import InputError

_CONFIDENT = 0.75  # FLN1 exceeds this only where its Low-Low rule prevails
_DAMPING = 0.5  # each round's gain is this share of the last one's
_MIN_SEAM_GRADE = 0.1  # a seam with a lower mean membership has no thin ice on which to level the subswaths


class Feedback:
    """The feedback loop (equation 15): each round multiplies the local means by FLN3's output.

    A pixel whose output reaches 2 is thick ice, and leaves the loop.
    """

    def __init__(self, means: Image, factors: tuple[float, float], alpha: Array, power: Array) -> None:
        """`means` are local means of linear sigma0, and `factors` are Factor 2 and Factor 3.

        `alpha` is FLN4's output and `power` the subswath's power factor. Both broadcast with `means`.
        """
        self._means = means / alpha  # which has the same effect as multiplying the breakpoints by alpha
        self._breakpoints = (0, *factors)
        self._power = power
        self.gain = np.ones_like(means)
        self.thick = np.zeros(means.shape, bool)
        self.rounds = 0

    def mask(self) -> Array:
        """The paper's mask M for the current round: FLN3's output times the power factor, from 0 to 2."""
        grades = fln.grade(self._means * self.gain, self._breakpoints)
        return np.asarray(np.minimum(grades * self._power, 2))

    def advance(self) -> None:
        """Run one round, with a damped step."""
        mask = self.mask()
        self.gain *= np.where(self.thick, 1, 1 + _DAMPING**self.rounds * (mask - 1))
        self.thick |= mask >= 2
        self.rounds += 1


class Published:
    """The mode published, fitted to one scene. Its training areas are searched along whole columns."""

    cell = 1

    def __init__(self, survey: IceSurvey, window_size: int) -> None:
        self.window_size = window_size
        self.halo = window_size // 2
        self.report: dict[str, Any] = {}
        areas = survey.areas.joined()
        if not np.nanmax(areas.separation, initial=0) > 0:
            raise InputError(
                f"The published mode needs valid patches of {PATCH} x {BLOCK} pixels that differ in brightness, "
                "and this image has none; use the adaptive mode."
            )
        reference = self._find_factors(areas)
        noise = survey.column_noise
        self.alpha = np.ones(len(noise), np.float32)
        if np.isfinite(noise[reference]):
            alpha = fln.adaptation(noise, float(noise[reference]))
            self.alpha = np.nan_to_num(alpha, nan=1).astype(np.float32)
        self.power = self._find_power_factors(survey).astype(np.float32)
        self.rounds = self._iterate(survey)

    def _find_factors(self, areas: TrainingAreas) -> int:
        """Set Factor 2 and Factor 3 with FLN1 and FLN2. Return the block of columns of the "minimum object"."""
        variation = areas.variation
        separation = areas.separation
        no_object_scores = fln.infer(fln.NO_OBJECT, variation, separation)
        minimum_object_scores = np.where(
            separation > 0, fln.infer(fln.MINIMUM_OBJECT, variation, separation), np.nan
        )
        no_object = int(np.nanargmax(no_object_scores))
        minimum_object = int(np.nanargmax(minimum_object_scores))
        factor2 = float(separation[no_object])
        factor3 = float(separation[minimum_object])
        fallback = bool(no_object_scores[no_object] < _CONFIDENT or not 0 < factor2 < factor3)
        self.factors = (factor3 / 2 if fallback else factor2, factor3)
        self.report |= {"factors": rounded([0, *self.factors]), "fallback": fallback}
        for name, block, scores in (
            ("no_object", no_object, no_object_scores),
            ("minimum_object", minimum_object, minimum_object_scores),
        ):
            where = {"x": block * BLOCK, "y": int(areas.bright_row[block])}
            self.report[name] = {**where, "confidence": rounded(scores[block])}
        return minimum_object

    def _find_power_factors(self, survey: IceSurvey) -> Array:
        """The factor of each subswath, from the most homogeneous place on each seam (FLN5, equations 9 to 11)."""
        grades = fln.grade(survey.blocks / self.alpha, (0, *self.factors))
        powers = np.ones((2, survey.swaths - 1))  # the mean memberships before and after each seam
        places = []
        for seam in range(survey.swaths - 1):
            rows, cells = fln.seam_cells(grades, survey.swath, seam)
            best = int(fln.homogeneity(cells).argmax()) if len(rows) else None
            places.append(None if best is None else int(rows[best]) * BLOCK)
            if best is not None:
                sides = [side.mean() for side in np.split(cells[best], [fln.CELLS_BEFORE_SEAM])]
                powers[:, seam] = sides if min(sides) >= _MIN_SEAM_GRADE else 1
        factors = fln.power_factors(*powers)
        self.report |= {"seam_rows": places, "power_factors": rounded(factors)}
        return factors

    def _iterate(self, survey: IceSurvey) -> int:
        """Find the number of rounds of the feedback loop (equations 12 to 14).

        The loop runs on the survey's cells, so that no round needs another pass over the scene.
        """
        power = repeated(self.power[survey.swath], 2)
        loop = Feedback(survey.cells, self.factors, self.alpha.repeat(BLOCK // CELL), power)
        rule = fln.StoppingRule()
        reference = self.factors[1]
        while True:
            loop.advance()
            level = _mean_separation(np.where(loop.thick, 0, survey.cells * loop.gain))
            if rule.stops(abs(level - reference) / (abs(reference) + 1e-6)):
                break
        self.report |= {"iterations": loop.rounds, "stopped_by": rule.reason, "errors": rounded(rule.errors)}
        return loop.rounds

    def apply(self, values: Image, left: int, swath: Array) -> IceMaps:
        """Classify a tile, as `survey.Network.apply` describes."""
        inner = np.s_[self.halo : len(values) - self.halo, self.halo : values.shape[1] - self.halo]
        pixels = values[inner]
        means = window_means(values, self.window_size)
        columns = left + self.halo + np.arange(pixels.shape[1])
        alpha = np.interp((columns + 0.5) / BLOCK - 0.5, np.arange(len(self.alpha)), self.alpha)
        loop = Feedback(means, self.factors, alpha.astype(np.float32), self.power[swath[inner]])
        membership = loop.mask()
        for _ in range(self.rounds):
            loop.advance()
        membership[loop.thick] = 2
        return IceMaps(pixels * loop.gain, membership, np.floor(membership + np.float32(0.5)))


def _mean_separation(cells: Array) -> float:
    """The mean of Signal 2 over all blocks, with a patch being two cells side by side."""
    patches = cells.reshape(len(cells), -1, BLOCK // CELL)
    means = (patches[..., 0] + patches[..., 1]) / 2
    blocks = np.flatnonzero(np.isfinite(means).any(axis=0))
    if not len(blocks):
        return 0.0
    darkest = np.nanargmin(means[:, blocks], axis=0)
    separation = np.nanmax(means[:, blocks], axis=0) - patches[darkest, blocks].max(axis=-1)
    return float(separation.mean())

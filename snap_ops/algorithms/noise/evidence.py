"""What a scene says about the errors of its annotated noise, stretch by stretch of the track.

Across the track it is the shape of each subswath and the steps at the seams. Along it, the scalloping.
"""

from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from snap_ops.algorithms.core import Array, Image, Scan
from snap_ops.algorithms.noise.cells import Cells
from snap_ops.algorithms.noise.terms import Kind, Terms
from snap_ops.algorithms.noise.walk import Patterns, Walk

_STRETCH, _STRETCHES = 48, 8  # rows of cells, and the least number if there are rows enough
_GLANCE = 12  # rows of a stretch, for a first estimate
_LEAST_NOISE = 0.1  # of the annotated
_FAR_OFF = 1.5  # of the noise: the most that its first estimate can leave at a seam
_DARK, _DARK_SHARE = 3, 0.03  # so many times the level of the darkest cells
_DARK_SPECKLE = 3  # deviations
_LEAST_PATTERN = 0.003  # of the noise, from cell to cell; before IPF 2.9 there is none in azimuth
_SCALLOPING_ERROR = 0.02  # of its annotated depth
_SIGNAL_SCALLOPING = 0.1  # the backscatter's own, as a share of the noise's
_SHARED_ERROR = 2  # in variance: the broad patterns meet the same ice and wind in every stretch


@dataclass(frozen=True)
class Evidence:
    """Normal equations for the amounts, with their errors as the scene shows them."""

    information: Array
    pull: Array


class _Stretch(NamedTuple):
    """Normal equations across the track. Along it, by subswath: information, pull and the backscatter's part."""

    information: Array
    pull: Array
    scalloping: Array


@dataclass(frozen=True)
class Scene:
    cells: Cells
    terms: Terms
    scan: Scan

    def evidence(self, amounts: Array, *, near: bool, whole: bool) -> Evidence:
        """From what the amounts leave, which may be `near` the truth. Unless `whole`, from a part of the rows."""
        terms, rows = self.terms, self.terms.rows
        count = max(round(rows / _STRETCH), min(_STRETCHES, rows // _GLANCE), 1)
        spans = [(rows * index // count, rows * (index + 1) // count) for index in range(count)]
        parts = [slice(top, bottom if whole else min(top + _GLANCE, bottom)) for top, bottom in spans]
        measure = partial(self._measure, amounts, self._darkest(amounts, parts) if near else None)
        stretches = list(self.scan.map(measure, parts, "Weighing the evidence"))

        main = np.flatnonzero(terms.kind[: terms.steady] <= Kind.OFFSET)[:-1]  # one offset cannot be seen
        excess = _excess([(s.information[np.ix_(main, main)], s.pull[main]) for s in stretches])
        information, pull = np.zeros((len(amounts), len(amounts))), np.zeros(len(amounts))
        for part, stretch in zip(parts, stretches, strict=True):
            there = terms.at_row((part.start + part.stop - 1) / 2)
            information += there.T @ stretch.information @ there / (_SHARED_ERROR * excess)
            pull += there.T @ stretch.pull / (_SHARED_ERROR * excess)
        for swath, (weights, pulls, signals) in enumerate(
            np.transpose([s.scalloping for s in stretches], (1, 2, 0))
        ):
            if total := weights.sum():
                variance = _excess(list(zip(weights[:, None, None], pulls[:, None], strict=True))) / total
                variance += _SCALLOPING_ERROR**2 + (_SIGNAL_SCALLOPING * signals.sum() / total) ** 2
                term = terms.index(Kind.SCALE).start + swath
                information[term, term] += 1 / variance
                pull[term] += pulls.sum() / total / variance
        # The backscatter's own terms were never subtracted.
        return Evidence(information, pull + information @ np.where(terms.kind < Kind.TREND, amounts, 0))

    def _left(self, amounts: Array, rows: slice) -> tuple[Image, Image]:
        """Observed less noise, and the noise."""
        cells = self.cells.part(rows)
        noise = self.terms.noise(cells, amounts, rows.start)
        return cells.observed - noise, np.maximum(noise, _LEAST_NOISE * cells.noise)

    def _darkest(self, amounts: Array, parts: list[slice]) -> float | None:
        left, noise = np.concatenate(
            [self._left(amounts, slice(p.start, p.start + 3)) for p in parts], axis=1
        )
        if not (used := np.isfinite(left)).any():
            return None
        usual = float(np.median(noise[used]))
        level = max(float(np.quantile(left[used], _DARK_SHARE)), 0.2 * usual) + 0.1 * usual
        # One limit for all subswaths: else a noisier one would count brighter ice as dark.
        return _DARK * level + _DARK_SPECKLE * self.cells.speckle * float(np.quantile(noise[used], 0.99))

    def _measure(self, amounts: Array, darkest: float | None, rows: slice) -> _Stretch:
        cells, (left, noise) = self.cells.part(rows), self._left(amounts, rows)
        far_off = 0.0 if darkest is not None else _FAR_OFF * float(np.fmax.reduce(cells.noise, axis=None))
        values = Walk.along_rows(left, noise, cells.speckle, darkest).innovations(
            self.terms.patterns(cells), far_off
        )
        flat = values.reshape(-1, values.shape[2])
        products = (flat.T @ flat).astype(float)
        return _Stretch(products[:-1, :-1], products[:-1, -1], self._scalloping(cells, left, noise, darkest))

    def _scalloping(self, cells: Cells, left: Image, noise: Image, darkest: float | None) -> Array:
        # A column that changes its subswath, or has gaps, is left out.
        swath = np.where((cells.swath == cells.swath[0]).all(axis=0), cells.swath[0], -1)
        annotated = np.where(swath >= 0, cells.noise, 1).T
        walk = Walk.along_rows(left.T, noise.T, cells.speckle, darkest)
        values = walk.innovations(Patterns(np.zeros((1, *annotated.shape), np.int32), annotated[None], 1, 1))
        pattern, rest, out = values[..., 0], values[..., 1], np.zeros((self.terms.swaths, 3))
        share = np.where(pattern != 0, pattern * walk.signal / annotated, 0)
        sums = np.array([np.einsum("ij,ij->i", pattern, v) for v in (pattern, rest, share)], float)
        depth = np.abs(np.diff(annotated)).sum(axis=1) / annotated.sum(axis=1)
        for index in np.unique(swath[swath >= 0]):
            if depth[swath == index].mean() > _LEAST_PATTERN:
                out[index] = sums[:, swath == index].sum(axis=1)
        return out


def _excess(stretches: list[tuple[Array, Array]]) -> float:
    """How much larger the variances are than they seem, from the disagreement between stretches of the track.

    Neighbouring lines see the same ice. With few stretches the disagreement says little, and the factor grows.
    """
    total, pulls = (np.sum(each, axis=0) for each in zip(*stretches, strict=True))
    unit = 1 / np.sqrt(np.maximum(np.diag(total), 1e-30))

    def explained(information: Array, pull: Array) -> tuple[float, int]:
        strengths, ways = np.linalg.eigh(information * np.outer(unit, unit))
        seen = strengths > 1e-6
        return float(np.sum(((pull * unit) @ ways[:, seen]) ** 2 / strengths[seen])), int(seen.sum())

    apart = np.sum([explained(*each) for each in stretches], axis=0)
    scatter, freedom = apart - explained(total, pulls)
    return max(float((scatter + 8) / (freedom + 1)), 1.0)

"""The errors of a band's annotated noise, from all the evidence together."""

from dataclasses import dataclass

import numpy as np
from threadpoolctl import threadpool_limits

from snap_ops.algorithms.core import Array, Scan
from snap_ops.algorithms.noise.annotated import Adjustment
from snap_ops.algorithms.noise.beliefs import Estimate, weigh, widest
from snap_ops.algorithms.noise.cells import Cells
from snap_ops.algorithms.noise.evidence import Scene
from snap_ops.algorithms.noise.terms import Kind, Terms

_FEWEST_CELLS = 100
UNKNOWN_SCALE = 0.2
"""The error of a scale that is about as unsure as it was without evidence."""


@dataclass(frozen=True)
class NoiseFit:
    """`profile_error` is the expected RMS error of the noise across range, less its mean."""

    terms: Terms
    estimate: Estimate
    profile_error: float

    def errors(self, kind: Kind) -> Array:
        """Standard errors of the steady amounts. Those of offsets are about their mean, which cannot be seen."""
        index = self.terms.index(kind)
        centring = np.eye(self.terms.swaths) - (kind == Kind.OFFSET) / self.terms.swaths
        return np.asarray(
            np.sqrt(np.abs(np.diag(centring @ self.estimate.covariance[index, index] @ centring)))
        )

    def adjustment(self, size: int) -> Adjustment:
        """In pixels, for cells of that size."""
        terms, amounts = self.terms, self.estimate.amounts
        drifts = amounts[terms.steady :].any()
        rows = np.linspace(-0.5, terms.rows - 0.5, 4 * terms.waves + 1 if drifts else 1)
        scales, shifts, offsets = terms.along(amounts, rows)
        shapes = tuple(
            ((knots + 0.5) * size - 0.5, 1 + amounts[terms.shape_index(swath)] / scales[:, swath].mean())
            if len(knots)
            else (np.zeros(1), np.ones(1))
            for swath, knots in enumerate(terms.knots)
        )
        return Adjustment((rows + 0.5) * size - 0.5, scales, shifts * terms.unit * size, offsets, shapes)


def fit_noise(
    cells: Cells, swaths: int, unit: float, scan: Scan, cross: NoiseFit | None = None
) -> NoiseFit | None:
    """`unit` is that of the cells' shift, in cells. `cross` is the fit of the other channel of the same image.

    None if there are too few cells, or they show nothing of the noise.
    """
    if np.count_nonzero(cells.swath >= 0) < _FEWEST_CELLS:
        return None
    terms = cross.terms if cross else Terms.of(cells, swaths, unit)
    scene, start = Scene(cells, terms, scan), cross.estimate.amounts if cross else None
    amounts = np.zeros(len(terms.kind)) if start is None else start
    with threadpool_limits(1, "blas"):  # on such small matrices its threads only take the cores from ours
        for near in (False,) if cross else (False, True):
            amounts = widest(terms, scene.evidence(amounts, near=near, whole=False))
        estimate = weigh(terms, scene.evidence(amounts, near=True, whole=True), start)
        fit = NoiseFit(terms, estimate, _profile_error(cells, terms, estimate.covariance))
    return fit if cross or fit.errors(Kind.SCALE).min() < UNKNOWN_SCALE else None


def _profile_error(cells: Cells, terms: Terms, covariance: Array) -> float:
    some = cells.part(np.s_[:: terms.rows // 8 + 1])
    layers, used = terms.patterns(some), some.swath >= 0
    if (count := np.count_nonzero(used)) < 2:
        return 0.0
    patterns = np.zeros((count, terms.steady))
    for index, values in zip(layers.terms[: layers.additive], layers.values, strict=False):
        patterns[np.arange(count), index[used]] += values[used]
    return float(np.sqrt(abs(np.sum(np.cov(patterns.T) * covariance[: terms.steady, : terms.steady]))))

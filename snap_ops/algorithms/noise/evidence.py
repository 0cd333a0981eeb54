"""What a scene says about the scale of its noise.

Between two nearby cells the backscatter is as likely to rise as to fall, while the noise changes by a known
pattern. So the slope of observed against annotated differences is the scale, and no cell has to be free of
signal. The pattern has three parts: the shape in range, the scalloping in azimuth and the steps at the seams.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from snap_ops.algorithms.kernel import Array, Image

_TEXTURE = 0.07  # how much the backscatter of nearby cells of one surface differs
_SHAPE_ERROR = 0.1  # of the annotated pattern; it keeps the steep edge of a subswath from deciding alone
_EDGE_ERROR = 0.01  # of the annotated noise at a subswath's edge, beyond that of its scale
_SIGNAL_PATTERN = 0.02  # the signal's own steps and scalloping, from imperfect antenna corrections
_LAGS = (2, 5, 11)  # in cells; neighbours share speckle, and no one lag suits every pattern
_MOST_PAIRS = 30_000  # bounds the time
_FEWEST_PAIRS = 24  # for a robust mean
_STRETCH = 32  # rows of cells; the disagreement between stretches measures the error
_MOST_SPECKLE = 0.15  # of a cell; what looks like more is texture
_ROUGH_PRIOR, _ROUGH_LIMITS = (1, 0.2), (0.5, 2)  # a scale with its error; enough to find a seam's dark rows
_LEAST_PATTERN = 0.005  # of the noise; before IPF 2.9 there is none in azimuth
_OUTLIER = 8  # variances, at which a pair's weight falls to a quarter
_DAMPED = 1.3  # the outlier weights hold a step back, and hide its error, by about a third


@dataclass(frozen=True)
class Cells:
    """Means of observed power and of annotated noise. `swath` is -1 in a cell that is not to be used."""

    observed: Image
    noise: Image
    swath: Array


class Evidence(NamedTuple):
    """A measurement of sum(scales * on_scales) + sum(offsets * on_offsets), by subswath."""

    kind: str
    on_scales: dict[int, float]
    on_offsets: dict[int, float]
    value: float
    error: float


class _Pairs(NamedTuple):
    change: Array
    noise_change: Array
    level: Array
    noise: Array
    distance: Array
    stretch: Array


def gather(cells: Cells, swaths: int) -> list[Evidence]:
    """All the evidence that there are enough cells for."""
    speckle = _speckle(cells)
    found = []
    for swath in range(swaths):
        columns = np.flatnonzero((cells.swath == swath).any(axis=0))
        if len(columns):
            part = np.s_[:, columns[0] : columns[-1] + 1]
            own = Cells(cells.observed[part], cells.noise[part], cells.swath[part])
            found += [_slope(own, swath, axis, speckle) for axis in (1, 0)]
    slopes = [item for item in found if item is not None]
    rough = [_rough_scale([item for item in slopes if swath in item.on_scales]) for swath in range(swaths)]
    seams = (_seam(cells, swath, rough[swath : swath + 2], speckle) for swath in range(swaths - 1))
    # The brighter cell of a pair has more speckle, so weights of 1 / sum² shrink a difference by twice its
    # relative variance. Only about half of the measured variance is speckle; the rest is texture.
    shrinkage = 1 - min(speckle, _MOST_SPECKLE) ** 2
    return [item._replace(value=item.value / shrinkage) for item in (*slopes, *seams) if item is not None]


def _rough_scale(slopes: list[Evidence]) -> float:
    values, errors = np.array([_ROUGH_PRIOR, *((item.value, item.error) for item in slopes)]).T
    return float(np.clip(np.average(values, weights=errors**-2), *_ROUGH_LIMITS))


def _speckle(cells: Cells) -> float:
    """The relative deviation of a cell's mean, from the quietest pairs of neighbours."""
    step = len(cells.swath) * cells.swath.shape[1] // _MOST_PAIRS + 1
    observed, usable = cells.observed[:, ::step], cells.swath[:, ::step] >= 0
    above, below = (rows[usable[:-2] & usable[2:]] for rows in (observed[:-2], observed[2:]))
    if not len(above):
        return 1.0
    # A quarter of the absolute differences of unit normals lie below 0.45.
    return max(float(np.quantile(2 * np.abs(above - below) / (above + below), 0.25)) / 0.45, 1e-4)


def _pairs(cells: Cells, first: Array, second: Array, distance: Array) -> _Pairs:
    """From flat indices."""
    (a, b), (noise_a, noise_b) = (
        [v.ravel()[i].astype(float) for i in (first, second)] for v in (cells.observed, cells.noise)
    )
    stretch = first // cells.swath.shape[1] // _STRETCH
    return _Pairs(b - a, noise_b - noise_a, (a + b) / 2, (noise_a + noise_b) / 2, distance, stretch)


def _slope(cells: Cells, swath: int, axis: int, speckle: float) -> Evidence | None:
    first, distance = _dark_pairs(cells, cells.swath == swath, axis)
    if len(first) < _FEWEST_PAIRS:
        return None
    pairs = _pairs(cells, first, first + distance * (cells.swath.shape[1] if axis == 0 else 1), distance)
    if np.mean(np.abs(pairs.noise_change)) < _LEAST_PATTERN * np.mean(pairs.noise):
        return None
    scale, error, signal = _regress(pairs, speckle, trend=axis == 1)
    # A pattern in the signal passes for noise, so a bright channel proves little however many cells it has.
    pattern = np.sqrt(np.mean((pairs.noise_change / pairs.noise) ** 2))
    systematic_error = _SIGNAL_PATTERN * signal / np.mean(pairs.noise) / max(4 * pattern, 0.1)
    # Cells of few pixels leave a bias of about their relative variance.
    return Evidence(
        "range" if axis else "azimuth",
        {swath: 1.0},
        {},
        scale,
        math.hypot(error, systematic_error, 2 * speckle**2),
    )


def _dark_pairs(cells: Cells, inside: Array, axis: int) -> tuple[Array, Array]:
    """The flat index of each pair's first cell, and the distance to its second.

    Pairs far brighter than the darkest say next to nothing, so they leave room for more of the dark ones.
    """
    excess = np.where(inside, cells.observed - cells.noise, np.inf)
    some = excess[inside][::7]
    limit = max(3 * np.quantile(some, 0.02) + np.mean(cells.noise[inside]), np.quantile(some, 0.2))
    firsts = []
    for lag in _LAGS:
        dark = excess + np.roll(excess, -lag, axis) <= 2 * limit
        np.moveaxis(dark, axis, 0)[-lag:] = False
        index = np.flatnonzero(dark)
        firsts.append(index[:: len(index) * len(_LAGS) // _MOST_PAIRS + 1])
    return np.concatenate(firsts), np.repeat(_LAGS, [len(index) for index in firsts])


def _pair_variance(level: Array, signal: Array, speckle: float) -> Array:
    """The variance of a pair's difference. It comes from the pair's sum, which is blind to their order."""
    return 2 * (speckle * level) ** 2 + 2 * (_TEXTURE * signal) ** 2


def _robust_weight(residual: Array, variance: Array, tolerance: float) -> Array:
    """A pair across the edge of a floe is an outlier, and weighs next to nothing."""
    return np.asarray(1 / variance / (1 + residual**2 / (tolerance * variance)) ** 2)


def _regress(pairs: _Pairs, speckle: float, *, trend: bool) -> tuple[float, float, float]:
    """The scale, its standard error and the typical signal. `trend` lets the signal fall with incidence."""
    solution = np.array([1.0, 0.0])
    for tolerance in (256, 64, 16, *[_OUTLIER] * 4):  # wide at first, to find a scale that is far from 1
        signal = np.maximum(pairs.level - solution[0] * pairs.noise, 0)
        variance = _pair_variance(pairs.level, signal, speckle) + (_SHAPE_ERROR * pairs.noise_change) ** 2
        design = np.stack([pairs.noise_change, signal * pairs.distance * trend])
        residual = pairs.change - np.einsum("i,ij->j", solution, design)
        weight = _robust_weight(residual, variance, tolerance)
        inverse = np.linalg.pinv(np.einsum("ik,jk->ij", design * weight, design))
        solution += (
            (_DAMPED if tolerance < 16 else 1) * inverse @ np.einsum("ij,j->i", design, weight * residual)
        )
    influence = np.einsum("i,ij->j", inverse[0], design) * weight * residual
    error = _error(influence, weight * design[0] ** 2, pairs.stretch, inverse[0, 0])
    return float(solution[0]), error, float(np.average(signal, weights=weight))


def _error(influence: Array, weight: Array, stretch: Array, formal_variance: float) -> float:
    """Neighbouring pairs see the same ice, so the error comes from the scatter between stretches.

    Where one or two stretches hold all the weight, their scatter says little, and the error grows.
    """
    scatter = float(np.sum(np.bincount(stretch, influence) ** 2))
    count = max(float(weight.sum() ** 2 / np.sum(np.bincount(stretch, weight) ** 2)), 1.05)
    return _DAMPED * math.sqrt(max(scatter, formal_variance) * (count + 1) / (count - 1))


def _seam(cells: Cells, left: int, rough: list[float], speckle: float) -> Evidence | None:
    """The step from the last cell of a subswath to the first of the next. `rough` scales find the dark rows."""
    width = cells.swath.shape[1]
    before, after = cells.swath == left, cells.swath == left + 1
    last, first = width - 1 - before[:, ::-1].argmax(axis=1), after.argmax(axis=1)
    rows = np.flatnonzero(before.any(axis=1) & after.any(axis=1) & (np.abs(first - last) <= 3))
    if len(rows) < _FEWEST_PAIRS:
        return None
    observed, noise = (
        np.stack([v[rows, last[rows]], v[rows, first[rows]]]) for v in (cells.observed, cells.noise)
    )
    signals = observed - np.array(rough)[:, None] * noise
    excess, signal = signals[1] - signals[0], np.maximum(signals.mean(axis=0), 0)
    variance = _pair_variance(observed.mean(axis=0, dtype=float), signal, speckle)
    order = np.argsort(excess)
    step = excess[order][np.searchsorted(np.cumsum(1 / variance[order]), np.sum(1 / variance) / 2)]
    for _ in range(8):
        weight = _robust_weight(excess - step, variance, _OUTLIER)
        step = np.average(excess, weights=weight)
    sides, noises = (np.average(v, axis=1, weights=weight) for v in (observed, noise))
    stretch = rows // _STRETCH
    error = _error(weight * (excess - step) / weight.sum(), weight, stretch, 1 / weight.sum())
    systematic_error = np.hypot(
        _SIGNAL_PATTERN * np.average(signal, weights=weight), _EDGE_ERROR * noises.max()
    )
    on_scales = {left: -float(noises[0]), left + 1: float(noises[1])}
    return Evidence(
        "seam",
        on_scales,
        {left: -1, left + 1: 1},
        float(sides[1] - sides[0]),
        float(np.hypot(error, systematic_error)),
    )

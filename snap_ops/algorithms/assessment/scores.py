"""All the scores of one filtered image, gathered tile by tile so that a whole scene needs little memory."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from snap_ops.algorithms import metrics
from snap_ops.algorithms.core import Array, Image, as_blocks, from_intensity, image_pair, padded
from snap_ops.algorithms.metrics import Sums, quotient

CELL = 32
"""The side of the squares in which looks are measured. Tiles must be a multiple of it."""

HALO = 8
_MOST_RATIO = 50  # Speckle is never this bright, and one smeared ship must not outweigh a scene.
_STEEPEST = 0.3  # Nepers a pixel, for the same reason.


class Assessment(NamedTuple):
    """docs/assessment.md defines each score. The first four compare amplitudes, the others intensities."""

    psnr: float
    mssim: float
    edge_correlation: float
    edge_preservation_index: float
    enl: float
    enl_original: float
    mean_kept: float
    ratio_mean: float
    ratio_enl: float
    ratio_structure: float
    ratio_distance: float
    ratio_coverage: float
    peak: float
    pixels: int


LABELS = {
    "psnr": "PSNR (dB)",
    "mssim": "MSSIM",
    "edge_correlation": "Edge correlation",
    "edge_preservation_index": "Edge preservation index",
    "enl": "ENL",
    "enl_original": "ENL of the original",
    "mean_kept": "Mean kept",
    "ratio_mean": "Ratio mean",
    "ratio_enl": "Ratio ENL",
    "ratio_structure": "Ratio structure",
    "ratio_distance": "Ratio distance",
    "ratio_coverage": "Ratio coverage",
    "peak": "Peak amplitude",
    "pixels": "Pixels",
}


@dataclass
class Tally:
    """What one tile contributes: sums, and each cell's looks (filtered, original, ratio, coarse original)."""

    sums: dict[str, Sums] = field(default_factory=dict)
    looks: Array = field(default_factory=lambda: np.empty((4, 0), np.float32))


def assess(filtered: ArrayLike, original: ArrayLike, *, reference: ArrayLike | None = None) -> Assessment:
    """Score a speckle filter's result.

    Parameters
    ----------
    filtered, original : array, shape (rows, columns)
        The result, and the noisy image that it was made from, as linear intensity. NaN and masked pixels are
        left out.
    reference : array, optional
        The true intensity. PSNR, MSSIM and the two edge scores compare with it. Without one they compare with
        `original`, as the paper does, and then favour the filter that does least.

    Returns
    -------
    Assessment
        A named tuple: `psnr` (dB), `mssim`, `edge_correlation`, `edge_preservation_index`, `enl`, `mean_kept`,
        `ratio_mean`, `ratio_enl` and the other scores that the manual defines.

    References
    ----------
    Vrinceanu, Grebby and Marsh, "The performance of speckle filters on Copernicus Sentinel-1 SAR images
    containing natural oil slicks".

    Examples
    --------
    >>> import snap_ops
    >>> from snap_ops.simulate.slicks import simulate_slicks
    >>> scene = simulate_slicks(128)
    >>> score = snap_ops.assess(snap_ops.despeckle(scene.speckled, "Lee"), scene.speckled, reference=scene.truth)
    >>> score.enl > 2 * score.enl_original, round(score.mean_kept, 1)
    (True, 1.0)
    """
    filtered, original = image_pair(filtered, original)
    truth = original if reference is None else image_pair(reference, original)[0]
    peak = peak_amplitude(truth)
    framed = [np.pad(image, HALO, constant_values=np.nan) for image in (filtered, original, truth)]
    return summarise([tally(framed[0], framed[1], framed[2], peak)], peak)


def peak_amplitude(intensity: Array) -> float:
    """The 99.9th percentile. With the maximum, one ship would bring any filter's MSSIM close to 1."""
    values = np.abs(intensity[np.isfinite(intensity)])
    return math.sqrt(np.quantile(values, 0.999)) if values.size else math.nan


def tally(filtered: Image, original: Image, reference: Image, peak: float) -> Tally:
    """Measure a tile of intensities that comes with `HALO` pixels around it."""
    filtered, original = image_pair(filtered, original)
    core = np.s_[HALO:-HALO, HALO:-HALO]
    ours, theirs = (from_intensity(each, "amplitude") for each in image_pair(filtered, reference))
    ratio = np.clip(metrics.ratio_image(filtered[core], original[core]), -_MOST_RATIO, _MOST_RATIO)
    sums = {
        "errors": Sums.of((ours - theirs)[core]),
        "similarity": Sums.of(metrics.similarity_map(ours, theirs, peak)[core]),
        "edges": Sums.of(metrics.edge_map(ours)[core], metrics.edge_map(theirs)[core]),
        "steps": Sums.of(metrics.step_map(ours)[core], metrics.step_map(theirs)[core]),
        "power": Sums.of(filtered[core], original[core]),
        "ratio": Sums.of(ratio),
        "structure": Sums.of(_edge_weight(original)[core], (ratio - 1) ** 2),
    }
    cells = [
        as_blocks(padded(each, CELL), CELL, CELL).reshape(-1, CELL, CELL)
        for each in (filtered[core], original[core], ratio)
    ]
    coarse = cells[1].reshape(-1, 4, CELL // 4, 4, CELL // 4).mean(axis=(2, 4))
    return Tally(sums, np.array([_looks(each) for each in (*cells, coarse)]))


def summarise(tallies: Iterable[Tally], peak: float) -> Assessment:
    """Join the tallies of one or more tiles."""
    sums: dict[str, Sums] = {}
    cells = []
    for each in tallies:
        sums = {name: sums.get(name, Sums()) + value for name, value in each.sums.items()}
        cells.append(each.looks)
    filtered, original, ratio, coarse = np.concatenate(cells, axis=1)
    enl, enl_original, ratio_enl = _median(filtered), _median(_evenest(original, coarse)), _median(ratio)
    at_edges = sums["structure"]
    structure = quotient(at_edges.count * at_edges.xy, at_edges.x * at_edges.y) - 1
    return Assessment(
        psnr=metrics.psnr_of(sums["errors"], peak),
        mssim=sums["similarity"].mean,
        edge_correlation=sums["edges"].correlation,
        edge_preservation_index=quotient(sums["steps"].x, sums["steps"].y),
        enl=enl,
        enl_original=enl_original,
        mean_kept=quotient(sums["power"].x, sums["power"].y),
        ratio_mean=sums["ratio"].mean,
        ratio_enl=ratio_enl,
        ratio_structure=structure,
        ratio_distance=_distance(sums["ratio"].mean, quotient(ratio_enl, enl_original), structure),
        ratio_coverage=quotient(sums["ratio"].count, sums["power"].count),
        peak=peak,
        pixels=sums["power"].count,
    )


def _distance(mean: float, relative_looks: float, structure: float) -> float:
    """How far the ratio image is from pure speckle. Unfiltered edges are not counted as a fault."""
    misses = sum(abs(math.log(value)) if value > 0 else math.inf for value in (mean, relative_looks))
    return misses + (structure if structure > 0 else 0)


def _edge_weight(intensity: Image) -> Array:
    """Large on the noisy image's edges, whatever their brightness, and small on its speckle."""
    from scipy.ndimage import gaussian_filter

    smooth = gaussian_filter(np.abs(intensity), 2, radius=HALO - 2, mode="constant", cval=np.nan)
    slope = metrics.edge_map(np.log(np.where(smooth > 0, smooth, np.float32(np.nan)))) / 8
    return np.asarray(np.minimum(slope, _STEEPEST) ** 2)


def _evenest(looks: Array, coarse: Array) -> Array:
    """The looks of the quarter of the cells with the least texture, which would pass for speckle.

    They are chosen by their 8 x 8 means: choosing by the looks themselves would pick the luckiest speckle.
    """
    known = np.flatnonzero(~np.isnan(coarse))
    return looks[known[np.argsort(-coarse[known])[: (known.size + 3) // 4]]] if known.size else looks


def _looks(cells: Array) -> Array:
    """Mean squared over variance in each cell; NaN where under half of it is valid."""
    cells = cells.reshape(len(cells), -1)
    valid = np.isfinite(cells)
    values, count = np.where(valid, cells, 0).astype(np.float64), valid.sum(axis=1)
    squared_sum = values.sum(axis=1) ** 2
    with np.errstate(divide="ignore", invalid="ignore"):
        looks = squared_sum / np.maximum(count * np.einsum("ij,ij->i", values, values) - squared_sum, 0)
    return np.where(count >= cells.shape[1] // 2, looks, np.nan).astype(np.float32)


def _median(values: Array) -> float:
    known = values[~np.isnan(values)]
    return float(np.median(known)) if known.size else math.nan

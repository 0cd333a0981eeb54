"""The scores of one filtered image, accumulated tile by tile so that a whole scene needs little memory.

`tally` measures a tile, and `summarise` joins the tallies. The full-reference scores and the equivalent
number of looks (ENL) follow Vrinceanu, Grebby and Marsh. The ratio image's structure and distance are this
project's own.
"""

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
"""The side in pixels of the cells in which the ENL is measured. A tile's sides must be multiples of it."""

HALO = 8
"""The margin in pixels that `tally` needs around a tile."""
_MAX_RATIO = 50
"""Ratios are clipped here. Speckle is never this bright, and one smeared ship must not outweigh a scene."""
_STEEPEST = 0.3
"""The gradient of ln(intensity) per pixel at which edge weights are clipped, for the same reason."""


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
    """One tile's contribution to the scores.

    `looks` is shaped (4, cells). Its rows are the ENL of the filtered image, of the original, of the ratio
    image and of the original's 8 x 8 means.
    """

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
    """Return the 99.9th percentile of the amplitude. With the maximum, one ship would bring any MSSIM close to 1."""
    values = np.abs(intensity[np.isfinite(intensity)])
    return math.sqrt(np.quantile(values, 0.999)) if values.size else math.nan


def tally(filtered: Image, original: Image, reference: Image, peak: float) -> Tally:
    """Measure one tile. The three images are linear intensity, with `HALO` pixels around the tile.

    `peak` is the whole scene's `peak_amplitude`.
    """
    filtered, original = image_pair(filtered, original)
    core = np.s_[HALO:-HALO, HALO:-HALO]
    amplitude, reference_amplitude = image_pair(filtered, reference)
    amplitude = from_intensity(amplitude, "amplitude")
    reference_amplitude = from_intensity(reference_amplitude, "amplitude")
    ratio = np.clip(metrics.ratio_image(filtered[core], original[core]), -_MAX_RATIO, _MAX_RATIO)
    sums = {
        "errors": Sums.of((amplitude - reference_amplitude)[core]),
        "similarity": Sums.of(metrics.similarity_map(amplitude, reference_amplitude, peak)[core]),
        "edges": Sums.of(metrics.edge_map(amplitude)[core], metrics.edge_map(reference_amplitude)[core]),
        "steps": Sums.of(metrics.step_map(amplitude)[core], metrics.step_map(reference_amplitude)[core]),
        "power": Sums.of(filtered[core], original[core]),
        "ratio": Sums.of(ratio),
        "structure": Sums.of(_edge_weight(original)[core], (ratio - 1) ** 2),
    }
    return Tally(sums, _cell_looks(filtered[core], original[core], ratio))


def _cell_looks(filtered: Image, original: Image, ratio: Image) -> Array:
    """Return the `looks` of a `Tally`."""

    def cells(image: Image) -> Array:
        return as_blocks(padded(image, CELL), CELL, CELL).reshape(-1, CELL, CELL)

    original_cells = cells(original)
    coarse_cells = original_cells.reshape(-1, 4, CELL // 4, 4, CELL // 4).mean(axis=(2, 4))
    return np.array([_looks(each) for each in (cells(filtered), original_cells, cells(ratio), coarse_cells)])


def summarise(tallies: Iterable[Tally], peak: float) -> Assessment:
    """Join the tallies of one or more tiles into the scores. `peak` is the one that `tally` was given."""
    sums: dict[str, Sums] = {}
    cells = []
    for each in tallies:
        sums = {name: sums.get(name, Sums()) + value for name, value in each.sums.items()}
        cells.append(each.looks)
    filtered, original, ratio, coarse = np.concatenate(cells, axis=1)
    enl = _median(filtered)
    enl_original = _median(_most_homogeneous(original, coarse))
    ratio_enl = _median(ratio)
    at_edges = sums["structure"]
    # The edge-weighted mean of (ratio - 1)², divided by its plain mean, minus 1.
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
        ratio_distance=_ratio_distance(sums["ratio"].mean, quotient(ratio_enl, enl_original), structure),
        ratio_coverage=quotient(sums["ratio"].count, sums["power"].count),
        peak=peak,
        pixels=sums["power"].count,
    )


def _ratio_distance(mean: float, relative_looks: float, structure: float) -> float:
    """Return how far the ratio image is from pure speckle. Unfiltered edges (negative structure) cost nothing."""
    log_errors = sum(abs(math.log(value)) if value > 0 else math.inf for value in (mean, relative_looks))
    return log_errors + (structure if structure > 0 else 0)


def _edge_weight(intensity: Image) -> Array:
    """Return the squared gradient of the smoothed log intensity. It is large on edges and small on speckle."""
    from scipy.ndimage import gaussian_filter

    smooth = gaussian_filter(np.abs(intensity), 2, radius=HALO - 2, mode="constant", cval=np.nan)
    slope = metrics.edge_map(np.log(np.where(smooth > 0, smooth, np.float32(np.nan)))) / 8
    return np.asarray(np.minimum(slope, _STEEPEST) ** 2)


def _most_homogeneous(looks: Array, coarse: Array) -> Array:
    """Return the looks of the quarter of the cells with the least texture, since texture would pass for speckle.

    The cells are chosen by `coarse`, the ENL of their 8 x 8 means. Choosing by `looks` itself would select
    the cells whose speckle happens to be weak, and bias the estimate.
    """
    known = np.flatnonzero(~np.isnan(coarse))
    if not known.size:
        return looks
    smoothest_first = known[np.argsort(-coarse[known])]
    quarter = (known.size + 3) // 4
    return looks[smoothest_first[:quarter]]


def _looks(cells: Array) -> Array:
    """Return mean² / variance for each cell along the first axis, or NaN where under half of the cell is valid."""
    cells = cells.reshape(len(cells), -1)
    valid = np.isfinite(cells)
    values = np.where(valid, cells, 0).astype(np.float64)
    count = valid.sum(axis=1)
    squared_sum = values.sum(axis=1) ** 2
    with np.errstate(divide="ignore", invalid="ignore"):
        looks = squared_sum / np.maximum(count * np.einsum("ij,ij->i", values, values) - squared_sum, 0)
    return np.where(count >= cells.shape[1] // 2, looks, np.nan).astype(np.float32)


def _median(values: Array) -> float:
    known = values[~np.isnan(values)]
    return float(np.median(known)) if known.size else math.nan

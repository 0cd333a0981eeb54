"""SAR-BM3D on one array: preparing the amplitudes, running the two passes, and restoring the mean."""

import numpy as np

from snap_ops.algorithms.kernel import Array, Image
from snap_ops.algorithms.speckle.sar_bm3d.geometry import HALO, MEAN_RADIUS, OFFSET_RADIUS, PASS_HALO
from snap_ops.algorithms.speckle.settings import FilterSettings, Speckle
from snap_ops.errors import InputError

OFFSET_FACTOR = 1.5
"""The offset over the depth of the most negative pixel nearby.

The darkest of a few hundred pixels of 4 to 10 looks lies two thirds of the way down to zero power.
"""

MAX_GAIN = 1.06
"""The limit of the mean's correction. A larger one is due to a bright target, and must not spread around it."""


def sar_bm3d(
    intensity: Array,
    looks: float,
    *,
    origin: tuple[int, int] = (0, 0),
    keep: tuple[slice, slice] | None = None,
    correlation: tuple[float, float] = (0.0, 0.0),
) -> Image:
    """Despeckle an image on one thread.

    Parameters
    ----------
    intensity : array, shape (rows, columns)
        Linear power on any scale, with NaN as no-data.
    looks : float
        The equivalent number of looks.
    origin : (row, column)
        The position of `intensity[0, 0]` in the scene. A tile equals the same part of the whole image if this
        is given and the tile has `HALO` pixels around it.
    keep : (slice, slice), optional
        The part to compute and return. Default: all.
    correlation : (down, across)
        The speckle's correlation between neighbours, from `speckle_correlation`.

    References
    ----------
    Parrilli, Poderico, Angelino and Verdoliva, "A nonlocal SAR image denoising algorithm based on LLMMSE
    wavelet shrinkage", IEEE TGRS 50(2), 2012. docs/sar-bm3d.md lists the departures.
    """
    from snap_ops.algorithms.speckle.sar_bm3d.passes import PAD, run_pass

    _check(intensity, looks, correlation)
    keep = keep or np.s_[:, :]
    kept_rows = range(intensity.shape[0])[keep[0]]
    kept_columns = range(intensity.shape[1])[keep[1]]

    def around(margin: int) -> tuple[slice, slice]:
        """Index the kept part of the framed image, with a margin."""
        rows = slice(max(kept_rows.start + PAD - margin, 0), kept_rows.stop + PAD + margin)
        columns = slice(max(kept_columns.start + PAD - margin, 0), kept_columns.stop + PAD + margin)
        return rows, columns

    assert MEAN_RADIUS <= PAD
    framed = _frame(intensity, PAD)
    if np.isnan(framed[around(0)]).all():
        return framed[around(0)].copy()
    offset = _noise_offset(framed)
    amplitude = np.sqrt(np.maximum(framed + offset, 0))
    lower_bound = _lower_bound(amplitude)
    settings = (origin[0] - PAD, origin[1] - PAD), looks, correlation
    pilot = np.maximum(run_pass(amplitude, None, around(MEAN_RADIUS + PASS_HALO), *settings), lower_bound)
    wanted = around(MEAN_RADIUS)
    estimate = np.maximum(run_pass(amplitude, pilot, wanted, *settings), lower_bound)
    power = _restore_local_mean(estimate[wanted] ** 2, amplitude[wanted] ** 2)
    inner = np.s_[MEAN_RADIUS:-MEAN_RADIUS]
    return np.asarray(power[inner, inner] - offset[around(0)], np.float32)


def _check(intensity: Array, looks: float, correlation: tuple[float, float]) -> None:
    if intensity.ndim != 2:
        raise InputError(f"SAR-BM3D takes a 2-D image, not one of shape {intensity.shape}.")
    if not 0 < looks < np.inf:
        raise InputError(f"The number of looks is {looks}; it must be a positive number.")
    if not all(0 <= value < 1 for value in correlation):
        raise InputError(f"The speckle's correlation is {correlation}; both must be at least 0 and under 1.")


def _frame(intensity: Array, pad: int) -> Image:
    """Copy the image into a frame of NaN. Its rows are an odd number of cache lines long, to avoid cache conflicts."""
    spare = (16 - intensity.shape[1] - 2 * pad) % 32
    rows = np.ascontiguousarray(intensity, np.float32)
    framed = np.pad(rows, ((pad, pad), (pad, pad + spare)), constant_values=np.nan)
    framed[np.isinf(framed)] = np.nan
    return framed


def _noise_offset(intensity: Image) -> Image:
    """Return a smooth stand-in for the subtracted thermal noise. Adding it makes the image positive.

    It is 0 far from negative pixels.
    """
    depth = np.fmax(-intensity, 0)
    if not depth.any():
        return depth
    from scipy import ndimage

    size = 2 * OFFSET_RADIUS + 1
    offset = ndimage.maximum_filter(depth, size)
    for axis in (0, 1):  # Not a running sum, whose rounding would depend on where the tile starts.
        offset = ndimage.correlate1d(offset, np.full(size, 1 / size), axis)
    return np.asarray(OFFSET_FACTOR * offset, np.float32)


def _lower_bound(amplitude: Image) -> Image:
    """Return half the darkest amplitude in each 3 x 3 window, so that ringing beside a ship cannot make black holes.

    NaN stays NaN.
    """
    darkest = amplitude.copy()
    darkest[1:-1] = np.fmin(np.fmin(darkest[:-2], darkest[2:]), darkest[1:-1])
    darkest[:, 1:-1] = np.fmin(np.fmin(darkest[:, :-2], darkest[:, 2:]), darkest[:, 1:-1])
    return np.asarray(np.minimum(darkest, amplitude) / 2, np.float32)


def _restore_local_mean(estimate: Image, noisy: Image) -> Image:
    """Scale the estimated intensity to the local mean of the noisy intensity.

    Block matching tends to skip the blocks with the brightest speckle, which loses up to 3 % of the power at
    one look. That is most of the signal where the signal lies far under a subtracted noise floor.
    """
    from scipy.ndimage import uniform_filter

    size = 2 * MEAN_RADIUS + 1
    noisy_mean = uniform_filter(np.fmax(noisy, 0), size)
    estimate_mean = uniform_filter(np.fmax(estimate, 0), size)
    gain = np.divide(noisy_mean, estimate_mean, out=np.ones_like(estimate_mean), where=estimate_mean > 0)
    return np.asarray(estimate * np.clip(gain, 1 / MAX_GAIN, MAX_GAIN), np.float32)


def block_matching(block: Image, speckle: Speckle, settings: FilterSettings) -> Image:
    """Run SAR-BM3D with the signature that `table` expects. It finds its own noise floor from negative pixels."""
    keep = slice(HALO, -HALO)
    return sar_bm3d(
        block, speckle.looks, origin=speckle.origin, keep=(keep, keep), correlation=speckle.correlation
    )

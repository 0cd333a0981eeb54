"""SAR-BM3D on one array: what comes before, between and after the two passes."""

import numpy as np

from snap_ops.algorithms.kernel import Array, Image
from snap_ops.algorithms.speckle.sar_bm3d.geometry import BALANCE_RADIUS, HALO, LIFT_RADIUS, PASS_HALO
from snap_ops.algorithms.speckle.settings import FilterSettings, Speckle
from snap_ops.errors import InputError

LIFT = 1.5
"""The darkest of a few hundred pixels of 4 to 10 looks lies two thirds of the way down to zero power."""

MOST_GAIN = 1.06
"""More than this is a bright target's error, which must not spread to its surroundings."""


def sar_bm3d(
    intensity: Array,
    looks: float,
    *,
    origin: tuple[int, int] = (0, 0),
    keep: tuple[slice, slice] | None = None,
    correlation: tuple[float, float] = (0.0, 0.0),
) -> Image:
    """Despeckle an intensity image (linear power, any scale, NaN as no-data), on one thread.

    After Parrilli, Poderico, Angelino and Verdoliva, "A nonlocal SAR image denoising algorithm based on
    LLMMSE wavelet shrinkage", IEEE TGRS 50(2), 2012. docs/sar-bm3d.md lists the departures.

    A tile equals the same part of the whole image when it has `HALO` pixels around it and `origin` is the
    scene's (row, column) of `intensity[0, 0]`. `keep` selects the part to compute and return. `correlation`
    is the speckle's, between neighbours (down, across): see `speckle_correlation`.
    """
    from snap_ops.algorithms.speckle.sar_bm3d.passes import PAD, run_pass

    _check(intensity, looks, correlation)
    parts = [range(size)[part] for size, part in zip(intensity.shape, keep or np.s_[:, :], strict=True)]

    def around(margin: int) -> tuple[slice, slice]:
        rows, columns = (slice(max(part.start + PAD - margin, 0), part.stop + PAD + margin) for part in parts)
        return rows, columns

    assert BALANCE_RADIUS <= PAD
    framed = _frame(intensity, PAD)
    if np.isnan(framed[around(0)]).all():
        return framed[around(0)].copy()
    lift = _lift(framed)
    amplitude = np.sqrt(np.maximum(framed + lift, 0))
    floor = _floor(amplitude)
    settings = (origin[0] - PAD, origin[1] - PAD), looks, correlation
    pilot = np.maximum(run_pass(amplitude, None, around(BALANCE_RADIUS + PASS_HALO), *settings), floor)
    wanted = around(BALANCE_RADIUS)
    estimate = np.maximum(run_pass(amplitude, pilot, wanted, *settings), floor)
    power = _balance(estimate[wanted] ** 2, amplitude[wanted] ** 2)
    inner = np.s_[BALANCE_RADIUS:-BALANCE_RADIUS]
    return np.asarray(power[inner, inner] - lift[around(0)], np.float32)


def _check(intensity: Array, looks: float, correlation: tuple[float, float]) -> None:
    if intensity.ndim != 2:
        raise InputError(f"SAR-BM3D takes a 2-D image, not one of shape {intensity.shape}.")
    if not 0 < looks < np.inf:
        raise InputError(f"The number of looks is {looks}; it must be a positive number.")
    if not all(0 <= value < 1 for value in correlation):
        raise InputError(f"The speckle's correlation is {correlation}; both must be at least 0 and under 1.")


def _frame(intensity: Array, pad: int) -> Image:
    """A copy inside a frame of NaN, its rows an odd number of cache lines long, to spread the cache."""
    spare = (16 - intensity.shape[1] - 2 * pad) % 32
    rows = np.ascontiguousarray(intensity, np.float32)
    framed = np.pad(rows, ((pad, pad), (pad, pad + spare)), constant_values=np.nan)
    framed[np.isinf(framed)] = np.nan
    return framed


def _lift(intensity: Image) -> Image:
    """A smooth stand-in for subtracted thermal noise, to make the image positive. 0 far from negatives."""
    depth = np.fmax(-intensity, 0)
    if not depth.any():
        return depth
    from scipy import ndimage

    size = 2 * LIFT_RADIUS + 1
    lift = ndimage.maximum_filter(depth, size)
    for axis in (0, 1):  # Not a running sum, whose rounding would depend on where the tile starts.
        lift = ndimage.correlate1d(lift, np.full(size, 1 / size), axis)
    return np.asarray(LIFT * lift, np.float32)


def _floor(amplitude: Image) -> Image:
    """Half the darkest amplitude within a pixel: ringing beside a ship must not dig holes. NaN stays NaN."""
    darkest = amplitude.copy()
    darkest[1:-1] = np.fmin(np.fmin(darkest[:-2], darkest[2:]), darkest[1:-1])
    darkest[:, 1:-1] = np.fmin(np.fmin(darkest[:, :-2], darkest[:, 2:]), darkest[:, 1:-1])
    return np.asarray(np.minimum(darkest, amplitude) / 2, np.float32)


def _balance(estimate: Image, noisy: Image) -> Image:
    """Give the estimate the local mean of the noisy image.

    Matching passes over the blocks with the brightest speckle, which loses up to 3 % of a single look's
    power: most of the signal, where that lies far under a subtracted noise floor.
    """
    from scipy.ndimage import uniform_filter

    wanted, found = (uniform_filter(np.fmax(each, 0), 2 * BALANCE_RADIUS + 1) for each in (noisy, estimate))
    gain = np.divide(wanted, found, out=np.ones_like(found), where=found > 0)
    return np.asarray(estimate * np.clip(gain, 1 / MOST_GAIN, MOST_GAIN), np.float32)


def block_matching(block: Image, speckle: Speckle, settings: FilterSettings) -> Image:
    """The filter as `table` lists it. It finds the noise floor for itself, from the negative pixels nearby."""
    keep = slice(HALO, -HALO)
    return sar_bm3d(
        block, speckle.looks, origin=speckle.origin, keep=(keep, keep), correlation=speckle.correlation
    )

"""The classification of cells as land or sea: land is both bright and stationary.

The brightness threshold comes from Otsu's method, applied to small blocks that hold a shore. The Doppler test is
that of Iqbal, Anghel and Datcu (2022). All images here have one value for each cell of 8 x 8 pixels. A "level"
is a cell's mean intensity in dB, and Doppler is in Hz.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from snap_ops.algorithms.coast.field import CELL, LAND, NO_DATA, SEA, drop_specks
from snap_ops.algorithms.core import Array, Image, as_blocks
from snap_ops.algorithms.core.sliding import smoothed

# The brightness threshold.
_BLOCK = 16  # cells: wide enough to hold both sides of a coast, and narrow enough for a small island
_MAX_BLOCKS = 20_000  # bounds the run time
_MIN_CONTRAST = 4.0  # dB between the two classes of a block; wind fronts reach this too
_SHORE_CONTRAST = 7.0  # dB; wind fronts seldom reach this
_MIN_CLASS_FRACTION = 0.15  # of a block; a smaller class is a ship
_MIN_SEPARABILITY = 0.77  # between-class over total variance; a Gaussian gives 0.64 and a linear ramp 0.75
_WATER_TOLERANCE = 3.0  # dB above the darkest tenth of the shores, within which water counts as the same
_THRESHOLD_POSITION = 0.45  # from water (0) to land (1): under halfway, since land varies more than water
_UNAMBIGUOUS_MARGIN = 2.0  # dB from the threshold; speckle scatters a single-look cell by 0.8 dB

# Texture, which tells land where there is no shore.
_LAND_TEXTURE = 0.9  # dB; open sea is smoother than this at scales of 25 to 100 pixels
_WEAK_TEXTURE = 0.6 * _LAND_TEXTURE  # dB; most of a scene without a coast exceeds this only if it is land

# The Doppler test.
_TARGET_DOPPLER_NOISE = 5.0  # Hz of standard deviation that may remain after averaging
_SIGMA_PER_MEDIAN_STEP = 1.05  # a Gaussian's standard deviation over the median difference of two samples
_CORRELATION_FACTOR = 1.3  # neighbouring cells share Doppler windows, so a mean must be this much wider
_SPAN_RANGE = (3, 15)  # cells a side; a wider mean would blur a headland
_MIN_LAND_CELLS = 200  # in a burst; fewer may be a few ships or floes

# The water on which the CFAR methods are fitted.
_MAX_SPREAD_RATIO = 1.4  # times the median standard deviation of the squares; more is not homogeneous
_DARK_WATER_MARGIN = 2.5  # dB above the darkest fifth of the homogeneous squares


class Bounds(NamedTuple):
    """Limits on the brightness of land and sea, in the dB of the levels. Only a calibrated scene has them."""

    darkest_land: float
    brightest_still_sea: float


@dataclass(frozen=True)
class Decision:
    """The class of every cell, and the brightness threshold that was used."""

    field: Array
    """`LAND`, `SEA` or `NO_DATA` for each cell."""
    threshold: float
    """The level in dB above which a cell is bright; infinite if the scene has only one brightness."""


def decide(
    level: Image,
    doppler: Image | None,
    *,
    bursts: Array,
    doppler_limit: float,
    area: float,
    bounds: Bounds | None = None,
    threshold: float | None = None,
) -> Decision:
    """Class each cell as land or sea.

    Parameters
    ----------
    level : (rows, columns) of cells
        The mean intensity in dB, with NaN as no-data.
    doppler : (rows, columns) of cells, or None
        The mean Doppler centroid in Hz. Without it, brightness decides alone.
    bursts : (rows,)
        The index of the burst that each row of cells comes from.
    doppler_limit : float
        The largest absolute Doppler of land, in Hz.
    area : float
        The size in pixels of the smallest island or lake to keep.
    bounds : Bounds, optional
        The limits that calibration puts on the threshold.
    threshold : float, optional
        The level in dB above which a cell is bright. By default it is estimated from the scene.
    """
    smooth = smoothed(level, 3)
    span = 1 if doppler is None else _doppler_span(doppler)
    if threshold is None:
        speed = np.zeros_like(level) if doppler is None else abs(smoothed(doppler, span)) / doppler_limit
        threshold = _brightness_threshold(smooth, speed, bounds)
    # An unambiguous cell is judged by its own level, since averaging would wipe out reefs and channels.
    land = np.where(abs(level - threshold) > _UNAMBIGUOUS_MARGIN, level, smooth) > threshold
    if doppler is not None:
        # Only bright cells are averaged, so that a dark, still sea cannot dilute the Doppler of a bright one.
        bright_doppler = smoothed(np.where(land, doppler, np.nan), span)
        offset = _land_doppler(bright_doppler, _texture(np.where(land, smooth, np.nan)), bursts)
        is_moving = np.minimum(abs(bright_doppler), abs(bright_doppler - offset[:, None])) > doppler_limit
        land &= ~is_moving
    field = np.where(np.isnan(level), NO_DATA, np.where(land, LAND, SEA)).astype(np.int8)
    # The edge is not refined yet, so only regions well under the minimum area are dropped now.
    drop_specks(field, area / CELL**2 / 2)
    return Decision(field, threshold)


def _doppler_span(doppler: Image) -> int:
    """The odd side, in cells, of the mean that suppresses the Doppler's noise. Stripmap is four times as noisy."""
    steps = abs(doppler[::3, 3:] - doppler[::3, :-3])
    steps = steps[np.isfinite(steps)]
    noise = _SIGMA_PER_MEDIAN_STEP * np.median(steps) if steps.size else 0
    side = _CORRELATION_FACTOR * noise / _TARGET_DOPPLER_NOISE
    return int(np.clip(side // 2 * 2 + 1, *_SPAN_RANGE))


def _texture(smooth: Image) -> Image:
    """The root mean square, in dB, of the detail at scales of 25 to 100 pixels. It is NaN near no-data."""
    detail = smooth - smoothed(smooth, 9)
    detail[smoothed(np.isnan(smooth), 5) > 0] = np.nan
    return np.sqrt(smoothed(detail * detail, 9))


def _land_doppler(doppler: Image, texture: Image, bursts: Array) -> Array:
    """For each row, the median Doppler of its burst's textured land. It is not 0 if the annotation is wrong."""
    offsets = np.zeros(len(doppler), np.float32)
    for burst in np.unique(bursts):
        rows = bursts == burst
        is_land = (texture[rows] > _LAND_TEXTURE) & np.isfinite(doppler[rows])
        values = doppler[rows][is_land]
        if values.size >= _MIN_LAND_CELLS:
            offsets[rows] = np.median(values)
    return offsets


class _Splits(NamedTuple):
    """For each bimodal block, the means of its low and its high class, and those of a companion quantity."""

    low: Array
    high: Array
    low_companion: Array
    high_companion: Array


def _varied_blocks(values: Image, companion: Image, contrast: float) -> tuple[Array, Array]:
    """The half-overlapping blocks whose values span `contrast`, and their companions, shaped (blocks, cells)."""
    shape = tuple(min(_BLOCK, size) for size in values.shape)
    stride = _BLOCK // 2
    blocks = np.lib.stride_tricks.sliding_window_view(values, shape)[::stride, ::stride]
    companions = np.lib.stride_tricks.sliding_window_view(companion, shape)[::stride, ::stride]
    is_varied = np.fmax.reduce(blocks, axis=(2, 3)) - np.fmin.reduce(blocks, axis=(2, 3)) >= contrast
    rows, columns = np.nonzero(is_varied)
    step = len(rows) // _MAX_BLOCKS + 1
    chosen = rows[::step], columns[::step]
    cells = shape[0] * shape[1]
    return blocks[chosen].reshape(-1, cells), companions[chosen].reshape(-1, cells)


def _otsu_splits(values: Image, companion: Image, contrast: float) -> _Splits:
    """Otsu's method in each block. On a whole scene it would miss a small island or a small bay."""
    blocks, companions = _varied_blocks(values, companion, contrast)
    order = np.argsort(blocks, axis=1)
    blocks = np.take_along_axis(blocks, order, axis=1)
    companions = np.take_along_axis(companions, order, axis=1)

    # Column k describes the split that puts a block's k + 1 lowest cells into the low class.
    count = np.isfinite(blocks).sum(axis=1, keepdims=True)
    below = np.arange(1, blocks.shape[1] + 1)
    above = np.maximum(count - below, 1)

    def class_means(ordered: Array) -> tuple[Array, Array]:
        sums = np.nancumsum(ordered, axis=1, dtype=np.float64)
        return sums / below, (sums[:, -1:] - sums) / above

    means = _Splits(*class_means(blocks), *class_means(np.where(np.isnan(blocks), 0, companions)))
    between_variance = below * above * (means.high - means.low) ** 2 / count**2
    between_variance[np.minimum(below, count - below) < _MIN_CLASS_FRACTION * blocks.shape[1]] = 0
    best = between_variance.argmax(axis=1)[:, None]
    splits = _Splits(*(np.take_along_axis(mean, best, axis=1)[:, 0] for mean in means))

    is_bimodal = between_variance.max(axis=1) > _MIN_SEPARABILITY * np.nanvar(blocks, axis=1)
    has_contrast = splits.high - splits.low >= contrast
    return _Splits(*(mean[is_bimodal & has_contrast] for mean in splits))


def _brightness_threshold(smooth: Image, speed: Image, bounds: Bounds | None) -> float:
    """The level in dB between the darkest water that borders on something bright, and that bright side.

    `speed` is the absolute Doppler over the limit for land, so it exceeds 1 where the surface moves.
    """
    dark, bright, dark_speed, bright_speed = _otsu_splits(smooth, speed, _MIN_CONTRAST)
    shore = (dark_speed > 1) | (bright - dark >= _SHORE_CONTRAST)
    if bounds:
        shore = (shore | (dark < bounds.brightest_still_sea)) & (bright > bounds.darkest_land)
    if (shore & (bright_speed < 1)).any():
        shore &= bright_speed < 1
    if not shore.any():
        return bounds.brightest_still_sea if bounds else _threshold_without_shore(smooth, speed)
    shore &= dark <= np.quantile(dark[shore], 0.1) + _WATER_TOLERANCE
    block_thresholds = (1 - _THRESHOLD_POSITION) * dark + _THRESHOLD_POSITION * bright
    threshold = float(np.median(block_thresholds[shore]))
    return max(threshold, bounds.darkest_land) if bounds else threshold


def _threshold_without_shore(smooth: Image, speed: Image) -> float:
    """For an uncalibrated scene of one brightness: -inf if it holds land, so that Doppler decides, or else inf."""
    still_borders_on_moving = (_otsu_splits(speed, speed, 1).low < 0.5).any()
    if still_borders_on_moving:
        return -np.inf
    texture = _texture(np.where(speed > 1, np.nan, smooth))
    is_mostly_textured = (texture > _WEAK_TEXTURE).sum() > 0.5 * np.isfinite(texture).sum()
    return -np.inf if is_mostly_textured else np.inf


def smooth_water(field: Array, level: Image, most: int) -> tuple[list[tuple[int, int]], int]:
    """Choose up to `most` squares of homogeneous, dark sea from all over the scene, to fit a CFAR threshold on.

    `field` and `level` hold each cell's class and its level in dB. The result is the squares' corners (x, y) and
    their side, in pixels. Every square that is nearly as dark as the darkest qualifies, because the darkest
    alone would bias the fit toward false alarms.
    """
    offshore = (field == SEA) & (smoothed(field == LAND, 5) == 0)
    for side in (8, 4, 2):
        squares = as_blocks(np.where(offshore, level, np.nan), side, side)
        mean = squares.mean(axis=(2, 3))
        spread = squares.std(axis=(2, 3))
        is_complete = np.isfinite(mean)
        if is_complete.sum() < (4 if side > 2 else 1):
            continue
        is_homogeneous = spread <= _MAX_SPREAD_RATIO * np.median(spread[is_complete])
        is_dark = mean <= np.quantile(mean[is_homogeneous], 0.2) + _DARK_WATER_MARGIN
        rows, columns = np.nonzero(is_homogeneous & is_dark)
        chosen = np.unique(np.linspace(0, len(rows) - 1, most).astype(int))
        pixels = side * CELL
        return [(int(columns[i]) * pixels, int(rows[i]) * pixels) for i in chosen], pixels
    return [], 0

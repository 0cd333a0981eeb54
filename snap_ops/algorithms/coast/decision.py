"""Land from sea, cell by cell: land is what is both bright and still. Levels are in dB, and Doppler in Hz."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from snap_ops.algorithms.coast.field import CELL, LAND, NO_DATA, SEA, drop_specks
from snap_ops.algorithms.core import Array, Image, as_blocks
from snap_ops.algorithms.core.sliding import smoothed

_BLOCK = 16  # cells: wide enough to hold both sides of a coast, and narrow enough for a small island
_LEAST_CONTRAST, _SURE_CONTRAST = 4.0, 7.0  # dB; wind fronts reach the first, but seldom the second
_CLEAR = 2.0  # dB; speckle gives a single-look cell 0.8
_LAND_TEXTURE = 0.9  # dB; open sea is smoother at 25 to 100 pixels
_DOPPLER_NOISE = 5.0  # Hz that are left after averaging
_DEVIATION_PER_STEP = 1.05  # of a normal variable, over the median absolute difference of two
_CORRELATED = 1.3  # neighbouring cells share Doppler windows, so a mean must be this much wider
_SPANS = (3, 15)  # cells; a wider mean would blur a headland
_LEAST_LAND_CELLS = 200  # in a burst; fewer may be a few ships or floes
_MOST_BLOCKS = 20_000  # bounds the time
_LEAST_SIDE = 0.15  # of a block; less is a ship
_BIMODAL = 0.77  # Otsu's share of the variance: one bell curve gives 0.64 and an even slope 0.75
_SAME_WATER = 3.0  # dB above the darkest tenth of the shores
_TOWARD_LAND = 0.45  # a little under halfway, since land varies more than water
_SOME_TEXTURE = 0.6 * _LAND_TEXTURE  # most of a scene without a coast has this much only if it is land
_EVEN, _NEARLY_AS_DARK = 1.4, 2.5  # smooth water: times the median spread, and dB above the darkest fifth


class Bounds(NamedTuple):
    """What calibration tells, in the dB of the levels."""

    darkest_land: float
    brightest_still_sea: float


@dataclass(frozen=True)
class Decision:
    field: Array
    """`LAND`, `SEA` or `NO_DATA` for each cell."""
    threshold: float
    """The level above which a cell is bright; infinite if the scene is of one brightness."""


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
    """From each cell's level in dB and Doppler in Hz. `bursts` numbers the rows; `area` is in pixels."""
    smooth, span = smoothed(level, 3), 1 if doppler is None else _doppler_span(doppler)
    if threshold is None:
        speed = np.zeros_like(level) if doppler is None else abs(smoothed(doppler, span)) / doppler_limit
        threshold = _threshold(smooth, speed, bounds)
    # A cell that is clear by itself keeps its side, or averaging would wipe out reefs and channels.
    land = np.where(abs(level - threshold) > _CLEAR, level, smooth) > threshold
    if doppler is not None:
        # Among bright cells only: a dark, still sea beside a bright one must not slow that down.
        motion = smoothed(np.where(land, doppler, np.nan), span)
        offset = _land_doppler(motion, _texture(np.where(land, smooth, np.nan)), bursts)
        land &= ~(np.minimum(abs(motion), abs(motion - offset[:, None])) > doppler_limit)
    field = np.where(np.isnan(level), NO_DATA, np.where(land, LAND, SEA)).astype(np.int8)
    # The edge is not placed yet, so only what is well under the area goes now.
    drop_specks(field, area / CELL**2 / 2)
    return Decision(field, threshold)


def _doppler_span(doppler: Image) -> int:
    """How many cells a side to average. Stripmap needs more: its Doppler is four times as noisy."""
    steps = abs(doppler[::3, 3:] - doppler[::3, :-3])
    noise = _DEVIATION_PER_STEP * np.median(steps[np.isfinite(steps)]) if np.isfinite(steps).any() else 0
    return int(np.clip(_CORRELATED * noise / _DOPPLER_NOISE // 2 * 2 + 1, *_SPANS))


def _texture(smooth: Image) -> Image:
    """The root mean square, in dB, of detail from 25 to 100 pixels. It is NaN near a NaN."""
    detail = smooth - smoothed(smooth, 9)
    detail[smoothed(np.isnan(smooth), 5) > 0] = np.nan
    return np.sqrt(smoothed(detail * detail, 9))


def _land_doppler(motion: Image, texture: Image, bursts: Array) -> Array:
    """For each row, the Doppler of its burst's textured land, which an error of the annotation moves from 0."""
    offsets = np.zeros(len(motion), np.float32)
    for burst in np.unique(bursts):
        rows = bursts == burst
        values = motion[rows][(texture[rows] > _LAND_TEXTURE) & np.isfinite(motion[rows])]
        if values.size >= _LEAST_LAND_CELLS:
            offsets[rows] = np.median(values)
    return offsets


class _Splits(NamedTuple):
    """Blocks of cells that hold two distinct values: the mean of each side, and of a second quantity there."""

    low: Array
    high: Array
    low_other: Array
    high_other: Array


def _splits(values: Image, other: Image, contrast: float) -> _Splits:
    """Otsu's method in overlapping blocks. On a whole scene it would miss a small island or a small bay."""
    side = tuple(min(_BLOCK, n) for n in values.shape)
    own, others = (
        np.lib.stride_tricks.sliding_window_view(v, side)[:: _BLOCK // 2, :: _BLOCK // 2]
        for v in (values, other)
    )
    varied = np.fmax.reduce(own, axis=(2, 3)) - np.fmin.reduce(own, axis=(2, 3)) >= contrast
    rows, columns = (index[:: varied.sum() // _MOST_BLOCKS + 1] for index in np.nonzero(varied))
    own, others = (blocks[rows, columns].reshape(-1, side[0] * side[1]) for blocks in (own, others))
    order = np.argsort(own, axis=1)
    own, others = (np.take_along_axis(blocks, order, axis=1) for blocks in (own, others))
    count, below = np.isfinite(own).sum(axis=1, keepdims=True), np.arange(1, own.shape[1] + 1)
    above = np.maximum(count - below, 1)
    sums = [
        np.nancumsum(blocks, axis=1, dtype=np.float64) for blocks in (own, np.where(np.isnan(own), 0, others))
    ]
    sides = [side for total in sums for side in (total / below, (total[:, -1:] - total) / above)]
    between = below * above * (sides[1] - sides[0]) ** 2 / count**2
    between[np.minimum(below, count - below) < _LEAST_SIDE * own.shape[1]] = 0
    best = between.argmax(axis=1)[:, None]
    found = _Splits(*(np.take_along_axis(side, best, axis=1)[:, 0] for side in sides))
    distinct = (between.max(axis=1) > _BIMODAL * np.nanvar(own, axis=1)) & (
        found.high - found.low >= contrast
    )
    return _Splits(*(side[distinct] for side in found))


def _threshold(smooth: Image, speed: Image, bounds: Bounds | None) -> float:
    """Between the darkest water that touches something bright, and that. `speed` is above 1 where it moves."""
    dark, bright, dark_speed, bright_speed = _splits(smooth, speed, _LEAST_CONTRAST)
    shore = (dark_speed > 1) | (bright - dark >= _SURE_CONTRAST)
    if bounds:
        shore = (shore | (dark < bounds.brightest_still_sea)) & (bright > bounds.darkest_land)
    if (shore & (bright_speed < 1)).any():
        shore &= bright_speed < 1
    if shore.any():
        shore &= dark <= np.quantile(dark[shore], 0.1) + _SAME_WATER
        found = float(np.median(((1 - _TOWARD_LAND) * dark + _TOWARD_LAND * bright)[shore]))
        return max(found, bounds.darkest_land) if bounds else found
    if bounds:
        return bounds.brightest_still_sea
    if (_splits(speed, speed, 1).low < 0.5).any():  # something still beside something that moves
        return -np.inf
    texture = _texture(np.where(speed > 1, np.nan, smooth))
    return -np.inf if (texture > _SOME_TEXTURE).sum() > 0.5 * np.isfinite(texture).sum() else np.inf


def smooth_water(field: Array, level: Image, most: int) -> tuple[list[tuple[int, int]], int]:
    """Up to `most` squares of even, dark sea all over the scene: their corners and side, in pixels.

    All that are nearly as dark as the darkest qualify. Only the darkest would bias a fit toward false alarms.
    """
    offshore = (field == SEA) & (smoothed(field == LAND, 5) == 0)
    for side in (8, 4, 2):
        cells = as_blocks(np.where(offshore, level, np.nan), side, side)
        mean, spread = cells.mean(axis=(2, 3)), cells.std(axis=(2, 3))
        if (whole := np.isfinite(mean)).sum() >= (4 if side > 2 else 1):
            even = spread <= _EVEN * np.median(spread[whole])
            rows, columns = np.nonzero(even & (mean <= np.quantile(mean[even], 0.2) + _NEARLY_AS_DARK))
            chosen = np.unique(np.linspace(0, len(rows) - 1, most).astype(int))
            return [(int(columns[i]) * side * CELL, int(rows[i]) * side * CELL) for i in chosen], side * CELL
    return [], 0

"""Generalising a chart's cells into zones, as an analyst does when drawing polygons.

A zone is neither tiny nor a thin ribbon, its mean concentration lies within its own code, and no ice and no doubt
lie where no ice is said to be seen.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import rasterio.features
from scipy import ndimage

from snap_ops.algorithms.chart.cells import Chart
from snap_ops.algorithms.chart.legend import DOUBTFUL, LAND, SEA_ZONES, ZONE_LIMITS, ZONES, Status
from snap_ops.algorithms.core import Array, ratio
from snap_ops.algorithms.core.sliding import weighted_sums

OUTSIDE = 2**16 - 1
FIRST_DRAWN = len(ZONES)
"""A map of zones holds indices into `ZONES`, and from here up the numbers of an analyst's polygons."""
_NO_ICE, _OPEN_WATER, _DOUBTFUL, _LAND = 0, 1, ZONES.index(DOUBTFUL), ZONES.index(LAND)
_UNDECIDED = OUTSIDE - 1
_SMALLEST_ZONE = 16  # cells
_SMALLEST_LAND = 4  # cells; also of a pocket of sea in the land
_ICE_PERCENT = SEA_ZONES[2].lowest_percent
_MEDIAN_SIDE = 3  # cells
_TYPICAL_PERCENTS = (0, 6, 25, 55, 80, 97, np.nan)  # of the zones of sea, and of doubt
_PATCH = np.hypot(*np.ogrid[-2:3, -2:3]) < 2.5  # the 21 cells that a stray floe's zone gets
_HALO = 4  # cells that any step looks at around a tile


@dataclass(frozen=True)
class Regions:
    """The connected regions of a map of zones. All but `numbers` have an item for each region."""

    outlines: list[dict[str, Any]]
    """As GeoJSON polygons along the cells' sides."""
    zones: Array
    total: Array
    """The mean over its cells that have a concentration, in percent."""
    thin: Array
    needs_ice_zone: Array
    """Whether it has a cell of ice or of doubt."""
    numbers: Array
    """Each cell's region, counted from 1, and 0 outside."""

    @classmethod
    def of(cls, zones: Array, chart: Chart) -> "Regions":
        found = list(rasterio.features.shapes(zones, mask=zones != OUTSIDE))
        outlines = [outline for outline, _ in found]
        numbers = np.zeros(zones.shape, np.int32)
        if found:
            rasterio.features.rasterize(zip(outlines, range(1, len(found) + 1), strict=True), out=numbers)
        sums = np.zeros((4, len(found) + 1))
        for tile in chart.seen_tiles():
            part = chart[tile.slices]
            charted = part.is_charted
            layers = (
                charted,
                np.where(charted, part.total, 0),
                np.where(charted, part.thin, 0),
                _is_no_water(part),
            )
            for row, weights in zip(sums, layers, strict=True):
                row += np.bincount(numbers[tile.slices].ravel(), weights.ravel(), len(row))
        count, total, thin, not_water = sums[:, 1:]
        values = np.array([value for _, value in found], int)
        return cls(outlines, values, ratio(total, count), ratio(thin, count), not_water > 0, numbers)


def zone_map(chart: Chart, drawn: Array | None = None) -> Array:
    """Each cell's zone, as uint16. `drawn` numbers an analyst's polygons from 1; they are kept as they are."""
    zones = _by_tiles(_smoothed_zones, np.full(chart.status.shape, OUTSIDE, np.uint16), chart)
    if drawn is not None:
        np.copyto(zones, drawn + np.uint16(FIRST_DRAWN - 1), where=drawn > 0)
    with_land = _sieved(zones, _SMALLEST_LAND, zones <= _LAND)
    np.copyto(zones, with_land, where=(zones == _LAND) | (with_land == _LAND))
    zones = _without_small_zones(zones, chart)
    zones = _by_tiles(_with_stray_ice, zones, chart)
    # That may have left small pieces. Those of ice must not go back to the water.
    zones = _sieved(zones, _SMALLEST_ZONE, (zones > _NO_ICE) & (zones <= _DOUBTFUL))
    np.copyto(zones, _sieved(zones, _SMALLEST_ZONE, zones <= _DOUBTFUL), where=zones == _NO_ICE)
    return _by_own_means(zones, chart)


def _by_tiles(step: Callable[[Array, Chart], Array], zones: Array, chart: Chart) -> Array:
    result = zones.copy()
    for tile in chart.seen_tiles():
        around = tile.grow(_HALO).intersect(chart.window)
        result[tile.slices] = step(zones[around.slices], chart[around.slices])[tile.slices_in(around)]
    return result


def _smoothed_zones(outside: Array, chart: Chart) -> Array:
    """The zones after a median filter, which removes specks, and a majority filter, which removes thin ribbons."""
    is_charted, is_sea = chart.is_charted, chart.status <= Status.DOUBTFUL
    half = _count(is_charted, _MEDIAN_SIDE) / 2
    zones = sum(_count(is_charted & (chart.total >= limit), _MEDIAN_SIDE) > half for limit in ZONE_LIMITS)
    zones = np.where(is_charted, zones, _DOUBTFUL)
    votes = []
    for zone, percent in enumerate(_TYPICAL_PERCENTS):
        members = is_sea & (zones == zone)
        # A ribbon one cell wide ties with the zones on both sides. It must lose, each cell to the more alike.
        votes.append(_count(members, 3) - members / 2 - np.nan_to_num(np.abs(chart.total - percent)) / 250)
    return np.select([is_sea, chart.status == Status.LAND], [np.argmax(votes, axis=0), _LAND], outside)


def _count(cells: Array, side: int) -> Array:
    """How many cells of a mask lie in the window around each."""
    return weighted_sums(cells.astype(np.float32), np.ones(side, np.float32))


def _without_small_zones(zones: Array, chart: Chart) -> Array:
    """The cells of a small zone join the most alike zone beside them. Those far from any join the largest."""
    sieved = _sieved(zones, _SMALLEST_ZONE, zones <= _DOUBTFUL)
    zones[sieved != zones] = _UNDECIDED
    zones = _by_tiles(_joined_to_alike, zones, chart)
    np.copyto(zones, sieved, where=zones == _UNDECIDED)
    return _sieved(zones, _SMALLEST_ZONE, zones <= _DOUBTFUL)


def _joined_to_alike(zones: Array, chart: Chart) -> Array:
    percents = np.array(_TYPICAL_PERCENTS)
    for _ in range(_HALO):
        rows, columns = np.nonzero(zones == _UNDECIDED)
        padded = np.pad(zones, 1, constant_values=OUTSIDE)
        beside = np.array(
            [padded[rows + down, columns + across] for down, across in ((0, 1), (1, 0), (1, 2), (2, 1))]
        )
        difference = np.nan_to_num(
            np.abs(percents[np.minimum(beside, _DOUBTFUL)] - chart.total[rows, columns]), nan=100
        )
        difference[beside > _DOUBTFUL] = np.inf
        best = np.take_along_axis(beside, difference.argmin(axis=0)[None], axis=0)[0]
        zones = padded[1:-1, 1:-1]
        zones[rows, columns] = np.where(best <= _DOUBTFUL, best, _UNDECIDED)
    return zones


def _with_stray_ice(zones: Array, chart: Chart) -> Array:
    """Ice and doubt that lie in the water join a zone beside them, or else get a patch of their own."""
    stray = _is_no_water(chart)
    sides = ndimage.generate_binary_structure(2, 1)
    for _ in range(2):
        beside = ndimage.maximum_filter(np.where(zones <= _DOUBTFUL, zones, _NO_ICE), footprint=sides)
        zones = np.where(stray & (zones == _NO_ICE), beside, zones)
    is_water = zones == _NO_ICE
    is_doubtful = chart.status == Status.DOUBTFUL
    for seeds, zone in ((stray & ~is_doubtful, _OPEN_WATER), (is_doubtful, _DOUBTFUL)):
        zones = np.where(is_water & ndimage.binary_dilation(seeds & is_water, _PATCH), zone, zones)
    return zones


def _is_no_water(chart: Chart) -> Array:
    return np.asarray((chart.total >= _ICE_PERCENT) | (chart.status == Status.DOUBTFUL))


def _sieved(zones: Array, size: int, among: Array) -> Array:
    if zones.size <= size:
        return zones
    return np.where(among, rasterio.features.sieve(zones, size, mask=among), zones)


def _by_own_means(zones: Array, chart: Chart) -> Array:
    """Give each region the zone of its mean. Neighbours that then agree are one region, whose mean still fits."""
    regions = Regions.of(zones, chart)
    by_mean = np.maximum(np.digitize(np.round(regions.total), ZONE_LIMITS), regions.needs_ice_zone)
    by_mean[np.isnan(regions.total)] = _DOUBTFUL
    final = np.where(regions.zones < _DOUBTFUL, by_mean, regions.zones)
    lookup = np.array([OUTSIDE, *final], np.uint16)
    for tile in chart.seen_tiles():
        zones[tile.slices] = lookup[regions.numbers[tile.slices]]
    return zones

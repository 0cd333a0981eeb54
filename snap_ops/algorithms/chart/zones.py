"""Cartographic generalisation of a chart's cells into zones, such as an ice analyst would draw.

The cells are classed by concentration, smoothed with a median filter and a majority filter, and then sieved: a
region that is too small is merged into a neighbour. The result has three properties:

- No zone is tiny or a thin ribbon.
- The mean concentration of each zone lies within the range of its code.
- The zone "No ice seen" holds no doubtful cell, and no cell with a tenth of ice or more.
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
"""The value of unseen cells in a zone map."""
FIRST_DRAWN = len(ZONES)
"""A zone map holds indices into `ZONES`. The values from this one up stand for an analyst's corrections."""
_NO_ICE = 0
_OPEN_WATER = 1
_DOUBTFUL = ZONES.index(DOUBTFUL)  # the zones up to this one are sea
_LAND = ZONES.index(LAND)
_UNDECIDED = OUTSIDE - 1  # marks the cells of a small zone until they have joined another
_SMALLEST_ZONE = 16  # cells
_SMALLEST_LAND = 4  # cells in an island, or in a pocket of sea inside the land
_ICE_PERCENT = SEA_ZONES[2].lowest_percent  # a cell with this much ice may not lie in "No ice seen"
_MEDIAN_SIDE = 3  # cells
_MAJORITY_SIDE = 3  # cells
_TYPICAL_PERCENTS = (0, 6, 25, 55, 80, 97, np.nan)  # the concentration of each of `SEA_ZONES`, and of doubt
_PATCH = np.hypot(*np.ogrid[-2:3, -2:3]) < 2.5  # a disc of 21 cells: the zone that an isolated floe gets
_HALO = 4  # cells; no step looks farther than this beyond its tile


@dataclass(frozen=True)
class Regions:
    """The connected regions of a zone map. Every field but `numbers` has one item for each region."""

    outlines: list[dict[str, Any]]
    """GeoJSON polygons that follow the cells' sides."""
    zones: Array
    """The region's value in the zone map."""
    total: Array
    """The mean total concentration of the region's charted cells, in percent. It is NaN if there are none."""
    thin: Array
    """The mean concentration of thin ice, in percent."""
    needs_ice_zone: Array
    """Whether the region has a cell of ice or a doubtful cell, and so may not be called free of ice."""
    numbers: Array
    """An array of the chart's shape with each cell's region, counted from 1. Unseen cells have 0."""

    @classmethod
    def of(cls, zones: Array, chart: Chart) -> "Regions":
        """Label the connected regions of a zone map, and average the chart's cells in each."""
        found = list(rasterio.features.shapes(zones, mask=zones != OUTSIDE))
        outlines = [outline for outline, _ in found]
        region_zones = np.array([zone for _, zone in found], int)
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
                _is_ice_or_doubtful(part),
            )
            for row, weights in zip(sums, layers, strict=True):
                row += np.bincount(numbers[tile.slices].ravel(), weights.ravel(), len(row))
        charted_count, total_sum, thin_sum, ice_or_doubtful_count = sums[:, 1:]
        return cls(
            outlines=outlines,
            zones=region_zones,
            total=ratio(total_sum, charted_count),
            thin=ratio(thin_sum, charted_count),
            needs_ice_zone=ice_or_doubtful_count > 0,
            numbers=numbers,
        )


def zone_map(chart: Chart, correction_numbers: Array | None = None) -> Array:
    """Each cell's zone, as a uint16 array: an index into `ZONES`, a correction from `FIRST_DRAWN` up, or `OUTSIDE`.

    `correction_numbers` is the array that `apply_corrections` returns. Corrected areas are not generalised.
    """
    zones = _by_tiles(_smoothed_zones, np.full(chart.status.shape, OUTSIDE, np.uint16), chart)
    if correction_numbers is not None:
        np.copyto(zones, correction_numbers + np.uint16(FIRST_DRAWN - 1), where=correction_numbers > 0)
    # Remove tiny islands and tiny pockets of sea. The zones of sea are not yet merged with each other.
    with_land = _sieved(zones, _SMALLEST_LAND, zones <= _LAND)
    np.copyto(zones, with_land, where=(zones == _LAND) | (with_land == _LAND))
    zones = _without_small_zones(zones, chart)
    zones = _by_tiles(_with_isolated_ice, zones, chart)
    # That step may have left small pieces. Ice and water are sieved apart, so that no ice returns to the water.
    zones = _sieved(zones, _SMALLEST_ZONE, (zones > _NO_ICE) & (zones <= _DOUBTFUL))
    np.copyto(zones, _sieved(zones, _SMALLEST_ZONE, zones <= _DOUBTFUL), where=zones == _NO_ICE)
    return _relabelled_by_mean(zones, chart)


def _by_tiles(step: Callable[[Array, Chart], Array], zones: Array, chart: Chart) -> Array:
    """Apply a neighbourhood filter to the zone map, tile by tile, with a halo around each tile."""
    result = zones.copy()
    for tile in chart.seen_tiles():
        around = tile.grow(_HALO).intersect(chart.window)
        result[tile.slices] = step(zones[around.slices], chart[around.slices])[tile.slices_in(around)]
    return result


def _smoothed_zones(outside: Array, chart: Chart) -> Array:
    """The zones after a median filter, which removes specks, and a majority filter, which removes thin ribbons.

    Unseen cells take their value from `outside`.
    """
    is_charted = chart.is_charted
    is_sea = chart.status <= Status.DOUBTFUL
    # The median reaches a limit where over half of the cells do, and its zone is the number of limits that it reaches.
    half = _count(is_charted, _MEDIAN_SIDE) / 2
    zones = sum(_count(is_charted & (chart.total >= limit), _MEDIAN_SIDE) > half for limit in ZONE_LIMITS)
    zones = np.where(is_charted, zones, _DOUBTFUL)
    votes = []
    for zone, percent in enumerate(_TYPICAL_PERCENTS):
        members = is_sea & (zones == zone)
        # A ribbon one cell wide would tie with the zones on both sides, so a cell's own vote counts only half.
        # A penalty of under half a vote then gives the cell to the zone that is nearer to its concentration.
        penalty = np.nan_to_num(np.abs(chart.total - percent)) / 250
        votes.append(_count(members, _MAJORITY_SIDE) - members / 2 - penalty)
    return np.select([is_sea, chart.status == Status.LAND], [np.argmax(votes, axis=0), _LAND], outside)


def _count(cells: Array, side: int) -> Array:
    """The number of a mask's cells in the window of `side` x `side` around each cell."""
    return weighted_sums(cells.astype(np.float32), np.ones(side, np.float32))


def _without_small_zones(zones: Array, chart: Chart) -> Array:
    """Give each cell of a small zone to the most similar zone beside it. Cells far from any join the largest."""
    sieved = _sieved(zones, _SMALLEST_ZONE, zones <= _DOUBTFUL)
    zones[sieved != zones] = _UNDECIDED
    zones = _by_tiles(_joined_to_similar, zones, chart)
    np.copyto(zones, sieved, where=zones == _UNDECIDED)
    return _sieved(zones, _SMALLEST_ZONE, zones <= _DOUBTFUL)


def _joined_to_similar(zones: Array, chart: Chart) -> Array:
    """Grow the zones of sea into the undecided cells, each of which joins the neighbour nearest in concentration."""
    percents = np.array(_TYPICAL_PERCENTS)
    for _ in range(_HALO):
        rows, columns = np.nonzero(zones == _UNDECIDED)
        padded = np.pad(zones, 1, constant_values=OUTSIDE)
        offsets = ((0, 1), (1, 0), (1, 2), (2, 1))  # above, left, right and below, in the padded map
        neighbours = np.array([padded[rows + down, columns + across] for down, across in offsets])
        neighbour_percents = percents[np.minimum(neighbours, _DOUBTFUL)]
        difference = np.nan_to_num(np.abs(neighbour_percents - chart.total[rows, columns]), nan=100)
        difference[neighbours > _DOUBTFUL] = np.inf
        best = np.take_along_axis(neighbours, difference.argmin(axis=0)[None], axis=0)[0]
        zones = padded[1:-1, 1:-1]
        zones[rows, columns] = np.where(best <= _DOUBTFUL, best, _UNDECIDED)
    return zones


def _with_isolated_ice(zones: Array, chart: Chart) -> Array:
    """Take ice and doubtful cells out of "No ice seen". They join a zone beside them, or get a patch of their own."""
    needs_zone = _is_ice_or_doubtful(chart)
    four_neighbours = ndimage.generate_binary_structure(2, 1)
    for _ in range(2):
        sea_zones = np.where(zones <= _DOUBTFUL, zones, _NO_ICE)
        highest_neighbour = ndimage.maximum_filter(sea_zones, footprint=four_neighbours)
        zones = np.where(needs_zone & (zones == _NO_ICE), highest_neighbour, zones)
    is_water = zones == _NO_ICE
    is_doubtful = chart.status == Status.DOUBTFUL
    for seeds, zone in ((needs_zone & ~is_doubtful, _OPEN_WATER), (is_doubtful, _DOUBTFUL)):
        patches = ndimage.binary_dilation(seeds & is_water, _PATCH)
        zones = np.where(is_water & patches, zone, zones)
    return zones


def _is_ice_or_doubtful(chart: Chart) -> Array:
    return np.asarray((chart.total >= _ICE_PERCENT) | (chart.status == Status.DOUBTFUL))


def _sieved(zones: Array, size: int, among: Array) -> Array:
    """Merge each region of under `size` cells into its largest neighbour (GDAL's sieve), within the mask `among`."""
    if zones.size <= size:
        return zones
    return np.where(among, rasterio.features.sieve(zones, size, mask=among), zones)


def _relabelled_by_mean(zones: Array, chart: Chart) -> Array:
    """Give each region of charted sea the zone of its mean concentration, in place.

    Neighbours that then have the same zone become one region, whose mean still lies in that zone's range.
    """
    regions = Regions.of(zones, chart)
    by_mean = np.maximum(np.digitize(np.round(regions.total), ZONE_LIMITS), regions.needs_ice_zone)
    by_mean[np.isnan(regions.total)] = _DOUBTFUL
    final = np.where(regions.zones < _DOUBTFUL, by_mean, regions.zones)
    lookup = np.array([OUTSIDE, *final], np.uint16)
    for tile in chart.seen_tiles():
        zones[tile.slices] = lookup[regions.numbers[tile.slices]]
    return zones

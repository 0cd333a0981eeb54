"""One grid for several charts, and where each lies on it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache

import numpy as np
from pyproj import CRS

from snap_ops.algorithms.core import Array, Window
from snap_ops.errors import InputError
from snap_ops.product.geometry import viewing
from snap_ops.product.geometry.geocoding import MapGeocoding
from snap_ops.product.maps.grid import Grid, Projection, plan_grid, suitable_crs
from snap_ops.product.model import Product

_MOST_SAMPLES = 32  # along a cell's side


@dataclass(frozen=True)
class Placement:
    """A chart's window on the grid. Unless it `is_aligned`, each cell there samples it `samples`² times."""

    window: Window
    is_aligned: bool
    samples: int

    def source_cells(self, source: Product, grid: Grid) -> tuple[Array, Array]:
        """The source's row and column under each sample. Outside the source both are -1."""
        assert source.geocoding is not None
        shape = (self.window.height * self.samples, self.window.width * self.samples)
        rows, columns = (np.indices(shape) + 0.5) / self.samples
        places = grid.geocoding.lonlat(columns + self.window.x, rows + self.window.y)
        x, y = source.geocoding.pixels(*places, near=source.width / 2)
        inside = (x >= 0) & (x < source.width) & (y >= 0) & (y < source.height)
        return np.where(inside, y, -1).astype(np.int32), np.where(inside, x, -1).astype(np.int32)


def plan_mosaic(charts: Sequence[Product], crs: str, metres: float | None) -> tuple[Grid, list[Placement]]:
    """By default the charts' own system and their coarsest cells, so that they need not be resampled."""
    systems = {_system_name(chart) for chart in charts}
    projection = Projection.of(crs)
    assert projection is not None
    name = _common_system(charts, systems) if projection.crs == "auto" else projection.crs
    maps = [chart.geocoding for chart in charts if isinstance(chart.geocoding, MapGeocoding)]
    if metres is None and systems == {name}:
        size = max(abs(each.transform[0]) for each in maps)
    else:
        metres = metres or max(map(_nominal_metres, charts))
        size = plan_grid(charts[0], Projection(name), metres).geocoding.transform[0]
    grids = [plan_grid(chart, Projection(name, size)) for chart in charts]
    # Windows are first counted from the origin of the system, with rows running south.
    plane = replace(grids[0].geocoding, transform=(size, 0, 0, 0, -size, 0))
    turn = round(360 / size) if CRS(plane.wkt).is_geographic else 0
    placements: list[Placement] = []
    for chart, grid in zip(charts, grids, strict=True):
        placement = _placement(chart, grid, plane)
        if turn and placements:  # the nearest of its repetitions around the globe
            turns = round((placements[0].window.x - placement.window.x) / turn)
            placement = shifted(placement, turns * turn, 0)
        placements.append(placement)
    left, top = (min(each.window[axis] for each in placements) for axis in (0, 1))
    right, bottom = (
        max(each.window.right for each in placements),
        max(each.window.bottom for each in placements),
    )
    whole = replace(grids[0], geocoding=plane).cropped(Window(left, top, right - left, bottom - top))
    return whole, [shifted(placement, -left, -top) for placement in placements]


def shifted(placement: Placement, across: int, down: int) -> Placement:
    window = placement.window
    return replace(placement, window=window._replace(x=window.x + across, y=window.y + down))


def _placement(chart: Product, grid: Grid, plane: MapGeocoding) -> Placement:
    assert chart.geocoding is not None
    size, _, east, _, _, north = grid.geocoding.transform
    window = Window(round(east / size), round(-north / size), grid.width, grid.height)
    x, y = np.array([[0, chart.width, 0, chart.width], [0, 0, chart.height, chart.height]])
    offsets = np.subtract(
        plane.pixels(*chart.geocoding.lonlat(x, y), near=window.x + window.width / 2), [x, y]
    )
    if np.abs(offsets - offsets[:, :1].round()).max() < 0.01:
        return Placement(
            Window(round(offsets[0, 0]), round(offsets[1, 0]), chart.width, chart.height), True, 1
        )
    samples = math.ceil(min(grid.ground) / max(grid.spacing) - 0.25)
    return Placement(window, False, int(np.clip(samples, 1, _MOST_SAMPLES)))


def _common_system(charts: Sequence[Product], systems: set[str]) -> str:
    """Where they differ, the one that suits the chart nearest to a pole."""
    if len(systems) == 1 and "" not in systems:
        return next(iter(systems))
    middles = [
        chart.geocoding.lonlat(chart.width / 2, chart.height / 2) for chart in charts if chart.geocoding
    ]
    latitudes = [float(latitude) for _, latitude in middles]
    if min(latitudes) < 0 < max(latitudes):
        raise InputError(
            "The charts lie in both hemispheres; join those of each apart, or set the parameter crs."
        )
    return suitable_crs(*map(float, max(middles, key=lambda middle: abs(float(middle[1])))))


def _system_name(chart: Product) -> str:
    """It is empty for a chart that is not on a map, or whose rows are rotated against the map's axes."""
    if isinstance(chart.geocoding, MapGeocoding) and not chart.geocoding.is_turned:
        return _code_or_text(chart.geocoding.wkt)
    return ""


@cache
def _code_or_text(wkt: str) -> str:
    """Each format spells one system in its own way."""
    return f"EPSG:{code}" if (code := CRS(wkt).to_epsg()) else wkt


def _nominal_metres(chart: Product) -> float:
    """A polar map's cells of 1 km are a few percent larger or smaller on the ground."""
    located = chart.geocoding
    if isinstance(located, MapGeocoding) and not located.is_turned and (crs := CRS(located.wkt)).is_projected:
        return float(abs(located.transform[0]) * crs.axis_info[0].unit_conversion_factor)
    return viewing.pixel_metres(chart) or 1000.0

"""Plans the common grid of a mosaic, and the position of each chart on it."""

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

_MAX_SAMPLES = 32  # along a cell's side
_ALIGNMENT_TOLERANCE = 0.01  # cells; a chart whose corners are this near to the grid's lines is not resampled


@dataclass(frozen=True)
class Placement:
    """The position of one chart on the mosaic's grid."""

    window: Window
    is_aligned: bool
    """Whether the chart's cells are the mosaic's cells, so that they need no resampling."""
    samples: int
    """Each of the mosaic's cells is averaged from `samples` x `samples` points of the chart."""

    def source_cells(self, source: Product, grid: Grid) -> tuple[Array, Array]:
        """The chart's row and column under each sample point, as int32 arrays. Outside the chart both are -1."""
        assert source.geocoding is not None
        shape = (self.window.height * self.samples, self.window.width * self.samples)
        rows, columns = (np.indices(shape) + 0.5) / self.samples
        longitude, latitude = grid.geocoding.lonlat(columns + self.window.x, rows + self.window.y)
        x, y = source.geocoding.pixels(longitude, latitude, near=source.width / 2)
        inside = (x >= 0) & (x < source.width) & (y >= 0) & (y < source.height)
        return np.where(inside, y, -1).astype(np.int32), np.where(inside, x, -1).astype(np.int32)

    def shifted(self, across: int, down: int) -> "Placement":
        """The placement moved by a number of columns and rows."""
        return replace(self, window=self.window.shift(across, down))


def plan_mosaic(charts: Sequence[Product], crs: str, metres: float | None) -> tuple[Grid, list[Placement]]:
    """The grid that covers all charts, and each chart's placement on it.

    `crs` is the operator's parameter, and `metres` is the side of a cell. By default the grid has the charts' own
    coordinate system and the coarsest of their cells, so that charts of one grid need no resampling.
    """
    system, cell_size = _system_and_cell_size(charts, crs, metres)
    grids = [plan_grid(chart, Projection(system, cell_size)) for chart in charts]
    # Windows are first counted from the origin of the coordinate system, with rows running south.
    plane = replace(grids[0].geocoding, transform=(cell_size, 0, 0, 0, -cell_size, 0))
    cells_around_globe = round(360 / cell_size) if CRS(plane.wkt).is_geographic else 0
    placements: list[Placement] = []
    for chart, grid in zip(charts, grids, strict=True):
        placement = _placement(chart, grid, plane)
        if cells_around_globe and placements:
            # Longitude repeats every 360 degrees. The repetition nearest to the first chart is used.
            turns = round((placements[0].window.x - placement.window.x) / cells_around_globe)
            placement = placement.shifted(turns * cells_around_globe, 0)
        placements.append(placement)
    left = min(each.window.x for each in placements)
    top = min(each.window.y for each in placements)
    right = max(each.window.right for each in placements)
    bottom = max(each.window.bottom for each in placements)
    whole = replace(grids[0], geocoding=plane).cropped(Window(left, top, right - left, bottom - top))
    return whole, [placement.shifted(-left, -top) for placement in placements]


def _system_and_cell_size(charts: Sequence[Product], crs: str, metres: float | None) -> tuple[str, float]:
    """The mosaic's coordinate system, and the side of its cells in that system's unit."""
    systems = {_system_name(chart) for chart in charts}
    projection = Projection.of(crs)
    assert projection is not None
    system = _common_system(charts, systems) if projection.crs == "auto" else projection.crs
    if metres is None and systems == {system}:
        maps = [chart.geocoding for chart in charts if isinstance(chart.geocoding, MapGeocoding)]
        return system, max(abs(each.transform[0]) for each in maps)
    metres = metres or max(map(_nominal_metres, charts))
    return system, plan_grid(charts[0], Projection(system), metres).geocoding.transform[0]


def _placement(chart: Product, grid: Grid, plane: MapGeocoding) -> Placement:
    """A chart's placement in the cells of `plane`. `grid` is the part of that plane which covers the chart."""
    assert chart.geocoding is not None
    cell_size, _, east, _, _, north = grid.geocoding.transform
    window = Window(round(east / cell_size), round(-north / cell_size), grid.width, grid.height)
    # The chart is aligned if all four of its corners are moved by the same whole number of cells.
    corner_x = np.array([0, chart.width, 0, chart.width])
    corner_y = np.array([0, 0, chart.height, chart.height])
    on_plane = plane.pixels(*chart.geocoding.lonlat(corner_x, corner_y), near=window.x + window.width / 2)
    offsets = np.subtract(on_plane, [corner_x, corner_y])
    if np.abs(offsets - offsets[:, :1].round()).max() < _ALIGNMENT_TOLERANCE:
        window = Window(round(offsets[0, 0]), round(offsets[1, 0]), chart.width, chart.height)
        return Placement(window, is_aligned=True, samples=1)
    # There is about one sample for each of the chart's own cells.
    samples = math.ceil(min(grid.ground) / max(grid.spacing) - 0.25)
    return Placement(window, is_aligned=False, samples=int(np.clip(samples, 1, _MAX_SAMPLES)))


def _common_system(charts: Sequence[Product], systems: set[str]) -> str:
    """The charts' coordinate system if they share one, and otherwise the one that suits the chart nearest to a pole."""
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
    longitude, latitude = max(middles, key=lambda middle: abs(float(middle[1])))
    return suitable_crs(float(longitude), float(latitude))


def _system_name(chart: Product) -> str:
    """A chart's coordinate system, or an empty string if the chart is not on a map or is rotated against its axes."""
    if isinstance(chart.geocoding, MapGeocoding) and not chart.geocoding.is_rotated:
        return _code_or_text(chart.geocoding.wkt)
    return ""


@cache
def _code_or_text(wkt: str) -> str:
    """The EPSG code if there is one, because each file format writes different WKT for the same system."""
    code = CRS(wkt).to_epsg()
    return f"EPSG:{code}" if code else wkt


def _nominal_metres(chart: Product) -> float:
    """The side of a chart's cells in metres, as its map states it.

    The size on the ground is only the fallback, because on a polar map it differs by a few percent.
    """
    located = chart.geocoding
    if (
        isinstance(located, MapGeocoding)
        and not located.is_rotated
        and (crs := CRS(located.wkt)).is_projected
    ):
        return float(abs(located.transform[0]) * crs.axis_info[0].unit_conversion_factor)
    return viewing.pixel_metres(chart) or 1000.0

"""Draws an ice chart as a map in WMO's colours, beside the radar image that it was made from."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
import shapely
from matplotlib.collections import LineCollection, PatchCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from shapely.plotting import patch_from_polygon

from snap_ops.algorithms.chart.cells import Chart
from snap_ops.algorithms.chart.legend import DOUBTFUL, EDGE_PERCENT, ZONES
from snap_ops.algorithms.chart.outlines import Area
from snap_ops.algorithms.core import Array, Image, to_db
from snap_ops.algorithms.core.block_means import block_means
from snap_ops.algorithms.core.sliding import blurred
from snap_ops.formats.files.atomic import staged
from snap_ops.product.geometry.geocoding import Geocoding
from snap_ops.product.units import CROSS_POLARISATIONS
from snap_ops.report.egg_codes import draw_eggs, draw_letters
from snap_ops.report.map_axes import draw_graticule, draw_scale_bar, notice_lines
from snap_ops.report.png import save_png

_PANEL_INCHES = 8.0
_DPI = 110
PANEL_PIXELS = round(_PANEL_INCHES * _DPI)
_EDGE_COLOUR = "black"
_COAST_COLOUR = "#7a4b16"
_THIN_COLOUR = "#3b0a6b"
_CORRECTED_COLOUR = "#e000c0"
_SCENE_COLOUR = "#404040"
_DOUBT_HATCH = "////"
_THIN_HATCH = "....."
_STRETCH_PERCENTILES = (1, 99.8)  # of the backscatter that is shown as black, and at full brightness
_MIN_RANGE_DB = 12  # between those two, so that the speckle of a uniform scene is not exaggerated
_MAX_RANGE_DB = 24  # between those two, so that very dark water does not wash out the ice


@dataclass(frozen=True)
class Backdrop:
    """The land and the radar image for a chart's picture. All arrays have one shape, and cover the whole chart."""

    step: float
    """The side of these arrays' pixels, in the chart's cells."""
    land: Image
    """The fraction of each pixel that is land, and NaN outside the scenes."""
    channels: Mapping[str, Image]
    """The backscatter in linear power, by polarisation. Without any, the picture has no radar image."""

    @property
    def extent(self) -> tuple[float, float, float, float]:
        """Left, right, bottom and top, in cells."""
        return 0, self.land.shape[1] * self.step, self.land.shape[0] * self.step, 0


@dataclass(frozen=True)
class ChartPicture:
    """Everything that the picture of a chart shows. Lines and polygons have their coordinates in the chart's cells."""

    title: str
    chart: Chart
    areas: Sequence[Area]
    edge: Sequence[Array]
    backdrop: Backdrop
    scenes: Sequence[tuple[str, Array]]
    """Each scene's time as text, and its outline."""
    metres: float
    """The side of a cell on the ground."""
    geocoding: Geocoding | None
    caption: str
    notices: Sequence[str]

    def draw(self, target: Path) -> None:
        """Write the picture as a PNG file. From the top it has the maps, the egg codes, the legend and the notices."""
        panel_count = 2 if self.backdrop.channels else 1
        height, width = self.chart.window.shape
        inches = max(_PANEL_INCHES * panel_count, 12)
        notes = notice_lines(self.notices, inches)
        heights = [
            _PANEL_INCHES * float(np.clip(height / width, 0.35, 1.3)),  # the maps
            1.3,  # the egg codes
            1.0,  # the legend
            0.17 * len(notes) + 0.01,  # the notices
        ]
        figure = Figure((inches, sum(heights) + 0.8), _DPI, layout="constrained")
        rows = figure.add_gridspec(4, panel_count, height_ratios=heights)
        panels = [figure.add_subplot(rows[0, column]) for column in range(panel_count)]
        eggs = figure.add_subplot(rows[1, :])
        legend = figure.add_subplot(rows[2, :])
        notices = figure.add_subplot(rows[3, :])
        figure.suptitle(self.title, fontsize=14, fontweight="bold", parse_math=False)
        with matplotlib.rc_context({"hatch.linewidth": 0.5}), staged(target) as path:
            self._draw_zones(panels[0])
            self._draw_thin_ice(panels[0])
            draw_eggs(eggs, draw_letters(panels[0], self.areas, max(width, height)))
            if self.backdrop.channels:
                self._draw_radar(panels[1])
            for axes in panels:
                self._draw_frame(axes)
            self._draw_scene_times(panels[-1])
            self._draw_legend(legend)
            notices.set_axis_off()
            notices.text(0, 1, "\n".join(notes), va="top", fontsize=9, parse_math=False, in_layout=False)
            save_png(figure, path)

    def _draw_zones(self, axes: Any) -> None:
        """Draw the zones and the ice edge. Doubtful zones are hatched, since grey means fast ice in WMO's colours."""
        colours = [_colour(area.zone.colour) for area in self.areas]
        axes.add_collection(_patches(self.areas, facecolors=colours, edgecolors=colours, linewidths=0.3))
        doubtful = [area for area in self.areas if area.zone == DOUBTFUL]
        axes.add_collection(
            _patches(doubtful, facecolors="none", edgecolors="0.2", linewidths=0, hatch=_DOUBT_HATCH)
        )
        drawn = [area for area in self.areas if area.is_drawn]
        axes.add_collection(
            _patches(drawn, facecolors="none", edgecolors=_CORRECTED_COLOUR, linewidths=1.8, zorder=4)
        )
        axes.add_collection(
            LineCollection(self.edge, colors=_EDGE_COLOUR, linewidths=self._line_width, zorder=3)
        )
        axes.set_title("Ice concentration", pad=16)

    @property
    def _line_width(self) -> float:
        """The ice edge's width in points. It is less where cells are small, or the edge would hide the zones."""
        return float(np.clip(0.5 * PANEL_PIXELS / max(self.chart.window.shape), 0.25, 1))

    def _draw_thin_ice(self, axes: Any) -> None:
        """Dot the areas inside the ice edge where over half of the ice is thin."""
        step = math.ceil(max(self.chart.window.shape) / PANEL_PIXELS)
        part = self.chart[step // 2 :: step, step // 2 :: step]
        total = blurred(part.charted(part.total), 3)
        thin = blurred(part.charted(part.thin), 3)
        is_thin = part.is_charted & (thin > total / 2) & (total >= EDGE_PERCENT)
        if is_thin.any() and min(is_thin.shape) > 1:
            extent = (0, is_thin.shape[1] * step, 0, is_thin.shape[0] * step)
            dots = axes.contourf(
                is_thin, [0.5, 2], colors="none", hatches=[_THIN_HATCH], extent=extent, origin="lower"
            )
            dots.set(edgecolor=_THIN_COLOUR, linewidth=0.3 * self._line_width)

    def _draw_radar(self, axes: Any) -> None:
        """Draw a false-colour composite: cross-polarised in red, co-polarised in blue and their mean in green.

        Wind-roughened water then looks blue, and rough ice white.
        """
        block = max(max(self.backdrop.land.shape) // PANEL_PIXELS, 1)
        is_sea = block_means(self.backdrop.land, block) < 0.5
        side = block * self.backdrop.step  # of a drawn pixel, in cells
        height, width = self.chart.window.shape
        rows = np.minimum(np.arange(is_sea.shape[0]) * side, height - 1).astype(int)
        columns = np.minimum(np.arange(is_sea.shape[1]) * side, width - 1).astype(int)
        is_ice = self.chart.total[np.ix_(rows, columns)] >= EDGE_PERCENT
        names = sorted(self.backdrop.channels, key=lambda name: name not in CROSS_POLARISATIONS)
        colour_names = ("red", "blue") if len(names) > 1 else ("grey",)
        levels = []
        keys = []
        for name, colour in zip(names, colour_names, strict=False):
            decibels = to_db(block_means(self.backdrop.channels[name], block))
            low, high = _stretch(decibels, is_sea, is_ice)
            levels.append(np.clip((decibels - low) / (high - low), 0, 1))
            keys.append(f"{name or 'one channel'} {colour} ({low:.0f} to {high:.0f} dB)")
        # Where one channel has no data, the other stands in for it, which gives grey.
        filled = np.where(np.isnan(levels), levels[::-1], levels)
        red = filled[0]
        blue = filled[-1]
        rgba = np.nan_to_num(np.dstack([red, (red + blue) / 2, blue, np.isfinite(red)]))
        axes.imshow(rgba, extent=(0, red.shape[1] * side, red.shape[0] * side, 0))
        axes.add_collection(
            LineCollection(self.edge, colors="#ffd400", linewidths=self._line_width / 2, zorder=3)
        )
        axes.set_title(f"Radar: {', '.join(keys)}; ice edge yellow", pad=16, fontsize=11)

    def _draw_frame(self, axes: Any) -> None:
        """Draw what both panels have: the coast, the graticule, the scenes' outlines and the scale bar."""
        height, width = self.chart.window.shape
        land = self.backdrop.land
        if (land > 0.5).any() and min(land.shape) > 1:
            _, right, bottom, _ = self.backdrop.extent
            axes.contour(
                land,
                [0.5],
                colors=_COAST_COLOUR,
                linewidths=0.7,
                extent=(0, right, 0, bottom),
                origin="lower",
                zorder=4,
            )
        if self.geocoding:
            draw_graticule(axes, self.geocoding, width, height)
        outlines = [outline for _, outline in self.scenes]
        axes.add_collection(
            LineCollection(outlines, colors=_SCENE_COLOUR, linewidths=0.7, linestyles="dashed", zorder=5)
        )
        draw_scale_bar(axes, self.metres, width)
        axes.set(xlim=(0, width), ylim=(height, 0), xticks=[], yticks=[], aspect="equal")

    def _draw_scene_times(self, axes: Any) -> None:
        """Write each scene's time along one of its long sides: the one that is farthest from the earlier labels."""
        size = np.array([self.chart.window.width, self.chart.window.height])
        box = {"fc": "white", "ec": _SCENE_COLOUR, "lw": 0.5, "pad": 1.5, "alpha": 0.85}
        font_size = 8 if len(self.scenes) < 10 else 6
        occupied = [size * (0.1, 0.95)]  # the scale bar
        for text, outline in self.scenes:
            starts, ends = _visible_sides(outline, size)
            middles = (starts + ends) / 2
            lengths = np.hypot(*(ends - starts).T)
            clearance = np.min([np.hypot(*(middles - other).T) for other in occupied], axis=0)
            is_long = lengths >= lengths.max() / 2
            side = np.argmax(clearance * is_long)
            position = np.clip(middles[side], 0.015 * size, 0.985 * size)
            occupied.append(position)
            across, down = ends[side] - starts[side]
            angle = (90 - math.degrees(math.atan2(down, across))) % 180 - 90  # never upside down
            axes.text(
                *position,
                text,
                ha="center",
                va="center",
                rotation=angle,
                fontsize=font_size,
                bbox=box,
                zorder=7,
            )

    def _draw_legend(self, axes: Any) -> None:
        handles: list[Any] = [
            Patch(
                fc=_colour(zone.colour),
                ec="0.2",
                lw=0.5,
                label=zone.name,
                hatch=_DOUBT_HATCH if zone == DOUBTFUL else "",
            )
            for zone in ZONES
        ]
        handles += [
            Patch(fc="white", ec=_THIN_COLOUR, lw=0.5, hatch=_THIN_HATCH, label="Mostly thin ice"),
            Line2D([], [], color=_EDGE_COLOUR, label=f"Ice edge, {EDGE_PERCENT:g} %"),
            Line2D([], [], color=_COAST_COLOUR, label="Coast"),
            Line2D([], [], color=_SCENE_COLOUR, ls="dashed", lw=0.7, label="Scene"),
        ]
        if any(area.is_drawn for area in self.areas):
            handles.append(Line2D([], [], color=_CORRECTED_COLOUR, lw=1.8, label="Corrected"))
        axes.set_axis_off()
        legend = axes.legend(
            handles=handles, loc="center", ncols=7, frameon=False, fontsize=9, title=self.caption
        )
        legend.get_title().set(parse_math=False, fontweight="bold", multialignment="center")
        legend.set_in_layout(False)


def _visible_sides(outline: Array, size: Array) -> tuple[Array, Array]:
    """The start and end points of an outline's sides inside a map of this width and height, as (n, 2) arrays."""
    visible = shapely.clip_by_rect(shapely.LineString(outline).simplify(2), 0, 0, *size)
    lines = [shapely.get_coordinates(line) for line in shapely.get_parts(visible)]
    if not lines:  # the scene covers the whole map, so its label goes in the middle
        lines = [np.array([size, size]) / 2]
    starts = np.concatenate([line[:-1] for line in lines])
    ends = np.concatenate([line[1:] for line in lines])
    return starts, ends


def _patches(areas: Sequence[Area], **style: Any) -> PatchCollection:
    return PatchCollection(
        [patch_from_polygon(shapely.orient_polygons(area.polygon)) for area in areas], **style
    )


def _stretch(decibels: Array, is_sea: Array, is_ice: Array) -> tuple[float, float]:
    """The backscatter in dB that is shown as black, and that which is shown at full brightness.

    The upper limit comes from the ice, if there is enough of it. Only land and windy sea at near range then saturate.
    """
    sea = decibels[is_sea & np.isfinite(decibels)]
    ice = decibels[is_sea & is_ice & np.isfinite(decibels)]
    if not sea.size:
        return -30, -10
    low = np.percentile(sea, _STRETCH_PERCENTILES[0])
    high = np.percentile(ice if ice.size > sea.size / 20 else sea, _STRETCH_PERCENTILES[1])
    low = math.floor(max(low, high - _MAX_RANGE_DB))
    return low, max(math.ceil(high), low + _MIN_RANGE_DB)


def _colour(colour: tuple[int, int, int]) -> str:
    return "#{:02x}{:02x}{:02x}".format(*colour)

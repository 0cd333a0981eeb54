"""An ice chart as a map, beside the radar image that it was made from."""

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

_PANEL_INCHES, _DPI = 8.0, 110
PANEL_PIXELS = round(_PANEL_INCHES * _DPI)
_EDGE, _COAST, _THIN, _CORRECTED, _SCENE = "black", "#7a4b16", "#3b0a6b", "#e000c0", "#404040"
_DOUBT_HATCH, _THIN_HATCH = "////", "....."
_STRETCH_PERCENTILES = (1, 99.8)
_LEAST_RANGE_DB, _MOST_RANGE_DB = 12, 24


@dataclass(frozen=True)
class Backdrop:
    """What lies under a chart, in pixels of `step` cells."""

    step: float
    land: Image
    """The share of each pixel, and NaN outside the scenes."""
    channels: Mapping[str, Image]
    """Linear power, by polarisation. It may be empty."""

    @property
    def extent(self) -> tuple[float, float, float, float]:
        """Left, right, bottom and top, in cells."""
        return 0, self.land.shape[1] * self.step, self.land.shape[0] * self.step, 0


@dataclass(frozen=True)
class ChartPicture:
    """Lines and polygons are in the chart's cells, whose side is `metres` on the ground."""

    title: str
    chart: Chart
    areas: Sequence[Area]
    edge: Sequence[Array]
    backdrop: Backdrop
    scenes: Sequence[tuple[str, Array]]
    """Each scene's time as text, and its outline."""
    metres: float
    geocoding: Geocoding | None
    caption: str
    notices: Sequence[str]

    def draw(self, target: Path) -> None:
        count = 1 + bool(self.backdrop.channels)
        width, height = self.chart.window[2:]
        inches = max(_PANEL_INCHES * count, 12)
        notes = notice_lines(self.notices, inches)
        heights = [
            _PANEL_INCHES * float(np.clip(height / width, 0.35, 1.3)),
            1.3,
            1.0,
            0.17 * len(notes) + 0.01,
        ]
        figure = Figure((inches, sum(heights) + 0.8), _DPI, layout="constrained")
        rows = figure.add_gridspec(4, count, height_ratios=heights)
        panels = [figure.add_subplot(rows[0, column]) for column in range(count)]
        eggs, legend, notices = (figure.add_subplot(rows[row, :]) for row in (1, 2, 3))
        figure.suptitle(self.title, fontsize=14, fontweight="bold", parse_math=False)
        with matplotlib.rc_context({"hatch.linewidth": 0.5}), staged(target) as path:
            self._draw_zones(panels[0])
            self._draw_thin_ice(panels[0])
            draw_eggs(eggs, draw_letters(panels[0], self.areas, max(width, height)))
            if self.backdrop.channels:
                self._draw_radar(panels[1])
            for axes in panels:
                self._draw_frame(axes)
            self._draw_scenes(panels[-1])
            self._draw_legend(legend)
            notices.set_axis_off()
            notices.text(0, 1, "\n".join(notes), va="top", fontsize=9, parse_math=False, in_layout=False)
            save_png(figure, path)

    def _draw_zones(self, axes: Any) -> None:
        """Doubt is hatched, because grey means fast ice in WMO's colours."""
        colours = [_colour(area.zone.colour) for area in self.areas]
        axes.add_collection(_patches(self.areas, facecolors=colours, edgecolors=colours, linewidths=0.3))
        doubtful = [area for area in self.areas if area.zone == DOUBTFUL]
        axes.add_collection(
            _patches(doubtful, facecolors="none", edgecolors="0.2", linewidths=0, hatch=_DOUBT_HATCH)
        )
        drawn = [area for area in self.areas if area.is_drawn]
        axes.add_collection(
            _patches(drawn, facecolors="none", edgecolors=_CORRECTED, linewidths=1.8, zorder=4)
        )
        axes.add_collection(LineCollection(self.edge, colors=_EDGE, linewidths=self._line_width, zorder=3))
        axes.set_title("Ice concentration", pad=16)

    @property
    def _line_width(self) -> float:
        """Thinner where there are more cells than pixels, or the edge would hide the zones."""
        return float(np.clip(0.5 * PANEL_PIXELS / max(self.chart.window[2:]), 0.25, 1))

    def _draw_thin_ice(self, axes: Any) -> None:
        step = math.ceil(max(self.chart.window[2:]) / PANEL_PIXELS)
        part = self.chart[step // 2 :: step, step // 2 :: step]
        total, thin = (blurred(part.charted(values), 3) for values in (part.total, part.thin))
        is_thin = part.is_charted & (thin > total / 2) & (total >= EDGE_PERCENT)
        if is_thin.any() and min(is_thin.shape) > 1:
            extent = (0, is_thin.shape[1] * step, 0, is_thin.shape[0] * step)
            dots = axes.contourf(
                is_thin, [0.5, 2], colors="none", hatches=[_THIN_HATCH], extent=extent, origin="lower"
            )
            dots.set(edgecolor=_THIN, linewidth=0.3 * self._line_width)

    def _draw_radar(self, axes: Any) -> None:
        """Cross-polarised in red, co-polarised in blue and both in green: wind is blue, and rough ice white."""
        block = max(max(self.backdrop.land.shape) // PANEL_PIXELS, 1)
        is_sea = block_means(self.backdrop.land, block) < 0.5
        side = block * self.backdrop.step
        rows, columns = (
            np.minimum(np.arange(n) * side, size - 1).astype(int)
            for n, size in zip(is_sea.shape, self.chart.window.shape, strict=True)
        )
        is_ice = self.chart.total[np.ix_(rows, columns)] >= EDGE_PERCENT
        names = sorted(self.backdrop.channels, key=lambda name: name not in CROSS_POLARISATIONS)
        levels, keys = [], []
        for name, colour in zip(names, ("red", "blue") if len(names) > 1 else ("grey",), strict=False):
            decibels = to_db(block_means(self.backdrop.channels[name], block))
            low, high = _stretch(decibels, is_sea, is_ice)
            levels.append(np.clip((decibels - low) / (high - low), 0, 1))
            keys.append(f"{name or 'one channel'} {colour} ({low:.0f} to {high:.0f} dB)")
        red, blue = np.where(np.isnan(levels), levels[::-1], levels)[[0, -1]]
        colours = np.nan_to_num(np.dstack([red, (red + blue) / 2, blue, np.isfinite(red)]))
        axes.imshow(colours, extent=(0, red.shape[1] * side, red.shape[0] * side, 0))
        axes.add_collection(
            LineCollection(self.edge, colors="#ffd400", linewidths=self._line_width / 2, zorder=3)
        )
        axes.set_title(f"Radar: {', '.join(keys)}; ice edge yellow", pad=16, fontsize=11)

    def _draw_frame(self, axes: Any) -> None:
        width, height = self.chart.window[2:]
        land = self.backdrop.land
        if (land > 0.5).any() and min(land.shape) > 1:
            _, right, bottom, _ = self.backdrop.extent
            axes.contour(
                land,
                [0.5],
                colors=_COAST,
                linewidths=0.7,
                extent=(0, right, 0, bottom),
                origin="lower",
                zorder=4,
            )
        if self.geocoding:
            draw_graticule(axes, self.geocoding, width, height)
        outlines = [outline for _, outline in self.scenes]
        axes.add_collection(
            LineCollection(outlines, colors=_SCENE, linewidths=0.7, linestyles="dashed", zorder=5)
        )
        draw_scale_bar(axes, self.metres, width)
        axes.set(xlim=(0, width), ylim=(height, 0), xticks=[], yticks=[], aspect="equal")

    def _draw_scenes(self, axes: Any) -> None:
        """Each time is written along the long side of its scene that is farthest from the times before it."""
        size = np.array(self.chart.window[2:])
        placed = [size * (0.1, 0.95)]  # the scale bar
        for text, outline in self.scenes:
            visible = shapely.clip_by_rect(shapely.LineString(outline).simplify(2), 0, 0, *size)
            lines = [shapely.get_coordinates(line) for line in shapely.get_parts(visible)] or [
                np.array([size, size]) / 2
            ]
            starts, ends = (
                np.concatenate([line[:-1] for line in lines]),
                np.concatenate([line[1:] for line in lines]),
            )
            middles, lengths = (starts + ends) / 2, np.hypot(*(ends - starts).T)
            room = np.min([np.hypot(*(middles - other).T) for other in placed], axis=0)
            side = np.argmax(room * (lengths >= lengths.max() / 2))
            placed.append(np.clip(middles[side], 0.015 * size, 0.985 * size))
            across, down = ends[side] - starts[side]
            angle = (90 - math.degrees(math.atan2(down, across))) % 180 - 90
            box = {"fc": "white", "ec": _SCENE, "lw": 0.5, "pad": 1.5, "alpha": 0.85}
            font = 8 if len(self.scenes) < 10 else 6
            axes.text(
                *placed[-1], text, ha="center", va="center", rotation=angle, fontsize=font, bbox=box, zorder=7
            )

    def _draw_legend(self, axes: Any) -> None:
        handles: list[Any] = [
            Patch(
                fc=_colour(zone.colour),
                ec="0.2",
                lw=0.5,
                label=zone.name,
                hatch=_DOUBT_HATCH * (zone == DOUBTFUL),
            )
            for zone in ZONES
        ]
        handles += [
            Patch(fc="white", ec=_THIN, lw=0.5, hatch=_THIN_HATCH, label="Mostly thin ice"),
            Line2D([], [], color=_EDGE, label=f"Ice edge, {EDGE_PERCENT:g} %"),
            Line2D([], [], color=_COAST, label="Coast"),
            Line2D([], [], color=_SCENE, ls="dashed", lw=0.7, label="Scene"),
        ]
        if any(area.is_drawn for area in self.areas):
            handles.append(Line2D([], [], color=_CORRECTED, lw=1.8, label="Corrected"))
        axes.set_axis_off()
        legend = axes.legend(
            handles=handles, loc="center", ncols=7, frameon=False, fontsize=9, title=self.caption
        )
        legend.get_title().set(parse_math=False, fontweight="bold", multialignment="center")
        legend.set_in_layout(False)


def _patches(areas: Sequence[Area], **style: Any) -> PatchCollection:
    return PatchCollection(
        [patch_from_polygon(shapely.orient_polygons(area.polygon)) for area in areas], **style
    )


def _stretch(decibels: Array, is_sea: Array, is_ice: Array) -> tuple[float, float]:
    """The top is that of the ice, if there is enough. Only land and a windy sea at near range then saturate."""
    sea, ice = (decibels[where & np.isfinite(decibels)] for where in (is_sea, is_sea & is_ice))
    if not sea.size:
        return -30, -10
    low = np.percentile(sea, _STRETCH_PERCENTILES[0])
    high = np.percentile(ice if ice.size > sea.size / 20 else sea, _STRETCH_PERCENTILES[1])
    low = math.floor(max(low, high - _MOST_RANGE_DB))
    return low, max(math.ceil(high), low + _LEAST_RANGE_DB)


def _colour(colour: tuple[int, int, int]) -> str:
    return "#{:02x}{:02x}{:02x}".format(*colour)

"""A picture of the sea in grey, with the numbered outlines of its slicks, close-ups and a table."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
import shapely
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from snap_ops.algorithms.core import Image, Window
from snap_ops.algorithms.core.block_means import block_means
from snap_ops.algorithms.slicks.rules import LIKELY_OIL, LOOK_ALIKE, UNCERTAIN, VERDICT_COLOURS
from snap_ops.algorithms.slicks.scene import VISIBLE_WINDS, Scene
from snap_ops.formats.files.atomic import staged
from snap_ops.product.geometry.geocoding import Geocoding, pixel_sides, to_sphere
from snap_ops.report.map_axes import draw_graticule, draw_scale_bar, notice_lines
from snap_ops.report.png import save_png

_MAP_INCHES = 11.0
_SIDE_INCHES = 5.4  # the width of the table and the close-ups
_DPI = 110
_LINE_WIDTHS = {LIKELY_OIL: 1.1, UNCERTAIN: 0.8, LOOK_ALIKE: 0.45}
_LAND_COLOUR = (217, 199, 167)
_NO_DATA_COLOUR = (232, 238, 245)
_LOW_WIND_HATCH = ".."
_HIGH_WIND_HATCH = "//"
_HATCH_COLOUR = "#7cb342"
_LISTED = 12  # the formations that are numbered and listed
_CLOSE_UPS = 4
_MIN_RANGE_DB = 8.0
_COLUMNS = (
    # The heading, the attribute, its factor and its format
    ("No.", "rank", 1, "d"),
    ("Score", "score", 1, ".2f"),
    ("Area\nkm²", "area_m2", 1e-6, ".1f"),
    ("Length\nkm", "length_m", 1e-3, ".1f"),
    ("Damping\ndB", "damping_db", 1, ".1f"),
    ("Wind\nm/s", "wind_m_s", 1, ".1f"),
    ("Latitude", "latitude", 1, ".3f"),
    ("Longitude", "longitude", 1, ".3f"),
)


@dataclass(frozen=True)
class SlickPicture:
    """`outlines` and `geocoding` are in the scene's cells. `rows` has each slick's attributes, in order of rank."""

    title: str
    product_name: str
    scene: Scene
    outlines: Sequence[shapely.Polygon]
    rows: Sequence[Mapping[str, Any]]
    geocoding: Geocoding | None
    caption: str
    notices: Sequence[str]

    def draw(self, target: Path) -> None:
        height, width = self.scene.window.shape
        inches = _MAP_INCHES + _SIDE_INCHES
        notes = notice_lines(self.notices, inches)
        heights = [_MAP_INCHES * float(np.clip(height / width, 0.8, 1.2)), 0.6, 0.17 * len(notes) + 0.01]
        figure = Figure((inches, sum(heights) + 0.7), _DPI, layout="constrained")
        grid = figure.add_gridspec(3, 2, height_ratios=heights, width_ratios=[_MAP_INCHES, _SIDE_INCHES])
        side = grid[0, 1].subgridspec(3, 2, height_ratios=[1.25, 1, 1])
        figure.suptitle(self.title, fontsize=14, fontweight="bold", parse_math=False)
        with matplotlib.rc_context({"hatch.linewidth": 0.4}), staged(target) as path:
            self._draw_map(figure.add_subplot(grid[0, 0]))
            self._draw_table(figure.add_subplot(side[0, :]))
            for index in range(min(len(self.rows), _CLOSE_UPS)):
                self._draw_close_up(figure.add_subplot(side[1 + index // 2, index % 2]), index)
            self._draw_legend(figure.add_subplot(grid[1, :]))
            axes = figure.add_subplot(grid[2, :])
            axes.set_axis_off()
            axes.text(0, 1, "\n".join(notes), va="top", fontsize=9, parse_math=False, in_layout=False)
            save_png(figure, path)

    def _draw_map(self, axes: Any) -> None:
        window = self.scene.window
        low, high = self._draw_sea(axes, window, _MAP_INCHES)
        self._draw_wind(axes)
        self._draw_outlines(axes, range(len(self.outlines)))
        if self.geocoding:
            draw_graticule(axes, self.geocoding, window.width, window.height, self._flips)
        for outline, row in zip(self.outlines[:_LISTED], self.rows, strict=False):
            colour = VERDICT_COLOURS[row["class"]]
            axes.annotate(
                row["rank"],
                shapely.get_coordinates(outline.point_on_surface())[0],
                (14, 14),
                textcoords="offset points",
                fontsize=9,
                fontweight="bold",
                bbox={"fc": "white", "ec": colour, "pad": 1.5},
                arrowprops={"arrowstyle": "-", "color": colour, "shrinkA": 0, "shrinkB": 2},
                zorder=8,
                in_layout=False,
            )
        name = self.product_name.encode(errors="replace").decode()[:80]
        axes.set_title(
            f"{name}; black to white is {low:.0f} to {high:.0f} dB", pad=16, fontsize=10, parse_math=False
        )

    def _draw_close_up(self, axes: Any, index: int) -> None:
        left, top, right, bottom = self.outlines[index].bounds
        side = max(math.ceil(1.25 * max(right - left, bottom - top)), 60)
        square = Window(round((left + right - side) / 2), round((top + bottom - side) / 2), side, side)
        self._draw_sea(axes, square.intersect(self.scene.window), _SIDE_INCHES / 2)
        self._draw_outlines(axes, [index])
        row = self.rows[index]
        doubt = f" ({row['doubt']})" if row["doubt"] else ""
        axes.set_title(f"{row['rank']}: {row['class']}{doubt}", fontsize=9, pad=3)

    def _draw_sea(self, axes: Any, window: Window, inches: float) -> tuple[float, float]:
        """Show a window with its land and a scale. Return the levels of black and white, in dB."""
        scene = self.scene
        block = max(int(max(window.shape) / (inches * _DPI)), 1)
        decibels = block_means(scene.sea.filtered[window.slices], block)
        low, high = _stretch(decibels)
        right = window.x + block * decibels.shape[1]
        bottom = window.y + block * decibels.shape[0]
        extent = (window.x, right, bottom, window.y)
        rows = np.arange(window.y, window.bottom, block) // scene.side
        columns = np.arange(window.x, window.right, block) // scene.side
        picture = np.empty((*decibels.shape, 3), np.uint8)
        picture[:] = np.nan_to_num(255 * np.clip((decibels - low) / (high - low), 0, 1))[..., None]
        picture[np.isnan(decibels)] = _NO_DATA_COLOUR
        picture[np.isnan(decibels) & scene.is_land[np.ix_(rows, columns)]] = _LAND_COLOUR
        axes.imshow(picture, extent=extent)
        flips_x, flips_y = self._flips
        xlim = (window.right, window.x) if flips_x else (window.x, window.right)
        ylim = (window.y, window.bottom) if flips_y else (window.bottom, window.y)
        axes.set(xlim=xlim, ylim=ylim, xticks=[], yticks=[], aspect="equal")
        draw_scale_bar(axes, scene.sea.cell_metres, window.width)
        low, high = scene.sea.signal_db(np.array([low, high]))
        return low, high

    @cached_property
    def _flips(self) -> tuple[bool, bool]:
        """Whether to reverse x and y. A radar's image is mirrored, and a map should have north nearly up."""
        if self.geocoding is None:
            return False, False
        x, y = self.scene.window.width / 2, self.scene.window.height / 2
        across, down = pixel_sides(self.geocoding, x, y)
        here = to_sphere(*self.geocoding.lonlat(x, y))
        if not np.cross(across, down) @ here > 0:
            return False, False  # already seen from above, as on any map
        rows_run_north = bool(down[2] > 0)
        return not rows_run_north, rows_run_north

    def _draw_wind(self, axes: Any) -> None:
        """Hatch where the wind hides slicks."""
        block = max(max(self.scene.wind.shape) // 200, 1)
        wind = block_means(self.scene.wind, block)
        if min(wind.shape) < 2 or np.isnan(wind).all():
            return
        side = block * self.scene.side
        extent = (0, wind.shape[1] * side, 0, wind.shape[0] * side)
        lowest, highest = VISIBLE_WINDS
        for levels, hatch in (((0, lowest), _LOW_WIND_HATCH), ((highest, 1000), _HIGH_WIND_HATCH)):
            areas = axes.contourf(wind, levels, colors="none", hatches=[hatch], extent=extent, origin="lower")
            areas.set(edgecolor=_HATCH_COLOUR, linewidth=0.4)

    def _draw_outlines(self, axes: Any, indices: Sequence[int]) -> None:
        """The likeliest oil is drawn last, so that it lies on top."""
        for verdict, width in reversed(_LINE_WIDTHS.items()):
            polygons = [self.outlines[index] for index in indices if self.rows[index]["class"] == verdict]
            rings = (
                [shapely.get_coordinates(ring) for ring in shapely.get_rings(polygons)] if polygons else []
            )
            lines = LineCollection(rings, colors=VERDICT_COLOURS[verdict], linewidths=width, zorder=6)
            axes.add_collection(lines, autolim=False)

    def _draw_table(self, axes: Any) -> None:
        axes.set_axis_off()
        if not self.rows:
            axes.text(0.5, 0.8, "No slick was found.", ha="center", fontsize=12)
            return
        listed = self.rows[:_LISTED]
        cells = [
            [
                "" if row[name] is None else format(row[name] * factor, style)
                for _, name, factor, style in _COLUMNS
            ]
            for row in listed
        ]
        share = (len(listed) + 2) / (_LISTED + 2)
        table = axes.table(
            cells, colLabels=[heading for heading, *_ in _COLUMNS], bbox=(0, 1 - share, 1, share)
        )
        table.auto_set_font_size(False)
        table.set_fontsize(8)
        for (line, column), cell in table.get_celld().items():
            cell.set(edgecolor="0.8", height=cell.get_height() * (1 if line else 2))
            if line and not column:
                cell.set_facecolor(VERDICT_COLOURS[listed[line - 1]["class"]] + "80")
        more = f": the first {len(listed)} of {len(self.rows)}" if len(listed) < len(self.rows) else ""
        axes.set_title(f"Dark formations{more}", fontsize=10)

    def _draw_legend(self, axes: Any) -> None:
        verdicts = [row["class"] for row in self.rows]
        handles: list[Any] = [
            Line2D([], [], color=colour, lw=2, label=f"{verdict.capitalize()} ({verdicts.count(verdict)})")
            for verdict, colour in VERDICT_COLOURS.items()
        ]
        handles.append(Patch(fc=np.divide(_LAND_COLOUR, 255).tolist(), label="Land"))
        if np.isfinite(self.scene.wind).any():
            lowest, highest = VISIBLE_WINDS
            hatches = {
                f"Wind under {lowest:g} m/s": _LOW_WIND_HATCH,
                f"Wind over {highest:g} m/s": _HIGH_WIND_HATCH,
            }
            handles += [
                Patch(fc="white", ec=_HATCH_COLOUR, hatch=2 * h, label=text) for text, h in hatches.items()
            ]
        axes.set_axis_off()
        legend = axes.legend(
            handles=handles, loc="center", ncols=6, frameon=False, fontsize=9, title=self.caption
        )
        legend.get_title().set(fontweight="bold")
        legend.set_in_layout(False)


def _stretch(decibels: Image) -> tuple[float, float]:
    """The levels of black and white. Black lies under the sea's darkest, so that a slick still shows there."""
    sea = decibels[np.isfinite(decibels)]
    if not sea.size:
        return -30, -10
    low, high = np.percentile(sea, (1, 99.5))
    return float(min(low - 2, high + 1 - _MIN_RANGE_DB)), float(high + 1)

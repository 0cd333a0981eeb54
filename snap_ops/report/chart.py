"""An ice chart as a map, beside the radar image that it was made from."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import shapely
from matplotlib.collections import LineCollection, PatchCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from shapely.plotting import patch_from_polygon

from snap_ops.algorithms.chart.legend import EDGE_PERCENT, ZONES
from snap_ops.algorithms.chart.outlines import Area
from snap_ops.algorithms.core import Array, Image, to_db
from snap_ops.algorithms.core.block_means import block_means
from snap_ops.formats.files.atomic import staged
from snap_ops.product.geocoding import Geocoding
from snap_ops.product.units import CROSS_POLARISATIONS
from snap_ops.report.map_axes import draw_graticule, draw_scale_bar

WARNING = "Made automatically from one radar scene, and checked by no analyst. Not for navigation."
_PANEL_INCHES, _DPI = 8.0, 110
_CO_DB, _CROSS_DB = (-26.0, -6.0), (-35.0, -17.0)  # fixed, so that a season's pictures can be compared
_EDGE, _COAST = "black", "#7a4b16"


@dataclass(frozen=True)
class ChartPicture:
    """Lines and polygons are in the chart's cells. `land` and `channels` cover the same, more finely.

    `channels` holds the power of each polarisation, and `metres` is a cell's side on the ground.
    """

    title: str
    areas: Sequence[Area]
    edge: Sequence[Array]
    land: Image
    channels: Mapping[str, Image]
    size: tuple[int, int]
    metres: float
    geocoding: Geocoding | None
    footnote: str

    def draw(self, target: Path) -> None:
        width, height = self.size
        tall = float(np.clip(height / width, 0.35, 1.5))
        count = 1 + bool(self.channels)
        figure = Figure(
            (max(_PANEL_INCHES * count, 11), _PANEL_INCHES * tall + 1.3), _DPI, layout="constrained"
        )
        panels = figure.subplots(1, count, squeeze=False)[0]
        self._draw_chart(panels[0])
        if self.channels:
            self._draw_image(panels[1])
        for axes in panels:
            self._draw_frame(axes)
        figure.suptitle(self.title, fontsize=14, fontweight="bold", parse_math=False)
        handles: list[Any] = [
            Patch(fc=_colour(zone.colour), ec="0.3", lw=0.5, label=zone.name) for zone in ZONES
        ]
        handles += [
            Line2D([], [], color=_EDGE, label=f"Ice edge, {EDGE_PERCENT:g} %"),
            Line2D([], [], color=_COAST, label="Coast"),
        ]
        legend = figure.legend(handles=handles, loc="outside lower center", ncols=5, frameon=False)
        legend.set_title(f"{WARNING}\n{self.footnote}", None)
        legend.get_title().set(parse_math=False, fontweight="bold", multialignment="center")
        with staged(target) as path:
            figure.savefig(path, format="png")

    def _draw_chart(self, axes: Any) -> None:
        patches = [patch_from_polygon(shapely.orient_polygons(area.polygon)) for area in self.areas]
        colours = [_colour(area.zone.colour) for area in self.areas]
        axes.add_collection(PatchCollection(patches, facecolors=colours, edgecolors=colours, linewidths=0.3))
        axes.add_collection(LineCollection(self.edge, colors=_EDGE, linewidths=1.0, zorder=3))
        axes.set_title("Ice concentration", pad=16)

    def _draw_image(self, axes: Any) -> None:
        """Cross-polarised in red, co-polarised in blue and both in green: wind is blue, and rough ice white."""
        step = max(max(self.land.shape) // round(_PANEL_INCHES * _DPI), 1)
        levels = {}
        for name, power in self.channels.items():
            low, high = _CROSS_DB if name in CROSS_POLARISATIONS or not name else _CO_DB
            levels[name] = np.clip((to_db(block_means(power, step)) - low) / (high - low), 0, 1)
        names = sorted(levels, key=lambda name: name not in CROSS_POLARISATIONS)
        red, blue = levels[names[0]], levels[names[-1]]
        colours = np.nan_to_num(np.dstack([red, (red + blue) / 2, blue, np.isfinite(red + blue)]))
        covered = [
            size * step * n / whole
            for size, n, whole in zip(self.size, red.shape[::-1], self.land.shape[::-1], strict=True)
        ]
        axes.imshow(colours, extent=(0, covered[0], covered[1], 0))
        axes.add_collection(LineCollection(self.edge, colors="#ffd400", linewidths=0.5, zorder=3))
        key = f"{names[0]} red, {names[-1]} blue, both green" if len(names) > 1 else names[0] or "one channel"
        axes.set_title(f"Radar image: {key}; ice edge yellow", pad=16)

    def _draw_frame(self, axes: Any) -> None:
        width, height = self.size
        if (self.land > 0.5).any() and min(self.land.shape) > 1:
            axes.contour(
                self.land,
                [0.5],
                colors=_COAST,
                linewidths=0.7,
                extent=(0, width, 0, height),
                origin="lower",
                zorder=4,
            )
        if self.geocoding:
            draw_graticule(axes, self.geocoding, width, height)
        draw_scale_bar(axes, self.metres, width)
        axes.set(xlim=(0, width), ylim=(height, 0), xticks=[], yticks=[], aspect="equal")


def _colour(colour: tuple[int, int, int]) -> str:
    return "#{:02x}{:02x}{:02x}".format(*colour)

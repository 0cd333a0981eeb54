"""What makes a picture a map: coordinates, a graticule, a scale bar and the notices under it."""

import math
import textwrap
from collections.abc import Sequence
from typing import Any

import numpy as np

from snap_ops.algorithms.core import Array
from snap_ops.product.geometry.geocoding import Geocoding, MapGeocoding, wrapped

_DEGREE_STEPS = (0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1, 2, 5, 10, 15, 30, 45)
_MOST_LINES, _POINTS = 7, 400
_INK = "#202020"
_MOST_NOTICES = 8
_LETTERS_PER_INCH = 13.5  # at a font size of 9


def map_extent(axes: Any, geocoding: Geocoding | None, width: int, height: int) -> tuple[float, ...]:
    """Label the axes with a map's coordinates, and give the image's extent in them. Else it is in pixels."""
    import pyproj

    if not isinstance(geocoding, MapGeocoding) or geocoding.is_turned:
        return 0, width, height, 0
    crs, (a, _, c, _, e, f) = pyproj.CRS(geocoding.wkt), geocoding.transform
    if crs.is_geographic:
        names, factor = ("Longitude (°)", "Latitude (°)"), 1.0
    else:
        names, factor = ("x (km)", "y (km)"), crs.axis_info[0].unit_conversion_factor / 1000
    axes.set_xlabel(f"{names[0]}, {crs.name}", parse_math=False)
    axes.set_ylabel(names[1])
    axes.ticklabel_format(useOffset=False, style="plain")
    return tuple(factor * edge for edge in (c, c + a * width, f + e * height, f))


def draw_graticule(
    axes: Any, geocoding: Geocoding, width: int, height: int, flips: tuple[bool, bool] = (False, False)
) -> None:
    """On axes that count the map's pixels. A line is labelled where it leaves them.

    `flips` says whether the columns run to the left, and whether the rows run upward.
    """
    x, y = np.meshgrid(np.linspace(0, width, 41), np.linspace(0, height, 41))
    longitude, latitude = geocoding.lonlat(x, y)
    middle = float(longitude[20, 20])
    longitude = wrapped(longitude - middle) + middle
    spans = [(float(np.nanmin(v)), float(np.nanmax(v))) for v in (longitude, latitude)]
    if spans[0][1] - spans[0][0] > 300:  # around a pole
        spans = [(-180, 179.99), (spans[1][0], 90) if spans[1][0] > 0 else (-90, spans[1][1])]
    for axis, (low, high) in enumerate(spans):
        step = next((s for s in _DEGREE_STEPS if (high - low) / s <= _MOST_LINES), _DEGREE_STEPS[-1])
        first, last = spans[1 - axis]
        along = first + (last - first) * np.linspace(-0.01, 1.01, _POINTS)  # a little past the frame
        along = along if axis else np.clip(along, -90, 90)
        for value in step * np.arange(math.ceil(low / step), math.floor(high / step) + 1):
            x, y = geocoding.pixels(
                along if axis else value + 0 * along, value + 0 * along if axis else along, width / 2
            )
            axes.plot(x, y, color="white", linewidth=1.3, alpha=0.5, zorder=5)
            axes.plot(x, y, color=_INK, linewidth=0.45, zorder=5)
            across = 1 - x / width if flips[0] else x / width
            up = y / height if flips[1] else 1 - y / height
            _label(axes, across, up, _degrees(float(value), axis), axis)


def _degrees(value: float, axis: int) -> str:
    value = round(value if axis else wrapped(value), 4)
    side = ("EW", "NS")[axis][value < 0] if value % 180 else ""
    return f"{abs(value):g}°{side}"


def _label(axes: Any, x: Array, y: Array, text: str, axis: int) -> None:
    """Meridians prefer the bottom and the top, parallels the sides. `x` and `y` are shares of the axes."""
    inside = (x >= 0) & (x <= 1) & (y >= 0) & (y <= 1)
    if not inside.any():
        return
    crossings = np.flatnonzero(np.diff(inside))
    ends = [(float(x[i : i + 2].mean()), float(y[i : i + 2].mean())) for i in crossings]
    sides = [int(np.argmin(np.abs([v, 1 - v, u, 1 - u]))) for u, v in ends]  # bottom, top, left, right
    if not ends:
        at = np.flatnonzero(inside)[inside.sum() // 8]
        axes.text(
            x[at],
            y[at],
            text,
            transform=axes.transAxes,
            fontsize=8,
            zorder=6,
            bbox={"fc": "white", "lw": 0, "pad": 1},
        )
        return
    side, (u, v) = min(zip(sides, ends, strict=True), key=lambda end: (end[0] - 2 * axis) % 4)
    place, offset, across, up = (
        ((u, 0), (0, -3), "center", "top"),
        ((u, 1), (0, 2), "center", "bottom"),
        ((0, v), (-3, 0), "right", "center"),
        ((1, v), (3, 0), "left", "center"),
    )[side]
    axes.annotate(text, place, offset, "axes fraction", "offset points", ha=across, va=up, fontsize=8)


def draw_scale_bar(axes: Any, metres: float, width: int) -> None:
    """On axes that count pixels of so many metres."""
    from mpl_toolkits.axes_grid1.anchored_artists import AnchoredSizeBar

    most = metres * width / 4000
    power = 10 ** math.floor(math.log10(most))
    km = max(factor * power for factor in (1, 2, 5) if factor * power <= most * 1.0001)
    bar = AnchoredSizeBar(
        axes.transData,
        1000 * km / metres,
        f"{km:g} km",
        "lower left",
        0.5,
        0.6,
        3,
        size_vertical=width / 170,
        color=_INK,
    )
    axes.add_artist(bar).set_zorder(7)


def notice_lines(notices: Sequence[str], inches: float) -> list[str]:
    """The notices as lines of text for a picture of that width."""
    shown = [f"Note: {text}" for text in notices[:_MOST_NOTICES]]
    if (more := len(notices) - _MOST_NOTICES) > 0:
        shown.append(f"The report has {more} more.")
    texts = (text.encode(errors="replace").decode() for text in shown)
    letters = round(inches * _LETTERS_PER_INCH)
    return [
        line for text in texts for line in textwrap.wrap(text, letters, subsequent_indent="    ", max_lines=4)
    ]

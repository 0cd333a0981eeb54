"""Draws the furniture of a map with matplotlib: coordinates, a graticule, a scale bar and the notices below it."""

import math
import textwrap
from collections.abc import Sequence
from typing import Any

import numpy as np

from snap_ops.algorithms.core import Array
from snap_ops.product.geometry.geocoding import Geocoding, MapGeocoding, wrapped

_DEGREE_STEPS = (0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1, 2, 5, 10, 15, 30, 45)  # between a graticule's lines
_MAX_LINES = 7  # meridians or parallels across a map
_POINTS = 400  # along each line of a graticule
_INK = "#202020"
_MAX_NOTICES = 8
_LETTERS_PER_INCH = 13.5  # at a font size of 9


def map_extent(axes: Any, geocoding: Geocoding | None, width: int, height: int) -> tuple[float, ...]:
    """Label the axes with the map's coordinates, and return the image's left, right, bottom and top in them.

    The unit is km or degrees. An image that is not on a map, or is rotated against it, has its extent in pixels.
    """
    import pyproj

    if not isinstance(geocoding, MapGeocoding) or geocoding.is_rotated:
        return 0, width, height, 0
    crs = pyproj.CRS(geocoding.wkt)
    step_x, _, left, _, step_y, top = geocoding.transform
    if crs.is_geographic:
        names = ("Longitude (°)", "Latitude (°)")
        factor = 1.0
    else:
        names = ("x (km)", "y (km)")
        factor = crs.axis_info[0].unit_conversion_factor / 1000
    axes.set_xlabel(f"{names[0]}, {crs.name}", parse_math=False)
    axes.set_ylabel(names[1])
    axes.ticklabel_format(useOffset=False, style="plain")
    edges = (left, left + step_x * width, top + step_y * height, top)
    return tuple(factor * edge for edge in edges)


def draw_graticule(
    axes: Any, geocoding: Geocoding, width: int, height: int, flips: tuple[bool, bool] = (False, False)
) -> None:
    """Draw meridians and parallels on axes whose coordinates are the map's pixels. Each is labelled at the frame.

    `flips` says whether the columns run to the left, and whether the rows run upward.
    """

    def draw_line(longitude: Array, latitude: Array, text: str, *, is_parallel: bool) -> None:
        x, y = geocoding.pixels(longitude, latitude, width / 2)
        axes.plot(x, y, color="white", linewidth=1.3, alpha=0.5, zorder=5)
        axes.plot(x, y, color=_INK, linewidth=0.45, zorder=5)
        across = 1 - x / width if flips[0] else x / width
        up = y / height if flips[1] else 1 - y / height
        _label_line(axes, across, up, text, is_parallel=is_parallel)

    west, east, south, north = _bounds_in_degrees(geocoding, width, height)
    along = np.linspace(-0.01, 1.01, _POINTS)  # the lines run a little past the frame
    latitudes = np.clip(south + (north - south) * along, -90, 90)
    for value in _round_degrees(west, east):
        text = _degrees_text(wrapped(float(value)), "EW")
        draw_line(np.full(_POINTS, float(value)), latitudes, text, is_parallel=False)
    longitudes = west + (east - west) * along
    for value in _round_degrees(south, north):
        text = _degrees_text(float(value), "NS")
        draw_line(longitudes, np.full(_POINTS, float(value)), text, is_parallel=True)


def _bounds_in_degrees(geocoding: Geocoding, width: int, height: int) -> tuple[float, float, float, float]:
    """The west, east, south and north of a map. Across the antimeridian, the longitudes run on beyond 180."""
    x, y = np.meshgrid(np.linspace(0, width, 41), np.linspace(0, height, 41))
    longitude, latitude = geocoding.lonlat(x, y)
    middle = float(longitude[20, 20])
    longitude = wrapped(longitude - middle) + middle
    west = float(np.nanmin(longitude))
    east = float(np.nanmax(longitude))
    south = float(np.nanmin(latitude))
    north = float(np.nanmax(latitude))
    if east - west > 300:  # the map holds a pole
        return (-180, 179.99, south, 90) if south > 0 else (-180, 179.99, -90, north)
    return west, east, south, north


def _round_degrees(low: float, high: float) -> Array:
    """The multiples between two angles of the smallest step that does not give too many lines."""
    step = next((step for step in _DEGREE_STEPS if (high - low) / step <= _MAX_LINES), _DEGREE_STEPS[-1])
    return step * np.arange(math.ceil(low / step), math.floor(high / step) + 1)


def _degrees_text(degrees: float, hemispheres: str) -> str:
    """A text such as 12.5°W. `hemispheres` has the letter for positive angles, and then that for negative ones."""
    degrees = round(degrees, 4)
    if degrees % 180 == 0:
        return f"{abs(degrees):g}°"
    letter = hemispheres[1] if degrees < 0 else hemispheres[0]
    return f"{abs(degrees):g}°{letter}"


def _label_line(axes: Any, x: Array, y: Array, text: str, *, is_parallel: bool) -> None:
    """Label a line of the graticule where it crosses the frame. `x` and `y` run from 0 to 1 across the axes."""
    inside = (x >= 0) & (x <= 1) & (y >= 0) & (y <= 1)
    if not inside.any():
        return
    crossings = [
        (float(x[i : i + 2].mean()), float(y[i : i + 2].mean())) for i in np.flatnonzero(np.diff(inside))
    ]
    if not crossings:  # such as a parallel around a pole, which is labelled inside the map
        at = np.flatnonzero(inside)[inside.sum() // 8]
        box = {"fc": "white", "lw": 0, "pad": 1}
        axes.text(x[at], y[at], text, transform=axes.transAxes, fontsize=8, zorder=6, bbox=box)
        return
    # The sides of the frame are numbered bottom, top, left, right. Parallels prefer the last two.
    preference = (2, 3, 0, 1) if is_parallel else (0, 1, 2, 3)
    sides = [int(np.argmin(np.abs([v, 1 - v, u, 1 - u]))) for u, v in crossings]
    side = min(sides, key=preference.index)
    u, v = crossings[sides.index(side)]
    placements = (
        ((u, 0), (0, -3), "center", "top"),
        ((u, 1), (0, 2), "center", "bottom"),
        ((0, v), (-3, 0), "right", "center"),
        ((1, v), (3, 0), "left", "center"),
    )
    anchor, offset, horizontal, vertical = placements[side]
    axes.annotate(
        text, anchor, offset, "axes fraction", "offset points", ha=horizontal, va=vertical, fontsize=8
    )


def draw_scale_bar(axes: Any, metres: float, width: int) -> None:
    """Draw a scale bar on axes whose coordinates are pixels of `metres`, for a map that is `width` pixels wide."""
    from mpl_toolkits.axes_grid1.anchored_artists import AnchoredSizeBar

    # The bar has a round length of up to a quarter of the map's width.
    longest_km = metres * width / 4000
    power = 10 ** math.floor(math.log10(longest_km))
    km = max(factor * power for factor in (1, 2, 5) if factor * power <= longest_km * 1.0001)
    bar = AnchoredSizeBar(
        axes.transData,
        1000 * km / metres,
        f"{km:g} km",
        "lower left",
        pad=0.5,
        borderpad=0.6,
        sep=3,
        size_vertical=width / 170,
        color=_INK,
    )
    axes.add_artist(bar).set_zorder(7)


def notice_lines(notices: Sequence[str], inches: float) -> list[str]:
    """The first notices, wrapped into lines of text for a picture that is `inches` wide."""
    shown = [f"Note: {text}" for text in notices[:_MAX_NOTICES]]
    if (more := len(notices) - _MAX_NOTICES) > 0:
        shown.append(f"The report has {more} more.")
    letters_per_line = round(inches * _LETTERS_PER_INCH)
    lines = []
    for text in shown:
        printable = text.encode(errors="replace").decode()  # a file's name may hold bytes that are not UTF-8
        lines += textwrap.wrap(printable, letters_per_line, subsequent_indent="    ", max_lines=4)
    return lines

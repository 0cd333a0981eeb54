"""Choosing a map's projection, pixel size and extent."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from snap_ops.algorithms.core import Window
from snap_ops.errors import InputError
from snap_ops.product.geometry.geocoding import Floats, Geocoding, MapGeocoding
from snap_ops.product.model import RASTER_PIXELS, RASTER_SIDE, Product

_POLAR_LATITUDE = 60
_METRES_A_DEGREE = 111_320
_OUTLINE_POINTS = 256  # on each side


@dataclass(frozen=True)
class Projection:
    """What the user asked for: a CRS or "auto", and a pixel size in the CRS's unit."""

    crs: str
    pixel_size: float | None = None

    @classmethod
    def of(cls, crs: object, pixel_size: float | None = None) -> "Projection | None":
        """Check the request. None if there is none."""
        if crs is None:
            if pixel_size is not None:
                raise InputError("A pixel size is for a map; also give --crs.")
            return None
        if pixel_size is not None and not 0 < pixel_size < math.inf:
            raise InputError(f"The pixel size is {pixel_size}; it must be above 0.")
        text = str(crs).strip()
        if text.lower() == "auto":
            return cls("auto", pixel_size)
        _parsed(text)
        return cls(text, pixel_size)


@dataclass(frozen=True)
class Grid:
    """A north-up raster. `spacing` is the source's pixel and `ground` this one's, in metres along x and y."""

    name: str
    geocoding: MapGeocoding
    width: int
    height: int
    spacing: tuple[float, float]
    ground: tuple[float, float]

    def cropped(self, window: Window) -> "Grid":
        geocoding = self.geocoding.moved(window.x, window.y, 1, 1)
        return replace(self, geocoding=geocoding, width=window.width, height=window.height)


def plan_grid(product: Product, projection: Projection, metres: float | None = None) -> Grid:
    """The grid that covers a product. Its edges are multiples of the pixel size, so that scenes stack.

    `metres` is the pixel size on the ground, where the projection gives none.
    """
    located = product.geocoding
    if located is None:
        raise InputError(f"Product {product.name} has no geocoding, so it cannot be mapped; leave out --crs.")
    if any(band.shape for band in product.bands):
        raise InputError(
            f"The bands of {product.name} differ in size; keep one subswath with Subswath-Selection."
        )
    middle = product.width / 2, product.height / 2
    longitude, latitude = (float(angle) for angle in located.lonlat(*middle))
    spacing = _spacing(located, *middle)
    if not all(0 < metres < math.inf for metres in spacing):
        raise InputError(f"The geocoding of {product.name} is damaged: its pixels have no size.")
    name = suitable_crs(longitude, latitude) if projection.crs == "auto" else projection.crs
    crs = _parsed(name)
    east, north = _outline(product, located, crs, longitude, name)
    size = projection.pixel_size or _pixel_size(
        crs, longitude, latitude, metres or max(spacing), rounded=not metres
    )
    with np.errstate(over="ignore"):
        edges = np.array([east.min(), east.max(), north.min(), north.max()]) / size
    left, right, bottom, top = np.floor(edges[0]), np.ceil(edges[1]), np.floor(edges[2]), np.ceil(edges[3])
    _check_size(right - left, top - bottom, size, name)
    geocoding = MapGeocoding(_wkt(crs), (size, 0, float(left) * size, 0, -size, float(top) * size))
    unit = _unit_on_ground(crs, longitude, latitude)
    ground = size * unit[0], size * unit[1]
    return Grid(name, geocoding, int(right - left), int(top - bottom), spacing, ground)


def _parsed(text: str) -> Any:
    import pyproj

    try:
        crs = pyproj.CRS.from_user_input(text)
        if crs.is_projected or crs.is_geographic:
            pyproj.Transformer.from_crs("EPSG:4326", crs)
            return crs.to_2d()
    except pyproj.exceptions.ProjError:
        pass
    raise InputError(
        f"The CRS {text[:80]!r} is no map of the Earth; give auto, a code such as EPSG:3413, WKT or a PROJ string."
    )


def _wkt(crs: Any) -> str:
    """SNAP reads only the first version of WKT."""
    import pyproj

    try:
        return str(crs.to_wkt("WKT1_GDAL") or crs.to_wkt())
    except pyproj.exceptions.CRSError:
        return str(crs.to_wkt())


def suitable_crs(longitude: float, latitude: float) -> str:
    """NSIDC's polar stereographic grids near the poles, else the UTM zone."""
    if abs(latitude) >= _POLAR_LATITUDE:
        return "EPSG:3413" if latitude > 0 else "EPSG:3976"
    return f"EPSG:{(32601 if latitude >= 0 else 32701) + int((longitude + 180) // 6) % 60}"


def _spacing(located: Geocoding, x: float, y: float) -> tuple[float, float]:
    from pyproj import Geod

    longitude, latitude = located.lonlat([x, x + 1, x], [y, y, y + 1])
    across, down = Geod(ellps="WGS84").inv(longitude[[0, 0]], latitude[[0, 0]], longitude[1:], latitude[1:])[
        2
    ]
    return float(across), float(down)


def _unit_on_ground(crs: Any, longitude: float, latitude: float) -> tuple[float, float]:
    """The metres that one unit of the CRS covers at a place, eastward and northward."""
    if crs.is_geographic:
        return _METRES_A_DEGREE * math.cos(math.radians(latitude)), _METRES_A_DEGREE
    plane = MapGeocoding(crs.to_wkt(), (1, 0, 0, 0, 1, 0))
    return _spacing(plane, *(float(at) for at in plane.pixels(longitude, latitude)))


def _pixel_size(crs: Any, longitude: float, latitude: float, metres: float, *, rounded: bool) -> float:
    """So many metres in the CRS's unit. A mild distortion is ignored, so that a season shares one size."""
    if crs.is_geographic:
        return float(f"{metres / _METRES_A_DEGREE:.2g}")
    nominal = metres / crs.axis_info[0].unit_conversion_factor
    true = metres / min(_unit_on_ground(crs, longitude, latitude))
    size = nominal if 0.8 < true / nominal < 1.25 else true
    if not rounded:
        return float(f"{size:.6g}")
    return float(f"{size:.1g}" if abs(float(f"{size:.1g}") / size - 1) < 0.05 else f"{size:.2g}")


def _outline(
    product: Product, located: Geocoding, crs: Any, middle: float, name: str
) -> tuple[Floats, Floats]:
    """The image's border in the CRS."""
    along = np.linspace(0, 4, 4 * _OUTLINE_POINTS + 1)
    x = np.interp(along, range(5), [0, product.width, product.width, 0, 0])
    y = np.interp(along, range(5), [0, 0, product.height, product.height, 0])
    east, north = MapGeocoding(crs.to_wkt(), (1, 0, 0, 0, 1, 0)).pixels(*located.lonlat(x, y))
    if np.isfinite([east, north]).all():
        if crs.is_geographic:
            east = np.unwrap(east, period=360)
            if abs(east[-1] - east[0]) > 180:  # the border goes around a pole
                return np.array([-180.0, 180.0]), np.append(north, math.copysign(90, north[0]))
            return east + 360 * round((middle - east.mean()) / 360), north
        if np.hypot(np.diff(east), np.diff(north)).max() < 0.25 * max(np.ptp(east), np.ptp(north)):
            return east, north
    raise InputError(f"The CRS {name[:80]} does not hold this scene in one piece; use --crs auto.")


def _check_size(width: float, height: float, size: float, name: str) -> None:
    if not (max(width, height) <= RASTER_SIDE and width * height <= RASTER_PIXELS):
        raise InputError(
            f"In {name[:80]} with pixels of {size:g} the map has {width:.0f} x {height:.0f} pixels, past the "
            f"limits ({RASTER_SIDE:,} a side, {RASTER_PIXELS:,} in all); give a larger "
            "--pixel-size, or --crs auto."
        )

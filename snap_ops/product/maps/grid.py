"""Choosing a map's coordinate reference system (CRS), pixel size and extent."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from snap_ops.algorithms.core import Window
from snap_ops.errors import InputError
from snap_ops.product.geometry.geocoding import Floats, Geocoding, MapGeocoding
from snap_ops.product.model import RASTER_PIXELS, RASTER_SIDE, Product

_POLAR_LATITUDE = 60  # degrees; from here to the pole, "auto" is polar stereographic
_METRES_PER_DEGREE = 111_320  # along the equator
_OUTLINE_POINTS = 256  # on each side of the image
_IDENTITY = (1, 0, 0, 0, 1, 0)  # with this transform, a geocoding's "pixels" are the CRS's own coordinates


@dataclass(frozen=True)
class Projection:
    """The map that the user asked for: a CRS or "auto", and a pixel size in the CRS's unit."""

    crs: str
    pixel_size: float | None = None

    @classmethod
    def of(cls, crs: object, pixel_size: float | None = None) -> "Projection | None":
        """Check the user's values. The result is None if no map was asked for."""
        if crs is None:
            if pixel_size is not None:
                raise InputError("A pixel size is for a map; also set crs, for example to auto.")
            return None
        if pixel_size is not None and not 0 < pixel_size < math.inf:
            raise InputError(f"The pixel size is {pixel_size}; it must be above 0.")
        text = str(crs).strip()
        if text.lower() == "auto":
            return cls("auto", pixel_size)
        _parse_crs(text)
        return cls(text, pixel_size)


@dataclass(frozen=True)
class Grid:
    """A north-up map raster.

    Attributes
    ----------
    name : str
        The CRS as the user gave it, or the EPSG code that "auto" chose.
    geocoding : MapGeocoding
        The CRS, and the affine transform from pixels to its coordinates.
    width, height : int
        The size in pixels.
    spacing : (float, float)
        The size of a source pixel on the ground, in metres along the source's x and y.
    ground : (float, float)
        The size of a map pixel on the ground, in metres along the map's x and y.
    """

    name: str
    geocoding: MapGeocoding
    width: int
    height: int
    spacing: tuple[float, float]
    ground: tuple[float, float]

    def cropped(self, window: Window) -> "Grid":
        geocoding = self.geocoding.regridded(window.x, window.y, 1, 1)
        return replace(self, geocoding=geocoding, width=window.width, height=window.height)


def plan_grid(product: Product, projection: Projection, metres: float | None = None) -> Grid:
    """The map grid that covers a product. Its edges are multiples of the pixel size, so that scenes line up.

    The pixel size is the projection's if it has one, or else `metres` on the ground, or else the source's own
    pixel spacing, rounded.
    """
    source_geocoding = _checked_geocoding(product)
    centre = (product.width / 2, product.height / 2)
    longitude, latitude = map(float, source_geocoding.lonlat(*centre))
    spacing = _ground_spacing(source_geocoding, *centre)
    if not all(0 < side < math.inf for side in spacing):
        raise InputError(f"The geocoding of {product.name} is damaged: its pixels have no size.")
    name = suitable_crs(longitude, latitude) if projection.crs == "auto" else projection.crs
    crs = _parse_crs(name)
    east, north = _outline(product, source_geocoding, crs, longitude, name)
    size = projection.pixel_size
    if not size:
        size = _pixel_size(crs, longitude, latitude, metres or max(spacing), rounded=not metres)

    # The edges are counted in pixels from the origin of the CRS.
    with np.errstate(over="ignore"):
        left = np.floor(east.min() / size)
        right = np.ceil(east.max() / size)
        bottom = np.floor(north.min() / size)
        top = np.ceil(north.max() / size)
    _check_size(right - left, top - bottom, size, name)
    geocoding = MapGeocoding(_wkt(crs), (size, 0, float(left) * size, 0, -size, float(top) * size))
    unit_x, unit_y = _unit_on_ground(crs, longitude, latitude)
    ground = (size * unit_x, size * unit_y)
    return Grid(name, geocoding, int(right - left), int(top - bottom), spacing, ground)


def suitable_crs(longitude: float, latitude: float) -> str:
    """The EPSG code for a place in degrees: NSIDC's polar stereographic grid near a pole, or else the UTM zone."""
    if abs(latitude) >= _POLAR_LATITUDE:
        return "EPSG:3413" if latitude > 0 else "EPSG:3976"
    first_zone = 32601 if latitude >= 0 else 32701
    zone_offset = int((longitude + 180) // 6) % 60
    return f"EPSG:{first_zone + zone_offset}"


def _checked_geocoding(product: Product) -> Geocoding:
    """The geocoding that all of the product's bands share."""
    if product.geocoding is None:
        raise InputError(
            f"Product {product.name} has no geocoding, so it cannot be mapped; leave out the map projection."
        )
    if any(band.shape for band in product.bands):
        raise InputError(
            f"The bands of {product.name} differ in size; keep one subswath with Subswath-Selection."
        )
    return product.geocoding


def _parse_crs(text: str) -> Any:
    """The two-dimensional pyproj CRS that a text names. It must be reachable from WGS 84."""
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
    """The CRS as well-known text, in version 1 if possible, because SNAP reads no other."""
    import pyproj

    try:
        return str(crs.to_wkt("WKT1_GDAL") or crs.to_wkt())
    except pyproj.exceptions.CRSError:
        return str(crs.to_wkt())


def _ground_spacing(geocoding: Geocoding, x: float, y: float) -> tuple[float, float]:
    """The geodesic distances in metres from a pixel to its neighbours along x and along y."""
    from pyproj import Geod

    longitude, latitude = geocoding.lonlat([x, x + 1, x], [y, y, y + 1])
    _, _, distances = Geod(ellps="WGS84").inv(
        longitude[[0, 0]], latitude[[0, 0]], longitude[1:], latitude[1:]
    )
    return float(distances[0]), float(distances[1])


def _unit_on_ground(crs: Any, longitude: float, latitude: float) -> tuple[float, float]:
    """The metres on the ground that one unit of the CRS covers at a place, along its x and its y."""
    if crs.is_geographic:
        return _METRES_PER_DEGREE * math.cos(math.radians(latitude)), _METRES_PER_DEGREE
    plane = MapGeocoding(crs.to_wkt(), _IDENTITY)
    x, y = plane.pixels(longitude, latitude)
    return _ground_spacing(plane, float(x), float(y))


def _pixel_size(crs: Any, longitude: float, latitude: float, metres: float, *, rounded: bool) -> float:
    """Convert a length on the ground to the CRS's unit.

    A mild scale distortion of the projection is ignored, so that all scenes of a season get the same size.
    """
    if crs.is_geographic:
        return float(f"{metres / _METRES_PER_DEGREE:.2g}")
    nominal = metres / crs.axis_info[0].unit_conversion_factor
    true = metres / min(_unit_on_ground(crs, longitude, latitude))
    is_mildly_distorted = 0.8 < true / nominal < 1.25
    size = nominal if is_mildly_distorted else true
    if not rounded:
        return float(f"{size:.6g}")
    one_digit = float(f"{size:.1g}")
    if abs(one_digit / size - 1) < 0.05:
        return one_digit
    return float(f"{size:.2g}")


def _outline(
    product: Product, geocoding: Geocoding, crs: Any, centre_longitude: float, name: str
) -> tuple[Floats, Floats]:
    """The eastings and northings of points around the image's border, in the CRS's unit."""
    along_border = np.linspace(0, 4, 4 * _OUTLINE_POINTS + 1)  # whole numbers are the corners
    x = np.interp(along_border, range(5), [0, product.width, product.width, 0, 0])
    y = np.interp(along_border, range(5), [0, 0, product.height, product.height, 0])
    east, north = MapGeocoding(crs.to_wkt(), _IDENTITY).pixels(*geocoding.lonlat(x, y))
    if np.isfinite([east, north]).all():
        if crs.is_geographic:
            return _unwrapped_outline(east, north, centre_longitude)
        # A long jump between neighbouring points means that the projection cuts the scene in two.
        longest_step = np.hypot(np.diff(east), np.diff(north)).max()
        if longest_step < 0.25 * max(np.ptp(east), np.ptp(north)):
            return east, north
    raise InputError(f"The CRS {name[:80]} does not hold this scene in one piece; set crs to auto.")


def _unwrapped_outline(longitude: Floats, latitude: Floats, centre_longitude: float) -> tuple[Floats, Floats]:
    """An outline in degrees whose longitudes run on past ±180°. One around a pole reaches up to the pole."""
    longitude = np.unwrap(longitude, period=360)
    encloses_pole = abs(longitude[-1] - longitude[0]) > 180
    if encloses_pole:
        return np.array([-180.0, 180.0]), np.append(latitude, math.copysign(90, latitude[0]))
    turns = round((centre_longitude - longitude.mean()) / 360)
    return longitude + 360 * turns, latitude


def _check_size(width: float, height: float, size: float, name: str) -> None:
    if not (max(width, height) <= RASTER_SIDE and width * height <= RASTER_PIXELS):
        raise InputError(
            f"In {name[:80]} with pixels of {size:g} the map has {width:.0f} x {height:.0f} pixels, past the "
            f"limits ({RASTER_SIDE:,} a side, {RASTER_PIXELS:,} in all); give a larger pixel size, or set crs "
            "to auto."
        )

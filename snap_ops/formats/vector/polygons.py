"""Reading polygons from GeoJSON, shapefiles and GeoPackages."""

import struct
import warnings
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from itertools import compress
from pathlib import Path
from typing import Any

import numpy as np
import shapely
from shapely.geometry import shape

from snap_ops.algorithms.kernel import Array
from snap_ops.errors import InputError
from snap_ops.formats.files.text import decode, read_bytes, read_json
from snap_ops.product.footprint import WGS84


@dataclass(frozen=True)
class Layer:
    path: Path
    polygons: Array
    """Of shapely's, with their `attributes`."""
    attributes: list[dict[str, Any]]
    stated_crs: str | None

    @property
    def crs(self) -> str:
        """Longitude and latitude, unless the file says otherwise."""
        _, south, _, north = np.abs(shapely.total_bounds(self.polygons))
        if self.stated_crs is None and max(south, north) > 90.001:
            raise InputError(
                f"{self.path} names no coordinate system, and its coordinates are not longitude and latitude; "
                "export it with its CRS, or in EPSG:4326."
            )
        return self.stated_crs or WGS84


def read_polygons(path: Path, *, skip_lines: bool = False) -> Layer:
    """Features without a geometry are skipped. Points and lines are refused, unless they are to be skipped."""
    read = {".shp": _shapefile, ".gpkg": _geopackage}.get(path.suffix.lower(), _geojson)
    try:
        features, crs = read(path)
        features = [feature for feature in features if feature.get("geometry")]
        with warnings.catch_warnings(action="ignore"):  # shapely's, on NaN
            polygons = np.array(
                [shapely.force_2d(shape(feature["geometry"])) for feature in features], object
            )
        attributes = [dict(feature.get("properties") or {}) for feature in features]
    except InputError:
        raise
    except (AttributeError, LookupError, TypeError, ValueError, shapely.errors.ShapelyError) as error:
        raise InputError(
            f"{path} is not sound GeoJSON ({type(error).__name__}: {error}); check its coordinates."
        ) from error
    if skip_lines:
        is_area = shapely.get_dimensions(polygons) == 2
        polygons = polygons[is_area]
        attributes = list(compress(attributes, is_area))
    if other := next(
        (p.geom_type for p in polygons if shapely.get_dimensions(p) < 2 and not p.is_empty), None
    ):
        raise InputError(f"{path} holds a {other}, which has no inside; it must hold polygons only.")
    if not len(points := shapely.get_coordinates(polygons)):
        raise InputError(f"{path} holds no polygons.")
    if not np.isfinite(points).all():
        raise InputError(f"{path} has a coordinate that is not a number.")
    return Layer(path, polygons, attributes, _checked_crs(crs, path))


def _geojson(path: Path) -> tuple[list[Any], str | None]:
    document = read_json(path, "GeoJSON, a shapefile (.shp) or a GeoPackage (.gpkg)")
    kind = document["type"]
    features = document["features"] if kind == "FeatureCollection" else [document]
    if kind not in ("FeatureCollection", "Feature"):
        features = [{"geometry": document}]
    return features, document["crs"]["properties"]["name"] if document.get("crs") else None


def _shapefile(path: Path) -> tuple[list[Any], str | None]:
    import shapefile

    def beside(suffix: str) -> Path | None:
        return next((p for s in (suffix, suffix.upper()) if (p := path.with_suffix(s)).is_file()), None)

    try:
        with ExitStack() as stack, warnings.catch_warnings(action="ignore"):
            # Open files, since pyshp would take a name for a web address.
            files: dict[str, Any] = {"shp": stack.enter_context(path.open("rb"))}
            files |= {k: stack.enter_context(p.open("rb")) for k in ("shx", "dbf") if (p := beside(f".{k}"))}
            reader = shapefile.Reader(encodingErrors="replace", **files)
            shapes = [each.__geo_interface__ if each.points else None for each in reader.iterShapes()]
            records = [r.as_dict() for r in reader.records()] if "dbf" in files else [{}] * len(shapes)
            features = [{"geometry": g, "properties": r} for g, r in zip(shapes, records, strict=True)]
    except (OSError, LookupError, ValueError, struct.error, shapefile.ShapefileException) as error:
        raise InputError(f"The shapefile {path} is damaged or cannot be read ({error}).") from error
    projection = beside(".prj")
    return features, decode(read_bytes(projection), projection, "latin-1") if projection else None


def _geopackage(path: Path) -> tuple[list[Any], str | None]:
    """Its first layer of polygons."""
    import pyogrio
    from pyogrio.errors import DataLayerError, DataSourceError

    with suppress(OSError), path.open("rb") as file:
        # GDAL goes by the content, and some of its formats would fetch from a web address.
        if file.read(15) != b"SQLite format 3":
            raise InputError(f"{path} is no GeoPackage; check that it was copied whole.")
    try:
        with warnings.catch_warnings(action="ignore"):
            layers = pyogrio.list_layers(path.absolute())
            name = next((name for name, kind in layers if "Polygon" in str(kind)), None)
            description, _, shapes, columns = pyogrio.raw.read(path.absolute(), layer=name)
    except (DataLayerError, DataSourceError) as error:
        raise InputError(f"The GeoPackage {path} is damaged or cannot be read ({error}).") from error
    fields = {name: column.tolist() for name, column in zip(description["fields"], columns, strict=True)}
    features = [
        {"geometry": geometry, "properties": {name: values[row] for name, values in fields.items()}}
        for row, geometry in enumerate(shapely.from_wkb(shapes if shapes is not None else []))
    ]
    return features, description["crs"]


def _checked_crs(text: str | None, path: Path) -> str | None:
    from pyproj import CRS
    from pyproj.exceptions import CRSError

    if text is None:
        return None
    try:
        crs = CRS(text)
    except CRSError:
        raise InputError(f"{path} names the unknown coordinate system {str(text)[:80]!r}.") from None
    return crs.to_wkt() if crs.is_geographic or crs.is_projected else None

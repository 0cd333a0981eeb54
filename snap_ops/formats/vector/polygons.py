"""Reading polygons and their attributes through pyogrio."""

import logging
import re
import tempfile
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pyogrio
import shapely
from pyproj import CRS
from pyproj.exceptions import CRSError

from snap_ops.algorithms.core import Array, Window
from snap_ops.errors import InputError, listing
from snap_ops.formats import limits
from snap_ops.formats.files.scratch import scratch_folder
from snap_ops.formats.vector.sources import Source, gdal_sources
from snap_ops.product.geometry.footprint import WGS84, Footprint, overlapping
from snap_ops.product.geometry.geocoding import Geocoding

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Polygons:
    """The polygons of a file. `shapes`, `attributes` and `numbers` have one item for each polygon."""

    shapes: Array
    """Shapely polygons in the file's own coordinates."""
    attributes: list[dict[str, Any]]
    """Empty attributes are left out."""
    numbers: list[int]
    """Each polygon's position in the file, counted from 1."""
    fields: list[str]
    """The names of all the file's fields."""
    footprint: Footprint | None
    """The footprint of the scene that the polygons were read for, if there is one."""

    def in_pixels(self, chosen: Array | slice = slice(None)) -> Array:
        """Clip the chosen shapes to the scene, and return the parts as shapely polygons in the scene's pixels."""
        assert self.footprint is not None
        return self.footprint.in_pixels(self.shapes[chosen])


@dataclass(frozen=True)
class _Layer:
    source: Source
    name: str
    geometry_type: str


class _Feature(NamedTuple):
    geometry: bytes
    """Well-known binary."""
    attributes: dict[str, Any]
    number: int


def read_polygons(
    path: Path, near: tuple[Geocoding, Window] | None = None, *, skip_lines: bool = False
) -> Polygons:
    """Read the polygons of a vector file. Features without a geometry are skipped.

    Parameters
    ----------
    path : Path
        A file in one of the formats of `sources`.
    near : (Geocoding, Window), optional
        A window of a scene. Only the polygons that may reach into it are read, and there may be none.
    skip_lines : bool
        Whether points and lines are skipped. By default they are refused.
    """
    with scratch_folder(Path(tempfile.gettempdir())) as scratch, _reading(path):
        copies = scratch / "copies"
        copies.mkdir()
        layers = _chosen_layers(gdal_sources(path, copies, path), path)
        infos = [pyogrio.read_info(each.source.name, each.name, force_total_bounds=True) for each in layers]
        extents = np.array(
            [info["total_bounds"] for info in infos if info["total_bounds"] and info["features"]]
        )
        if not len(extents):
            raise InputError(f"{path} holds no polygons.")
        if not skip_lines and all(re.search("Point|Line", layer.geometry_type) for layer in layers):
            raise _not_polygons_error(path, layers[0].geometry_type)
        crs = _checked_crs(layers[0], infos[0]["crs"], path)
        footprint = None
        boxes: list[Any] = [None]  # no spatial filter
        if near:
            footprint = Footprint(*near, crs or _assumed_crs(extents, path))
            boxes = [tuple(box) for box in footprint.boxes if overlapping(extents, box).any()]
        features = [feature for layer in layers for feature in _features(layer, boxes, path)]
    shapes = _shapes([feature.geometry for feature in features], path)
    is_area = shapely.get_dimensions(shapes) == 2
    if not skip_lines:
        points_and_lines = shapes[~is_area & ~shapely.is_empty(shapes)]
        if len(points_and_lines):
            raise _not_polygons_error(path, points_and_lines[0].geom_type)
    kept = [feature for feature, keep in zip(features, is_area, strict=True) if keep]
    return Polygons(
        shapes=shapes[is_area],
        attributes=[feature.attributes for feature in kept],
        numbers=[feature.number for feature in kept],
        fields=[str(name) for info in infos for name in info["fields"]],
        footprint=footprint,
    )


def _not_polygons_error(path: Path, geometry_type: str) -> InputError:
    return InputError(f"{path} holds a {geometry_type}, which has no inside; it must hold polygons only.")


@contextmanager
def _reading(path: Path) -> Iterator[None]:
    """Silence GDAL's warnings, and turn its errors into an `InputError`."""
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except (pyogrio.errors.DataSourceError, pyogrio.errors.DataLayerError, UnicodeError) as error:
        raise InputError(f"{path} is damaged or cannot be read ({error}).") from error


def _chosen_layers(sources: Sequence[Source], path: Path) -> list[_Layer]:
    """The layer of polygons that is named like the file, or else the first one.

    GDAL shows each folder of a KML file as a layer, so in that format all layers are read.
    """
    layers = [
        _Layer(source, name, kind)
        for source in sources
        for name, kind in pyogrio.list_layers(source.name)
        if kind
    ]
    if all(source.format == "KML" for source in sources):
        return layers
    polygonal = [
        layer for layer in layers if any(word in layer.geometry_type for word in ("Polygon", "Surface"))
    ]
    of_unknown_type = [layer for layer in layers if "Unknown" in layer.geometry_type]
    candidates = polygonal or of_unknown_type or layers[:1]
    chosen = sorted(candidates, key=lambda layer: layer.name.lower() != path.stem.lower())[:1]
    if len(candidates) > 1:
        names = listing(layer.name for layer in candidates)
        log.warning("%s has the layers %s; only %s is read.", path.name, names, chosen[0].name)
    return chosen


def _features(layer: _Layer, boxes: Sequence[Any], path: Path) -> list[_Feature]:
    """The features of a layer that meet any of the boxes, in the file's order. A box of None meets them all."""
    first_id = 1 if layer.source.format in ("GeoPackage", "KML") else 0
    found = {}
    for box in boxes:
        options = {
            "bbox": box,
            "max_features": limits.VECTOR_FEATURES + 1,
            "force_2d": True,
            "return_fids": True,
        }
        info, ids, geometries, columns = pyogrio.raw.read(
            layer.source.name, layer.name, datetime_as_string=True, **options
        )
        limits.check_vectors(path, len(ids), sum(len(geometry or b"") for geometry in geometries))
        values = [column.tolist() for column in columns]
        for row, (feature_id, geometry) in enumerate(zip(ids.tolist(), geometries, strict=True)):
            attributes = {str(name): column[row] for name, column in zip(info["fields"], values, strict=True)}
            if geometry:
                found[feature_id] = _Feature(geometry, _without_empty(attributes), feature_id - first_id + 1)
    return [found[feature_id] for feature_id in sorted(found)]


def _without_empty(attributes: dict[str, Any]) -> dict[str, Any]:
    """The attributes that hold a text or a number. GDAL gives an empty number as NaN."""
    scalar_types = str | int | float
    return {
        name: value
        for name, value in attributes.items()
        if isinstance(value, scalar_types) and str(value).strip() not in ("", "nan")
    }


def _shapes(geometries: Sequence[bytes], path: Path) -> Array:
    with warnings.catch_warnings(action="ignore"):  # shapely warns of NaN, which is refused below
        shapes = shapely.from_wkb(np.array(geometries, object), on_invalid="fix")
    if shapely.is_missing(shapes).any():
        raise InputError(f"{path} has a shape with too few points, or of a kind that cannot be read.")
    if not np.isfinite(shapely.get_coordinates(shapes)).all():
        raise InputError(f"{path} has a coordinate that is not a number.")
    return np.asarray(shapes)


def _checked_crs(layer: _Layer, from_gdal: str | None, path: Path) -> str | None:
    """The layer's coordinate system as WKT, or None if it states none that lies on the Earth.

    GDAL is not asked for two formats: it takes all GeoJSON for WGS 84, and ignores a .prj that it does not know.
    """
    text = layer.source.crs if layer.source.format in ("GeoJSON", "shapefile") else from_gdal
    if text is None:
        return None
    try:
        crs = CRS(text)
    except CRSError:
        raise InputError(f"{path} names the unknown coordinate system {text[:80]!r}.") from None
    return crs.to_wkt() if crs.is_geographic or crs.is_projected else None


def _assumed_crs(extents: Array, path: Path) -> str:
    """WGS 84, for a file that names no coordinate system, provided that its y coordinates can be latitudes."""
    if np.abs(extents[:, 1::2]).max() > 90.001:
        raise InputError(
            f"{path} names no coordinate system, and its coordinates are not longitude and latitude; "
            "export it with its CRS, or in EPSG:4326."
        )
    return WGS84

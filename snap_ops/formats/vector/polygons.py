"""Reading polygons and their attributes through pyogrio."""

import logging
import re
import tempfile
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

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
    """Shapely's polygons, in the file's own coordinates, each with its attributes and its number in the file."""

    shapes: Array
    attributes: list[dict[str, Any]]
    """Without those that are empty."""
    numbers: list[int]
    fields: list[str]
    footprint: Footprint | None
    """That of the scene which they were read for."""

    def in_pixels(self, chosen: Array | slice = slice(None)) -> Array:
        """The parts of the chosen shapes that lie in the scene, in its pixels."""
        assert self.footprint is not None
        return self.footprint.in_pixels(self.shapes[chosen])


@dataclass(frozen=True)
class _Layer:
    source: Source
    name: str
    geometry_type: str


def read_polygons(
    path: Path, near: tuple[Geocoding, Window] | None = None, *, skip_lines: bool = False
) -> Polygons:
    """With `near`, only the polygons that may reach into that window of a scene, which can be none.

    Features without a geometry are skipped. Points and lines are refused, unless they are to be skipped.
    """
    with scratch_folder(Path(tempfile.gettempdir())) as scratch, _reading(path):
        (copies := scratch / "copies").mkdir()
        layers = _chosen_layers(gdal_sources(path, copies, path), path)
        infos = [pyogrio.read_info(each.source.name, each.name, force_total_bounds=True) for each in layers]
        extents = np.array(
            [info["total_bounds"] for info in infos if info["total_bounds"] and info["features"]]
        )
        if not len(extents):
            raise InputError(f"{path} holds no polygons.")
        if not skip_lines and all(re.search("Point|Line", layer.geometry_type) for layer in layers):
            raise _no_inside(path, layers[0].geometry_type)
        crs = _checked_crs(layers[0], infos[0]["crs"], path)
        footprint = Footprint(*near, crs or _degrees(extents, path)) if near else None
        boxes = (
            [tuple(box) for box in footprint.boxes if overlapping(extents, box).any()]
            if footprint
            else [None]
        )
        features = [feature for layer in layers for feature in _features(layer, boxes, path)]
    shapes = _shapes([feature[0] for feature in features], path)
    is_area = shapely.get_dimensions(shapes) == 2
    if not skip_lines and len(others := shapes[~is_area & ~shapely.is_empty(shapes)]):
        raise _no_inside(path, others[0].geom_type)
    kept = [feature for feature, keep in zip(features, is_area, strict=True) if keep]
    fields = [str(name) for info in infos for name in info["fields"]]
    return Polygons(
        shapes[is_area], [each[1] for each in kept], [each[2] for each in kept], fields, footprint
    )


def _no_inside(path: Path, geometry_type: str) -> InputError:
    return InputError(f"{path} holds a {geometry_type}, which has no inside; it must hold polygons only.")


@contextmanager
def _reading(path: Path) -> Iterator[None]:
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except (pyogrio.errors.DataSourceError, pyogrio.errors.DataLayerError, UnicodeError) as error:
        raise InputError(f"{path} is damaged or cannot be read ({error}).") from error


def _chosen_layers(sources: Sequence[Source], path: Path) -> list[_Layer]:
    """The layer of polygons that is named like the file, or else the first. KML's folders are all one layer."""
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
    candidates = polygonal or [layer for layer in layers if "Unknown" in layer.geometry_type] or layers[:1]
    chosen = sorted(candidates, key=lambda layer: layer.name.lower() != path.stem.lower())[:1]
    if len(candidates) > 1:
        names = listing(layer.name for layer in candidates)
        log.warning("%s has the layers %s; only %s is read.", path.name, names, chosen[0].name)
    return chosen


def _features(layer: _Layer, boxes: Sequence[Any], path: Path) -> list[tuple[bytes, dict[str, Any], int]]:
    """Well-known binary, attributes and number of each feature that meets any of the boxes."""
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
                found[feature_id] = geometry, _stated(attributes), feature_id - first_id + 1
    return [found[feature_id] for feature_id in sorted(found)]


def _stated(attributes: dict[str, Any]) -> dict[str, Any]:
    """An empty number comes as NaN."""
    scalar_types = str | int | float
    return {
        name: value
        for name, value in attributes.items()
        if isinstance(value, scalar_types) and str(value).strip() not in ("", "nan")
    }


def _shapes(geometries: Sequence[bytes], path: Path) -> Array:
    with warnings.catch_warnings(action="ignore"):  # shapely's, on NaN
        shapes = shapely.from_wkb(np.array(geometries, object), on_invalid="fix")
    if shapely.is_missing(shapes).any():
        raise InputError(f"{path} has a shape with too few points, or of a kind that cannot be read.")
    if not np.isfinite(shapely.get_coordinates(shapes)).all():
        raise InputError(f"{path} has a coordinate that is not a number.")
    return np.asarray(shapes)


def _checked_crs(layer: _Layer, from_gdal: str | None, path: Path) -> str | None:
    """GDAL calls any GeoJSON WGS 84, and passes over a .prj that it does not know."""
    is_own = layer.source.format in ("GeoJSON", "shapefile")
    if (text := layer.source.crs if is_own else from_gdal) is None:
        return None
    try:
        crs = CRS(text)
    except CRSError:
        raise InputError(f"{path} names the unknown coordinate system {text[:80]!r}.") from None
    return crs.to_wkt() if crs.is_geographic or crs.is_projected else None


def _degrees(extents: Array, path: Path) -> str:
    """A file that names no system is in longitude and latitude, if it can be."""
    if np.abs(extents[:, 1::2]).max() > 90.001:
        raise InputError(
            f"{path} names no coordinate system, and its coordinates are not longitude and latitude; "
            "export it with its CRS, or in EPSG:4326."
        )
    return WGS84

"""The outlines of slicks with their attributes, in longitude and latitude."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import shapely
from pyproj import CRS

from snap_ops.formats.vector.geojson import write_features
from snap_ops.formats.vector.layers import LAYER_SUFFIXES, Layer, write_layers
from snap_ops.product.geometry.geocoding import Geocoding
from snap_ops.product.maps.degrees import located_polygons

FORMAT_VERSION = 1
FIELDS: Mapping[str, type] = {
    "rank": int,
    "class": str,
    "score": float,
    "doubt": str,
    "area_m2": float,
    "length_m": float,
    "width_m": float,
    "damping_db": float,
    "sharpness": float,
    "edge_db_km": float,
    "patchy_db": float,
    "wind_m_s": float,
    "land_m": float,
    "longitude": float,
    "latitude": float,
}
"""A shapefile allows names of up to ten letters."""
_DECIMALS = 6
_GRID = 1e-6  # degrees: about 10 cm


def write_slicks(
    target: Path,
    outlines: Sequence[shapely.Polygon],
    rows: Sequence[Mapping[str, Any]],
    geocoding: Geocoding,
    about: Mapping[str, str],
) -> None:
    """The suffix sets the format. `outlines` are in pixels, and each has a row of `FIELDS`.

    A slick across the antimeridian is one feature with a part on each side.
    """
    parts = defaultdict(list)
    for index, polygon in located_polygons(outlines, geocoding, _GRID):
        parts[index].append(shapely.transform(polygon, lambda points: np.round(points, _DECIMALS)))
    shapes = [own[0] if len(own) == 1 else shapely.MultiPolygon(own) for own in parts.values()]
    rows = [rows[index] for index in parts]
    if target.suffix.lower() in LAYER_SUFFIXES:
        kind = "Polygon" if all(len(own) == 1 for own in parts.values()) else "MultiPolygon"
        if kind == "MultiPolygon":
            shapes = [shapely.MultiPolygon(own) for own in parts.values()]
        write_layers(target, [Layer(target.stem, kind, shapes, FIELDS, rows)], CRS(4326).to_wkt(), about)
    else:
        features = ((row, shape.__geo_interface__) for row, shape in zip(rows, shapes, strict=True))
        write_features(target, features, format_version=FORMAT_VERSION, **about)

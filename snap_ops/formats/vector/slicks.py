"""Writes the outlines of slicks with their attributes, in longitude and latitude."""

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
"""The attributes of a slick and their types. A shapefile allows names of up to ten letters."""
_DECIMALS = 6  # of a degree
_GRID = 1e-6  # degrees, or about 10 cm: the precision of the outlines


def write_slicks(
    target: Path,
    outlines: Sequence[shapely.Polygon],
    rows: Sequence[Mapping[str, Any]],
    geocoding: Geocoding,
    about: Mapping[str, str],
) -> None:
    """Write slicks in the format that the suffix of `target` names.

    `outlines` are in the pixels that `geocoding` locates, and each has one of the `rows` of `FIELDS`. `about` is
    metadata for the whole file. A slick across the antimeridian is one feature with a part on each side.
    """
    parts_by_slick = defaultdict(list)
    for index, polygon in located_polygons(outlines, geocoding, _GRID):
        parts_by_slick[index].append(shapely.transform(polygon, lambda points: np.round(points, _DECIMALS)))
    slicks = parts_by_slick.values()
    shapes = [parts[0] if len(parts) == 1 else shapely.MultiPolygon(parts) for parts in slicks]
    rows = [rows[index] for index in parts_by_slick]
    if target.suffix.lower() in LAYER_SUFFIXES:
        # All features of a layer must have the same type of geometry.
        kind = "Polygon" if all(len(parts) == 1 for parts in slicks) else "MultiPolygon"
        if kind == "MultiPolygon":
            shapes = [shapely.MultiPolygon(parts) for parts in slicks]
        write_layers(target, [Layer(target.stem, kind, shapes, FIELDS, rows)], CRS(4326).to_wkt(), about)
    else:
        features = ((row, shape.__geo_interface__) for row, shape in zip(rows, shapes, strict=True))
        write_features(target, features, format_version=FORMAT_VERSION, **about)

"""Writes an ice chart's zones and ice edge: as GeoJSON, or with the fields of SIGRID-3 (WMO/TD 1214)."""

import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from snap_ops.algorithms.chart.egg_code import UNKNOWN
from snap_ops.algorithms.chart.legend import EDGE_PERCENT
from snap_ops.algorithms.chart.outlines import Area
from snap_ops.formats.vector.geojson import Feature, line_feature, write_features
from snap_ops.formats.vector.layers import LAYER_SUFFIXES, Layer, write_layers
from snap_ops.product.geometry.geocoding import Floats, MapGeocoding, located_lines, wrapped
from snap_ops.product.maps.degrees import densified, located_polygons

FORMAT_VERSION = 1
_DECIMALS = 4  # of a degree: about 10 m
EDGE_NAME = f"Ice edge, {EDGE_PERCENT:g} %"
_ABSENT = "-9"  # SIGRID-3's code for a field that does not apply
# C is a concentration, S a stage of development and F a form. T is the total, and A to C go from thick to thin.
_ICE_FIELDS = ("CT", "CA", "SA", "FA", "CB", "SB", "FB", "CC", "SC", "FC", "CN", "CD", "CF")
_SIGRID_TYPES = {
    "ID_NEW": int, "AREA": float, "PERIMETER": float, **dict.fromkeys(_ICE_FIELDS, str), "POLY_TYPE": str,
    "NAME": str, "TOTAL_PCT": int, "THIN_PCT": int,
}  # fmt: skip


def write_chart(
    target: Path,
    areas: Sequence[Area],
    edge: Sequence[Floats],
    geocoding: MapGeocoding,
    about: dict[str, str],
) -> None:
    """Write a chart's polygons and its ice edge. The suffix of `target` sets the format.

    `areas` and `edge` are in the chart's cells, which `geocoding` locates. `about` is metadata for the whole file.
    """
    if target.suffix.lower() in LAYER_SUFFIXES:
        _write_sigrid(target, areas, edge, geocoding, about)
        return
    features: list[Feature] = []
    for index, polygon in located_polygons([area.polygon for area in areas], geocoding):
        rings = [
            np.round(shapely.get_coordinates(ring), _DECIMALS).tolist() for ring in shapely.get_rings(polygon)
        ]
        features.append((zone_fields(areas[index]), {"type": "Polygon", "coordinates": rings}))
    if edge:
        # A line that is straight on the map is curved in longitude and latitude, and so needs more points.
        dense_lines = densified(edge, geocoding)[0]
        for line in located_lines(dense_lines, geocoding):
            line[:, 0] = wrapped(line[:, 0])
            features.append(line_feature(line, {"NAME": EDGE_NAME}, _DECIMALS))
    write_features(target, features, format_version=FORMAT_VERSION, **about)


def zone_fields(area: Area) -> dict[str, Any]:
    """The attributes that a polygon has in every format. Land and doubtful zones have None for the concentrations."""

    def whole_percent(mean: float) -> int | None:
        return round(mean) if area.code and math.isfinite(mean) else None

    return {
        "POLY_TYPE": area.zone.kind,
        "CT": area.code,
        "NAME": area.zone.name,
        "TOTAL_PCT": whole_percent(area.total),
        "THIN_PCT": whole_percent(area.thin),
    }


def _write_sigrid(
    target: Path,
    areas: Sequence[Area],
    edge: Sequence[Floats],
    geocoding: MapGeocoding,
    about: Mapping[str, str],
) -> None:
    """Write a shapefile or a GeoPackage in the chart's own coordinate system, so nothing is cut at the antimeridian."""
    a, b, c, d, e, f = geocoding.transform

    def on_map(points: Floats) -> Floats:
        return np.asarray(points @ [[a, d], [b, e]] + [c, f])

    in_cells = np.array([area.polygon for area in areas], object)
    polygons = shapely.orient_polygons(shapely.transform(in_cells, on_map))
    rows = [
        {
            "ID_NEW": number,
            "AREA": polygon.area,
            "PERIMETER": polygon.length,
            **_ice_fields(area),
            **zone_fields(area),
        }
        for number, (area, polygon) in enumerate(zip(areas, polygons, strict=True), 1)
    ]
    # If the transform mirrors the chart, the lines are reversed, so that the ice stays on their left.
    order = 1 if a * e - b * d > 0 else -1
    lines = [shapely.LineString(on_map(line[::order])) for line in edge]
    layers = [
        Layer(target.stem, "Polygon", polygons, _SIGRID_TYPES, rows),
        Layer(f"{target.stem}_edge", "LineString", lines, {"NAME": str}, [{"NAME": EDGE_NAME}] * len(lines)),
    ]
    write_layers(target, layers, geocoding.wkt, about)


def _ice_fields(area: Area) -> dict[str, str]:
    """SIGRID-3's fields for the egg code. Land and doubtful zones have none, and every form (floe size) is unknown."""
    if area.code is None:
        return {}
    fields = dict.fromkeys(_ICE_FIELDS, _ABSENT)
    stages = area.egg.stages if area.egg else ()
    for letter, (stage, tenths) in zip("AB", stages, strict=False):
        fields[f"C{letter}"] = f"{tenths}0" if tenths else _ABSENT
        fields[f"S{letter}"] = stage
        fields[f"F{letter}"] = UNKNOWN
    return fields | {"CF": fields["FA"] + fields["FB"]}

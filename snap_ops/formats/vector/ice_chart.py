"""An ice chart as GeoJSON, with the attributes of SIGRID-3 that can be known."""

import math
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import shapely

from snap_ops.algorithms.chart.legend import EDGE_PERCENT
from snap_ops.algorithms.chart.outlines import Area
from snap_ops.formats.vector.geojson import Feature, line_feature, write_features
from snap_ops.product.geocoding import Floats, Geocoding, located_lines, wrapped
from snap_ops.product.maps.degrees import densified, located_polygons

FORMAT_VERSION = 1
_DECIMALS = 4


def write_chart(
    target: Path, areas: Sequence[Area], edge: Sequence[Floats], geocoding: Geocoding, about: dict[str, str]
) -> None:
    """`areas` and `edge` are in the pixels of `geocoding`. `about` describes the whole chart."""
    features: list[Feature] = []
    for index, polygon in located_polygons([area.polygon for area in areas], geocoding):
        _, zone, total, thin = areas[index]
        means = {"TOTAL_PCT": total, "THIN_PCT": thin}
        properties = {"POLY_TYPE": zone.kind, "CT": zone.concentration, "NAME": zone.name} | {
            name: round(mean) if zone.concentration and math.isfinite(mean) else None
            for name, mean in means.items()
        }
        rings = [
            np.round(shapely.get_coordinates(ring), _DECIMALS).tolist() for ring in shapely.get_rings(polygon)
        ]
        features.append((properties, {"type": "Polygon", "coordinates": rings}))
    for line in located_lines(densified(edge, geocoding)[0], geocoding) if edge else ():
        line[:, 0] = wrapped(line[:, 0])
        features.append(line_feature(line, {"NAME": f"Ice edge, {EDGE_PERCENT:g} %"}, _DECIMALS))
    write_features(target, features, format_version=FORMAT_VERSION, **about)

"""A chart's zones and ice edge as vector layers in its product."""

from collections.abc import Sequence

import shapely

from snap_ops.algorithms.chart.outlines import Area
from snap_ops.algorithms.core import Array
from snap_ops.formats.vector.ice_chart import EDGE_NAME, zone_fields
from snap_ops.product.overlays.layers import Feature, LayerContent, line_style

_ZONE_FIELDS = {
    "NAME": "String",
    "POLY_TYPE": "String",
    "CT": "String",
    "TOTAL_PCT": "Integer",
    "THIN_PCT": "Integer",
}


def zone_layer(zones: Sequence[Area]) -> LayerContent:
    """The zones as a layer of polygons. `_ZONE_FIELDS` gives SNAP's type of each attribute."""
    features = []
    for zone in zones:
        attributes = {name: str(value) for name, value in zone_fields(zone).items() if value is not None}
        features.append(Feature(zone.polygon, attributes))
    properties = {"description": "The zones of the ice chart", "defaultCSS": line_style("#404040", 0.5)}
    return LayerContent(features, _ZONE_FIELDS, properties, "org.esa.snap.IceZone")


def edge_layer(lines: Sequence[Array]) -> LayerContent:
    """The ice edge as a layer of lines. Each line is an (n, 2) array of x and y in the chart's cells."""
    features = [Feature(shapely.LineString(line), {"NAME": EDGE_NAME}) for line in lines]
    properties = {"description": EDGE_NAME, "defaultCSS": line_style("#000000", 2.0)}
    return LayerContent(features, {"NAME": "String"}, properties, "org.esa.snap.IceEdge")

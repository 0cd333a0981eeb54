"""Polygons that an analyst has drawn in SNAP, as an operator's input."""

import logging
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from snap_ops.algorithms.core import Array
from snap_ops.errors import InputError, listing
from snap_ops.product.overlays.layers import BUILT_INTO_SNAP, Frame, VectorLayer

log = logging.getLogger(__name__)


class DrawnPolygon(NamedTuple):
    """One polygon of a vector layer, placed on a grid."""

    layer: str
    number: int
    """Its position in the layer, counted from 1."""
    shapes: Array
    """Its parts that lie in the grid, as shapely polygons in the grid's pixels."""
    attributes: Mapping[str, str]

    def __str__(self) -> str:
        return f"Polygon {self.number} of the vector layer {self.layer}"


def named_layers(layers: Sequence[VectorLayer], names: Sequence[str], parameter: str) -> list[VectorLayer]:
    """All layers with one of these names, in any letter case and in the names' order. `parameter` is for the error."""
    found = []
    for name in names:
        matches = [layer for layer in layers if layer.name.lower() == name.lower()]
        if not matches:
            others = dict.fromkeys(layer.name for layer in layers if layer.name not in BUILT_INTO_SNAP)
            raise InputError(
                f"{parameter} names the vector layer {name!r}, but the source has "
                f"{listing(others) if others else 'none'}. Draw it in SNAP, and save the product as BEAM-DIMAP."
            )
        found += matches
    return found


def drawn_polygons(layers: Sequence[VectorLayer], frame: Frame) -> list[DrawnPolygon]:
    """The layers' polygons, clipped to the grid `frame`. A layer that has no polygon in the grid is refused."""
    import shapely

    from snap_ops.product.geometry.footprint import valid_polygons

    image = shapely.box(0, 0, frame.width, frame.height)
    found = []
    for layer in layers:
        features = layer.on(frame).features
        unused_count = sum(shapely.get_dimensions(feature.shape) < 2 for feature in features)
        if unused_count:
            log.warning(
                "The vector layer %s has %d lines or points, which are not used.", layer.name, unused_count
            )
        for number, (shape, attributes) in enumerate(features, 1):
            parts = valid_polygons(shapely.intersection(valid_polygons([shape]), image))
            if len(parts):
                found.append(DrawnPolygon(layer.name, number, parts, attributes))
    for name in dict.fromkeys(layer.name for layer in layers):
        if all(polygon.layer != name for polygon in found):
            raise InputError(
                f"The vector layer {name} has no polygon in the scene; draw one, or leave it out."
            )
    return found

"""Vector layers in a product, as SNAP shows them under Vector Data."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from snap_ops.product.geometry.geocoding import Floats, Geocoding

BUILT_INTO_SNAP = ("pins", "ground_control_points")
"""The layers that every product of SNAP's has."""
_PIECES_ACROSS = 50  # a side as long as the image is cut into so many pieces, so that it can bend on a map


class Frame(NamedTuple):
    """A grid of pixels: its place on the Earth, if it has one, and its size."""

    geocoding: Geocoding | None
    width: int
    height: int


class Feature(NamedTuple):
    """A shapely geometry in pixel positions, and its attributes as text. An empty attribute is absent."""

    shape: Any
    attributes: Mapping[str, str]


@dataclass(frozen=True)
class LayerContent:
    """`fields` has SNAP's type of each attribute, such as String. `properties` has the description and the style."""

    features: Sequence[Feature] = ()
    fields: Mapping[str, str] = field(default_factory=dict)
    properties: Mapping[str, str] = field(default_factory=dict)
    feature_type: str = "org.esa.snap.Geometry"
    """SNAP puts what a user draws into any layer of this default type, so our own layers have another."""
    geometry_field: str = "geometry"

    def transformed(
        self, move: Callable[[Floats], Floats], longest_side: float | None = None
    ) -> "LayerContent":
        """`move` takes and gives rows of x and y. A feature is left out if one of its points has no new place."""
        import shapely

        shapes = np.array([feature.shape for feature in self.features], object)
        if not len(shapes):
            return self
        if longest_side:
            # A damaged shape far outside the image must not be cut into millions of pieces.
            shapes = shapely.segmentize(shapes, np.maximum(longest_side, shapely.length(shapes) / 10_000))
        points, owners = shapely.get_coordinates(shapes, return_index=True)
        moved = move(points)
        is_lost = np.zeros(len(shapes), bool)
        is_lost[owners[~np.isfinite(moved).all(axis=1)]] = True
        kept = shapely.set_coordinates(shapes[~is_lost], moved[~is_lost[owners]])
        attributes = [
            feature.attributes for feature, lost in zip(self.features, is_lost, strict=True) if not lost
        ]
        return replace(self, features=[Feature(*each) for each in zip(kept, attributes, strict=True)])


@dataclass(frozen=True, eq=False)
class VectorLayer:
    """`read` gives the features in the pixels of `frame`. An operator's own layer is empty until its analysis."""

    name: str
    frame: Frame
    read: Callable[[], LayerContent] = field(repr=False)

    def on(self, frame: Frame) -> LayerContent:
        """The content in the pixels of any grid. It is empty if either grid has no place on the Earth."""
        if frame == self.frame:
            return self.read()
        source, target = self.frame.geocoding, frame.geocoding
        if source is None or target is None:
            return LayerContent()

        def move(points: Floats) -> Floats:
            return np.column_stack(target.pixels(*source.lonlat(*points.T), near=frame.width / 2))

        return self.read().transformed(move, max(self.frame[1:]) / _PIECES_ACROSS)


def moved_layers(
    layers: Iterable[VectorLayer], old: Frame, new: Frame, move: Callable[[Floats], Floats]
) -> tuple[VectorLayer, ...]:
    """For a new grid whose positions follow from the old one's without any geocoding, as in a crop."""
    return tuple(
        VectorLayer(layer.name, new, partial(_moved, layer, move)) if layer.frame == old else layer
        for layer in layers
    )


def _moved(layer: VectorLayer, move: Callable[[Floats], Floats]) -> LayerContent:
    return layer.read().transformed(move)


def with_layers(layers: Iterable[VectorLayer], *new: VectorLayer) -> tuple[VectorLayer, ...]:
    """Each new layer replaces any of its name."""
    return tuple({layer.name.lower(): layer for layer in (*layers, *new)}.values())


def line_style(colour: str, width: float) -> str:
    """SNAP's style for shapes that are outlined but not filled, so that the image shows through."""
    return f"fill:{colour}; fill-opacity:0.0; stroke:{colour}; stroke-opacity:1.0; stroke-width:{width}"

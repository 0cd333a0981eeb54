"""Vector layers in a product, as SNAP shows them under Vector Data."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from snap_ops.product.geometry.geocoding import Floats, Geocoding

BUILT_INTO_SNAP = ("pins", "ground_control_points")
"""The layers that SNAP gives to every product."""
_PIECES_ACROSS = 50  # a side as long as the image is cut into this many pieces, so that it can bend on a map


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
    """The features of a vector layer, and the description of them that SNAP needs."""

    features: Sequence[Feature] = ()
    fields: Mapping[str, str] = field(default_factory=dict)
    """SNAP's type of each attribute, such as String."""
    properties: Mapping[str, str] = field(default_factory=dict)
    """The layer's description and its style."""
    feature_type: str = "org.esa.snap.Geometry"
    """SNAP puts what a user draws into any layer of this default type, so an operator's layers have another."""
    geometry_field: str = "geometry"

    def transformed(
        self, move: Callable[[Floats], Floats], longest_side: float | None = None
    ) -> "LayerContent":
        """A copy with every point moved. A feature is left out if one of its points gets no finite position.

        `move` takes and returns an (n, 2) array of x and y. Sides of over `longest_side` pixels are first divided,
        so that they can bend.
        """
        import shapely

        shapes = np.array([feature.shape for feature in self.features], object)
        if not len(shapes):
            return self
        if longest_side:
            # A damaged shape far outside the image must not be cut into millions of pieces.
            shapes = shapely.segmentize(shapes, np.maximum(longest_side, shapely.length(shapes) / 10_000))
        points, feature_indices = shapely.get_coordinates(shapes, return_index=True)
        moved = move(points)
        is_lost = np.zeros(len(shapes), bool)
        is_lost[feature_indices[~np.isfinite(moved).all(axis=1)]] = True
        kept_shapes = shapely.set_coordinates(shapes[~is_lost], moved[~is_lost[feature_indices]])
        kept = [feature for feature, lost in zip(self.features, is_lost, strict=True) if not lost]
        features = [Feature(shape, old.attributes) for shape, old in zip(kept_shapes, kept, strict=True)]
        return replace(self, features=features)


@dataclass(frozen=True, eq=False)
class VectorLayer:
    """A named layer, whose `read` returns its features in the pixels of `frame`.

    A layer that an operator makes is empty until the operator's analysis has run.
    """

    name: str
    frame: Frame
    read: Callable[[], LayerContent] = field(repr=False)

    def on(self, frame: Frame) -> LayerContent:
        """The content in the pixels of a grid. For another grid than its own, it is empty unless both are geocoded."""
        if frame == self.frame:
            return self.read()
        source = self.frame.geocoding
        target = frame.geocoding
        if source is None or target is None:
            return LayerContent()

        def move(points: Floats) -> Floats:
            longitude, latitude = source.lonlat(*points.T)
            return np.column_stack(target.pixels(longitude, latitude, near=frame.width / 2))

        longest_side = max(self.frame.width, self.frame.height) / _PIECES_ACROSS
        return self.read().transformed(move, longest_side)


def moved_layers(
    layers: Iterable[VectorLayer], old: Frame, new: Frame, move: Callable[[Floats], Floats]
) -> tuple[VectorLayer, ...]:
    """Carry the layers of the `old` grid over to a `new` one without using any geocoding, as a crop needs.

    `move` takes an (n, 2) array of x and y in the old pixels, and returns it in the new ones.
    """
    return tuple(
        VectorLayer(layer.name, new, partial(_moved, layer, move)) if layer.frame == old else layer
        for layer in layers
    )


def _moved(layer: VectorLayer, move: Callable[[Floats], Floats]) -> LayerContent:
    return layer.read().transformed(move)


def with_layers(layers: Iterable[VectorLayer], *new: VectorLayer) -> tuple[VectorLayer, ...]:
    """The layers with new ones added. Each layer replaces any earlier one of the same name, in any letter case."""
    return tuple({layer.name.lower(): layer for layer in (*layers, *new)}.values())


def line_style(colour: str, width: float) -> str:
    """SNAP's style for shapes that are outlined but not filled, so that the image shows through."""
    return f"fill:{colour}; fill-opacity:0.0; stroke:{colour}; stroke-opacity:1.0; stroke-width:{width}"

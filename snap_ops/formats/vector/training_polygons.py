"""An analyst's polygons as masks on a scene's samples."""

import re
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from snap_ops.algorithms.ice.constants import LEAST_TRAINING_SAMPLES
from snap_ops.algorithms.ice.signatures import CALM, DEFORMED, LEVEL, THICK, WATER, YOUNG
from snap_ops.algorithms.kernel import Array
from snap_ops.errors import InputError
from snap_ops.formats.vector.polygons import Layer, read_polygons
from snap_ops.product import viewing
from snap_ops.product.footprint import Footprint, scanlines
from snap_ops.product.model import Product

_FIELDS = ("class", "ice_class", "surface", "label", "type", "name")
_WORDS = {
    WATER: ("0", "water", "open water", "ocean", "sea", "open sea"),
    CALM: ("calm", "calm water", "lead", "new"),
    YOUNG: ("1", "thin", "young"),
    THICK: ("2", "thick"),
    LEVEL: ("level", "fast"),
    DEFORMED: ("deformed", "old", "multi year", "multiyear"),
}
_ALLOWED = "water (0), thin ice (1), thick ice (2), calm water, level ice or deformed ice"


def training_masks(path: Path, product: Product, size: int, valid: Array) -> dict[str, Array]:
    """For each label, the `valid` samples of `size` pixels whose centres lie in its polygons and in no others."""
    layer = read_polygons(path)
    labels = np.array(
        [_label(attributes, path, number) for number, attributes in enumerate(layer.attributes, 1)]
    )
    masks = {}
    for label in dict.fromkeys(labels.tolist()):
        polygons = shapely.transform(
            _in_pixels(layer, layer.polygons[labels == label], product), lambda xy: xy / size
        )
        masks[label] = scanlines(polygons).inside(0, 0, *valid.shape[::-1]) & valid
    disputed = np.sum(list(masks.values()), axis=0) > 1
    masks = {label: mask & ~disputed for label, mask in masks.items()}
    for label, mask in masks.items():
        if mask.sum() < LEAST_TRAINING_SAMPLES:
            raise InputError(
                f"The polygons of {label.replace('_', ' ')} in {path} cover {mask.sum() * size**2} valid pixels of the "
                f"scene by themselves, and need {LEAST_TRAINING_SAMPLES * size**2}; "
                "check that they lie on it, or draw larger ones."
            )
    return masks


def _label(attributes: dict[str, Any], path: Path, number: int) -> str:
    values = {key.strip().lower(): value for key, value in attributes.items() if value not in (None, "")}
    if (value := next((values[field] for field in _FIELDS if field in values), None)) is None:
        raise InputError(
            f"Polygon {number} of {path} has no attribute named class; give it one of {_ALLOWED}."
        )
    word = re.sub(r"\.0$| ice$", "", re.sub(r"[\s_-]+", " ", str(value).lower()).strip())
    if label := next((label for label, words in _WORDS.items() if word in words), None):
        return label
    raise InputError(f"Polygon {number} of {path} has the class {value!r}; it must be {_ALLOWED}.")


def _in_pixels(layer: Layer, polygons: Array, product: Product) -> Array:
    if coding := viewing.geocoding(product):
        return Footprint(coding, product.window, layer.crs).in_pixels(polygons)
    grid = viewing.map_grid(product)
    if grid is None:  # QGIS shows such an image below its x axis
        below = shapely.total_bounds(layer.polygons)[1::2].mean() < 0
        grid = np.array([[1, 0, 0], [0, -1 if below else 1, 0]])
    pixels = shapely.transform(polygons, lambda xy: np.linalg.solve(grid[:, :2], (xy - grid[:, 2]).T).T)
    return np.asarray(shapely.clip_by_rect(pixels, *product.window))

"""Turns an analyst's training polygons into a mask for each class, on the grid of the ice classifier's samples."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from snap_ops.algorithms.ice.constants import MIN_TRAINING_SAMPLES
from snap_ops.algorithms.ice.signatures import CALM, DEFORMED, LEVEL, THICK, WATER, YOUNG
from snap_ops.algorithms.kernel import Array
from snap_ops.errors import InputError
from snap_ops.formats.vector.polygons import Polygons, read_polygons
from snap_ops.product.geometry import viewing
from snap_ops.product.geometry.footprint import scanlines
from snap_ops.product.model import Product
from snap_ops.product.overlays.drawn import DrawnPolygon

# The fields that may hold the class, in order of preference, in lower case and without underscores. ArcGIS writes
# Classname, and QGIS's classification plugin writes C_name and MC_name. Their fields Classvalue and C_ID are not
# read, because they only number the classes in the order in which they were drawn.
_CLASS_FIELDS = ("class", "classname", "iceclass", "surface", "label", "cname", "mcname", "type", "name")
# The labels that agree with each class number.
_LABELS_BY_NUMBER = {"0": (WATER, CALM), "1": (YOUNG,), "2": (THICK, LEVEL, DEFORMED)}
# The spellings of each label, after `_normalised`.
_SPELLINGS = {
    WATER: ("0", "water", "open water", "ocean", "sea", "open sea"),
    CALM: ("calm", "calm water", "lead", "new"),
    YOUNG: ("1", "thin", "young"),
    THICK: ("2", "thick"),
    LEVEL: ("level", "fast"),
    DEFORMED: ("deformed", "old", "multi year", "multiyear"),
}
_ALLOWED = "water (0), thin ice (1), thick ice (2), calm water, level ice or deformed ice"


def training_masks(
    path: Path | None, product: Product, size: int, valid: Array, drawn: Sequence[DrawnPolygon] = ()
) -> dict[str, Array]:
    """For each label, a mask of the valid samples whose centres lie in its polygons and in those of no other label.

    Parameters
    ----------
    path : Path or None
        A file of polygons that have a class attribute.
    product : Product
        The scene.
    size : int
        The side of a sample, in the scene's pixels.
    valid : boolean array of (rows, columns) of samples
        The samples that have data. The masks have this shape.
    drawn : sequence of DrawnPolygon
        Further polygons, which were drawn on the product in SNAP.
    """
    by_label = _from_file(path, product) if path else {}
    for polygon in drawn:
        by_label.setdefault(_drawn_label(polygon), []).extend(polygon.shapes)
    masks = {}
    for label, shapes in by_label.items():
        polygons = shapely.transform(np.array(shapes, object), lambda xy: xy / size)
        masks[label] = scanlines(polygons).inside(0, 0, valid.shape[1], valid.shape[0]) & valid
    disputed = np.sum(list(masks.values()), axis=0) > 1
    masks = {label: mask & ~disputed for label, mask in masks.items()}
    for label, mask in masks.items():
        if mask.sum() < MIN_TRAINING_SAMPLES:
            raise InputError(
                f"The polygons of {label.replace('_', ' ')} in {path or 'trainingGeometry'} cover "
                f"{mask.sum() * size**2} valid pixels of the scene by themselves, and need "
                f"{MIN_TRAINING_SAMPLES * size**2}; check that they lie on it, or draw larger ones."
            )
    return masks


def _from_file(path: Path, product: Product) -> dict[str, list[Any]]:
    """The polygons of each label, in the product's pixels."""
    geocoding = viewing.geocoding(product)
    near = read_polygons(path, (geocoding, product.window) if geocoding else None)
    if not len(near.shapes):
        raise InputError(
            f"The polygons in {path} cover 0 valid pixels of the scene; check that they lie on it."
        )
    numbered = zip(near.attributes, near.numbers, strict=True)
    labels = np.array([_label(attributes, f"Polygon {number} of {path}") for attributes, number in numbered])
    return {
        label: list(_in_pixels(near, labels == label, product)) for label in dict.fromkeys(labels.tolist())
    }


def _drawn_label(polygon: DrawnPolygon) -> str:
    """A drawn polygon's label. SNAP gives it no attributes, so its layer's name counts, as in thin_ice or water_2."""
    without_number = re.sub(r"(?<=\D)[\s_-]*\d+$", "", polygon.layer)
    if label := _label_of(_normalised(without_number)):
        return label
    if not _class_fields(polygon.attributes):
        raise InputError(
            f"The name of the vector layer {polygon.layer} is no class; call it water, thin_ice or thick_ice."
        )
    return _label(polygon.attributes, str(polygon))


def _class_fields(attributes: Mapping[str, Any]) -> list[str]:
    """The names of the attributes that may hold the class, in order of preference."""
    keys = {re.sub("[^a-z]", "", key.lower()): key for key in attributes}
    return [keys[field] for field in _CLASS_FIELDS if field in keys]


def _label(attributes: Mapping[str, Any], polygon: str) -> str:
    """The label that a polygon's attributes give. `polygon` names it in errors."""
    fields = _class_fields(attributes)
    if not fields:
        raise InputError(f"{polygon} has no attribute named class; give it one of {_ALLOWED}.")
    value = attributes[fields[0]]
    word = _normalised(value)
    # The analyst may have numbered the classes in another way, which a name in another field would reveal.
    fields_to_check = fields[1:] if word.isdecimal() else []
    for field in fields_to_check:
        name = _normalised(attributes[field])
        named_label = None if name.isdecimal() else _label_of(name)
        if named_label and named_label not in _LABELS_BY_NUMBER.get(word, ()):
            raise InputError(
                f"{polygon} has {fields[0]} {word}, which contradicts its name "
                f"{attributes[field]!r}. The numbers are 0 for water, 1 for thin ice and 2 for thick ice; "
                f"correct them, or remove the field {fields[0]}."
            )
    if label := _label_of(word):
        return label
    raise InputError(f"{polygon} has the class {value!r}; it must be {_ALLOWED}.")


def _normalised(value: object) -> str:
    """A class in the form of `_SPELLINGS`: "Thin_Ice" becomes "thin", and 2.0 becomes "2"."""
    spaced = re.sub(r"[\s_-]+", " ", str(value).lower()).strip()
    return re.sub(r"\.0$| ice$", "", spaced)


def _label_of(word: str) -> str | None:
    return next((label for label, words in _SPELLINGS.items() if word in words), None)


def _in_pixels(polygons: Polygons, chosen: Array, product: Product) -> Array:
    """The chosen polygons in the product's pixels. Without geocoding, they are in its local map or in its pixels."""
    if polygons.footprint:
        return polygons.in_pixels(chosen)
    to_map = viewing.map_grid(product)
    if to_map is None:
        # QGIS shows an image without coordinates below its x axis, so polygons drawn there have negative y.
        is_below_axis = shapely.total_bounds(polygons.shapes)[1::2].mean() < 0
        to_map = np.array([[1, 0, 0], [0, -1 if is_below_axis else 1, 0]])
    matrix = to_map[:, :2]
    origin = to_map[:, 2]
    pixels = shapely.transform(polygons.shapes[chosen], lambda xy: np.linalg.solve(matrix, (xy - origin).T).T)
    return np.asarray(shapely.clip_by_rect(pixels, *product.window))

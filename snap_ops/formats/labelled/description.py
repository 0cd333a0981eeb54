"""A product's description: its size, geocoding and metadata, stored in the attributes of one scalar variable.

xarray keeps a scalar coordinate through indexing and arithmetic, and saves it to NetCDF. The attributes hold
zlib-compressed JSON as arrays of bytes, because a notebook abbreviates an array but would print a text in full.
"""

import json
import zlib
from collections.abc import Mapping
from dataclasses import asdict, replace
from functools import lru_cache
from typing import Any
from weakref import WeakValueDictionary

import numpy as np
import xarray as xr

from snap_ops.algorithms.core import Array
from snap_ops.errors import InputError
from snap_ops.formats import limits
from snap_ops.product.geometry.geocoding import Geocoding, MapGeocoding, TiePointGeocoding, TiePointGrid
from snap_ops.product.metadata import ORIGINAL, Attribute, Element
from snap_ops.product.model import Band, Product

NAME = "snap_ops"
FORMAT_VERSION = 1

_ANNOTATIONS: WeakValueDictionary[bytes, Element] = WeakValueDictionary()
"""Parsed annotations by their compressed bytes, so that a chain of operators parses the tables only once."""


def description_attributes(product: Product) -> dict[str, Any]:
    """Return the attributes of the scalar variable that describes a product."""
    geocoding = product.geocoding
    original = product.metadata.find(ORIGINAL)
    # The annotation is most of the tree and seldom changes, so it is compressed separately.
    metadata = product.metadata.with_items(Element(ORIGINAL)) if original else product.metadata
    document = {
        "name": product.name,
        "size": [product.width, product.height],
        "type": product.product_type,
        "bands": [[band.name, band.shape, band.expression] for band in product.bands],
        "geocoding": geocoding and asdict(geocoding),
        "tie_points": [asdict(grid) for grid in product.tie_points],
        "metadata": _element_as_json(metadata),
    }
    attributes = {
        "long_name": "The product's annotation and history",
        "format_version": FORMAT_VERSION,
        "product": np.frombuffer(_compressed(document), np.int8),
    }
    if original:
        attributes["annotation"] = np.frombuffer(_compressed_annotation(original), np.int8)
    return attributes


def described_product(variables: Mapping[str, xr.Variable], label: object) -> Product | None:
    """Return the product that the variables describe, or None if they come from another program.

    Its bands have only their names, shapes and expressions. `label` names the source in error messages.
    """
    variable = variables.get(NAME)
    if variable is None or "format_version" not in variable.attrs:
        return None
    try:
        if (version := int(variable.attrs["format_version"])) <= FORMAT_VERSION:
            return _product(variable)
    except (ValueError, TypeError, LookupError, AttributeError, RecursionError, zlib.error):
        raise InputError(
            f"{label} has a damaged variable {NAME}; drop it to go on without the annotation."
        ) from None
    raise InputError(f"{label} has format {version}, from a newer snap-ops; upgrade.")


def _product(variable: xr.Variable) -> Product:
    document = _decompressed(_bytes(variable.attrs["product"]))
    metadata = _element(document["metadata"])
    if metadata.find(ORIGINAL):
        packed = _bytes(variable.attrs["annotation"])
        original = _ANNOTATIONS.get(packed)
        if not original:
            original = _ANNOTATIONS.setdefault(packed, _element(_decompressed(packed)))
        metadata = metadata.with_items(original)
    width, height = map(int, document["size"])
    return Product(
        str(document["name"]),
        width,
        height,
        tuple(_band(*entry) for entry in document["bands"]),
        str(document["type"]),
        _geocoding(document["geocoding"]),
        tuple(map(_grid, document["tie_points"])),
        metadata,
    )


def _band(name: object, shape: list[int] | None, expression: object) -> Band:
    own_shape = (int(shape[0]), int(shape[1])) if shape else None
    return Band(str(name), shape=own_shape, expression=str(expression))


def _geocoding(document: dict[str, Any] | None) -> Geocoding | None:
    if document is None:
        return None
    if "wkt" in document:
        a, b, c, d, e, f = map(float, document["transform"])
        return MapGeocoding(str(document["wkt"]), (a, b, c, d, e, f))
    return TiePointGeocoding(_grid(document["longitude"]), _grid(document["latitude"]))


def _grid(document: dict[str, Any]) -> TiePointGrid:
    return replace(TiePointGrid(**document), values=np.array(document["values"], float, ndmin=2))


@lru_cache(maxsize=4)
def _compressed_annotation(original: Element) -> bytes:
    packed = _compressed(_element_as_json(original))
    _ANNOTATIONS[packed] = original
    return packed


def _element_as_json(element: Element) -> dict[str, Any]:
    return {
        element.name: [
            _element_as_json(item) if isinstance(item, Element) else item for item in element.content
        ]
    }


def _element(document: dict[str, Any]) -> Element:
    ((name, items),) = document.items()
    content = [_element(item) if isinstance(item, dict) else Attribute(*map(str, item)) for item in items]
    return Element(name, content)


def _compressed(document: object) -> bytes:
    return zlib.compress(json.dumps(document, default=lambda array: array.tolist()).encode(), 1)


def _decompressed(packed: bytes) -> Any:
    return json.loads(zlib.decompressobj().decompress(packed, limits.PRODUCT_XML_BYTES))


def _bytes(stored: Array | list[int]) -> bytes:
    return np.asarray(stored).astype(np.int8).tobytes()

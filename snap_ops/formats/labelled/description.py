"""All of a product but its pixels, as the attributes of one scalar variable.

xarray takes a scalar coordinate along through indexing and arithmetic, and into NetCDF. The attributes are
deflated JSON as arrays of bytes, which a notebook abbreviates where it would print a text whole.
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
"""So that a chain of operators parses the tables once."""


def description_attributes(product: Product) -> dict[str, Any]:
    located, original = product.geocoding, product.metadata.find(ORIGINAL)
    # The annotation is most of the tree and seldom changes, so it is packed apart.
    metadata = product.metadata.with_items(Element(ORIGINAL)) if original else product.metadata
    plain = {
        "name": product.name,
        "size": [product.width, product.height],
        "type": product.product_type,
        "bands": [[band.name, band.shape, band.expression] for band in product.bands],
        "geocoding": located and asdict(located),
        "tie_points": [asdict(grid) for grid in product.tie_points],
        "metadata": _plain(metadata),
    }
    return {
        "long_name": "The product's annotation and history",
        "format_version": FORMAT_VERSION,
        "product": np.frombuffer(_packed(plain), np.int8),
        **({"annotation": np.frombuffer(_packed_annotation(original), np.int8)} if original else {}),
    }


def described_product(variables: Mapping[str, xr.Variable], label: object) -> Product | None:
    """Its bands have only their names, shapes and expressions. It is None for another program's variables."""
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
    plain = _unpacked(_bytes(variable.attrs["product"]))
    metadata = _element(plain["metadata"])
    if metadata.find(ORIGINAL):
        packed = _bytes(variable.attrs["annotation"])
        original = _ANNOTATIONS.get(packed) or _ANNOTATIONS.setdefault(packed, _element(_unpacked(packed)))
        metadata = metadata.with_items(original)
    width, height = map(int, plain["size"])
    bands = tuple(
        Band(str(name), shape=(int(shape[0]), int(shape[1])) if shape else None, expression=str(expression))
        for name, shape, expression in plain["bands"]
    )
    geocoding, grids = _geocoding(plain["geocoding"]), tuple(map(_grid, plain["tie_points"]))
    return Product(str(plain["name"]), width, height, bands, str(plain["type"]), geocoding, grids, metadata)


def _geocoding(plain: dict[str, Any] | None) -> Geocoding | None:
    if plain is None:
        return None
    if "wkt" in plain:
        a, b, c, d, e, f = map(float, plain["transform"])
        return MapGeocoding(str(plain["wkt"]), (a, b, c, d, e, f))
    return TiePointGeocoding(_grid(plain["longitude"]), _grid(plain["latitude"]))


def _grid(plain: dict[str, Any]) -> TiePointGrid:
    return replace(TiePointGrid(**plain), values=np.array(plain["values"], float, ndmin=2))


@lru_cache(maxsize=4)
def _packed_annotation(original: Element) -> bytes:
    packed = _packed(_plain(original))
    _ANNOTATIONS[packed] = original
    return packed


def _plain(element: Element) -> dict[str, Any]:
    return {element.name: [_plain(item) if isinstance(item, Element) else item for item in element.content]}


def _element(plain: dict[str, Any]) -> Element:
    ((name, items),) = plain.items()
    return Element(name, [_element(i) if isinstance(i, dict) else Attribute(*map(str, i)) for i in items])


def _packed(plain: object) -> bytes:
    return zlib.compress(json.dumps(plain, default=lambda array: array.tolist()).encode(), 1)


def _unpacked(packed: bytes) -> Any:
    return json.loads(zlib.decompressobj().decompress(packed, limits.PRODUCT_XML_BYTES))


def _bytes(stored: Array | list[int]) -> bytes:
    return np.asarray(stored).astype(np.int8).tobytes()

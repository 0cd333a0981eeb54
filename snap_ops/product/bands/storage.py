"""The types that bands are stored in."""

from typing import Any

import numpy as np

from snap_ops.algorithms.core import Array, Image
from snap_ops.product.model import CLASS_NO_DATA, Band, Product
from snap_ops.product.sentinel1.annotation import channels


def stored_type(product: Product, band: Band) -> np.dtype[Any]:
    """Classes are bytes, but not while there are bursts: SNAP's TOPSAR-Deburst takes only int16 and float32."""
    if not band.fits_bytes:
        return np.dtype("f4")
    return np.dtype("i2" if any(channel.is_tops for channel in channels(product.metadata)) else "u1")


def as_stored(values: Image, dtype: np.dtype[Any]) -> Array:
    return np.ascontiguousarray(values if dtype.kind == "f" else np.fmin(values, CLASS_NO_DATA), dtype)

"""The data types in which bands are stored in files."""

from typing import Any

import numpy as np

from snap_ops.algorithms.core import Array, Image
from snap_ops.product.model import CLASS_NO_DATA, Band, Product
from snap_ops.product.sentinel1.annotation import channels


def stored_type(product: Product, band: Band) -> np.dtype[Any]:
    """The type for a band in a file: uint8 for classes, and float32 for all else.

    While a product has bursts, classes are int16, because SNAP's TOPSAR-Deburst takes only int16 and float32.
    """
    if not band.fits_bytes:
        return np.dtype("f4")
    has_bursts = any(channel.is_tops for channel in channels(product.metadata))
    return np.dtype("i2" if has_bursts else "u1")


def as_stored(values: Image, dtype: np.dtype[Any]) -> Array:
    """Pixels as a contiguous array of the stored type. In an integer type, NaN becomes `CLASS_NO_DATA`."""
    return np.ascontiguousarray(values if dtype.kind == "f" else np.fmin(values, CLASS_NO_DATA), dtype)

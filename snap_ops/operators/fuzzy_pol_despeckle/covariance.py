"""Reading a product's C2 covariance matrices, whether it holds them as bands or as two complex channels."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from snap_ops.algorithms.core import Image, Window
from snap_ops.algorithms.polarimetric_speckle.matrices import ELEMENTS, covariance
from snap_ops.errors import InputError, listing
from snap_ops.product import units
from snap_ops.product.model import Band, Product
from snap_ops.product.slc import ComplexPair, complex_pairs, require_one_swath

_ORDER = ("HH", "VV", "HV", "VH")  # As in SNAP, the co-polarised channel comes first.


@dataclass(frozen=True)
class Covariance:
    """A product's C2 matrices.

    `read` returns a window's `ELEMENTS` in linear power, shaped (4, rows, columns), with NaN as no-data.
    `bands` are the bands that it reads. `single_look` is true if the matrices are formed from complex
    channels.
    """

    bands: tuple[Band, ...]
    read: Callable[[Window], Image]
    single_look: bool


def find_covariance(product: Product) -> Covariance:
    """Find a product's C2 matrices. Raise `InputError` if it is not dual-polarised or has lost its phase."""
    # SNAP keeps the files' suffix in the band names of a PolSARpro folder.
    names = {band.name.lower().removesuffix(".bin"): band for band in product.bands}
    if names.keys() & {"c33", "t33"}:
        raise InputError(f"Product {product.name} holds a quad-polarised matrix; give a dual-polarised C2.")
    if names.keys() & {name.lower() for name in ELEMENTS}:
        return _of_elements(product, names)
    if pairs := complex_pairs(product):
        require_one_swath(product)
        return _of_channels(product, pairs)
    detected = any(units.declared_scale(band) for band in product.bands)
    reason = (
        "is detected, like a GRD, so the phase between its channels is lost" if detected else "has no phase"
    )
    raise InputError(
        f"Product {product.name} ({listing(product.band_names)}) {reason}; give a dual-polarised SLC with its "
        f"i and q bands or a C2 with {listing(ELEMENTS)}, or use Despeckle."
    )


def _of_elements(product: Product, names: dict[str, Band]) -> Covariance:
    if missing := [name for name in ELEMENTS if name.lower() not in names]:
        raise InputError(f"Product {product.name} lacks {listing(missing)}; a C2 needs {listing(ELEMENTS)}.")
    bands = tuple(names[name.lower()] for name in ELEMENTS)
    if wrong := [band for band in bands if units.declared_scale(band) in ("dB", "amplitude")]:
        raise InputError(f"Band {wrong[0].name} has the unit {wrong[0].unit}; a C2 must be in linear power.")
    return Covariance(bands, partial(_read_elements, product, bands), single_look=False)


def _read_elements(product: Product, bands: tuple[Band, ...], window: Window) -> Image:
    """Read the four bands of a C2 product.

    SNAP often declares 0 as each band's no-data value, although 0 is a valid element. So a missing element is
    read as 0, unless both powers are missing, or one is missing although C12 is not 0.
    """
    c2 = np.stack([product.read(band.name, window) for band in bands])
    missing = np.isnan(c2)
    if missing.any():
        uncorrelated = (missing[1:3] | (c2[1:3] == 0)).all(axis=0)
        empty = (missing[0] & missing[3]) | ((missing[0] | missing[3]) & ~uncorrelated)
        np.copyto(c2, 0, where=missing & ~empty)
    return c2


def _of_channels(product: Product, pairs: list[ComplexPair]) -> Covariance:
    found = [pair.polarisation for pair in pairs]
    if len(pairs) != 2 or len(set(found) & set(_ORDER)) != 2:
        raise InputError(
            f"Product {product.name} has the complex channels {listing(p.i.name[2:] or 'i/q' for p in pairs)}; "
            "the filter needs exactly two polarisations, such as VV and VH."
        )
    first, second = sorted(pairs, key=lambda pair: _ORDER.index(pair.polarisation))
    return Covariance((first.i, first.q, second.i, second.q), partial(_read_channels, first, second), True)


def _read_channels(first: ComplexPair, second: ComplexPair, window: Window) -> Image:
    """Form single-look matrices. A pixel that is missing in only one channel is 0 there, as in SNAP's own C2."""
    channel_1 = first.read(window)
    channel_2 = second.read(window)
    missing_1 = np.isnan(channel_1.real)
    missing_2 = np.isnan(channel_2.real)
    channel_1[missing_1 & ~missing_2] = 0
    channel_2[missing_2 & ~missing_1] = 0
    return covariance(channel_1, channel_2)

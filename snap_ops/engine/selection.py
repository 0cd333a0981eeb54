"""Choosing bands as SNAP's Speckle-Filter and Multilook do, for their stand-ins."""

from collections.abc import Sequence
from dataclasses import replace

from snap_ops.algorithms.core.scales import UNIT
from snap_ops.errors import InputError
from snap_ops.product.model import Band, Product
from snap_ops.product.units import is_complex_part


def chosen_bands(source: Product, names: Sequence[str], *, detect: bool) -> list[Band]:
    """The named bands, or by default all that are not virtual.

    With `detect`, each pair of complex parts i and q is replaced by its intensity band.
    """
    bands = [source.band(name) for name in names] or [band for band in source.bands if not band.expression]
    if detect:
        bands = [_intensity_band(source, band) for band in bands]
    return list(dict.fromkeys(bands))


def _intensity_band(source: Product, band: Band) -> Band:
    if not is_complex_part(band):
        return band
    name = f"Intensity{band.name[1:]}"
    if name not in source.band_names:
        raise InputError(f"Band {band.name} is complex and the product has no {name}; keep that band in it.")
    return source.band(name)


EXTRA_UNIT = replace(
    UNIT, description="Not in SNAP. What the pixels are, if a band neither says nor shows it."
)
"""SNAP's operators have no `unit`. The stand-ins take it because errors about a band's scale advise setting it."""

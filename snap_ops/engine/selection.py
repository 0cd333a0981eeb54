"""Which bands SNAP's Speckle-Filter and Multilook take."""

from collections.abc import Sequence
from dataclasses import replace

from snap_ops.algorithms.core.scales import UNIT
from snap_ops.errors import InputError
from snap_ops.product.model import Band, Product
from snap_ops.product.units import is_complex_part


def chosen_bands(source: Product, names: Sequence[str], *, detect: bool) -> list[Band]:
    """The named bands, by default the stored ones. With `detect`, each i and q pair becomes its intensity."""
    bands = [source.band(name) for name in names] or [b for b in source.bands if not b.expression]
    return list(dict.fromkeys(_detected(source, band) if detect else band for band in bands))


def _detected(source: Product, band: Band) -> Band:
    if not is_complex_part(band):
        return band
    name = f"Intensity{band.name[1:]}"
    if name not in source.band_names:
        raise InputError(f"Band {band.name} is complex and the product has no {name}; keep that band in it.")
    return source.band(name)


EXTRA_UNIT = replace(
    UNIT, description="Not in SNAP. What the pixels are, if a band neither says nor shows it."
)
"""For stand-ins, so that the advice to set `unit` can be followed."""

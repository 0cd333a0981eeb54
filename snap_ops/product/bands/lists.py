"""Lists of bands as Graph Builder leaves them: it fills in all bands unasked, and keeps them for the next product."""

import re
from collections.abc import Sequence

from snap_ops.product import units
from snap_ops.product.model import Band, Product

_CHANNEL = re.compile(r"(?<=_)(?:(?P<swath>[IE]W\d)|(?P<co>HH|VV)|(?P<cross>HV|VH))(?=_|$)")


def named_bands(product: Product, names: Sequence[str]) -> list[Band]:
    """A list of all bands still means all after a change of subswath or of polarisations."""
    if (len(names) > 1 or any(map(_has_swath, names))) and _kinds(names) == _kinds(product.band_names):
        return list(product.bands)
    bands = [product.band(name) for name in names]
    # The open panel drops the names that are gone. No one would choose the rest, classes and all.
    dropped = [band.name for band in product.bands if band not in bands]
    is_rest = all(map(_has_swath, dropped)) or (len(bands) > 2 and all(map(_CHANNEL.search, dropped)))
    return list(product.bands) if is_rest and any(band.is_classes for band in bands) else bands


def _has_swath(name: str) -> bool:
    return bool(units.swath(Band(name)))


def _kinds(names: Sequence[str]) -> list[str]:
    return sorted(_CHANNEL.sub(lambda match: str(match.lastgroup), name) for name in names)

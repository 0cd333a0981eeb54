"""Resolves the lists of bands that SNAP's Graph Builder leaves in a graph.

Graph Builder fills in all bands without being asked, and keeps that list when the graph is given another product.
Such a list must still mean "all bands".
"""

import re
from collections.abc import Sequence

from snap_ops.product import units
from snap_ops.product.model import Band, Product

_CHANNEL = re.compile(r"(?<=_)(?:(?P<swath>[IE]W\d)|(?P<co>HH|VV)|(?P<cross>HV|VH))(?=_|$)")


def named_bands(product: Product, names: Sequence[str]) -> list[Band]:
    """The bands that a list of names stands for. A list of all bands of another subswath or polarisation means all."""
    may_list_all = len(names) > 1 or any(map(_has_swath, names))
    if may_list_all and _generic_names(names) == _generic_names(product.band_names):
        return list(product.bands)
    bands = [product.band(name) for name in names]
    # An open panel of Graph Builder drops the names that the new product lacks, which are those with a subswath
    # or a polarisation. If what is left includes a class band, no user chose it, and it also means all bands.
    unlisted = [band.name for band in product.bands if band not in bands]
    only_swaths_unlisted = all(map(_has_swath, unlisted))
    only_channels_unlisted = len(bands) > 2 and all(map(_CHANNEL.search, unlisted))
    if (only_swaths_unlisted or only_channels_unlisted) and any(band.is_classes for band in bands):
        return list(product.bands)
    return bands


def _has_swath(name: str) -> bool:
    return bool(units.swath(Band(name)))


def _generic_names(names: Sequence[str]) -> list[str]:
    """The names without their particular channel, sorted: i_IW1_VV and i_IW2_HH both become i_swath_co."""
    return sorted(_CHANNEL.sub(lambda match: str(match.lastgroup), name) for name in names)

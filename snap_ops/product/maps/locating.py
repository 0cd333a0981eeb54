"""Where a product's pixels lie at sea level."""

from dataclasses import replace
from functools import partial

from snap_ops.errors import InputError
from snap_ops.product.geometry.geocoding import MapGeocoding
from snap_ops.product.metadata import ORIGINAL, Element
from snap_ops.product.model import Product
from snap_ops.product.overlays.layers import moved_layers
from snap_ops.product.sentinel1.annotation import annotated_or_none, channels
from snap_ops.product.sentinel1.deburst import Deburst


def located_at_sea(product: Product) -> Product:
    """Take the tie points from the annotation: SNAP's own are interpolated in degrees, and lie on hills.

    An SLC's bursts overlap, so they are joined first.
    """
    found = next(filter(None, (annotated_or_none(product, band) for band in product.bands)), None)
    if found is None:
        joined = product.went_through("TOPSAR-Deburst")
        if any(c.bursts for c in channels(product.metadata)) and not (
            joined or isinstance(product.geocoding, MapGeocoding)
        ):
            raise InputError(
                "The product's bursts overlap, and cannot be joined once it is multilooked; leave Multilook out and "
                "give --pixel-size, or run SNAP's TOPSAR-Deburst first."
            )
        return product
    deburst, with_bursts = Deburst.of(product, found), product.frame
    if found.channel.bursts:
        bands = tuple(
            replace(b, pixels=partial(deburst.read, partial(product.read, b.name))) for b in product.bands
        )
        product = replace(
            product,
            height=deburst.window.height,
            bands=bands,
            metadata=product.metadata.with_items(Element(ORIGINAL)),
        )
    product = replace(product, geocoding=deburst.geocoding(found))
    layers = moved_layers(product.layers, with_bursts, product.frame, deburst.joined_positions)
    return replace(product, layers=layers)

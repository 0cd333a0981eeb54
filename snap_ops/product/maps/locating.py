"""Geocoding a Sentinel-1 product at sea level, in preparation for a map."""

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
    """The product with a geocoding at sea level, made from its annotation. An SLC is debursted as well.

    SNAP's own tie points will not do: they are interpolated in degrees, and lie at the height of the terrain.
    A product that has no usable annotation is returned as it is.
    """
    annotations = (annotated_or_none(product, band) for band in product.bands)
    annotation = next(filter(None, annotations), None)
    if annotation is None:
        _refuse_overlapping_bursts(product)
        return product
    deburst = Deburst.of(product, annotation)
    original_frame = product.frame
    if annotation.channel.bursts:
        product = _debursted(product, deburst)
    product = replace(product, geocoding=deburst.geocoding(annotation))
    layers = moved_layers(product.layers, original_frame, product.frame, deburst.joined_positions)
    return replace(product, layers=layers)


def _refuse_overlapping_bursts(product: Product) -> None:
    is_debursted = product.was_processed_by("TOPSAR-Deburst") or isinstance(product.geocoding, MapGeocoding)
    has_bursts = any(channel.bursts for channel in channels(product.metadata))
    if has_bursts and not is_debursted:
        raise InputError(
            "The product's bursts overlap, and cannot be joined once it is multilooked; leave Multilook out and "
            "give the map a larger pixel size, or run SNAP's TOPSAR-Deburst first."
        )


def _debursted(product: Product, deburst: Deburst) -> Product:
    """The product with its bursts joined, and without the annotation, which no longer describes its rows."""
    bands = []
    for band in product.bands:
        read_with_bursts = partial(product.read, band.name)
        bands.append(replace(band, pixels=partial(deburst.read, read_with_bursts)))
    metadata = product.metadata.with_items(Element(ORIGINAL))
    return replace(product, height=deburst.window.height, bands=tuple(bands), metadata=metadata)

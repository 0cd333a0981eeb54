"""Fitting a description to the variables that it came with, which may have been cropped since.

xarray cuts coordinates with the bands: a map's own, or else `row` and `column`, the original image's pixels.
A map cannot have those two, since rioxarray would then fail to reproject it.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from snap_ops.algorithms.core import Array, Window
from snap_ops.errors import InputError
from snap_ops.formats.labelled.axes import COLUMN, ROW
from snap_ops.formats.labelled.groups import is_numeric
from snap_ops.formats.labelled.images import LabelledImage
from snap_ops.formats.labelled.values import floats
from snap_ops.formats.safe.split import one_swath
from snap_ops.product import units
from snap_ops.product.geometry.cropping import Crop
from snap_ops.product.geometry.geocoding import MapGeocoding
from snap_ops.product.history import placement
from snap_ops.product.model import Band, Product


def grid_suffix(band: Band) -> str:
    """What tells the coordinates of a band with its own size, such as a subswath, from the product's."""
    return f"_{units.swath(band) or 'x'.join(map(str, band.shape))}" if band.shape else ""


def is_north_up(product: Product) -> bool:
    located = product.geocoding
    return isinstance(located, MapGeocoding) and not located.is_turned


def axis_steps(product: Product) -> tuple[tuple[float, float], tuple[float, float]]:
    """The first coordinate and the step, down and across."""
    if is_north_up(product) and isinstance(product.geocoding, MapGeocoding):
        a, _, c, _, e, f = product.geocoding.transform
        return (f + e / 2, e), (c + a / 2, a)
    place = placement(product.metadata)
    return (place.y, place.step_y), (place.x, place.step_x)


def fitted(described: Product, images: Sequence[LabelledImage]) -> Product | None:
    """The description on the images' grid, or None if that is no crop of its own."""
    grids = {grid_suffix(band): band.shape or described.window.shape for band in described.bands}
    crops: dict[str, Crop] = {}
    for image in {image.dimensions: image for image in images}.values():
        found = ((suffix, _crop(described, shape, suffix, image)) for suffix, shape in grids.items())
        suffix, crop = next(((suffix, crop) for suffix, crop in found if crop), ("", None))
        if crop is None:
            return None
        crops[suffix] = crop
    if all(crop.is_whole for crop in crops.values()):
        return described
    (suffix, crop), *others = crops.items()
    if others:
        raise InputError("A crop of several subswaths has no grid; first select one with TOPSAR-Split.")
    if suffix:
        own = [band for band in described.bands if grid_suffix(band) == suffix]
        if not units.swath(own[0]):
            return None
        described = one_swath(described, own)
    return replace(crop, source=described).product(described.bands, Band.computed).with_bands(described.bands)


def _crop(product: Product, shape: tuple[int, int], suffix: str, image: LabelledImage) -> Crop | None:
    spans = []
    names = image.dimensions if is_north_up(product) else (ROW + suffix, COLUMN + suffix)
    for name, dimension, (first, step), size in zip(
        names, image.dimensions, axis_steps(product), shape, strict=True
    ):
        axis = image.group.variables.get(name)
        if axis is None or axis.dims != (dimension,) or not is_numeric(axis):
            return None
        if not (span := _span((floats(name, axis) - first) / step, size)):
            return None
        spans.append(span)
    rows, columns = spans
    region = Window(columns.start, rows.start, columns.stop - columns.start, rows.stop - rows.start)
    return Crop(replace(product, width=shape[1], height=shape[0]), region, columns.step, rows.step)


def _span(at: Array, size: int) -> range | None:
    """The rising, evenly spaced pixels of an axis that positions stand for, if they do."""
    if not (at.size and np.isfinite(at).all()):
        return None
    span = range(round(at[0]), round(at[-1]) + 1, max(round(at[1] - at[0]), 1) if at.size > 1 else 1)
    is_inside = span.start >= 0 and span.stop <= size
    return span if is_inside and len(span) == at.size and np.abs(at - span).max() < 1e-6 else None

"""Matching a product's stored description (see `description`) to variables that may have been cropped since.

xarray crops coordinates together with the bands, so the coordinates show which pixels are left. A north-up map
has its map coordinates for this. Any other image has `row` and `column`, the pixel numbers of the original image.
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
from snap_ops.formats.labelled.values import read_floats
from snap_ops.formats.safe.split import one_swath
from snap_ops.product import units
from snap_ops.product.geometry.cropping import Crop
from snap_ops.product.geometry.geocoding import MapGeocoding
from snap_ops.product.history import placement
from snap_ops.product.model import Band, Product


def grid_suffix(band: Band) -> str:
    """Return the suffix of the dimensions and coordinates of a band that has its own size.

    It is the subswath, as in "_IW1", or else the shape, as in "_300x400". Other bands have an empty suffix.
    """
    if not band.shape:
        return ""
    grid_name = units.swath(band) or "x".join(map(str, band.shape))
    return f"_{grid_name}"


def is_north_up(product: Product) -> bool:
    """Whether the product is a map whose rows and columns run along the axes of its coordinate system."""
    geocoding = product.geocoding
    return isinstance(geocoding, MapGeocoding) and not geocoding.is_rotated


def axis_steps(product: Product) -> tuple[tuple[float, float], tuple[float, float]]:
    """Return (first coordinate, step) for the rows and then for the columns.

    For a north-up map these are map coordinates of pixel centres. Otherwise they are the original image's pixels.
    """
    if is_north_up(product) and isinstance(product.geocoding, MapGeocoding):
        step_x, _, edge_x, _, step_y, edge_y = product.geocoding.transform
        return (edge_y + step_y / 2, step_y), (edge_x + step_x / 2, step_x)
    place = placement(product.metadata)
    return (place.y, place.step_y), (place.x, place.step_x)


def cropped_to_images(described: Product, images: Sequence[LabelledImage]) -> Product | None:
    """Crop the described product to the grid of the images.

    Return None if that grid is not a crop of the described one, as after a flip or a resampling.
    """
    crops = _crops_by_grid(described, images)
    if crops is None:
        return None
    if all(crop.is_whole for crop in crops.values()):
        return described
    if len(crops) > 1:
        raise InputError("A crop of several subswaths has no grid; first select one with TOPSAR-Split.")
    suffix, crop = crops.popitem()
    if suffix:
        swath_bands = [band for band in described.bands if grid_suffix(band) == suffix]
        if not units.swath(swath_bands[0]):
            return None
        described = one_swath(described, swath_bands)
    cropped = replace(crop, source=described).product(described.bands, Band.computed)
    return cropped.with_bands(described.bands)


def _crops_by_grid(described: Product, images: Sequence[LabelledImage]) -> dict[str, Crop] | None:
    """Return the crop of each described grid, by its suffix, or None if some image is a crop of none of them."""
    shapes = {grid_suffix(band): band.shape or described.window.shape for band in described.bands}
    one_image_per_grid = {image.dimensions: image for image in images}
    crops: dict[str, Crop] = {}
    for image in one_image_per_grid.values():
        for suffix, shape in shapes.items():
            if crop := _crop(described, shape, suffix, image):
                crops[suffix] = crop
                break
        else:
            return None
    return crops


def _crop(product: Product, shape: tuple[int, int], suffix: str, image: LabelledImage) -> Crop | None:
    """Return the crop that gives the image from the grid of this shape and suffix, or None if there is none."""
    spans = []
    names = image.dimensions if is_north_up(product) else (ROW + suffix, COLUMN + suffix)
    for name, dimension, (first, step), size in zip(
        names, image.dimensions, axis_steps(product), shape, strict=True
    ):
        axis = image.group.variables.get(name)
        if axis is None or axis.dims != (dimension,) or not is_numeric(axis):
            return None
        span = _span((read_floats(name, axis) - first) / step, size)
        if not span:
            return None
        spans.append(span)
    rows, columns = spans
    region = Window(columns.start, rows.start, columns.stop - columns.start, rows.stop - rows.start)
    return Crop(replace(product, width=shape[1], height=shape[0]), region, columns.step, rows.step)


def _span(positions: Array, size: int) -> range | None:
    """Return pixel positions as a range, or None unless they are rising, evenly spaced integers below `size`."""
    if not (positions.size and np.isfinite(positions).all()):
        return None
    step = max(round(positions[1] - positions[0]), 1) if positions.size > 1 else 1
    span = range(round(positions[0]), round(positions[-1]) + 1, step)
    if span.start < 0 or span.stop > size or len(span) != positions.size:
        return None
    return span if np.abs(positions - span).max() < 1e-6 else None

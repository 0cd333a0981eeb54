"""Building a product from groups of labelled arrays. The images that share one grid become its bands."""

import logging
import math
from collections.abc import Sequence
from dataclasses import replace
from pathlib import PurePosixPath

import numpy as np
from pyproj import CRS

from snap_ops.errors import InputError, listing
from snap_ops.formats import limits
from snap_ops.formats.labelled import description, maps
from snap_ops.formats.labelled.bands import Layer, bands_of, layers_of
from snap_ops.formats.labelled.crs import GeoreferencingError
from snap_ops.formats.labelled.fit import cropped_to_images
from snap_ops.formats.labelled.groups import Group, with_inheritance
from snap_ops.formats.labelled.images import LabelledImage, find_images
from snap_ops.formats.labelled.place import find_georeferencing
from snap_ops.formats.labelled.times import attribute_period, layer_period
from snap_ops.product import units
from snap_ops.product.geometry.geocoding import MapGeocoding
from snap_ops.product.history import EDITED, RESAMPLED, with_mark
from snap_ops.product.model import Product
from snap_ops.product.times import Period, has_acquisition_times, with_acquisition

log = logging.getLogger(__name__)

_MAX_LISTED_NAMES = 8  # in one notice
_SERIES_SECONDS = 600  # layers that start further apart than this are different acquisitions


def product_of(name: str, groups: Sequence[Group], label: object) -> Product:
    """Build a product whose pixels are read on demand. `label` names the file or the Dataset in messages.

    If the variables come from snap-ops and are at most cropped, their stored description gives the geocoding and
    the annotation. Otherwise the image is georeferenced from its coordinates.
    """
    groups = with_inheritance(groups)
    descriptions = {group: description.described_product(group.variables, label) for group in groups}
    images = [
        image
        for group, described in descriptions.items()
        for image in find_images(group, described.band_names if described else ())
    ]
    if not images:
        names = [name for group in groups for name in group.variables]
        raise InputError(
            f"{label} holds no image of rows and columns; its variables are {_short_listing(names)}."
        )
    main = main_image(images)
    described = descriptions[main.group]
    kept = [image for image in images if image.has_grid_of(main)]
    limits.check_raster(label, *main.shape[::-1], sum(image.layer_count for image in kept))
    # A described product may have bands of several sizes in one group, such as the subswaths of an SLC.
    with_other_sizes = [image for image in images if image.group is main.group or image in kept]
    if described and (product := cropped_to_images(described, with_other_sizes)):
        kept = with_other_sizes
        product = _on_stated_map(product, main)
    else:
        place = find_georeferencing(main, groups, label)
        product = Product(name, *main.shape[::-1], (), geocoding=place.geocoding, tie_points=place.tie_points)
        images = [image for image in images if not any(image.variable is used for used in place.variables)]
        if described:  # the annotation is kept, but marked as no longer matching the pixels
            metadata = with_mark(described.metadata, RESAMPLED)
            product = replace(
                product, name=described.name, product_type=described.product_type, metadata=metadata
            )
    if described and not all(image.name in image.group.untouched for image in kept):
        product = replace(product, metadata=with_mark(product.metadata, EDITED))
    if left_out := [_path(image) for image in images if image not in kept]:
        log.warning(
            "%s has images on other grids than %s, which are left out: %s.",
            label,
            _path(main),
            _short_listing(left_out),
        )
    return _with_bands(product, layers_of(kept), label)


def main_image(images: Sequence[LabelledImage]) -> LabelledImage:
    """Choose the image whose grid becomes the product's.

    It is the largest image of backscatter with a known polarisation, or else the largest of all. Among equals,
    the first is taken.
    """

    def rank(image: LabelledImage) -> tuple[bool, int]:
        is_polarised = 0 < image.layer_count <= limits.RASTER_BANDS and any(
            units.polarisation(layer.band) and units.is_backscatter(layer.band)
            for layer in layers_of([image])
        )
        return is_polarised, math.prod(image.shape)

    return max(images, key=rank)


def _on_stated_map(product: Product, main: LabelledImage) -> Product:
    """Use a map's current coordinates and CRS, which the user may have corrected since it was described."""
    described = product.geocoding
    if not isinstance(described, MapGeocoding):
        return product
    try:
        current = maps.from_axes(main)
    except GeoreferencingError:
        return product
    if not isinstance(current, MapGeocoding):
        return product
    has_same_transform = np.allclose(described.transform, current.transform, rtol=1e-9, atol=0)
    if has_same_transform and CRS(described.wkt) == CRS(current.wkt):
        return product
    return replace(product, geocoding=current)


def _with_bands(product: Product, layers: Sequence[Layer], label: object) -> Product:
    """Give the product the layers as its bands, and their acquisition times."""
    # A virtual band keeps its expression only while the bands that the expression names are still there.
    dropped = set(product.band_names) - {layer.band.name for layer in layers}
    expressions = {
        band.name: band.expression
        for band in product.bands
        if not any(name in band.expression for name in dropped)
    }
    bands = []
    periods = {}
    for layer, band in bands_of(layers, label):
        shape = None if layer.image.shape == product.window.shape else layer.image.shape
        bands.append(replace(band, shape=shape, expression=expressions.get(band.name, band.expression)))
        if period := layer_period(layer):
            periods[band.name] = period
    if periods:
        product = _with_times(product, periods, layers[0], label)
    return product.with_bands(bands)


def _with_times(product: Product, periods: dict[str, Period], first_layer: Layer, label: object) -> Product:
    """Record the bands' acquisition periods. A described product keeps its own, unless dates were stacked."""
    starts = [period.start for period in periods.values()]
    is_series = (max(starts) - min(starts)).total_seconds() > _SERIES_SECONDS
    if is_series:
        dated = [f"{name} of {period.start:%Y-%m-%d %H:%M}" for name, period in periods.items()]
        log.warning("%s holds several dates, each as bands of its own: %s.", label, _short_listing(dated))
    elif has_acquisition_times(product.metadata):
        return product
    first_period = next(iter(periods.values()))
    band_periods = periods if is_series else {}
    metadata = with_acquisition(product.metadata, first_period, band_periods, attribute_period(first_layer))
    return replace(product, metadata=metadata)


def _path(image: LabelledImage) -> str:
    return str(PurePosixPath(image.group.path, image.name)).removeprefix("/")


def _short_listing(names: Sequence[str]) -> str:
    more = f" and {len(names) - _MAX_LISTED_NAMES} more" if len(names) > _MAX_LISTED_NAMES else ""
    return listing(names[:_MAX_LISTED_NAMES]) + more

"""A product from groups of labelled arrays. The images on one grid become its bands."""

import logging
import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import PurePosixPath

import numpy as np
from pyproj import CRS

from snap_ops.errors import InputError, listing
from snap_ops.formats import limits
from snap_ops.formats.labelled import description, maps
from snap_ops.formats.labelled.bands import Layer, bands_of, layers_of
from snap_ops.formats.labelled.crs import UnplacedError
from snap_ops.formats.labelled.fit import fitted
from snap_ops.formats.labelled.groups import Group, with_inheritance
from snap_ops.formats.labelled.images import LabelledImage, find_images
from snap_ops.formats.labelled.place import place_of
from snap_ops.formats.labelled.times import attribute_period, layer_period
from snap_ops.product import units
from snap_ops.product.geometry.geocoding import MapGeocoding
from snap_ops.product.history import EDITED, RESAMPLED, with_mark
from snap_ops.product.model import Product
from snap_ops.product.times import has_acquisition_times, with_acquisition

log = logging.getLogger(__name__)

_LISTED = 8  # names in a notice


def product_of(name: str, groups: Sequence[Group], label: object) -> Product:
    """`label` names the file or the Dataset in errors and notices."""
    groups = with_inheritance(groups)
    descriptions = {group: description.described_product(group.variables, label) for group in groups}
    images = [
        image
        for group, described in descriptions.items()
        for image in find_images(group, described.band_names if described else ())
    ]
    if not images:
        names = [name for group in groups for name in group.variables]
        raise InputError(f"{label} holds no image of rows and columns; its variables are {_some(names)}.")
    main = main_image(images)
    described = descriptions[main.group]
    kept = [image for image in images if image.has_grid_of(main)]
    limits.check_raster(label, *main.shape[::-1], sum(image.layer_count for image in kept))
    own = [image for image in images if image.group is main.group or image in kept]
    if described and (product := fitted(described, own)):
        kept = own
        product = _on_stated_map(product, main)
    else:
        place = place_of(main, groups, label)
        product = Product(name, *main.shape[::-1], (), geocoding=place.geocoding, tie_points=place.tie_points)
        images = [image for image in images if not any(image.variable is used for used in place.variables)]
        if described:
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
            _some(left_out),
        )
    return _with_bands(product, layers_of(kept), label)


def main_image(images: Sequence[LabelledImage]) -> LabelledImage:
    """The largest of those that have a polarisation, or else of all. Among equals it is the first."""

    def rank(image: LabelledImage) -> tuple[bool, int]:
        is_polarised = 0 < image.layer_count <= limits.RASTER_BANDS and any(
            units.polarisation(layer.band) and units.is_backscatter(layer.band)
            for layer in layers_of([image])
        )
        return is_polarised, math.prod(image.shape)

    return max(images, key=rank)


def _on_stated_map(product: Product, main: LabelledImage) -> Product:
    """A map's coordinates or system may have been corrected since it was described."""
    old = product.geocoding
    with suppress(UnplacedError):
        if isinstance(old, MapGeocoding) and isinstance(new := maps.from_axes(main), MapGeocoding):
            is_same = np.allclose(old.transform, new.transform, rtol=1e-9, atol=0) and CRS(old.wkt) == CRS(
                new.wkt
            )
            return product if is_same else replace(product, geocoding=new)
    return product


def _with_bands(product: Product, layers: Sequence[Layer], label: object) -> Product:
    """A described band stays derived from others only while those are there."""
    gone = set(product.band_names) - {layer.band.name for layer in layers}
    expressions = {
        band.name: band.expression
        for band in product.bands
        if not any(name in band.expression for name in gone)
    }
    bands = []
    periods = {}
    for layer, band in bands_of(layers, label):
        shape = None if layer.image.shape == product.window.shape else layer.image.shape
        bands.append(replace(band, shape=shape, expression=expressions.get(band.name, band.expression)))
        if period := layer_period(layer):
            periods[band.name] = period
    # A described product knows its time, unless several have been stacked.
    starts = sorted({period.start for period in periods.values()})
    is_series = len(starts) > 1 and (starts[-1] - starts[0]).total_seconds() > 600
    if is_series:
        dated = [f"{name} of {period.start:%Y-%m-%d %H:%M}" for name, period in periods.items()]
        log.warning("%s holds several dates, each as bands of its own: %s.", label, _some(dated))
    if periods and (is_series or not has_acquisition_times(product.metadata)):
        first = next(iter(periods.values()))
        metadata = with_acquisition(
            product.metadata, first, periods if is_series else {}, attribute_period(layers[0])
        )
        product = replace(product, metadata=metadata)
    return product.with_bands(bands)


def _path(image: LabelledImage) -> str:
    return str(PurePosixPath(image.group.path, image.name)).removeprefix("/")


def _some(names: Sequence[str]) -> str:
    more = f" and {len(names) - _LISTED} more" if len(names) > _LISTED else ""
    return listing(names[:_LISTED]) + more

"""Converting one of SNAP's products into the `Product` that an operator reads."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from threading import Lock
from typing import Any

import numpy as np
from numpy.typing import NDArray

from snap_ops.algorithms.core import Image, Pixels, Window
from snap_ops.errors import InputError
from snap_ops.formats.reader import open_product
from snap_ops.product import units
from snap_ops.product.bands.naming import is_unnamed
from snap_ops.product.metadata import Element
from snap_ops.product.model import Band, ClassLabel, Product
from snap_ops.product.times import has_acquisition_times, tagged_period, with_acquisition
from snap_ops.snap.bridge import java
from snap_ops.snap.bridge.geocoding import geocoding_of, tie_points_of
from snap_ops.snap.bridge.java import Java
from snap_ops.snap.bridge.layers import layers_of, masks_of
from snap_ops.snap.bridge.metadata import MetadataBridge


class SnapPixels:
    """Reads windows of one of SNAP's bands as float32, with NaN as no-data.

    It takes the raw samples, and applies scaling and no-data itself: SNAP's own way is a hundred times slower.
    `context` is the Java operator through which the tiles are requested.
    """

    def __init__(self, context: Java, band: Java) -> None:
        self.context = context
        self.band = band
        self._dtype = np.dtype(java.ProductData.getTypeString(band.getDataType()))
        self._scaling = (
            (band.getScalingFactor(), band.getScalingOffset()) if band.isScalingApplied() else None
        )
        self._logarithmic = band.isLog10Scaled()
        self._no_data = band.getNoDataValue() if band.isNoDataValueUsed() else np.nan
        self._masked = bool((band.getValidPixelExpression() or "").strip())
        self.is_unmodified = not (self._masked or band.getProduct().isModified())
        """Whether the band is still as its node made it, so that a shortcut gives the same pixels."""
        self.shortcut: Pixels | None = None
        """A reader that replaces SNAP's. See the module `shortcuts`."""
        self._choose_reader: Callable[[Pixels], Pixels] | None = None
        self._lock = Lock()

    def offer_shortcut(self, choose: Callable[[Pixels], Pixels]) -> None:
        """When the band is first read, call `choose` with SNAP's reader, and use the reader that it returns."""
        self._choose_reader = choose

    def __call__(self, window: Window) -> Image:
        if self._choose_reader:
            with self._lock:
                self.shortcut = self.shortcut or self._choose_reader(self._from_snap)
        read = self.shortcut or self._from_snap
        return read(window)

    def _from_snap(self, window: Window) -> Image:
        raw = self._raw(window)
        if self._scaling is None:
            values = raw.astype(np.float32)
        else:
            factor, offset = self._scaling
            scaled = raw.astype(np.float64) * factor + offset
            values = (10**scaled if self._logarithmic else scaled).astype(np.float32)
        if not np.isnan(self._no_data):
            np.copyto(values, np.nan, where=raw == self._no_data)
        if raw.dtype.kind == "f":
            np.copyto(values, np.nan, where=np.isinf(values))
        if self._masked:
            values[self._mask(window) == 0] = np.nan
        return values

    def _raw(self, window: Window) -> NDArray[Any]:
        tile = self.context.getSourceTile(self.band, _rectangle(window))
        return java.values_of(tile.getRawSamples().getElems(), self._dtype).reshape(window.shape)

    def _mask(self, window: Window) -> NDArray[Any]:
        raster = self.band.getValidMaskImage().getData(_rectangle(window))
        elements = raster.getDataElements(*map(int, window), None)
        return java.values_of(elements, np.uint8).reshape(window.shape)


def source_product(
    context: Java, product: Java, metadata: MetadataBridge, expected_layers: Iterable[str] = ()
) -> Product:
    """Our form of SNAP's `product`. Its pixels are requested through the Java operator `context` when read.

    `expected_layers` names vector layers that an earlier node has yet to add: see `layers_of`.
    """
    width = product.getSceneRasterWidth()
    height = product.getSceneRasterHeight()
    ours = Product(
        product.getName(),
        width,
        height,
        tuple(_band(SnapPixels(context, band), (height, width)) for band in product.getBands()),
        product.getProductType(),
        geocoding_of(product),
        tie_points_of(product),
        _with_times(metadata.from_snap(product.getMetadataRoot()), product),
        masks=tuple(masks_of(product)),
        description=product.getDescription() or "",
    )
    ours = replace(ours, layers=layers_of(product, ours.frame, expected_layers))
    return _with_gdal_labels(ours, product.getFileLocation())


def _with_times(metadata: Element, product: Java) -> Element:
    """Add the product's start and end time to metadata that lack them, as those of a non-SAR reader do."""
    if has_acquisition_times(metadata):
        return metadata
    times = {"start_time": product.getStartTime(), "end_time": product.getEndTime()}
    texts = {key: time.format() for key, time in times.items() if time}
    return with_acquisition(metadata, tagged_period(texts))


def _with_gdal_labels(product: Product, file: Java) -> Product:
    """Label unnamed bands by opening the file with our own reader. SNAP's miss the names and tags of GDAL."""
    if file is None or not all(map(is_unnamed, product.bands)):
        return product
    try:
        known = open_product(file.getPath())
    except InputError:
        return product
    known_bands = {f"band_{number}": band for number, band in enumerate(known.bands, 1)}
    bands = []
    for band in product.bands:
        ours = known_bands.get(band.name)
        if ours and (ours.unit or not is_unnamed(ours)):
            bands.append(replace(units.read_as(band, units.label(ours)), unit=band.unit or ours.unit))
        else:
            bands.append(band)
    return product.with_bands(bands)


def _band(pixels: SnapPixels, scene_shape: tuple[int, int]) -> Band:
    band = pixels.band
    shape = band.getRasterHeight(), band.getRasterWidth()
    virtual = java.cast(band, java.VirtualBand)
    return Band(
        band.getName(),
        band.getUnit() or "",
        band.getDescription() or "",
        classes_of(band),
        pixels,
        None if shape == scene_shape else shape,
        virtual.getExpression() if virtual else "",
    )


def classes_of(band: Java) -> tuple[ClassLabel, ...]:
    """The value, name and colour of each class in the index coding of one of SNAP's bands."""
    coding = band.getIndexCoding()
    info = band.getImageInfo()
    if coding is None:
        return ()
    points = info.getColorPaletteDef().getPoints() if info else []
    colours = {int(point.getSample()): point.getColor() for point in points}
    labels = []
    for name in coding.getIndexNames():
        value = coding.getIndexValue(name)
        colour = colours.get(value, java.Color.GRAY)
        labels.append(ClassLabel(value, name, (colour.getRed(), colour.getGreen(), colour.getBlue())))
    return tuple(labels)


def _rectangle(window: Window) -> Java:
    return java.Rectangle(*map(int, window))

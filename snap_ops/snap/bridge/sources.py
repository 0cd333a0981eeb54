"""SNAP's products as an operator sees them."""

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
    """Reads one of SNAP's bands. It takes raw samples, as SNAP's own masking is a hundred times slower."""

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
        self.is_plain = not (self._masked or band.getProduct().isModified())
        """Whether the band is as its node made it, so that a `shortcut` can stand for it."""
        self.shortcut: Pixels | None = None
        self._offer: Callable[[Pixels], Pixels] | None = None
        self._lock = Lock()

    def offer(self, choose: Callable[[Pixels], Pixels]) -> None:
        """Let `choose` find the shortcut, given SNAP's own pixels, when the band is first read."""
        self._offer = choose

    def __call__(self, window: Window) -> Image:
        if self._offer:
            with self._lock:
                self.shortcut = self.shortcut or self._offer(self._from_snap)
        return (self.shortcut or self._from_snap)(window)

    def _from_snap(self, window: Window) -> Image:
        raw = self._raw(window)
        if self._scaling is None:
            values = raw.astype(np.float32)
        else:
            scaled = raw.astype(np.float64) * self._scaling[0] + self._scaling[1]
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
    """The product, with pixels that are pulled through the operator `context`. See `layers_of`."""
    width, height = product.getSceneRasterWidth(), product.getSceneRasterHeight()
    ours = Product(
        product.getName(),
        width,
        height,
        tuple(_band(SnapPixels(context, band), (height, width)) for band in product.getBands()),
        product.getProductType(),
        geocoding_of(product),
        tie_points_of(product),
        _dated(metadata.from_snap(product.getMetadataRoot()), product),
        masks=tuple(masks_of(product)),
        description=product.getDescription() or "",
    )
    ours = replace(ours, layers=layers_of(product, ours.frame, expected_layers))
    return _labelled(ours, product.getFileLocation())


def _dated(metadata: Element, product: Java) -> Element:
    """A product that is not from a SAR reader may still have a start and an end time."""
    if has_acquisition_times(metadata):
        return metadata
    times = {"start_time": product.getStartTime(), "end_time": product.getEndTime()}
    return with_acquisition(
        metadata, tagged_period({key: time.format() for key, time in times.items() if time})
    )


def _labelled(product: Product, file: Java) -> Product:
    """SNAP's readers miss GDAL's names and tags, so unnamed bands take their labels from our own."""
    if file is None or not all(map(is_unnamed, product.bands)):
        return product
    try:
        known = open_product(file.getPath())
    except InputError:
        return product
    labels = {f"band_{number}": band for number, band in enumerate(known.bands, 1)}
    return product.with_bands(
        replace(units.read_as(band, units.label(ours)), unit=band.unit or ours.unit)
        if (ours := labels.get(band.name)) and (ours.unit or not is_unnamed(ours))
        else band
        for band in product.bands
    )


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
    coding, info = band.getIndexCoding(), band.getImageInfo()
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

"""Converting an operator's target `Product` into one of SNAP's products, and filling its tiles."""

import math
import re

import numpy as np

from snap_ops.algorithms.kernel import Image
from snap_ops.product.bands.storage import as_stored, stored_type
from snap_ops.product.model import CLASS_NO_DATA, Band, ClassLabel, Product
from snap_ops.product.overlays.display import NO_DATA_COLOUR, palette
from snap_ops.product.overlays.layers import BUILT_INTO_SNAP
from snap_ops.snap.bridge import java
from snap_ops.snap.bridge.geocoding import extend_tie_points, georeference
from snap_ops.snap.bridge.java import Java
from snap_ops.snap.bridge.layers import add_layers, add_masks, remove_layer
from snap_ops.snap.bridge.metadata import MetadataBridge
from snap_ops.snap.bridge.sources import SnapPixels, classes_of

# Tiles are large, so that the halo which a filter reads around each adds little work.
_TILE_WIDTH = 1024  # pixels
_TILE_HEIGHT = 512  # pixels


def target_product(
    product: Product, source: Product | None, snap_source: Java, metadata: MetadataBridge
) -> Java:
    """SNAP's form of an operator's target `product`, without the pixels of the computed bands.

    `source` is the operator's first source, and `snap_source` is that source in SNAP. Both may be None.
    """
    target = java.Product(product.name, product.product_type, product.width, product.height)
    for band in product.bands:
        if isinstance(band.pixels, SnapPixels):
            _pass_through(target, band, band.pixels.band, product)
        else:
            _add_computed(target, band, product)
    same_geometry = (
        source is not None
        and source.window == product.window
        and source.geocoding is product.geocoding
        and source.tie_points == product.tie_points
    )
    if same_geometry:
        java.ProductUtils.copyProductNodes(snap_source, target)
        _copy_band_geocodings(snap_source, target)
        for replaced in set(source.layers if source else ()) - set(product.layers):
            remove_layer(target, replaced.name)
    else:
        georeference(target, product)
        if source is not None:
            java.ProductUtils.copyTimeInformation(snap_source, target)
    if source is None or not same_geometry or product.metadata is not source.metadata:
        metadata.fill(target.getMetadataRoot(), product.metadata)
    target.setDescription(product.description or None)
    if any(layer.name not in BUILT_INTO_SNAP for layer in product.layers):
        extend_tie_points(target, product)
    add_layers(target, product)
    add_masks(target, product)
    target.setPreferredTileSize(*_tile_size(product))
    return target


def update_classes(target: Java, product: Product) -> None:
    """Update the class legends of SNAP's `target`, which this analysis or an earlier one may have changed."""
    for band in product.bands:
        if band.fits_bytes:
            classes = classes_of(band.pixels.band) if isinstance(band.pixels, SnapPixels) else band.classes
            if classes:
                snap_band = target.getBand(band.name)
                if classes != classes_of(snap_band):
                    _set_classes(snap_band, classes)


def fill_tile(tile: Java, values: Image) -> None:
    """Write `values`, of the tile's shape (rows, columns), into one of SNAP's tiles.

    They go into the tile's own array, so that Java has no second one to collect. jpy copies that array back to
    Java when Python releases it, which happens as this function returns. So no reference to it may be kept.
    """
    data = tile.getDataBuffer()
    dtype = np.dtype(data.getTypeString())
    offset = dtype.itemsize * tile.getScanlineOffset()
    stride = dtype.itemsize * tile.getScanlineStride()
    samples = np.ndarray(values.shape, dtype, data.getElems(), offset, (stride, dtype.itemsize))
    samples[:] = values if dtype.kind == "f" else as_stored(values, dtype)


def _pass_through(target: Java, band: Band, original: Java, product: Product) -> None:
    """Add a band that the operator leaves unchanged, so that SNAP reads it straight from the source."""
    owner = original.getProduct()
    if band.expression and _still_defined(band.expression, owner, product):
        copy = java.ProductUtils.copyVirtualBand(target, java.cast(original, java.VirtualBand), band.name)
    else:
        copy = java.ProductUtils.copyBand(original.getName(), owner, band.name, target, True)
        if not _still_defined(original.getValidPixelExpression() or "", owner, product):
            copy.setValidPixelExpression(None)
    copy.setUnit(band.unit or None)
    copy.setDescription(band.description or None)


def _still_defined(expression: str, owner: Java, product: Product) -> bool:
    """Whether every band of `owner` that an expression uses reaches the target `product` unchanged."""
    kept = {
        band.name
        for band in product.bands
        if isinstance(band.pixels, SnapPixels) and band.pixels.band.getName() == band.name
    }
    return all(word in kept or not owner.containsBand(word) for word in re.findall(r"\w+", expression))


def _add_computed(target: Java, band: Band, product: Product) -> None:
    """Add a band whose tiles the operator will compute, with its no-data value and its colours."""
    height, width = band.shape or product.window.shape
    kind = java.ProductData.getType(stored_type(product, band).name)
    result = java.Band(band.name, kind, width, height)
    result.setUnit(band.unit or None)
    result.setDescription(band.description or None)
    result.setNoDataValue(float(CLASS_NO_DATA) if band.fits_bytes else np.nan)
    result.setNoDataValueUsed(True)
    target.addBand(result)
    if band.fits_bytes:
        _set_classes(result, band.classes)
    elif colours := palette(band):
        points = [java.ColorPoint(value, java.Color(*colour)) for value, colour in colours]
        info = java.ImageInfo(java.ColorPaletteDef(java.array(java.ColorPoint, points), 256))
        info.setNoDataColor(java.Color(*NO_DATA_COLOUR))
        result.setImageInfo(info)


def _set_classes(band: Java, classes: tuple[ClassLabel, ...]) -> None:
    codings = band.getProduct().getIndexCodingGroup()
    if earlier := codings.get(band.getName()):
        codings.remove(earlier)
    coding = java.IndexCoding(band.getName())
    for label in classes:
        coding.addIndex(label.name, label.value, label.name)
    codings.add(coding)
    band.setSampleCoding(coding)
    points = [java.ColorPoint(float(label.value), java.Color(*label.colour), label.name) for label in classes]
    if len(points) == 1:  # SNAP's palettes need at least two points
        points *= 2
    band.setImageInfo(java.ImageInfo(java.ColorPaletteDef(java.array(java.ColorPoint, points), len(points))))


def _copy_band_geocodings(source: Java, target: Java) -> None:
    """Give each band the geocoding of a source band of its size. Each subswath of an SLC has its own."""
    if source.getSceneGeoCoding() is not None and not source.isMultiSize():
        return
    for band in target.getBands():
        same_size = [
            other for other in source.getBands() if other.getRasterSize().equals(band.getRasterSize())
        ]
        swath = re.search(r"[IE]W\d", band.getName())
        # Bands of the same subswath come first.
        same_size.sort(key=lambda other: not (swath and swath[0] in other.getName()))
        if same_size and same_size[0].getGeoCoding() is not None:
            java.ProductUtils.copyGeoCoding(same_size[0], band)


def _tile_size(product: Product) -> tuple[int, int]:
    """The tiles' width and height. The width divides the image about evenly, as SNAP allocates edge tiles in full."""
    tiles_across = math.ceil(product.width / _TILE_WIDTH)
    width = 16 * math.ceil(product.width / tiles_across / 16)
    return min(width, product.width), min(_TILE_HEIGHT, product.height)

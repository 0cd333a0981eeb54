"""Pixels that need not cross jpy. SNAP would copy each tile several times, and keep it in its cache.

Our own operators hand theirs on directly. A Sentinel-1 GRD and its Calibration are read and computed by the
built-in engine's stand-ins, once those have given SNAP's own pixels in some places.
"""

import logging
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import TypeAlias

import numpy as np

from snap_ops.algorithms.core import Image, Pixels, Window
from snap_ops.engine.standins.calibration import Calibration
from snap_ops.errors import InputError
from snap_ops.formats.reader import open_product
from snap_ops.product.model import Product
from snap_ops.product.sentinel1.band_noise import is_denoised
from snap_ops.snap.bridge import java
from snap_ops.snap.bridge.java import Java
from snap_ops.snap.bridge.metadata import MetadataBridge
from snap_ops.snap.bridge.sources import SnapPixels, source_product
from snap_ops.snap.bridge.upstream import file_of, node_of

log = logging.getLogger(__name__)

SWITCH = "snapops.shortcuts"
"""The Java property that turns them off when it is false."""
_SAMPLE, _TOLERANCE = (200, 400), 1e-5
_AT_THE_TOP = ((0, 0), (0.5, 0), (1, 0))
_ALONG_THE_LENGTH = ((0.5, 0.2), (1, 0.4), (0, 0.6), (0.5, 0.8), (1, 1), (0, 1))
"""Where samples are compared, as shares of the width and of the length."""
_CONSTANT_AMPLITUDE = 100
_LEFT_TO_SNAP = "Band %s is left to SNAP, whose pixels are not those of the stand-in."
_Reader: TypeAlias = Callable[[str, Window], Image]

OURS: dict[Java, _Reader] = {}
"""The targets of our operators, until SNAP disposes of them."""


def take_shortcuts(context: Java, snap_product: Java, product: Product) -> None:
    """Call this before the analysis. `product` is `source_product` of SNAP's."""
    if java.System.getProperty(SWITCH) == "false":
        return
    bands = {
        b.name: b.pixels for b in product.bands if isinstance(b.pixels, SnapPixels) and b.pixels.is_plain
    }
    if read := OURS.get(snap_product):
        for name, pixels in bands.items():
            pixels.shortcut = partial(read, name)
    elif product.product_type == "GRD":
        with suppress(InputError, RuntimeError):  # the second is how jpy raises Java's exceptions
            stand_ins = _stand_ins(context, snap_product, product)
            for name in bands.keys() & stand_ins.keys():
                bands[name].offer(partial(_checked, name, stand_ins[name], product.window))


def _stand_ins(context: Java, snap_product: Java, product: Product) -> Mapping[str, Pixels]:
    if (node := node_of(snap_product)) is None:
        reader, file = snap_product.getProductReader(), file_of(snap_product)
        if not (file and reader and reader.getClass().getSimpleName() == "Sentinel1ProductReader"):
            return {}
        ours = open_product(file)
        return {b.name: b.pixels for b in ours.bands if b.pixels} if ours.window == product.window else {}
    if node.getOperatorSpi().getOperatorAlias() != Calibration.name or is_denoised(product):
        return {}
    snap_source = node.getSourceProducts()[0]
    source = source_product(context, snap_source, MetadataBridge())
    take_shortcuts(context, snap_source, source)
    along = _agreeing_along_the_length(context, node, source)
    return {name: pixels for name, pixels in _calibrated(source).items() if name in along}


def _calibrated(source: Product) -> dict[str, Pixels]:
    operator = Calibration({"outputGammaBand": True, "outputBetaBand": True}, source)
    return {name: partial(_computed, operator, name) for name in operator.target.band_names}


def _computed(operator: Calibration, name: str, window: Window) -> Image:
    return operator.compute(window, [name])[name]


def _agreeing_along_the_length(context: Java, node: Java, source: Product) -> list[str]:
    """The bands in which SNAP's Calibration `node` and the stand-in agree down to the last row.

    Both calibrate a constant image with the source's annotation. To reach the last rows of the real one, SNAP
    would keep the whole file in memory.
    """
    snap_source = node.getSourceProducts()[0]
    constant = java.Product(snap_source.getName(), snap_source.getProductType(), source.width, source.height)
    for original in snap_source.getBands():
        if virtual := java.cast(original, java.VirtualBand):
            java.ProductUtils.copyVirtualBand(constant, virtual, original.getName())
        else:
            band = java.ProductUtils.copyBand(original.getName(), snap_source, constant, False)
            band.setSourceImage(java.VirtualBand.createSourceImage(band, str(_CONSTANT_AMPLITUDE)))
    java.ProductUtils.copyProductNodes(snap_source, constant)
    parameters = java.named("java.util.HashMap")()
    for descriptor in node.getOperatorSpi().getOperatorDescriptor().getParameterDescriptors():
        if (value := node.getParameter(descriptor.getName())) is not None:
            parameters.put(descriptor.getName(), value)
    theirs = java.named("org.esa.snap.core.gpf.GPF").createProduct(Calibration.name, parameters, constant)
    bands = (replace(band, pixels=SnapPixels(context, constant.getBand(band.name))) for band in source.bands)
    ours, agreeing = _calibrated(source.with_bands(bands)), []
    for name in sorted(ours.keys() & set(theirs.getBandNames())):
        if _agree(ours[name], SnapPixels(context, theirs.getBand(name)), source.window, _ALONG_THE_LENGTH):
            agreeing.append(name)
        else:
            log.info(_LEFT_TO_SNAP, name)
    return agreeing


def _checked(name: str, ours: Pixels, image: Window, theirs: Pixels) -> Pixels:
    """Ours, if it also gives SNAP's pixels from the real image."""
    if _agree(ours, theirs, image, _AT_THE_TOP):
        log.info("Band %s is computed by the stand-in, which gives SNAP's pixels.", name)
        return ours
    log.info(_LEFT_TO_SNAP, name)
    return theirs


def _agree(ours: Pixels, theirs: Pixels, image: Window, places: Iterable[tuple[float, float]]) -> bool:
    last_x, last_y = max(image.width - _SAMPLE[0], 0), max(image.height - _SAMPLE[1], 0)
    windows = (image.intersect(Window(int(x * last_x), int(y * last_y), *_SAMPLE)) for x, y in places)
    found, expected = np.dstack([[ours(window), theirs(window)] for window in windows])
    is_close = np.allclose(found, expected, rtol=_TOLERANCE, atol=0, equal_nan=True)
    return bool(is_close and np.isfinite(found).any())

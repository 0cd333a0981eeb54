"""Shortcuts: reading a source's pixels in Python, without passing them through Java.

SNAP would copy each tile several times, and keep it in its cache. There are two shortcuts:

- One of our operators takes its tiles directly from another of ours.
- A Sentinel-1 GRD is read, and calibrated, by the stand-ins, which are the built-in engine's versions of SNAP's
  operators. A stand-in is used only after it has reproduced SNAP's own pixels in some sample windows.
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
"""The Java property that turns the shortcuts off when it is false."""
_SAMPLE_WIDTH = 200  # pixels
_SAMPLE_HEIGHT = 400  # pixels
_TOLERANCE = 1e-5
"""The greatest relative difference between SNAP's pixel and the stand-in's."""
# The positions of the sample windows, as fractions of the image's width and height.
_FIRST_ROWS = ((0, 0), (0.5, 0), (1, 0))
_ALONG_AZIMUTH = ((0.5, 0.2), (1, 0.4), (0, 0.6), (0.5, 0.8), (1, 1), (0, 1))
_CONSTANT_AMPLITUDE = 100
"""The digital number of the constant image on which the two calibrations are compared."""
_LEFT_TO_SNAP = "Band %s is left to SNAP, whose pixels are not those of the stand-in."
_Reader: TypeAlias = Callable[[str, Window], Image]

TILE_READERS: dict[Java, _Reader] = {}
"""For the target of each of our nodes, a function that reads a window of a band. `dispose` removes it."""


def take_shortcuts(context: Java, snap_product: Java, product: Product) -> None:
    """Let the bands of a source be read without Java, where that is possible. Call this before the analysis.

    `context` is the Java operator, `snap_product` its source, and `product` the `source_product` of that source.
    """
    if java.System.getProperty(SWITCH) == "false":
        return
    bands = {
        band.name: band.pixels
        for band in product.bands
        if isinstance(band.pixels, SnapPixels) and band.pixels.is_unmodified
    }
    if read := TILE_READERS.get(snap_product):
        for name, pixels in bands.items():
            pixels.shortcut = partial(read, name)
    elif product.product_type == "GRD":
        with suppress(InputError, RuntimeError):  # jpy raises a Java exception as a RuntimeError
            stand_ins = _stand_ins(context, snap_product, product)
            for name in bands.keys() & stand_ins.keys():
                bands[name].offer_shortcut(partial(_checked, name, stand_ins[name], product.window))


def _stand_ins(context: Java, snap_product: Java, product: Product) -> Mapping[str, Pixels]:
    """The stand-ins' pixels by band, if SNAP's product is a GRD as read from its file, or a Calibration."""
    if (node := node_of(snap_product)) is None:
        reader = snap_product.getProductReader()
        file = file_of(snap_product)
        if not (file and reader and reader.getClass().getSimpleName() == "Sentinel1ProductReader"):
            return {}
        ours = open_product(file)
        if ours.window != product.window:
            return {}
        return {band.name: band.pixels for band in ours.bands if band.pixels}
    if node.getOperatorSpi().getOperatorAlias() != Calibration.name or is_denoised(product):
        return {}
    snap_source = node.getSourceProducts()[0]
    source = source_product(context, snap_source, MetadataBridge())
    take_shortcuts(context, snap_source, source)
    agreeing = _bands_agreeing_along_azimuth(context, node, source)
    return {name: pixels for name, pixels in _calibrated(source).items() if name in agreeing}


def _calibrated(source: Product) -> dict[str, Pixels]:
    operator = Calibration({"outputGammaBand": True, "outputBetaBand": True}, source)
    return {name: partial(_computed, operator, name) for name in operator.target.band_names}


def _computed(operator: Calibration, name: str, window: Window) -> Image:
    return operator.compute(window, [name])[name]


def _bands_agreeing_along_azimuth(context: Java, node: Java, source: Product) -> list[str]:
    """The bands in which SNAP's Calibration `node` and the stand-in agree down to the last row.

    Both calibrate a constant image with the source's annotation. To reach the last rows of the real image, SNAP
    would keep the whole file in memory.
    """
    constant = _constant_product(node.getSourceProducts()[0], source.width, source.height)
    parameters = java.named("java.util.HashMap")()
    for descriptor in node.getOperatorSpi().getOperatorDescriptor().getParameterDescriptors():
        if (value := node.getParameter(descriptor.getName())) is not None:
            parameters.put(descriptor.getName(), value)
    theirs = java.named("org.esa.snap.core.gpf.GPF").createProduct(Calibration.name, parameters, constant)
    bands = (replace(band, pixels=SnapPixels(context, constant.getBand(band.name))) for band in source.bands)
    ours = _calibrated(source.with_bands(bands))
    agreeing = []
    for name in sorted(ours.keys() & set(theirs.getBandNames())):
        if _agree(ours[name], SnapPixels(context, theirs.getBand(name)), source.window, _ALONG_AZIMUTH):
            agreeing.append(name)
        else:
            log.info(_LEFT_TO_SNAP, name)
    return agreeing


def _constant_product(snap_source: Java, width: int, height: int) -> Java:
    """A copy of one of SNAP's products, with its annotation, in which every stored pixel has the same value."""
    constant = java.Product(snap_source.getName(), snap_source.getProductType(), width, height)
    for original in snap_source.getBands():
        if virtual := java.cast(original, java.VirtualBand):
            java.ProductUtils.copyVirtualBand(constant, virtual, original.getName())
        else:
            band = java.ProductUtils.copyBand(original.getName(), snap_source, constant, False)
            band.setSourceImage(java.VirtualBand.createSourceImage(band, str(_CONSTANT_AMPLITUDE)))
    java.ProductUtils.copyProductNodes(snap_source, constant)
    return constant


def _checked(name: str, ours: Pixels, image: Window, theirs: Pixels) -> Pixels:
    """The stand-in's reader `ours` if it reproduces the first rows of the real image, and else SNAP's."""
    if _agree(ours, theirs, image, _FIRST_ROWS):
        log.info("Band %s is computed by the stand-in, which gives SNAP's pixels.", name)
        return ours
    log.info(_LEFT_TO_SNAP, name)
    return theirs


def _agree(ours: Pixels, theirs: Pixels, image: Window, places: Iterable[tuple[float, float]]) -> bool:
    """Whether two readers give the same pixels, not all of them no-data, in the sample windows at `places`."""
    last_x = max(image.width - _SAMPLE_WIDTH, 0)
    last_y = max(image.height - _SAMPLE_HEIGHT, 0)
    windows = [
        image.intersect(Window(int(x * last_x), int(y * last_y), _SAMPLE_WIDTH, _SAMPLE_HEIGHT))
        for x, y in places
    ]
    found, expected = np.dstack([[ours(window), theirs(window)] for window in windows])
    is_close = np.allclose(found, expected, rtol=_TOLERANCE, atol=0, equal_nan=True)
    return bool(is_close and np.isfinite(found).any())

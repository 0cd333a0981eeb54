"""Pixels that need not cross jpy. SNAP would copy each tile several times, and keep it in its cache.

Our own operators hand theirs on directly. A Sentinel-1 GRD and its Calibration are read and computed by the
built-in engine's stand-ins, once those have given SNAP's own pixels in some places.
"""

import logging
from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import partial
from typing import TypeAlias

import numpy as np

from snap_ops.algorithms.core import Image, Pixels, Window
from snap_ops.engine.standins.calibration import Calibration
from snap_ops.errors import InputError
from snap_ops.formats.reader import open_product
from snap_ops.product.band_noise import is_denoised
from snap_ops.product.model import Product
from snap_ops.snap import java
from snap_ops.snap.java import Java
from snap_ops.snap.metadata import MetadataBridge
from snap_ops.snap.sources import SnapPixels, source_product
from snap_ops.snap.upstream import file_of, node_of

log = logging.getLogger(__name__)

SWITCH = "snapops.shortcuts"
"""The Java property that turns them off when it is false."""
_SAMPLE, _TOLERANCE = (200, 400), 1e-5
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
        with suppress(InputError):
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
    operator = Calibration({"outputGammaBand": True, "outputBetaBand": True}, source)
    return {name: partial(_computed, operator, name) for name in operator.target.band_names}


def _computed(operator: Calibration, name: str, window: Window) -> Image:
    return operator.compute(window, [name])[name]


def _checked(name: str, ours: Pixels, image: Window, theirs: Pixels) -> Pixels:
    """Ours if it equals SNAP's at both margins and in the middle. Only at the top: SNAP holds all rows above."""
    windows = (Window(x, 0, *_SAMPLE) for x in (0, image.width // 2, max(image.width - _SAMPLE[0], 0)))
    found, expected = np.dstack([[ours(w), theirs(w)] for w in map(image.intersect, windows)])
    if np.isfinite(found).any() and np.allclose(found, expected, rtol=_TOLERANCE, atol=0, equal_nan=True):
        log.info("Band %s is computed by the stand-in, which gives SNAP's pixels.", name)
        return ours
    log.info("Band %s is left to SNAP, whose pixels are not those of the stand-in.", name)
    return theirs

"""Telling what bands without a name hold, from their file's name and from their values."""

import logging
import re

import numpy as np

from snap_ops.algorithms.core import Image
from snap_ops.algorithms.core.plausibility import is_brighter
from snap_ops.algorithms.core.sampling import spread_tiles
from snap_ops.product import units
from snap_ops.product.model import Band, Product

log = logging.getLogger(__name__)

_HYP3 = re.compile(r"_RTC\d+_[A-Z]_([gs])([pda])[a-z]{4}_")  # its letters for the radiometry and the scale
_HYP3_WORDS = {"g": "gamma0", "s": "sigma0", "p": "", "d": "db", "a": "amplitude"}
_ANGLES = (10, 70)  # degrees
_SMOOTH = 0.005  # the median step between neighbours, over their level; speckle gives ten times that


def is_unnamed(band: Band) -> bool:
    return bool(re.fullmatch(r"band_\d+", units.label(band))) and not band.classes


def polarisations_in(file_name: str) -> list[str]:
    return list(
        dict.fromkeys(word.upper() for word in units.words(file_name) if word.upper() in units.POLARISATIONS)
    )


def name_from_file(file_name: str, polarisation: str) -> str:
    """A band's name, such as HV or Gamma0_VV_db, from what its file's name says."""
    said = units.words(file_name)
    if match := _HYP3.search(file_name):
        said += [_HYP3_WORDS[letter] for letter in match.groups()]
    first = next((word for word in ("amplitude", *units.CALIBRATED) if word in said), "")
    return "_".join(filter(None, (first.capitalize(), polarisation, "db" * ("db" in said))))


def with_labels(product: Product, file_name: str) -> Product:
    """Label the bands that say nothing. If there are several, this reads a few of their pixels."""
    bands = list(product.bands)
    if len(bands) > 1:
        bands = [
            units.read_as(b, role) if is_unnamed(b) and (role := _role(product, b)) else b for b in bands
        ]
    images, stated = [band for band in bands if units.is_backscatter(band)], polarisations_in(file_name)
    if len(images) == len(stated) and not any(map(units.polarisation, images)):
        stated = _in_order_of_brightness(product, images, stated, file_name)
        names = {
            band: name_from_file(file_name, polarisation)
            if is_unnamed(band)
            else f"{band.name}_{polarisation}"
            for band, polarisation in zip(images, stated, strict=True)
        }
        bands = [units.read_as(band, names[band]) if band in names else band for band in bands]
    return product.with_bands(bands)


def _in_order_of_brightness(
    product: Product, images: list[Band], stated: list[str], file_name: str
) -> list[str]:
    """A file's name lists its polarisations, but not always in the order of its bands. Co-polarised is brighter."""
    is_co = [polarisation in units.CO_POLARISATIONS for polarisation in stated]
    if sorted(is_co) != [False, True] or images[0].shape != images[1].shape:
        return stated
    co, cross = images if is_co[0] else images[::-1]
    if not is_brighter(*(np.concatenate(_tiles(product, band), axis=None) for band in (cross, co))):
        return stated
    log.warning(
        "The name %s lists %s, but %s is the brighter band; so the bands are read in the order %s.",
        file_name,
        " before ".join(stated),
        cross.name,
        ", ".join(stated[::-1]),
    )
    return stated[::-1]


def _tiles(product: Product, band: Band) -> list[Image]:
    return [product.read(band.name, tile) for tile in spread_tiles(product.extent(band), 64, 16)]


def _role(product: Product, band: Band) -> str:
    tiles = _tiles(product, band)
    values = np.concatenate([tile[np.isfinite(tile)] for tile in tiles])
    if values.size and np.isin(values, (0, 1, 255)).all():
        return "mask"
    steps = np.concatenate([np.abs(np.diff(tile, axis=0))[tile[1:] > 0] for tile in tiles])
    values, steps = values[values > 0], steps[np.isfinite(steps)]
    if steps.size and _ANGLES[0] < values.min() < values.max() < _ANGLES[1]:
        return "incidence_angle" if np.median(steps) < _SMOOTH * np.median(values) else ""
    return ""

"""Infers what the unnamed bands of a raster hold, from the file's name and from their values."""

import logging
import re

import numpy as np

from snap_ops.algorithms.core import Image
from snap_ops.algorithms.core.plausibility import is_brighter
from snap_ops.algorithms.core.sampling import spread_tiles
from snap_ops.product import units
from snap_ops.product.model import Band, Product

log = logging.getLogger(__name__)

# In the name of an RTC product from ASF's HyP3, one letter gives the radiometry and the next gives the scale.
_HYP3 = re.compile(r"_RTC\d+_[A-Z]_([gs])([pda])[a-z]{4}_")
_HYP3_WORDS = {"g": "gamma0", "s": "sigma0", "p": "", "d": "db", "a": "amplitude"}
_INCIDENCE_RANGE = (10, 70)  # degrees
# In a band of incidence angles, the median step between neighbours is below this fraction of the median value.
_MAX_RELATIVE_STEP = 0.005  # speckle gives ten times as much


def is_unnamed(band: Band) -> bool:
    """Whether a band has only a number for its name, such as band_1, and no classes."""
    return bool(re.fullmatch(r"band_\d+", units.label(band))) and not band.classes


def polarisations_in(file_name: str) -> list[str]:
    """The polarisations in a file's name, in their order and without repetitions."""
    words = [word.upper() for word in units.words(file_name)]
    return list(dict.fromkeys(word for word in words if word in units.POLARISATIONS))


def name_from_file(file_name: str, polarisation: str) -> str:
    """A band's name, such as HV or Gamma0_VV_db, from what its file's name says."""
    words = units.words(file_name)
    if match := _HYP3.search(file_name):
        words += [_HYP3_WORDS[letter] for letter in match.groups()]
    quantity = next((word for word in ("amplitude", *units.CALIBRATED) if word in words), "")
    parts = (quantity.capitalize(), polarisation, "db" if "db" in words else "")
    return "_".join(part for part in parts if part)


def with_labels(product: Product, file_name: str) -> Product:
    """Give a `units.label` to the bands whose names do not say what they hold.

    Masks and incidence angles are recognised by their values, and polarisations are taken from the file's name.
    If the product has several bands, this reads a few of their pixels.
    """
    bands = list(product.bands)
    if len(bands) > 1:
        for index, band in enumerate(bands):
            if is_unnamed(band) and (role := _role_from_values(product, band)):
                bands[index] = units.read_as(band, role)
    images = [band for band in bands if units.is_backscatter(band)]
    stated = polarisations_in(file_name)
    if len(images) == len(stated) and not any(map(units.polarisation, images)):
        stated = _in_order_of_brightness(product, images, stated, file_name)
        for band, polarisation in zip(images, stated, strict=True):
            label = (
                name_from_file(file_name, polarisation) if is_unnamed(band) else f"{band.name}_{polarisation}"
            )
            bands[bands.index(band)] = units.read_as(band, label)
    return product.with_bands(bands)


def _in_order_of_brightness(
    product: Product, images: list[Band], stated: list[str], file_name: str
) -> list[str]:
    """The `stated` polarisations of two bands, swapped if that makes the co-polarised band the brighter one.

    A file's name lists its polarisations, but not always in the order of its bands.
    """
    is_co = [polarisation in units.CO_POLARISATIONS for polarisation in stated]
    if sorted(is_co) != [False, True] or images[0].shape != images[1].shape:
        return stated
    co, cross = images if is_co[0] else images[::-1]
    cross_values = np.concatenate(_sample_tiles(product, cross), axis=None)
    co_values = np.concatenate(_sample_tiles(product, co), axis=None)
    if not is_brighter(cross_values, co_values):
        return stated
    log.warning(
        "The name %s lists %s, but %s is the brighter band; so the bands are read in the order %s.",
        file_name,
        " before ".join(stated),
        cross.name,
        ", ".join(stated[::-1]),
    )
    return stated[::-1]


def _sample_tiles(product: Product, band: Band) -> list[Image]:
    return [product.read(band.name, tile) for tile in spread_tiles(product.extent(band), 64, 16)]


def _role_from_values(product: Product, band: Band) -> str:
    """The label "mask" or "incidence_angle" if a band's values look like that, and otherwise an empty string."""
    tiles = _sample_tiles(product, band)
    values = np.concatenate([tile[np.isfinite(tile)] for tile in tiles])
    if values.size and np.isin(values, (0, 1, 255)).all():
        return "mask"
    steps = np.concatenate([np.abs(np.diff(tile, axis=0))[tile[1:] > 0] for tile in tiles])
    steps = steps[np.isfinite(steps)]
    values = values[values > 0]
    lowest, highest = _INCIDENCE_RANGE
    if not (steps.size and lowest < values.min() < values.max() < highest):
        return ""
    is_smooth = np.median(steps) < _MAX_RELATIVE_STEP * np.median(values)
    return "incidence_angle" if is_smooth else ""

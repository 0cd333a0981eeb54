"""Telling what bands without a name hold, from their file's name and from their values."""

import re

import numpy as np

from snap_ops.algorithms.core.sampling import spread_tiles
from snap_ops.product import units
from snap_ops.product.model import Band, Product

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
        names = {
            band: name_from_file(file_name, polarisation)
            if is_unnamed(band)
            else f"{band.name}_{polarisation}"
            for band, polarisation in zip(images, stated, strict=True)
        }
        bands = [units.read_as(band, names[band]) if band in names else band for band in bands]
    return product.with_bands(bands)


def _role(product: Product, band: Band) -> str:
    tiles = [product.read(band.name, tile) for tile in spread_tiles(product.extent(band), 64, 16)]
    values = np.concatenate([tile[np.isfinite(tile)] for tile in tiles])
    if values.size and np.isin(values, (0, 1, 255)).all():
        return "mask"
    steps = np.concatenate([np.abs(np.diff(tile, axis=0))[tile[1:] > 0] for tile in tiles])
    values, steps = values[values > 0], steps[np.isfinite(steps)]
    if steps.size and _ANGLES[0] < values.min() < values.max() < _ANGLES[1]:
        return "incidence_angle" if np.median(steps) < _SMOOTH * np.median(values) else ""
    return ""

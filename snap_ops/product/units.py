"""What a band measures: its polarisation, and whether it is amplitude, intensity or decibels."""

import logging
import re
from typing import Literal, TypeAlias

import numpy as np

from snap_ops.algorithms.kernel import Image
from snap_ops.errors import InputError
from snap_ops.product.model import Band, Product
from snap_ops.product.window import Window

log = logging.getLogger(__name__)

Scale: TypeAlias = Literal["amplitude", "intensity", "dB"]
CROSS_POLARISATIONS = ("HV", "VH")
CALIBRATED = ("sigma0", "gamma0", "beta0")
_NOISE_BANDS = ("noise", "nep", "nesz", "negz", "nebz")  # ours, then SNAP's
_LINEAR_UNITS = ("intensity", "linear", "power", "m2/m2", "m^2/m^2", "m2 m-2")


def _words(text: str) -> list[str]:
    return re.split(r"[^a-z0-9]+", text.lower())


def polarisation(band: Band) -> str:
    """HH, HV, VH or VV from the band's name, or an empty string."""
    return next((word.upper() for word in _words(band.name) if word in ("hh", "hv", "vh", "vv")), "")


def swath(band: Band) -> str:
    """The subswath in an SLC band's name, such as IW1, or an empty string."""
    return next((word.upper() for word in _words(band.name) if re.fullmatch(r"(iw|ew)\d", word)), "")


def declared_scale(band: Band) -> Scale | None:
    """The scale that the band's unit or name states. A name that says dB outranks the unit."""
    unit, words = band.unit.strip().lower(), _words(band.name)
    if "db" in words or "db" in _words(unit):
        return "dB"
    if unit == "amplitude" or (not unit and words[0] == "amplitude"):
        return "amplitude"
    if unit in _LINEAR_UNITS or (not unit and words[0] in ("intensity", *CALIBRATED)):
        return "intensity"
    return None


def is_backscatter(band: Band) -> bool:
    """Whether the band may hold detected backscatter: it says so, or says nothing."""
    if band.classes or _words(band.name)[0] in _NOISE_BANDS:
        return False
    return declared_scale(band) is not None or not band.unit.strip()


def sample(product: Product, name: str, side: int = 64, count: int = 6) -> Image:
    """The valid pixels of a fixed grid of small windows."""
    xs, ys = (np.unique(np.linspace(0, max(n - side, 0), count).astype(int)) for n in product.window[2:])
    windows = [Window(int(x), int(y), side, side) for y in ys for x in xs]
    values = np.concatenate([product.read(name, window).ravel() for window in windows])
    return np.extract(np.isfinite(values), values)


def find_scale(product: Product, band: Band, *, calibrated: bool = False) -> Scale:
    """The band's scale. If none is declared this reads pixels, so it belongs in an analysis.

    `calibrated` says that only dB and linear intensity are possible, which settles small positive values.
    """
    if scale := declared_scale(band):
        return scale
    values = sample(product, band.name)
    middle = float(np.median(values)) if values.size else 0.0
    if middle < -1:
        scale = "dB"
    elif values.size and values.min() >= 0 and middle >= 1 and (values == np.round(values)).all():
        scale = "amplitude"
    elif middle < 1 and (calibrated or not values.size or -1 < values.min() < 0):
        scale = "intensity"
    else:
        raise InputError(
            f"Band {band.name} has no unit, and its values (median {middle:.3g}) do not show one: "
            "set the parameter unit."
        )
    log.warning("Band %s has no unit; its values are read as %s.", band.name, scale)
    return scale


def to_intensity(values: Image, scale: Scale) -> Image:
    if scale == "amplitude":
        return values * values
    if scale == "dB":
        with np.errstate(over="ignore"):
            return np.asarray(np.exp(values * np.float32(np.log(10) / 10)), np.float32)
    return values


DB_FLOOR = -60.0
"""Stands for power at or below zero, which noise subtraction leaves: it is far under any SAR's noise."""


def to_db(intensity: Image) -> Image:
    """Decibels. Values at or below zero become `DB_FLOOR`, so that they are dark, not holes."""
    positive = np.where(intensity <= 0, np.float32(10 ** (DB_FLOOR / 10)), intensity)
    return np.float32(10) * np.log10(positive)

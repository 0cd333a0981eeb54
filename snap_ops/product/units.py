"""What a band's name and unit say that it measures: its polarisation, its scale and its calibration."""

import re
from collections.abc import Sequence

from snap_ops.algorithms.core import Scale
from snap_ops.errors import InputError, listing
from snap_ops.product.model import Band

POLARISATIONS = ("HH", "HV", "VH", "VV")
CO_POLARISATIONS = ("HH", "VV")
CROSS_POLARISATIONS = ("HV", "VH")
CALIBRATED = ("sigma0", "gamma0", "beta0")
_NOISE_BANDS = ("noise", "nep", "nesz", "negz", "nebz")  # ours, then SNAP's
_LINEAR_UNITS = ("intensity", "linear", "power", "m2/m2", "m^2/m^2", "m2 m-2")


def _words(text: str) -> list[str]:
    return re.split(r"[^a-z0-9]+", text.lower())


def polarisation(band: Band) -> str:
    """HH, HV, VH or VV from the band's name, or an empty string."""
    return next((word.upper() for word in _words(band.name) if word.upper() in POLARISATIONS), "")


def is_co(band: Band) -> bool:
    return polarisation(band) in CO_POLARISATIONS


def is_cross(band: Band) -> bool:
    return polarisation(band) in CROSS_POLARISATIONS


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


def is_linear(band: Band) -> bool:
    """Whether it is backscatter that says it is amplitude or intensity."""
    return is_backscatter(band) and declared_scale(band) in ("amplitude", "intensity")


def is_named_as_digital_number(band: Band) -> bool:
    """As SNAP names the bands of a product that is not calibrated."""
    return band.name.lower().startswith(("amplitude_", "intensity_"))


def quantity(band: Band) -> str:
    """sigma0, gamma0 or beta0 for a calibrated band, else an empty string."""
    return next((name for name in CALIBRATED if band.name.lower().startswith(name)), "")


def channel_suffix(band: Band) -> str:
    """What follows the quantity in SNAP's band names: _HV, or _IW1_HV."""
    return "".join(f"_{part}" for part in (swath(band), polarisation(band)) if part)


def one_per_channel(bands: Sequence[Band]) -> list[Band]:
    """Drop a band where another holds the same: Intensity_HV beside Amplitude_HV, or dB beside linear."""
    preference = {"amplitude": 0, "intensity": 1}
    kept: dict[tuple[str, str], Band] = {}
    for band in sorted(bands, key=lambda band: preference.get(declared_scale(band) or "", 2)):
        kept.setdefault((quantity(band), channel_suffix(band)), band)
    return [band for band in bands if band in kept.values()]


def of_polarisations(bands: Sequence[Band], wanted: Sequence[str]) -> list[Band]:
    """The bands of the wanted polarisations; all if none is named."""
    present = dict.fromkeys(polarisation(band) for band in bands)
    if missing := [name for name in wanted if name not in present]:
        raise InputError(f"There is no polarisation {missing[0]}; the product has {listing(present)}.")
    return [band for band in bands if not wanted or polarisation(band) in wanted]

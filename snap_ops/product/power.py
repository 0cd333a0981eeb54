"""The detected power of each channel, whichever bands a product holds it in."""

from collections.abc import Sequence

from snap_ops.errors import InputError, listing
from snap_ops.product import units
from snap_ops.product.model import Band

POLARISATIONS = ("HH", "HV", "VH", "VV")


def quantity(band: Band) -> str:
    """sigma0, gamma0 or beta0 for a calibrated band, else an empty string."""
    return next((name for name in units.CALIBRATED if band.name.lower().startswith(name)), "")


def channel_suffix(band: Band) -> str:
    """What follows the quantity in SNAP's band names: _HV, or _IW1_HV."""
    return "".join(f"_{part}" for part in (units.swath(band), units.polarisation(band)) if part)


def one_per_channel(bands: Sequence[Band]) -> list[Band]:
    """Drop a band where another holds the same: Intensity_HV beside Amplitude_HV, or dB beside linear."""
    preference = {"amplitude": 0, "intensity": 1}
    kept: dict[tuple[str, str], Band] = {}
    for band in sorted(bands, key=lambda band: preference.get(units.declared_scale(band) or "", 2)):
        kept.setdefault((quantity(band), channel_suffix(band)), band)
    return [band for band in bands if band in kept.values()]


def of_polarisations(bands: Sequence[Band], wanted: Sequence[str]) -> list[Band]:
    """The bands of the wanted polarisations; all if none is named."""
    present = dict.fromkeys(units.polarisation(band) for band in bands)
    if missing := [name for name in wanted if name not in present]:
        raise InputError(f"There is no polarisation {missing[0]}; the product has {listing(present)}.")
    return [band for band in bands if not wanted or units.polarisation(band) in wanted]

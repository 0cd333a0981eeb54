"""Reads from a band's name and unit what it measures: its polarisation, its scale and its calibration.

The scale is amplitude, intensity or dB. A channel is one polarisation, of one subswath in an SLC product.
"""

import re
from collections.abc import Sequence
from dataclasses import replace

from snap_ops.algorithms.core import Scale
from snap_ops.errors import InputError, listing
from snap_ops.product.model import Band

POLARISATIONS = ("HH", "HV", "VH", "VV")
CO_POLARISATIONS = ("HH", "VV")
CROSS_POLARISATIONS = ("HV", "VH")
CALIBRATED = ("sigma0", "gamma0", "beta0")
# The first is snap-ops' name, and the others are SNAP's.
_NOISE_BANDS = (
    "noise",
    "nep",
    "nesz",
    "negz",
    "nebz",
)
_LINEAR_UNITS = ("intensity", "linear", "power", "m2/m2", "m^2/m^2", "m2 m-2", "m/m", "m²/m²", "natural")
_NO_UNITS = ("", "1", "-", "none", "unitless", "dimensionless", "unknown", "dn")
_INCIDENCE = re.compile(r"(.*incid[ea]n.*|(sar_)?(ia|inc|inc_map|inc_angle|theta)|angle|.*_inc_map)")
_NOT_BACKSCATTER = re.compile(
    "angle|valid|labels?|flags?|quality|layover|shadow|ls|area|distance|"
    "lat|latitude|lon|longitude|dem|elevation|height|ratio|coherence"
)
_SCALE_WORDS = ("", "amplitude", "intensity", "db", *CALIBRATED)
_DENOISED = {"denoised", "denoise", "corrected", "nersc"}
_NOISY = {"raw", "noisy", "uncorrected", "original"}
READ_AS = "Read as "
"""The start of a description that gives a band's `label`."""


def words(text: str) -> list[str]:
    """The words of a name in lower case. Spellings such as Sigma_Nought become sigma0, gamma0 or beta0."""
    text = re.sub(r"(sigma|gamma|beta)[_ -]?(0|nought|naught|zero)", r"\g<1>0 ", text.lower())
    return re.split(r"[^a-z0-9]+", text)


def label(band: Band) -> str:
    """The name that says what a band holds: the one that `read_as` gave it, or else its own name."""
    return band.description.removeprefix(READ_AS) if band.description.startswith(READ_AS) else band.name


def read_as(band: Band, name: str) -> Band:
    """A copy of the band with that `label`. It is kept in the description, which every host and format passes on."""
    return replace(band, description=READ_AS + name)


def role(band: Band) -> str:
    """The role of a band whose name says that it is not backscatter: incidence, mask or other. Else it is empty."""
    name = label(band)
    if polarisation(band) and quantity(band):  # such as Sigma0_HV_masked
        return ""
    if is_incidence(name):
        return "incidence"
    if any(word.endswith(("mask", "masks")) for word in words(name)):
        return "mask"
    return "other" if any(map(_NOT_BACKSCATTER.fullmatch, words(name))) else ""


def is_incidence(name: str) -> bool:
    """Whether the name of a band or of a tie-point grid is that of an incidence angle."""
    return bool(_INCIDENCE.fullmatch(name.lower()))


def on_scale(band: Band, scale: Scale | None) -> Band:
    """The band with its unit set to the scale that a user gave, so that later operators need not be told again."""
    if scale is None or scale == declared_scale(band):
        return band
    return replace(band, unit="intensity_db" if scale == "dB" else scale)


def polarisation(band: Band) -> str:
    """HH, HV, VH or VV from the band's name, or an empty string."""
    return next((word.upper() for word in words(label(band)) if word.upper() in POLARISATIONS), "")


def is_co(band: Band) -> bool:
    return polarisation(band) in CO_POLARISATIONS


def is_cross(band: Band) -> bool:
    return polarisation(band) in CROSS_POLARISATIONS


def swath(band: Band) -> str:
    """The subswath in an SLC band's name, such as IW1, or an empty string."""
    return next((word.upper() for word in words(label(band)) if re.fullmatch(r"(iw|ew)\d", word)), "")


def _unit(band: Band) -> str:
    """The band's unit in lower case, or an empty string for the many ways of saying that it has none."""
    unit = band.unit.strip().lower()
    return "" if unit in _NO_UNITS else unit


def declared_scale(band: Band) -> Scale | None:
    """The scale that the band's unit or name states, or None. A name that says dB overrides the unit."""
    unit = _unit(band)
    named = words(label(band))
    if "db" in named or "db" in words(unit) or unit == "decibels":
        return "dB"
    if unit == "amplitude" or (not unit and named[0] == "amplitude"):
        return "amplitude"
    if unit in _LINEAR_UNITS or (not unit and named[0] in ("intensity", *CALIBRATED)):
        return "intensity"
    return None


def is_backscatter(band: Band) -> bool:
    """Whether the band may hold detected backscatter: either it states a scale, or it has no unit at all."""
    if band.classes or role(band) or words(label(band))[0] in _NOISE_BANDS:
        return False
    # The CF conventions give sigma0 the unit 1, which coherences and memberships have too. So the unit 1 counts
    # as none only in a band that has a polarisation.
    unitless = not (_unit(band) if polarisation(band) else band.unit.strip())
    return declared_scale(band) is not None or unitless


def is_complex_part(band: Band) -> bool:
    """Whether it is the band i or q of a complex channel."""
    return band.unit in ("real", "imaginary") and band.name[:2] in ("i_", "q_")


def is_linear(band: Band) -> bool:
    """Whether it is backscatter whose stated scale is amplitude or intensity."""
    return is_backscatter(band) and declared_scale(band) in ("amplitude", "intensity")


def is_named_as_digital_number(band: Band) -> bool:
    """Whether it has a name that SNAP gives to the bands of an uncalibrated product, such as Amplitude_HV."""
    return band.name.lower().startswith(("amplitude_", "intensity_"))


def quantity(band: Band) -> str:
    """sigma0, gamma0 or beta0 for a calibrated band, else an empty string."""
    return next((name for name in CALIBRATED if words(label(band))[0].startswith(name)), "")


def channel_suffix(band: Band) -> str:
    """What follows the quantity in SNAP's band names: _HV, or _IW1_HV."""
    return "".join(f"_{part}" for part in (swath(band), polarisation(band)) if part)


def variant(band: Band) -> tuple[str, ...]:
    """The words that tell a band from others of its channel, such as raw, or the number of a date."""
    known = (*_SCALE_WORDS, polarisation(band).lower(), swath(band).lower())
    return tuple(word for word in words(label(band)) if word not in known)


def noisiness(band: Band) -> int:
    """-1 if its name says that it is denoised, 1 if it says that it is not, and otherwise 0."""
    variant_words = set(variant(band))
    if variant_words & _DENOISED:
        return -1
    return 1 if variant_words & _NOISY else 0


def one_per_channel(bands: Sequence[Band]) -> list[Band]:
    """Keep one band for each quantity and channel, in the bands' order.

    A denoised variant is preferred, and then amplitude to intensity, and intensity to dB. Of equals, the first is kept.
    """
    scale_order = {"amplitude": 0, "intensity": 1}

    def rank(band: Band) -> tuple[int, int]:
        return noisiness(band), scale_order.get(declared_scale(band) or "", 2)

    kept: dict[tuple[str, str], Band] = {}
    for band in sorted(bands, key=rank):
        kept.setdefault((quantity(band), channel_suffix(band)), band)
    return [band for band in bands if band in kept.values()]


def of_polarisations(bands: Sequence[Band], wanted: Sequence[str]) -> list[Band]:
    """The bands of the wanted polarisations, or all bands if none is named. A missing polarisation is refused."""
    present = dict.fromkeys(polarisation(band) for band in bands)
    if missing := [name for name in wanted if name not in present]:
        raise InputError(f"There is no polarisation {missing[0]}; the product has {listing(present)}.")
    return [band for band in bands if not wanted or polarisation(band) in wanted]

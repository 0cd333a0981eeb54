"""Converting a band's name, unit and classes to attributes of the CF conventions, and back."""

import json
import re
import unicodedata
from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from snap_ops.product import units
from snap_ops.product.model import CHART_STATUS, CONCENTRATION, Band, ClassLabel

_SNAP_UNIT = "snap_unit"
# SNAP's units that UDUNITS, the unit system of CF, spells differently.
_SPELLINGS = {"intensity_db": "dB", "deg": "degree", "m/s": "m s-1", "%": "percent", "phase": "rad"}
# SNAP's units that are dimensionless, which CF writes as "1".
_DIMENSIONLESS = re.compile(
    "(amplitude|intensity|real|imaginary|class|membership|confidence|ratio|entropy|anisotropy|coherence|correlation).*"
)
BACKSCATTER = "surface_backwards_scattering_coefficient_of_radar_wave"
_STANDARD_NAMES = {CONCENTRATION: "sea_ice_area_fraction", CHART_STATUS: "status_flag"}
_GREY = "#808080"  # for a class that states no colour
ORIGINAL_NAME = "orig_name"
"""The attribute that keeps a band's name if NetCDF cannot hold it. SNAP uses the same attribute."""
_LONGEST_NAME = 200  # bytes; NetCDF allows 256


def variable_names(band_names: Sequence[str], reserved: Collection[str]) -> dict[str, str]:
    """Map each band's name to a unique variable name that NetCDF can hold and that is not `reserved`."""
    # Bands that can keep their names are served first, so that no changed name takes one of theirs.
    names = {name: name for name in band_names if name == _storable(name) and name not in reserved}
    for band_name in band_names:
        if band_name in names:
            continue
        stem = _storable(band_name)
        taken = {*reserved, *names.values()}
        candidates = (stem, *(f"{stem}_{number}" for number in range(1, len(band_names) + 2)))
        names[band_name] = next(name for name in candidates if name not in taken)
    return {name: names[name] for name in band_names}


def original_name(name: str, attributes: Mapping[Any, Any]) -> str:
    """Return the name of the band that a variable holds.

    The attribute `orig_name` survives when a user renames the variable, so it counts only while the variable's
    name still matches it.
    """
    original = attributes.get(ORIGINAL_NAME)
    if not isinstance(original, str):
        return name
    letters = re.sub("[^A-Za-z0-9]", "", name)
    expected = re.sub("[^A-Za-z0-9]", "", _storable(original))
    return original if re.fullmatch(rf"{expected}\d*", letters) else name


def _storable(name: str) -> str:
    """Shorten a name, and replace the characters that NetCDF forbids in it, at its start or at its end."""
    name = re.sub(r"[/\x00-\x1f\x7f\ud800-\udfff]", "_", unicodedata.normalize("NFC", name))
    name = name.encode()[:_LONGEST_NAME].decode(errors="ignore")
    return re.sub(r"^[^\w\x80-\U0010ffff]|\s$", "_", name) or "_"


def cf_unit(unit: str) -> str:
    """Translate one of SNAP's units to CF's spelling."""
    if unit in _SPELLINGS:
        return _SPELLINGS[unit]
    return "1" if _DIMENSIONLESS.fullmatch(unit) else unit


def band_attributes(band: Band) -> dict[str, Any]:
    """Return a band's CF attributes. `snap_unit` is added, since CF cannot tell amplitude from intensity."""
    attributes: dict[str, Any] = {"long_name": band.description or band.name}
    if band.unit:
        attributes["units"] = cf_unit(band.unit)
    attributes[_SNAP_UNIT] = band.unit
    if units.quantity(band) == "sigma0" and units.declared_scale(band) == "intensity":
        attributes["standard_name"] = BACKSCATTER
    if band.is_land_mask:
        attributes["standard_name"] = "land_binary_mask"
    if standard_name := _STANDARD_NAMES.get(band.name):
        attributes["standard_name"] = standard_name
    if polarisation := units.polarisation(band):
        attributes["polarization"] = polarisation
    if band.classes:
        values, names, colours = zip(*band.classes, strict=True)
        attributes |= {
            "flag_values": np.array(values, "u1" if band.fits_bytes else "f4"),
            "flag_meanings": " ".join(re.sub(r"[^\w.+@-]+", "_", name).strip("_") or "_" for name in names),
            "flag_colors": " ".join(f"#{bytes(colour).hex()}" for colour in colours),
            "class_names": json.dumps(names),
        }
    return attributes


def described_band(name: str, attributes: Mapping[str, Any]) -> Band:
    """Return the band, without pixels, that a variable's attributes describe."""
    stated_unit = str(attributes.get("units", ""))
    snap_unit = str(attributes.get(_SNAP_UNIT, ""))
    long_name = str(attributes.get("long_name", ""))
    # If the two units disagree, the user has changed `units`, and that takes precedence.
    unit = snap_unit if cf_unit(snap_unit) == stated_unit else stated_unit
    is_ours = _SNAP_UNIT in attributes
    description = long_name if is_ours and long_name != name else ""
    return Band(name, unit, description, _classes(attributes))


def _classes(attributes: Mapping[str, Any]) -> tuple[ClassLabel, ...]:
    """Read a legend from CF's flag attributes. An inconsistent legend gives no classes."""
    values = np.ravel(attributes.get("flag_values", ()))
    names = [word.replace("_", " ") for word in str(attributes.get("flag_meanings", "")).split()]
    with suppress(ValueError, TypeError):
        names = [str(name) for name in json.loads(attributes.get("class_names", ""))]
    if values.dtype.kind not in "fiu" or len(values) != len(names) or not np.isfinite(values).all():
        return ()
    colours = re.findall("#[0-9a-fA-F]{6}", str(attributes.get("flag_colors", ""))) + [_GREY] * len(names)
    classes = []
    for value, name, colour in zip(values, names, colours, strict=False):
        red, green, blue = bytes.fromhex(colour[1:])
        classes.append(ClassLabel(int(value), name, (red, green, blue)))
    return tuple(classes)

"""A band as the attributes of the CF conventions, and back."""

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
# Those that UDUNITS spells otherwise. Any other of our own words, such as intensity or membership, is a pure number.
_SPELLINGS = {"intensity_db": "dB", "deg": "degree", "m/s": "m s-1", "%": "percent", "phase": "rad"}
_PURE = re.compile(
    "(amplitude|intensity|real|imaginary|class|membership|confidence|ratio|entropy|anisotropy|coherence|correlation).*"
)
BACKSCATTER = "surface_backwards_scattering_coefficient_of_radar_wave"
_STANDARD_NAMES = {CONCENTRATION: "sea_ice_area_fraction", CHART_STATUS: "status_flag"}
_GREY = "#808080"
ORIGINAL_NAME = "orig_name"
"""The attribute in which SNAP too keeps a band's name that NetCDF cannot hold."""
_LONGEST_NAME = 200  # bytes; NetCDF allows 256


def variable_names(band_names: Sequence[str], reserved: Collection[str]) -> dict[str, str]:
    """A variable's name for each band. It is the band's own wherever NetCDF can hold that and it is free."""
    names = {name: name for name in band_names if name == _storable(name) and name not in reserved}
    for band_name in (name for name in band_names if name not in names):
        stem = _storable(band_name)
        candidates = (stem, *(f"{stem}_{number}" for number in range(1, len(band_names) + 2)))
        names[band_name] = next(name for name in candidates if name not in (*reserved, *names.values()))
    return {name: names[name] for name in band_names}


def original_name(name: str, attributes: Mapping[Any, Any]) -> str:
    """The band's name. The attribute outlives renaming the variable, and then no longer counts."""
    original = attributes.get(ORIGINAL_NAME)
    if not isinstance(original, str):
        return name
    letters, expected = (re.sub("[^A-Za-z0-9]", "", text) for text in (name, _storable(original)))
    return original if re.fullmatch(rf"{expected}\d*", letters) else name


def _storable(name: str) -> str:
    name = re.sub(r"[/\x00-\x1f\x7f\ud800-\udfff]", "_", unicodedata.normalize("NFC", name))
    name = name.encode()[:_LONGEST_NAME].decode(errors="ignore")
    return re.sub(r"^[^\w\x80-\U0010ffff]|\s$", "_", name) or "_"


def cf_unit(unit: str) -> str:
    return _SPELLINGS.get(unit) or ("1" if _PURE.fullmatch(unit) else unit)


def band_attributes(band: Band) -> dict[str, Any]:
    """`snap_unit` keeps what CF's units cannot say: amplitude or intensity."""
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
    """It has no pixels. A unit that the user has changed outranks the one that we left."""
    unit, own, long_name = (str(attributes.get(key, "")) for key in ("units", _SNAP_UNIT, "long_name"))
    is_ours = _SNAP_UNIT in attributes
    description = long_name if is_ours and long_name != name else ""
    return Band(name, own if cf_unit(own) == unit else unit, description, _classes(attributes))


def _classes(attributes: Mapping[str, Any]) -> tuple[ClassLabel, ...]:
    values = np.ravel(attributes.get("flag_values", ()))
    names = [word.replace("_", " ") for word in str(attributes.get("flag_meanings", "")).split()]
    with suppress(ValueError, TypeError):
        names = [str(name) for name in json.loads(attributes.get("class_names", ""))]
    if values.dtype.kind not in "fiu" or len(values) != len(names) or not np.isfinite(values).all():
        return ()
    colours = re.findall("#[0-9a-fA-F]{6}", str(attributes.get("flag_colors", ""))) + [_GREY] * len(names)
    parts = (bytes.fromhex(colour[1:]) for colour in colours)
    return tuple(
        ClassLabel(int(value), name, (rgb[0], rgb[1], rgb[2]))
        for value, name, rgb in zip(values, names, parts, strict=False)
    )

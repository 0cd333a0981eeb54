"""A band as the attributes of the CF conventions, and back."""

import json
import re
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import numpy as np

from snap_ops.product import units
from snap_ops.product.model import Band, ClassLabel

_SNAP_UNIT = "snap_unit"
# Those that UDUNITS spells otherwise. Any other of our own words, such as intensity or membership, is a pure number.
_SPELLINGS = {"intensity_db": "dB", "deg": "degree", "m/s": "m s-1", "%": "percent", "phase": "rad"}
_PURE = re.compile(
    "(amplitude|intensity|real|imaginary|class|membership|confidence|ratio|entropy|anisotropy|coherence|correlation).*"
)
_BACKSCATTER = "surface_backwards_scattering_coefficient_of_radar_wave"
_GREY = "#808080"


def cf_unit(unit: str) -> str:
    return _SPELLINGS.get(unit) or ("1" if _PURE.fullmatch(unit) else unit)


def band_attributes(band: Band) -> dict[str, Any]:
    """`snap_unit` keeps what CF's units cannot say: amplitude or intensity."""
    attributes: dict[str, Any] = {"long_name": band.description or band.name}
    if band.unit:
        attributes["units"] = cf_unit(band.unit)
    attributes[_SNAP_UNIT] = band.unit
    if units.quantity(band) == "sigma0" and units.declared_scale(band) == "intensity":
        attributes["standard_name"] = _BACKSCATTER
    if band.is_land_mask:
        attributes["standard_name"] = "land_binary_mask"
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

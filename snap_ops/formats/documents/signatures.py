"""Reading and writing the ice classifier's signatures as JSON. docs/thin-ice.md describes the format."""

import math
from dataclasses import asdict
from pathlib import Path
from typing import Any

from snap_ops.algorithms.ice.signatures import CLASS_OF, Signature, SignatureSet
from snap_ops.errors import InputError, listing
from snap_ops.formats.files.atomic import write_json
from snap_ops.formats.files.text import read_json

FORMAT_VERSION = 1
# The values that a file may hold. They are far wider than any real surface needs.
_RANGES = {
    "co": (-70, 20),  # dB
    "cross": (-70, 20),
    "co_slope": (-3, 3),  # dB for each degree
    "cross_slope": (-3, 3),
    "co_spread": (0.1, 10),  # dB
    "cross_spread": (0.1, 10),
    "correlation": (-0.95, 0.95),
    "sea_offset": (-40, 40),  # dB
}


def as_document(knowledge: SignatureSet) -> dict[str, Any]:
    """The signatures as JSON values, under the keys that a signature file and a report share."""
    signatures = {}
    for name, signature in knowledge.signatures.items():
        signatures[name] = {key: round(value, 3) for key, value in asdict(signature).items()}
    return {
        "polarisation": knowledge.polarisation,
        "sea_offset": round(knowledge.sea_offset, 3),
        "signatures": signatures,
    }


def write_signatures(path: Path, knowledge: SignatureSet, measured: list[str]) -> None:
    """Write a signature file. `measured` names the surfaces whose signatures were measured in the scene."""
    write_json(
        path, {"format_version": FORMAT_VERSION, **as_document(knowledge), "surfaces_measured": measured}
    )


def read_signatures(path: Path) -> SignatureSet:
    """Read and check the signatures of a signature file, or of the report of a run in the mode auto or dual-pol."""
    document = read_json(path, "a signature file")
    version = document.get("format_version")
    entries = document.get("signatures")
    if version is None or not isinstance(entries, dict):
        raise InputError(f"{path} has no format_version and signatures; write one with signatureOutputFile.")
    if not isinstance(version, int | float):
        raise InputError(f"{path} has {version!r} for format_version; it must be a number.")
    if version > FORMAT_VERSION:
        raise InputError(f"{path} has format {version}, from a newer snap-ops; upgrade to read it.")
    if unknown := [name for name in entries if name not in CLASS_OF]:
        raise InputError(f"{path} has the unknown surface {unknown[0]!r}; there are {listing(CLASS_OF)}.")
    if not any(CLASS_OF[name] for name in entries):
        raise InputError(f"{path} has no signature of ice; it needs at least one.")
    stated = document.get("polarisation", "HH")
    polarisation = str(stated).strip().upper()
    if polarisation not in ("HH", "VV"):
        raise InputError(f"{path} has the polarisation {stated!r}; it must be HH or VV.")
    # The surfaces are put into a fixed order, so that the order of a file's keys cannot change a floating-point sum.
    signatures = {name: _signature(path, name, entries[name]) for name in CLASS_OF if name in entries}
    sea_offset = _number(path, "sea_offset", document.get("sea_offset", 0))
    return SignatureSet(signatures, sea_offset, polarisation)


def _signature(path: Path, name: str, entry: Any) -> Signature:
    try:
        return Signature(**{key: _number(path, key, value) for key, value in entry.items()})
    except (AttributeError, KeyError, TypeError):
        raise InputError(
            f"In {path}, {name} must have co, co_slope, cross and cross_slope, and may have co_spread, "
            "cross_spread and correlation."
        ) from None


def _number(path: Path, key: str, value: object) -> float:
    """Check that a value is a number within the range of its key, and return it as a float."""
    low, high = _RANGES[key]
    number = value if isinstance(value, int | float) and not isinstance(value, bool) else math.nan
    if not low <= number <= high:
        raise InputError(f"{path} has {value!r} for {key}; it must be a number from {low} to {high}.")
    return float(number)

"""The ice classifier's signatures as JSON."""

import math
from dataclasses import asdict
from pathlib import Path
from typing import Any

from snap_ops.algorithms.ice.signatures import CLASS_OF, Knowledge, Signature
from snap_ops.errors import InputError, listing
from snap_ops.formats.files.atomic import write_json
from snap_ops.formats.files.text import read_json

FORMAT_VERSION = 1
_RANGES = {
    **dict.fromkeys(("co", "cross"), (-70, 20)),
    **dict.fromkeys(("co_slope", "cross_slope"), (-3, 3)),
    **dict.fromkeys(("co_spread", "cross_spread"), (0.1, 10)),
    "correlation": (-0.95, 0.95),
    "sea_offset": (-40, 40),
}


def as_document(knowledge: Knowledge) -> dict[str, Any]:
    """The keys that a signature file and a report share."""
    return {
        "polarisation": knowledge.polarisation,
        "sea_offset": round(knowledge.sea_offset, 3),
        "signatures": {
            name: {key: round(value, 3) for key, value in asdict(signature).items()}
            for name, signature in knowledge.signatures.items()
        },
    }


def write_signatures(path: Path, knowledge: Knowledge, measured: list[str]) -> None:
    write_json(
        path, {"format_version": FORMAT_VERSION, **as_document(knowledge), "surfaces_measured": measured}
    )


def read_signatures(path: Path) -> Knowledge:
    """From a signature file, or from the report of a dual-pol run."""
    document = read_json(path, "a signature file")
    version, entries = document.get("format_version"), document.get("signatures")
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
    if (polarisation := str(stated).strip().upper()) not in ("HH", "VV"):
        raise InputError(f"{path} has the polarisation {stated!r}; it must be HH or VV.")
    signatures = {}
    for name in (name for name in CLASS_OF if name in entries):  # so that the order of keys changes no sum
        try:
            signatures[name] = Signature(**{k: _number(path, k, value) for k, value in entries[name].items()})
        except (AttributeError, KeyError, TypeError):
            raise InputError(
                f"In {path}, {name} must have co, co_slope, cross and cross_slope, and may have co_spread, "
                "cross_spread and correlation."
            ) from None
    return Knowledge(signatures, _number(path, "sea_offset", document.get("sea_offset", 0)), polarisation)


def _number(path: Path, key: str, value: object) -> float:
    low, high = _RANGES[key]
    number = value if isinstance(value, int | float) and not isinstance(value, bool) else math.nan
    if not low <= number <= high:
        raise InputError(f"{path} has {value!r} for {key}; it must be a number from {low} to {high}.")
    return float(number)

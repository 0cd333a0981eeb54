"""Reads the fields of one polygon of an ice chart in SIGRID-3 (WMO/TD 1214)."""

from collections.abc import Mapping
from typing import Any

from snap_ops.algorithms.chart.egg_code import concentration_of
from snap_ops.errors import InputError

_OTHER_SPELLINGS = {"9+": "91", "100": "92"}


def in_capitals(attributes: Mapping[str, Any]) -> dict[str, Any]:
    """The attributes with their names in capitals, as the other functions here expect them."""
    return {name.strip().upper(): value for name, value in attributes.items()}


def code_in(fields: Mapping[str, Any], name: str) -> str | None:
    """A field's code as two characters, also from a numeric field. It is None if the field is empty or unknown."""
    code = str(fields.get(name, "")).strip().removesuffix(".0")
    if code in ("", "-9", "99"):
        return None
    return _OTHER_SPELLINGS.get(code, code).zfill(2)


def total_code(fields: Mapping[str, Any], polygon: str) -> str | None:
    """The code of the total concentration (CT), or None. An invalid code is an error, which names the `polygon`."""
    code = code_in(fields, "CT")
    if code is not None and concentration_of(code) is None:
        raise InputError(
            f"{polygon} has CT {fields['CT']!r}, which is no code of SIGRID-3, such as 00 for no ice, 50 for five "
            "tenths, 46 for 4 to 6 tenths, or 92 for ten tenths."
        )
    return code

"""The virtual bands that SNAP's SAR operators write: intensity, amplitude, phase and decibels."""

import re
from collections.abc import Callable, Mapping

import numpy as np

from snap_ops.algorithms.core import Image, Pixels, to_db


def _power(i: Image, q: Image) -> Image:
    # SNAP's no-data value for i and q is 0, which a valid pixel often has in one of the two.
    power = np.square(np.nan_to_num(i)) + np.square(np.nan_to_num(q))
    return np.where(np.isnan(i) & np.isnan(q), np.float32("nan"), power)


# A pattern whose groups are band names, and the function of those bands that the expression computes.
_FORMS: dict[str, Callable[..., Image]] = {
    r"(\w+)": lambda band: band,
    r"(\w+)\*\1": np.square,
    r"(\w+)\*\1\+(\w+)\*\2": _power,
    r"sqrt\((\w+)\)": lambda band: np.sqrt(np.abs(band)),
    r"sqrt\((\w+)\*\1\+(\w+)\*\2\)": lambda i, q: np.sqrt(_power(i, q)),
    r"atan2\((\w+),(\w+)\)": np.arctan2,
    r"10(?:\.0)?\*log10\((?:abs\()?(\w+)\)?\)": to_db,
}


def virtual_pixels(expression: str, bands: Mapping[str, Pixels]) -> Pixels | None:
    """Return a reader for an expression over other bands, or None if it has none of the known forms."""
    # A leading test such as "band == 0 ? 0 :" only propagates no-data, which NaN does by itself.
    body = re.sub(r"^\w+==(0|0\.0|NaN)\?(0|0\.0|NaN):", "", re.sub(r"\s", "", expression))
    for form, function in _FORMS.items():
        if (match := re.fullmatch(form, body)) and all(name in bands for name in match.groups()):
            return _applied(function, [bands[name] for name in match.groups()])
    return None


def _applied(function: Callable[..., Image], arguments: list[Pixels]) -> Pixels:
    return lambda window: function(*(pixels(window) for pixels in arguments))

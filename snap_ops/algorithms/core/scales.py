"""Conversions between amplitude, intensity (linear power) and decibels. Every method works on intensity.

Noise subtraction leaves negative power. As an amplitude it keeps its sign, so an intensity of -4 is an amplitude
of -2. In decibels it becomes `DB_FLOOR`, as zero power does, so that it is dark and not a hole.
"""

import math
from typing import Literal, TypeAlias, get_args

import numpy as np

from snap_ops.algorithms.core.parameter import Parameter
from snap_ops.algorithms.kernel import Array, Image

Scale: TypeAlias = Literal["amplitude", "intensity", "dB"]
UNIT: Parameter[Scale | None] = Parameter(
    "unit", "text", None, "What the pixels are. Default: what the band says or shows.", get_args(Scale)
)

DB = 10 / math.log(10)
"""Decibels for each unit of the natural logarithm."""
DB_FLOOR = -60.0
"""The dB value of zero and negative power. It is far under the noise floor of any SAR."""
SNAP_UNDERFLOW = np.float32(-1e-30)
"""What SNAP's LinearToFromdB writes for zero and negative power. Taken for dB, it is as bright as a ship."""


def to_intensity(values: Image, scale: Scale) -> Image:
    if scale == "amplitude":
        with np.errstate(over="ignore"):
            return values * np.abs(values)
    return from_db(values) if scale == "dB" else values


def from_intensity(intensity: Image, scale: Scale) -> Image:
    if scale == "amplitude":
        return np.copysign(np.sqrt(np.abs(intensity)), intensity)
    return to_db(intensity) if scale == "dB" else intensity


def from_db(decibels: Array) -> Array:
    with np.errstate(over="ignore"):
        return np.asarray(np.exp(decibels * (1 / DB)))


def to_db(intensity: Array) -> Array:
    """10 log10 of linear intensity. Zero and negative power become `DB_FLOOR`, and NaN stays NaN."""
    with np.errstate(divide="ignore", invalid="ignore"):
        decibels = np.asarray(np.log(intensity))
    decibels *= DB
    np.copyto(decibels, DB_FLOOR, where=intensity <= 0)
    return decibels

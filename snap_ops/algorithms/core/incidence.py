"""The incidence angle of a scene, and the pixel size that can be estimated from it."""

import logging
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from snap_ops.algorithms.core import Image, Window
from snap_ops.errors import InputError

log = logging.getLogger(__name__)

POSSIBLE_INCIDENCE = (10, 70)
"""Degrees, derived: the angles at which a SAR can look at the sea."""
METRES_PER_DEGREE = 13_500
"""Metres of ground range for each degree of incidence at 34°, derived from Sentinel-1's orbit."""
METRES_PER_DEGREE_GROWTH = 1.022
"""A factor for each further degree, derived in the same way."""
MIN_SWEEP = 1.0
"""Degrees, tuned: the change of incidence across an image from which its pixel size can be estimated."""


@dataclass(frozen=True)
class Incidence:
    """A source of incidence angles."""

    origin: str
    """Where the angles come from, in words, for notices."""
    read: Callable[[Window, int], Image]
    """Takes a window and a cell size in pixels, and gives degrees at the cells' centres, or NaN if unknown."""
    band: str = ""
    """The band that holds the angles, if any does."""


def in_degrees(angles: Image, incidence: Incidence) -> Image:
    """The angles in degrees, with impossible ones as NaN. Radians are converted, and other quantities are refused."""
    if not (valid := angles[np.isfinite(angles)]).size:
        return angles
    median = float(np.median(valid))
    if POSSIBLE_INCIDENCE[0] < np.degrees(median) < POSSIBLE_INCIDENCE[1]:
        log.warning("The incidence in the %s is read as radians.", incidence.origin)
        angles = np.degrees(angles)
    elif not POSSIBLE_INCIDENCE[0] < median < POSSIBLE_INCIDENCE[1]:
        raise InputError(
            f"The {incidence.origin} is no incidence angle: its median is {median:.3g}. Name a band of degrees "
            "in incidenceBand, or leave this one out with Subset."
        )
    is_possible = (angles > POSSIBLE_INCIDENCE[0]) & (angles < POSSIBLE_INCIDENCE[1])
    return np.where(is_possible, angles, np.float32("nan"))


def size_by_incidence(incidence: Incidence, image: Window) -> float | None:
    """A pixel's side in metres, if the incidence changes enough along the middle row."""
    row = incidence.read(Window(0, image.height // 2, image.width, 1), 1)[0]
    known = np.flatnonzero((row > 15) & (row < 50))
    if not len(known) or (sweep := abs(row[known[-1]] - row[known[0]])) <= MIN_SWEEP:
        return None
    metres = METRES_PER_DEGREE * METRES_PER_DEGREE_GROWTH ** (row[known].mean() - 34)
    return float(f"{metres * sweep / (known[-1] - known[0]):.2g}")

"""Inferring an image's scale from a sample of its values, and refusing values that cannot be backscatter."""

import logging

import numpy as np

from snap_ops.algorithms.core.fill import is_mark
from snap_ops.algorithms.core.sampling import sample_pixels
from snap_ops.algorithms.core.scales import DB_FLOOR, SNAP_UNDERFLOW, Scale
from snap_ops.algorithms.core.tiling import Pixels
from snap_ops.algorithms.core.window import Window
from snap_ops.algorithms.kernel import Image
from snap_ops.errors import InputError

log = logging.getLogger(__name__)

_NEGATIVE_IN_DB = 0.75  # of the pixels; noise subtraction leaves at most about half of them negative
_MEDIANS_DB = (-90, 100)  # dB, from far under any noise floor to the square of the largest digital number
_MIN_LINEAR = -0.1  # linear sigma0; subtracting thermal noise never leaves a lower value
_MIN_SCALED_MEDIAN = 10  # linear sigma0; no scene has so high a median
_STANDARD_SCORE = 5  # standardised values lie within this distance of 0, and sigma0 in dB does not
_MOSTLY = 0.75  # of the pixels; even with one look, HH is above HV more often than this
IF_STANDARDISED = "If it was standardised, as in AI4Arctic's ready-to-train files, use the raw one"
_TO_UNSCALE = "give the file its scale and offset, as with gdal_edit -scale 0.01, or convert it to float"


def measurements(read: Pixels, image: Window) -> Image:
    """A flat sample of an image's finite values, without those that may be fill."""
    values = sample_pixels(read, image)
    values[values == SNAP_UNDERFLOW] = DB_FLOOR
    is_fill = (values == 0) | (np.abs(values) >= 99)
    is_fill[is_fill] = is_mark(values[is_fill])
    return np.extract(~is_fill, values)


def are_decibels(values: Image) -> bool:
    """Whether a sample is so negative that it can only be in dB."""
    return bool(np.count_nonzero(values < 0) > _NEGATIVE_IN_DB * values.size and np.median(values) < -1)


def is_brighter(first: Image, second: Image) -> bool:
    """Whether one image is above another in most pixels. They have one shape and scale, which may be any."""
    above = np.count_nonzero(first > second)
    below = np.count_nonzero(first < second)
    return bool(above > _MOSTLY * (above + below))


def check_decibels(name: str, values: Image) -> None:
    """Raise an `InputError` if a sample's median is impossible in dB. `name` starts the message."""
    if not values.size or not np.ptp(values):
        return
    median = np.median(values)
    if not _MEDIANS_DB[0] < median < _MEDIANS_DB[1]:
        if _are_whole(values):
            raise InputError(f"{name} holds scaled integers (median {median:.0f}), not dB; {_TO_UNSCALE}.")
        raise InputError(
            f"{name} has a median of {median:.3g}, which no backscatter has in dB; check its scale."
        )


def settled_scale(name: str, values: Image, stated: Scale | None, *, calibrated: bool) -> Scale:
    """The scale on which to read a band. A guess or a correction gives a notice, and impossible values an error.

    Parameters
    ----------
    name : str
        What messages call the band.
    values : (samples,)
        The band's `measurements`.
    stated : "amplitude", "intensity", "dB" or None
        The scale that the band's metadata give.
    calibrated : bool
        Whether the band claims to be calibrated backscatter.
    """
    if not values.size:
        return stated or "intensity"
    median = float(np.median(values))
    is_varied = bool(np.ptp(values))
    if stated == "amplitude" and not (is_varied and are_decibels(values)):
        return stated
    if stated == "dB" and is_varied and values.min() > -0.1 and np.quantile(values, 0.9) < 1:
        log.warning("%s is called dB, but its values are those of linear power and are read so.", name)
        return "intensity"
    may_be_db = calibrated or stated != "intensity" or median > _MEDIANS_DB[0]
    if stated == "dB" or (may_be_db and are_decibels(values)):
        _accept_decibels(name, values, stated, median)
        return "dB"

    are_integers = _are_whole(values)
    if is_varied and (calibrated or not stated):
        if are_integers and (values.min() < 0 or (calibrated and median >= _MIN_SCALED_MEDIAN)):
            raise InputError(
                f"{name} holds scaled integers (median {median:.0f}), not calibrated backscatter; {_TO_UNSCALE}."
            )
        if median < 1 and (low := np.quantile(values, 0.01)) < _MIN_LINEAR:
            raise InputError(
                f"{name} has values around {median:.2g} and down to {low:.2g}, which neither dB nor linear "
                f"power has. {IF_STANDARDISED}; else set the parameter unit."
            )
    if stated:
        return stated
    if median >= 1 and not are_integers:
        raise InputError(
            f"{name} has no unit, and its values (median {median:.3g}) do not show one: set the parameter unit."
        )
    scale: Scale = "amplitude" if are_integers else "intensity"
    log.warning("%s has no unit; its values are read as %s.", name, scale)
    return scale


def _accept_decibels(name: str, values: Image, stated: Scale | None, median: float) -> None:
    """Check values that are to be read as dB, and tell the user if the band stated another scale."""
    check_decibels(name, values)
    if np.ptp(values) and np.quantile(np.abs(values), 0.99) < _STANDARD_SCORE:
        problem = (
            f"{name} has values around {median:.2g}, too bright for backscatter in dB. {IF_STANDARDISED}"
        )
        if stated != "dB":
            raise InputError(f"{problem}; else set the parameter unit.")
        log.warning("%s.", problem)
    if stated != "dB":
        log.warning(
            "%s %s; its values are read as dB.", name, f"is called {stated}" if stated else "has no unit"
        )


def _are_whole(values: Image) -> bool:
    return bool((values == np.round(values)).all())

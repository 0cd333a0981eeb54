"""What a sample of an image's values shows of its scale, and the values that no backscatter can have."""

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

_NEGATIVE_IN_DB = 0.75  # noise subtraction leaves about half of the pixels negative at most
_MEDIANS_DB = (-90, 100)  # from far under any noise to the square of the largest digital number
_MOST_NEGATIVE = -0.1  # linear sigma0; no thermal noise that was subtracted is as strong
_LEAST_SCALED = 10  # linear sigma0 that no scene has as its median
_STANDARD_SCORE = 5  # standardised values lie within this of 0, and sigma0 in dB does not
_MOSTLY = 0.75  # of the pixels; even with one look, HH is above HV more often than this
IF_STANDARDISED = "If it was standardised, as in AI4Arctic's ready-to-train files, use the raw one"
_TO_UNSCALE = "give the file its scale and offset, as with gdal_edit -scale 0.01, or convert it to float"


def measurements(read: Pixels, image: Window) -> Image:
    """A sample without what may be fill."""
    values = sample_pixels(read, image)
    values[values == SNAP_UNDERFLOW] = DB_FLOOR
    odd = (values == 0) | (np.abs(values) >= 99)
    odd[odd] = is_mark(values[odd])
    return np.extract(~odd, values)


def are_decibels(values: Image) -> bool:
    return bool(np.count_nonzero(values < 0) > _NEGATIVE_IN_DB * values.size and np.median(values) < -1)


def is_brighter(first: Image, second: Image) -> bool:
    """Whether one image is above another in most pixels. They have one shape and scale, which may be any."""
    above, below = np.count_nonzero(first > second), np.count_nonzero(first < second)
    return bool(above > _MOSTLY * (above + below))


def check_decibels(name: str, values: Image) -> None:
    if values.size and np.ptp(values) and not _MEDIANS_DB[0] < (middle := np.median(values)) < _MEDIANS_DB[1]:
        if _are_whole(values):
            raise InputError(f"{name} holds scaled integers (median {middle:.0f}), not dB; {_TO_UNSCALE}.")
        raise InputError(
            f"{name} has a median of {middle:.3g}, which no backscatter has in dB; check its scale."
        )


def settled_scale(name: str, values: Image, stated: Scale | None, *, calibrated: bool) -> Scale:
    """The scale of a band's `measurements`, given the one that it states and whether it claims calibration."""
    if not values.size:
        return stated or "intensity"
    middle, varied = float(np.median(values)), bool(np.ptp(values))
    if stated == "amplitude" and not (varied and are_decibels(values)):
        return stated
    if stated == "dB" and varied and values.min() > -0.1 and np.quantile(values, 0.9) < 1:
        log.warning("%s is called dB, but its values are those of linear power and are read so.", name)
        return "intensity"
    if stated == "dB" or (
        are_decibels(values) and (calibrated or stated != "intensity" or middle > _MEDIANS_DB[0])
    ):
        check_decibels(name, values)
        if varied and np.quantile(np.abs(values), 0.99) < _STANDARD_SCORE:
            doubt = (
                f"{name} has values around {middle:.2g}, too bright for backscatter in dB. {IF_STANDARDISED}"
            )
            if stated != "dB":
                raise InputError(f"{doubt}; else set the parameter unit.")
            log.warning("%s.", doubt)
        if stated != "dB":
            log.warning(
                "%s %s; its values are read as dB.", name, f"is called {stated}" if stated else "has no unit"
            )
        return "dB"
    whole = _are_whole(values)
    if (
        whole
        and varied
        and (values.min() < 0 or (calibrated and middle >= _LEAST_SCALED))
        and (calibrated or not stated)
    ):
        raise InputError(
            f"{name} holds scaled integers (median {middle:.0f}), not calibrated backscatter; {_TO_UNSCALE}."
        )
    if (
        varied
        and (calibrated or not stated)
        and middle < 1
        and (low := np.quantile(values, 0.01)) < _MOST_NEGATIVE
    ):
        raise InputError(
            f"{name} has values around {middle:.2g} and down to {low:.2g}, which neither dB nor linear power has. "
            f"{IF_STANDARDISED}; else set the parameter unit."
        )
    if stated:
        return stated
    if middle >= 1 and not whole:
        raise InputError(
            f"{name} has no unit, and its values (median {middle:.3g}) do not show one: set the parameter unit."
        )
    scale: Scale = "amplitude" if whole else "intensity"
    log.warning("%s has no unit; its values are read as %s.", name, scale)
    return scale


def _are_whole(values: Image) -> bool:
    return bool((values == np.round(values)).all())

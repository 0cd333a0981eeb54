"""The ice classifier for NumPy arrays, without a product or an operator."""

import logging
from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.typing import ArrayLike

from snap_ops.algorithms.core import Array, Backscatter, Image, Report, Scan, Window, array_pixels, fill_tiles
from snap_ops.algorithms.core.block_means import block_means
from snap_ops.algorithms.core.incidence import Incidence
from snap_ops.algorithms.ice.channel import IceChannel
from snap_ops.algorithms.ice.method import IceInputs, IceMethod
from snap_ops.algorithms.ice.prior import Prior
from snap_ops.algorithms.ice.rule_table import RuleTable, Tables
from snap_ops.algorithms.ice.rules import RULE_BASES
from snap_ops.errors import InputError

log = logging.getLogger(__name__)

_TILE = 1024  # pixels along the side of the tiles that the threads share


@dataclass(frozen=True)
class IceClasses:
    """The bands of Fuzzy-Thin-Ice, as float32 images with NaN for no-data, and its report."""

    enhanced: Image
    """The cross-polarised power, or else the co-polarised, times the membership."""
    membership: Image
    """From 0 for water through 1 for thin ice to 2 for thick ice."""
    classes: Image
    """0 for water, 1 for thin ice and 2 for thick ice."""
    ice_confidence: Image
    """The confidence in water against ice, from 0 to 1."""
    type_confidence: Image
    """The confidence in thin against thick ice, from 0 to 1. It is 0 on water."""
    report: Report


def classify_ice(
    co: ArrayLike | None,
    cross: ArrayLike | None,
    *,
    pixel_size: float,
    incidence: ArrayLike | None = None,
    polarisation: str = "HH",
    prior: ArrayLike | None = None,
    threads: int | None = None,
) -> IceClasses:
    """Tell water, thin ice and thick ice apart in one or two channels.

    Parameters
    ----------
    co, cross : arrays of shape (rows, columns), or None
        Linear sigma0 in HH and HV, or in VV and VH, with NaN for land and no-data. One of them may be None.
    pixel_size : float
        The side of a pixel on the ground, in metres.
    incidence : array, optional
        The incidence angle in degrees, for each pixel or for each column.
    polarisation : "HH" or "VV"
        The polarisation of the co-polarised channel.
    prior : array, optional
        An earlier ice concentration in percent for each pixel, with NaN where it is unknown.
    threads : int, optional
        The number of threads. The default is one for each core.

    Returns
    -------
    IceClasses
        Five images with the shape of the channels, and the report.
    """
    co_channel = _channel("co", co)
    cross_channel = _channel("cross", cross)
    primary = cross_channel or co_channel
    if primary is None:
        raise InputError("co and cross are both None; give at least one channel.")
    image = primary.power.window
    if co_channel and co_channel.power.window != image:
        raise InputError(f"co has the shape {co_channel.power.window.shape}, but cross has {image.shape}.")
    if polarisation not in ("HH", "VV"):
        raise InputError(f"polarisation is {polarisation!r}; it must be HH or VV.")
    if not 0 < pixel_size < np.inf:
        raise InputError(f"pixel_size is {pixel_size}; it must be a length in metres.")
    inputs = IceInputs(
        primary=primary,
        secondary=co_channel if cross_channel else None,
        primary_is_co=cross_channel is None,
        polarisation=polarisation,
        incidence=None if incidence is None else _incidence(_on_pixels("incidence", incidence, image)),
        pixel_metres=pixel_size,
        prior=None if prior is None else _prior(_on_pixels("prior", prior, image)),
    )
    scan = Scan.on(threads)
    method = IceMethod(inputs, _tables(), scan)
    for notice in method.notices:
        log.warning("%s", notice)
    out = np.empty((5, *image.shape), np.float32)
    fill_tiles(out, lambda window: np.array(method.bands(window)), image.tiles(_TILE, _TILE), scan)
    enhanced, membership, classes, ice_confidence, type_confidence = out
    report = {**method.report, "warnings": method.notices}
    return IceClasses(enhanced, membership, classes, ice_confidence, type_confidence, report)


@cache
def _tables() -> Tables:
    return {rules: RuleTable(rules, rules.tabulate()) for rules in RULE_BASES}


def _channel(name: str, power: ArrayLike | None) -> IceChannel | None:
    if power is None:
        return None
    return IceChannel(name, Backscatter.of_array(power), lambda window: np.zeros(window.shape, bool), None)


def _on_pixels(name: str, values: ArrayLike, image: Window) -> Array:
    """Broadcast the argument `name` to the shape of the image."""
    try:
        return np.broadcast_to(np.asarray(values, np.float32), image.shape)
    except ValueError:
        raise InputError(
            f"{name} has the shape {np.shape(values)}, but the image has {image.shape}."
        ) from None


def _incidence(angles: Array) -> Incidence:
    return Incidence("array", lambda window, size: block_means(array_pixels(angles)(window), size))


def _prior(percent: Array) -> Prior:
    if np.any((percent < 0) | (percent > 100)):
        raise InputError("prior must lie from 0 to 100 percent; make its flags NaN.")
    return Prior("array", lambda shape, side: block_means(percent, side), age_days=0.0)

"""Despeckling an array in memory."""

import numpy as np
from numpy.typing import ArrayLike

from snap_ops.algorithms.core import Backscatter, Image, Pixels, Scan, Window, fill_tiles, from_intensity
from snap_ops.algorithms.speckle.plan import Plan, make_plan
from snap_ops.algorithms.speckle.survey import survey
from snap_ops.errors import InputError


def despeckle(
    image: ArrayLike,
    filter: str = "Refined Lee",
    *,
    unit: str | None = None,
    restore_mean: str = "auto",
    threads: int | None = None,
    **options: float | None,
) -> Image:
    """Filter a 2-D numpy array and return float32 in the same unit. `snap_ops.despeckle` explains the arguments."""
    plan = make_plan(filter, restore_mean, **options)
    scan = Scan.on(threads)
    source = Backscatter.of_array(image, unit)
    out = np.empty(source.window.shape, np.float32)
    if out.size:
        fill_tiles(out, despeckled(source, plan), plan.blocks(source.window, scan.threads), scan)
    return np.ma.masked_invalid(out, copy=False) if np.ma.isMaskedArray(image) else out


def despeckled(source: Backscatter, plan: Plan) -> Pixels:
    """Estimate the image's speckle statistics now, and return a function that filters any window of it.

    That function returns pixels in the source's own unit: amplitude, intensity or dB.
    """
    scene = plan.survey(source)

    def filtered(part: Window) -> Image:
        values = from_intensity(plan.filter_block(source.read, part, scene), source.scale)
        if source.found_fill and source.scale != "dB":
            # Blocks of zeros were read as no-data. The caller gets them back as zeros, not as NaN.
            return np.where(source.pixels(part) == 0, np.nan_to_num(values, nan=0, posinf=np.inf), values)
        return values

    return filtered


def estimate_looks(image: ArrayLike, *, unit: str | None = None) -> float:
    """The equivalent number of looks that `despeckle` would use, from the image's homogeneous patches."""
    source = Backscatter.of_array(image, unit)
    if source.window.is_empty:
        raise InputError("The image is empty, so it has no number of looks.")
    return survey(source.read, source.window).looks

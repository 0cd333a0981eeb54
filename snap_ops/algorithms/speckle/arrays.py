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
    """`snap_ops.despeckle` for numpy's arrays."""
    plan, scan = make_plan(filter, restore_mean, **options), Scan.on(threads)
    source = Backscatter.of_array(image, unit)
    out = np.empty(source.window.shape, np.float32)
    if out.size:
        fill_tiles(out, despeckled(source, plan), plan.blocks(source.window, scan.threads), scan)
    return np.ma.masked_invalid(out, copy=False) if np.ma.isMaskedArray(image) else out


def despeckled(source: Backscatter, plan: Plan) -> Pixels:
    """This surveys the image. The pixels are on its own scale."""
    scene = plan.survey(source)

    def filtered(part: Window) -> Image:
        values = from_intensity(plan.filter_block(source.read, part, scene), source.scale)
        if source.found_fill and source.scale != "dB":  # a caller's zeros stay zeros
            return np.where(source.pixels(part) == 0, np.nan_to_num(values, nan=0, posinf=np.inf), values)
        return values

    return filtered


def estimate_looks(image: ArrayLike, *, unit: str | None = None) -> float:
    """The equivalent number of looks that `despeckle` would use, from the image's homogeneous patches."""
    source = Backscatter.of_array(image, unit)
    if source.window.is_empty:
        raise InputError("The image is empty, so it has no number of looks.")
    return survey(source.read, source.window).looks

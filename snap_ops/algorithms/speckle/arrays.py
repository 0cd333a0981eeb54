"""Despeckling an array in memory, on all cores."""

import numpy as np
from numpy.typing import ArrayLike

from snap_ops.algorithms.core import Backscatter, Image, Scan, Window, fill_tiles, from_intensity
from snap_ops.algorithms.speckle.plan import make_plan
from snap_ops.algorithms.speckle.survey import survey
from snap_ops.errors import InputError


def despeckle(
    image: ArrayLike,
    filter: str = "Refined Lee",
    *,
    looks: float | None = None,
    unit: str | None = None,
    window_size: int | None = None,
    iterations: int = 1,
    noise_floor: float | None = None,
    restore_mean: str = "auto",
    threads: int | None = None,
    **options: float | None,
) -> Image:
    """Filter the speckle of a two-dimensional SAR image. Returns float32, in the unit that came in.

    NaN and masked pixels are no-data: they stay so, and do not bias their neighbours. Nor do solid
    blocks of zeros, which stay 0. Exactly 0 dB is no-data. docs/despeckle.md defines each filter and names its paper.

    Args:
        image: Detected backscatter, calibrated or not.
        filter: A name from `FILTERS`.
        looks: Equivalent number of looks of the intensity. Default: estimated from the image.
        unit: "intensity", "amplitude" (as the DN of a GRD product) or "dB". Default: intensity, unless
            the values can only be dB.
        window_size: Odd side of the moving window, in pixels. Default: the filter's own.
        iterations: How often the filter is applied.
        noise_floor: Noise power that was subtracted from the image, as intensity. Default: estimated
            if there are negative pixels, else 0.
        restore_mean: "always" scales the result to the input's local mean, which the median and its kin
            fall short of. "auto" does so for those filters where noise was subtracted. Or "never".
        threads: Default: all cores. The result does not depend on it.
        options: The filter's own, as in `FILTERS[filter].defaults`: damping, sigma and so on.

    >>> speckled = np.random.default_rng(0).gamma(4.4, 1 / 4.4, (200, 200))
    >>> bool(despeckle(speckled, "Lee", looks=4.4).std() < speckled.std() / 3)
    True
    """
    plan = make_plan(
        filter,
        restore_mean,
        looks=looks,
        window_size=window_size,
        iterations=iterations,
        noise_floor=noise_floor,
        **options,
    )
    scan, source = Scan.on(threads), Backscatter.of_array(image, unit)
    out = np.empty(source.window.shape, np.float32)
    if not out.size:
        return out
    scene = plan.survey(source)

    def filtered(part: Window) -> Image:
        values = from_intensity(plan.filter_block(source.read, part, scene), source.scale)
        if source.found_fill and source.scale != "dB":  # a caller's zeros stay zeros
            return np.where(source.pixels(part) == 0, np.nan_to_num(values, nan=0, posinf=np.inf), values)
        return values

    fill_tiles(out, filtered, plan.blocks(source.window, scan.threads), scan)
    return np.ma.masked_invalid(out, copy=False) if np.ma.isMaskedArray(image) else out


def estimate_looks(image: ArrayLike, *, unit: str | None = None) -> float:
    """The equivalent number of looks that `despeckle` would use, from the image's homogeneous patches."""
    source = Backscatter.of_array(image, unit)
    if source.window.is_empty:
        raise InputError("The image is empty, so it has no number of looks.")
    return survey(source.read, source.window).looks

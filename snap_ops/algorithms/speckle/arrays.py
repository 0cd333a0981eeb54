"""Despeckling an array in memory, on all cores."""

import os
from concurrent.futures import ThreadPoolExecutor

import numpy as np
from numpy.typing import ArrayLike

from snap_ops.algorithms.kernel import Array, Image
from snap_ops.algorithms.speckle.plan import Part, Plan, make_plan
from snap_ops.algorithms.speckle.scales import find_unit
from snap_ops.algorithms.speckle.settings import Option
from snap_ops.algorithms.speckle.survey import Scene
from snap_ops.errors import InputError

_THREADS = Option("Threads.", 1, 4096, whole=True)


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

    NaN and masked pixels are no-data: they stay so, and do not bias their neighbours. Zero is a value.
    docs/despeckle.md defines each filter and names its paper.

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
    workers = _core_count() if threads is None else int(_THREADS.check("threads", threads))
    source = _checked(image)
    scale = find_unit(unit, source)
    out = np.empty(source.shape, np.float32)
    if not source.size:
        return out
    scene = _survey(plan, source, scale)

    def fill(part: Part) -> None:
        out[part] = plan.filter_block(source, part, scale, scene)

    parts = plan.blocks((source.shape[0], source.shape[1]), workers)
    pool = ThreadPoolExecutor(workers, thread_name_prefix="snap-ops")
    try:
        list(pool.map(fill, parts))
    finally:
        pool.shutdown(cancel_futures=True)
    return np.ma.masked_invalid(out, copy=False) if np.ma.isMaskedArray(image) else out


def estimate_looks(image: ArrayLike, *, unit: str | None = None) -> float:
    """The equivalent number of looks that `despeckle` would use, from the image's homogeneous patches."""
    source = _checked(image)
    if not source.size:
        raise InputError("The image is empty, so it has no number of looks.")
    return (_survey(make_plan("Lee"), source, find_unit(unit, source)) or Scene()).looks


def _survey(plan: Plan, source: Array, unit: str) -> Scene | None:
    return plan.survey(lambda top, bottom: source[top:bottom], (source.shape[0], source.shape[1]), unit)


def _checked(image: ArrayLike) -> Array:
    source = np.asanyarray(image)
    if source.dtype.kind == "c":
        raise InputError("The image is complex; the filters take detected data, so pass abs(image) ** 2.")
    if source.dtype.kind not in "fiu":
        raise InputError(f"The image holds {source.dtype} values; it must hold numbers.")
    if source.ndim != 2:
        raise InputError(f"The image has shape {source.shape}; it must be one band of rows and columns.")
    if isinstance(source, np.ma.MaskedArray):
        return np.ma.filled(source.astype(np.float32), np.nan)
    return np.asarray(source)


def _core_count() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1

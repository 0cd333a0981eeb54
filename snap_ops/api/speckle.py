"""The speckle filters, for arrays of any kind."""

from functools import partial
from typing import Any

import numpy as np

from snap_ops.algorithms import speckle
from snap_ops.algorithms.core import UNIT, Array, Backscatter, Image, Pixels, Scan, Window, fill_tiles
from snap_ops.algorithms.core.arrays import detected
from snap_ops.algorithms.core.plausibility import measurements, settled_scale
from snap_ops.algorithms.speckle.arrays import despeckled
from snap_ops.algorithms.speckle.plan import Plan, make_plan
from snap_ops.api.kinds import is_dask, is_labelled, on_chunks_of, sliceable, unwrapped, wrapped_like
from snap_ops.product.units import declared_scale


def despeckle(
    image: Any,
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
) -> Any:
    """Filter the speckle of a SAR image.

    Parameters
    ----------
    image : array, masked array, Dask array or DataArray, shape (rows, columns)
        Detected backscatter, calibrated or not. NaN and masked pixels are no-data: they stay so, and do not
        bias their neighbours. Nor do solid blocks of zeros, which stay 0. Exactly 0 dB is no-data.
    filter : str
        Boxcar, Median, Lee, Lee Sigma, Enhanced Lee, Refined Lee, Frost, Enhanced Frost, Gamma Map, SNN,
        Bilateral, Guided, SRAD, i-DWT or SAR-BM3D.
    looks : float, optional
        The equivalent number of looks of the intensity. Default: estimated from the image.
    unit : {"intensity", "amplitude", "dB"}, optional
        What the pixels are; a GRD product's numbers are amplitude. Default: what a DataArray's name or `units`
        say, and otherwise intensity, unless the values can only be dB.
    window_size : int, optional
        The odd side of the moving window, in pixels. Default: the filter's own.
    iterations : int
        How many times the filter is applied.
    noise_floor : float, optional
        The noise power that was subtracted from the image, as intensity. Default: estimated if there are
        negative pixels, else 0.
    restore_mean : {"auto", "always", "never"}
        "always" scales the result to the input's local mean, which some filters underestimate. "auto" does so
        for Refined Lee and Lee Sigma, and, if noise was subtracted, for Median, SNN and Gamma Map.
    threads : int, optional
        Default: all cores. The result does not depend on it.
    **options
        The filter's own: damping, sigma, spatial_sigma, range_sigma, regularisation, diffusion_steps or threshold.

    Returns
    -------
    array of the kind of `image`
        float32, in the unit that came in. A DataArray keeps its coordinates. A Dask array stays lazy, after
        a survey of its speckle.

    References
    ----------
    Vrinceanu, Grebby and Marsh, "The performance of speckle filters on Copernicus Sentinel-1 SAR images
    containing natural oil slicks". The manual names each filter's own paper.

    Examples
    --------
    >>> import numpy as np
    >>> import snap_ops
    >>> speckled = np.random.default_rng(0).gamma(4.4, 1 / 4.4, (200, 200))
    >>> smooth = snap_ops.despeckle(speckled, "Lee", looks=4.4)
    >>> bool(smooth.std() < speckled.std() / 3)
    True
    """
    options |= {
        "looks": looks,
        "window_size": window_size,
        "iterations": iterations,
        "noise_floor": noise_floor,
    }
    values = unwrapped(image)
    if is_labelled(image):
        if np.prod(values.shape[:-2]) == 1:  # rioxarray gives one band a dimension of its own
            values = values[(0,) * (values.ndim - 2)]
        unit = UNIT.argument(unit) or _stated_unit(image, values)
    if is_dask(values) and values.size:
        # These two calls only check the arguments, so that a mistake is reported now and not on computing.
        Scan.on(threads)
        detected(np.empty(0, values.dtype))
        make = partial(_lazily, values, unit, make_plan(filter, restore_mean, **options))
        out = on_chunks_of(values, make)["filtered"]
    else:
        out = speckle.despeckle(
            values, filter, unit=unit, restore_mean=restore_mean, threads=threads, **options
        )
        if not is_labelled(image):
            return out
    return wrapped_like(image, out[(None,) * (image.ndim - 2)])


def _stated_unit(image: Any, values: Array) -> str | None:
    """Return the unit that a DataArray's name or attributes state, or None.

    Arithmetic keeps the name and the attributes, so the stated unit is checked against the values.
    """
    from snap_ops.formats.labelled.cf import described_band

    band = described_band(str(image.name), image.attrs)
    stated = declared_scale(band)
    if stated is None or values.ndim != 2 or not values.size or values.dtype.kind == "c":
        return None
    source = Backscatter.of_values(sliceable(values), "intensity")
    return settled_scale(
        f"The image {band.name}", measurements(source.pixels, source.window), stated, calibrated=False
    )


def _lazily(values: Any, unit: str | None, plan: Plan) -> dict[str, Pixels]:
    """Estimate a Dask array's speckle now, and return the function that filters each of its chunks."""
    filtered = despeckled(Backscatter.of_values(sliceable(values), unit), plan)

    def pixels(window: Window) -> Image:
        return fill_tiles(np.empty(window.shape, np.float32), filtered, plan.blocks(window))

    return {"filtered": pixels}

"""The dual-pol filter and the scattering parameters, for arrays in memory."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from snap_ops.algorithms.dual_pol.matrices import as_matrices, as_planes, covariance
from snap_ops.algorithms.dual_pol.scattering import parameter_maps
from snap_ops.algorithms.dual_pol.settings import DEFAULT_COMBINATION, Settings
from snap_ops.algorithms.dual_pol.tiles import filter_tile, survey_speckle
from snap_ops.algorithms.kernel import Array, Image
from snap_ops.algorithms.speckle.settings import Option
from snap_ops.errors import InputError
from snap_ops.formats.fuzzy_table import fuzzy_surface
from snap_ops.operators.scan import Scan
from snap_ops.product.window import Window

_THREADS = Option("Threads.", 1, 4096, whole=True)
_TILE = (768, 512)


def fuzzy_pol_despeckle(
    data: ArrayLike,
    second: ArrayLike | None = None,
    *,
    mode: str = "adaptive",
    combination: str | int = DEFAULT_COMBINATION,
    window_size: int | None = None,
    looks: float | None = None,
    threads: int | None = None,
) -> NDArray[np.complex64]:
    """Filter dual-polarised SAR data, keeping the phase between its channels.

    Returns positive semi-definite C2 matrices shaped (rows, columns, 2, 2), in linear power. Pixels that are
    NaN or masked come out as NaN, and all-zero ones as zero; neither affects its neighbours.
    After Hassan, Pal, Banerjee and Sinha Chaudhuri (2023); docs/dual-pol.md has the definition.

    Args:
        data: C2 matrices shaped (rows, columns, 2, 2), or the complex co-polarised channel.
        second: The other complex channel, if `data` is one. C12 is then data * conj(second).
        mode: "adaptive" or "published".
        combination: Which three of the six scattering parameters are compared, "123" to "456".
        window_size: Odd side of the window, in pixels. Default: 13, or 5 as published.
        looks: Equivalent number of looks. Default: estimated; 1 for single-look data.
        threads: Default: all cores. The result does not depend on it.

    >>> vv, vh = np.random.default_rng(0).normal(size=(2, 64, 64, 2)) @ [1, 1j]
    >>> fuzzy_pol_despeckle(vv, vh).shape
    (64, 64, 2, 2)
    """
    settings = Settings.checked(mode, combination, window_size, looks)
    scan = Scan() if threads is None else Scan(int(_THREADS.check("threads", threads)))
    arrays = [_matrices(data)] if second is None else _channels(data, second)
    height, width = arrays[0].shape[:2]
    image, out = Window(0, 0, width, height), np.empty((height, width, 2, 2), np.complex64)
    if image.is_empty:
        return out

    def read(window: Window) -> Image:
        inside = window.intersect(image)
        parts = [array[inside.slices] for array in arrays]
        c2 = np.full((4, *window.shape), np.nan, np.float32)
        c2[:, *inside.slices_in(window)] = as_planes(*parts) if second is None else covariance(*parts)
        return c2

    def fill(window: Window) -> None:
        out[window.slices] = as_matrices(
            filter_tile(read(window.grow(settings.halo)), settings, scene, surface)
        )

    scene = survey_speckle(
        lambda top, end: read(Window(0, top, width, end - top)), image.shape, settings.looks
    )
    surface = fuzzy_surface()
    list(scan.map(fill, image.tiles(*_TILE), "Filtering"))
    return out


def scattering_parameters(c2: ArrayLike) -> dict[str, Image]:
    """ZDR_12 and ZDR_21 (dB), Entropy, Anisotropy, Alpha and Delta (degrees), as PolSARpro defines them.

    `c2` is shaped (rows, columns, 2, 2). Filter it first: a single look has rank 1, and so no entropy.
    """
    return parameter_maps(as_planes(_matrices(c2)))


def _numbers(data: ArrayLike) -> Array:
    array = np.asanyarray(data)
    if array.dtype.kind not in "cfiu":
        raise InputError(f"The data holds {array.dtype} values; it must hold numbers.")
    if isinstance(array, np.ma.MaskedArray):
        return np.ma.filled(array.astype(np.result_type(array, np.float32)), np.nan)
    return np.asarray(array)


def _matrices(data: ArrayLike) -> Array:
    array = _numbers(data)
    if array.shape[2:] != (2, 2):
        raise InputError(
            f"The data has shape {array.shape}; give C2 matrices shaped (rows, columns, 2, 2), "
            "or two complex channels as two arguments."
        )
    return array


def _channels(first: ArrayLike, second: ArrayLike) -> list[Array]:
    a, b = _numbers(first), _numbers(second)
    if a.ndim != 2 or a.shape != b.shape:
        raise InputError(
            f"The channels have shapes {a.shape} and {b.shape}; they must be images of one size."
        )
    if a.dtype.kind != "c" or b.dtype.kind != "c":
        raise InputError(
            "A channel is not complex: detected (GRD) data has lost the phase that this filter keeps, "
            "so give SLC channels, or use despeckle."
        )
    return [a, b]

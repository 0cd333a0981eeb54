"""The dual-pol filter and the scattering parameters, for arrays in memory."""

from functools import partial

import numpy as np
from numpy.typing import ArrayLike, NDArray

from snap_ops.algorithms.core import Array, Image, Scan, Window, fill_tiles, numbers, read_padded
from snap_ops.algorithms.dual_pol.matrices import as_matrices, as_planes, covariance
from snap_ops.algorithms.dual_pol.scattering import parameter_maps
from snap_ops.algorithms.dual_pol.settings import COMBINATION, PolSettings
from snap_ops.algorithms.dual_pol.tiles import filter_tile, survey_speckle
from snap_ops.errors import InputError
from snap_ops.formats.cache.fuzzy_tables import fuzzy_surface

_TILE = (768, 512)


def fuzzy_pol_despeckle(
    data: ArrayLike,
    second: ArrayLike | None = None,
    *,
    mode: str = "adaptive",
    combination: str | int = COMBINATION.default,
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
    settings = PolSettings.checked(mode, combination, window_size, looks)
    scan = Scan.on(threads)
    arrays = [_matrices(data)] if second is None else _channels(data, second)
    height, width = arrays[0].shape[:2]
    image, out = Window(0, 0, width, height), np.empty((height, width, 2, 2), np.complex64)
    if image.is_empty:
        return out

    def planes(window: Window) -> Image:
        parts = [array[window.slices] for array in arrays]
        return as_planes(*parts) if second is None else covariance(*parts)

    read = partial(read_padded, planes, image=image, planes=(4,))
    scene, surface = survey_speckle(read, image, settings.looks), fuzzy_surface()

    def filtered(tile: Window) -> Array:
        return as_matrices(filter_tile(read(tile.grow(settings.halo)), settings, scene, surface)).transpose(
            2, 3, 0, 1
        )

    fill_tiles(out.transpose(2, 3, 0, 1), filtered, image.tiles(*_TILE), scan)
    return out


def scattering_parameters(c2: ArrayLike) -> dict[str, Image]:
    """ZDR_12 and ZDR_21 (dB), Entropy, Anisotropy, Alpha and Delta (degrees), as PolSARpro defines them.

    `c2` is shaped (rows, columns, 2, 2). Filter it first: a single look has rank 1, and so no entropy.
    """
    return parameter_maps(as_planes(_matrices(c2)))


def _matrices(data: ArrayLike) -> Array:
    array = numbers(data)
    if array.shape[2:] != (2, 2):
        raise InputError(
            f"The data has shape {array.shape}; give C2 matrices shaped (rows, columns, 2, 2), "
            "or two complex channels as two arguments."
        )
    return array


def _channels(first: ArrayLike, second: ArrayLike) -> list[Array]:
    a, b = numbers(first), numbers(second)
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

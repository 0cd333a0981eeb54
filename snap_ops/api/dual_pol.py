"""The dual-pol filter and the scattering parameters, for arrays of any kind."""

import threading
from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from snap_ops.algorithms.core import Array, Image, Pixels, Scan, Window, fill_tiles, numbers, read_padded
from snap_ops.algorithms.polarimetric_speckle.matrices import ELEMENTS, as_matrices, as_planes, covariance
from snap_ops.algorithms.polarimetric_speckle.scattering import parameter_maps
from snap_ops.algorithms.polarimetric_speckle.settings import COMBINATION, PolSettings
from snap_ops.algorithms.polarimetric_speckle.tiles import filter_tile, survey_speckle
from snap_ops.api.kinds import is_dask, on_chunks_of, sliceable, unwrapped, wrapped_like
from snap_ops.errors import InputError
from snap_ops.formats.cache.fuzzy_tables import fuzzy_surface
from snap_ops.formats.labelled.cf import cf_unit
from snap_ops.operators.fuzzy_pol_despeckle.operator import PARAMETER_BANDS

_TILE = (768, 512)  # The width and height in pixels of the tiles that the threads share.
_UNITS = {band.name: cf_unit(band.unit) for band in PARAMETER_BANDS}


def fuzzy_pol_despeckle(
    data: Any,
    second: Any = None,
    *,
    mode: str = "adaptive",
    combination: str | int = COMBINATION.default,
    window_size: int | None = None,
    looks: float | None = None,
    threads: int | None = None,
) -> Any:
    """Filter dual-polarised SAR data, keeping the phase between its channels.

    Parameters
    ----------
    data : array, masked array, Dask array or DataArray
        C2 covariance matrices in linear power, shaped (rows, columns, 2, 2), or the complex co-polarised
        channel, shaped (rows, columns). NaN and masked pixels stay no-data, and all-zero ones stay zero; neither
        affects its neighbours.
    second : array, optional
        The other complex channel, if `data` is one. C12 is then data * conj(second).
    mode : {"adaptive", "published"}
        "adaptive" allows for the speckle when it compares pixels; "published" is the paper's filter unchanged.
    combination : str
        Which three of the six scattering parameters are compared, "123" to "456".
    window_size : int, optional
        The odd side of the window, in pixels. Default: 13, or 5 as published.
    looks : float, optional
        The equivalent number of looks. Default: estimated; 1 for single-look data.
    threads : int, optional
        Default: all cores. The result does not depend on it.

    Returns
    -------
    array of the kind of `data`, shape (rows, columns, 2, 2)
        Positive semi-definite complex64 matrices, in linear power. A Dask array stays lazy, after a survey of
        its speckle.

    References
    ----------
    Hassan, Pal, Banerjee and Sinha Chaudhuri, "Fuzzy Logic based adaptive phase information preserved
    de-speckled filter for dual polarized SAR data", 2023.

    Examples
    --------
    >>> import numpy as np
    >>> import snap_ops
    >>> vv, vh = np.random.default_rng(0).normal(size=(2, 64, 64, 2)) @ [1, 1j]
    >>> c2 = snap_ops.fuzzy_pol_despeckle(vv, vh)
    >>> c2.shape, round(float(c2[..., 0, 0].real.mean()))
    ((64, 64, 2, 2), 2)
    """
    settings = PolSettings.checked(mode, combination, window_size, looks)
    scan = Scan.on(threads)
    arrays = [_matrices(data)] if second is None else _channels(data, second)
    height, width = arrays[0].shape[:2]
    if is_dask(arrays[0]) and height * width:
        out = _lazy_matrices(arrays, settings)
    else:
        out = _computed_matrices(arrays, settings, scan)
    return wrapped_like(data, out, "" if second is None else "C2")


def scattering_parameters(c2: Any) -> dict[str, Any]:
    """Six measures of how a surface scatters, from dual-polarised data, as PolSARpro defines them.

    Parameters
    ----------
    c2 : array, masked array, Dask array or DataArray, shape (rows, columns, 2, 2)
        Covariance matrices in linear power. Filter them first: a single look has rank 1, and so no entropy.

    Returns
    -------
    dict of arrays of the kind of `c2`
        ZDR_12 and ZDR_21, the ratios of the two powers (dB); Entropy and Anisotropy (0 to 1); and the mean
        angles Alpha and Delta (degrees).

    References
    ----------
    Hassan, Pal, Banerjee and Sinha Chaudhuri, "Fuzzy Logic based adaptive phase information preserved
    de-speckled filter for dual polarized SAR data", 2023.

    Examples
    --------
    >>> import numpy as np
    >>> import snap_ops
    >>> maps = snap_ops.scattering_parameters(np.array([[[[10, 0], [0, 1]]]], complex))
    >>> round(float(maps["ZDR_12"][0, 0]), 1), round(float(maps["Entropy"][0, 0]), 2)
    (10.0, 0.44)
    """
    if is_dask(matrices := _matrices(c2)):
        stack = matrices.rechunk({2: -1, 3: -1}).map_blocks(
            _block_parameters,
            chunks=(*matrices.chunks[:2], len(_UNITS), 1),
            meta=np.empty((0,) * 4, np.float32),
        )
        maps = {name: stack[..., index, 0] for index, name in enumerate(_UNITS)}
    else:
        maps = parameter_maps(as_planes(matrices))
    return {name: wrapped_like(c2, values, name, _UNITS[name]) for name, values in maps.items()}


def _filtered(arrays: Sequence[Any], settings: PolSettings) -> Pixels:
    """Estimate the scene's speckle now, and return a function that gives the four filtered planes of any window.

    `arrays` holds either one array of matrices or two complex channels.
    """
    sources = [sliceable(array) for array in arrays]
    image = Window.of(arrays[0].shape)

    def planes(window: Window) -> Image:
        parts = [source[window.slices] for source in sources]
        return covariance(*parts) if len(parts) == 2 else as_planes(*parts)

    read = partial(read_padded, planes, image=image, planes=(4,))
    scene = survey_speckle(read, image, settings.looks)
    surface = fuzzy_surface()
    return lambda tile: filter_tile(read(tile.grow(settings.halo)), settings, scene, surface)


def _computed_matrices(arrays: Sequence[Any], settings: PolSettings, scan: Scan) -> Array:
    """Filter the whole image now, into matrices shaped (rows, columns, 2, 2)."""
    height, width = arrays[0].shape[:2]
    out = np.empty((height, width, 2, 2), np.complex64)
    if out.size:
        filtered = _filtered(arrays, settings)
        tiles = Window(0, 0, width, height).tiles(*_TILE)
        axes = (2, 3, 0, 1)  # `fill_tiles` expects the rows and columns last.
        fill_tiles(out.transpose(axes), lambda tile: as_matrices(filtered(tile)).transpose(axes), tiles, scan)
    return out


def _lazy_matrices(arrays: Sequence[Any], settings: PolSettings) -> Any:
    """Return the filtered matrices as a Dask array, chunked like the input."""
    planes = on_chunks_of(arrays[0], partial(_each_plane, arrays, settings))
    stack: Any = np.stack(list(planes.values()), axis=-1)[..., None]
    meta = np.empty((0,) * 4, np.complex64)
    return stack.rechunk({2: -1}).map_blocks(_block_matrices, chunks=(*stack.chunks[:2], 2, 2), meta=meta)


def _each_plane(arrays: Sequence[Any], settings: PolSettings) -> dict[str, Pixels]:
    """Return a reader for each of the four planes. Each thread keeps its last window, so that it is filtered once."""
    filtered = _filtered(arrays, settings)
    last = threading.local()

    def plane(index: int, window: Window) -> Image:
        if getattr(last, "window", None) != window:
            last.planes = filtered(window)
            last.window = window
        return np.asarray(last.planes[index])

    return {name: partial(plane, index) for index, name in enumerate(ELEMENTS)}


def _block_matrices(block: Array) -> Array:
    return as_matrices(np.moveaxis(block[..., 0], -1, 0))


def _block_parameters(block: Array) -> Array:
    maps = parameter_maps(as_planes(numbers(block)))
    return np.stack([maps[name] for name in _UNITS], axis=-1)[..., None]


def _values(data: Any) -> Any:
    values = unwrapped(data)
    return values if is_dask(values) else numbers(values)


def _matrices(data: Any) -> Any:
    """Return the data's values, after checking that they are shaped (rows, columns, 2, 2)."""
    array = _values(data)
    if array.shape[2:] != (2, 2):
        raise InputError(
            f"The data has shape {array.shape}; give C2 matrices shaped (rows, columns, 2, 2), "
            "or two complex channels as two arguments."
        )
    return array


def _channels(first: Any, second: Any) -> list[Any]:
    """Return the values of two channels, after checking that they are complex images of one size."""
    a = _values(first)
    b = _values(second)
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

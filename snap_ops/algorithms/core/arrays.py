"""Taking in a caller's arrays. What is masked becomes NaN."""

from collections.abc import Iterable, Mapping
from typing import Any, cast

import numpy as np
from numpy.typing import ArrayLike

from snap_ops.algorithms.kernel import Array, Image
from snap_ops.errors import InputError

FILL_KEYS = ("_FillValue", "missing_value", "nodata", "nodatavals")  # CF's, and those of rioxarray and odc


def numbers(data: ArrayLike) -> Array:
    """Real or complex. It is not copied unless it has a mask, or states a fill value as xarray's may."""
    if hasattr(data, "data_vars"):
        raise InputError(
            f"The image is a {type(data).__name__}; give one of its variables, or use snap_ops.apply for all of them."
        )
    stated = getattr(data, "attrs", None)
    if hasattr(data, "__dask_graph__"):  # numpy would drop the masks of Dask's chunks
        data = data.compute()  # type: ignore[union-attr]
    is_masked_rows = isinstance(data, list | tuple) and any(map(np.ma.isMaskedArray, data))
    array = np.ma.array(data) if is_masked_rows else np.asanyarray(data)
    if array.dtype.kind not in "cfiub":
        raise InputError(f"The image holds {array.dtype} values; it must hold numbers.")
    return without_fills(array, stated_fills(stated) if isinstance(stated, Mapping) else ())


def stated_fills(attributes: Mapping[str, object]) -> list[Any]:
    """The values that an array's attributes call no-data."""
    values = (value for key in FILL_KEYS for value in np.ravel(cast(Any, attributes.get(key, ()))))
    return [value for value in values if isinstance(value, np.integer | np.floating | int | float)]


def decoded(array: Array, attributes: Mapping[str, Any]) -> Array:
    """With NaN for the fill values that the attributes state, and with their scale and offset."""
    values = without_fills(array, stated_fills(attributes))
    scale, offset = attributes.get("scale_factor", 1), attributes.get("add_offset", 0)
    return values if (scale, offset) == (1, 0) else np.asarray(values * scale + offset)


def is_coded(attributes: Mapping[str, Any]) -> bool:
    """Whether `decoded` has anything to apply."""
    scaling = attributes.get("scale_factor", 1), attributes.get("add_offset", 0)
    return bool(stated_fills(attributes)) or scaling != (1, 0)


def without_fills(array: Array, fills: Iterable[Any]) -> Array:
    for fill in fills:
        stored = array.dtype.type(fill) if array.dtype.kind == "f" else fill
        array = np.ma.masked_where(array == stored, array)
    if isinstance(array, np.ma.MaskedArray):
        return np.ma.filled(array.astype(np.result_type(array, np.float32)), np.nan)
    return np.asarray(array)


def detected(data: ArrayLike) -> Array:
    if (array := numbers(data)).dtype.kind == "c":
        raise InputError("The image is complex; it must be detected data, so pass abs(image) ** 2.")
    return array


def as_image(data: ArrayLike) -> Image:
    """As float32, with NaN also for what is infinite."""
    image = detected(data).astype(np.float32, copy=False)
    infinite = np.isinf(image)
    return np.where(infinite, np.float32(np.nan), image) if infinite.any() else image


def image_pair(first: ArrayLike, second: ArrayLike) -> tuple[Image, Image]:
    """Two images of one shape as float32, with NaN for whatever is masked or infinite."""
    a, b = as_image(first), as_image(second)
    if a.shape != b.shape or a.ndim != 2:
        raise InputError(
            f"The images have shapes {a.shape} and {b.shape}; they must be 2-D and of one shape."
        )
    return a, b

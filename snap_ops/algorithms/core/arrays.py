"""Converting a caller's arrays to plain numpy arrays, with NaN for masked pixels and fill values."""

from collections.abc import Iterable, Mapping
from typing import Any, cast

import numpy as np
from numpy.typing import ArrayLike

from snap_ops.algorithms.kernel import Array, Image
from snap_ops.errors import InputError

FILL_KEYS = ("_FillValue", "missing_value", "nodata", "nodatavals")  # CF's, and those of rioxarray and odc


def numbers(data: ArrayLike) -> Array:
    """The data as a real or complex array. They are copied only if they have a mask or state a fill value."""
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
    """The array with NaN for the fill values that its CF attributes state, and with their scale and offset applied."""
    values = without_fills(array, stated_fills(attributes))
    scale = attributes.get("scale_factor", 1)
    offset = attributes.get("add_offset", 0)
    return values if (scale, offset) == (1, 0) else np.asarray(values * scale + offset)


def is_coded(attributes: Mapping[str, Any]) -> bool:
    """Whether `decoded` has anything to apply."""
    scaling = attributes.get("scale_factor", 1), attributes.get("add_offset", 0)
    return bool(stated_fills(attributes)) or scaling != (1, 0)


def without_fills(array: Array, fills: Iterable[Any]) -> Array:
    """A plain array with NaN for masked pixels and for the given fill values. It is floating-point if any may occur."""
    for fill in fills:
        stored = array.dtype.type(fill) if array.dtype.kind == "f" else fill
        array = np.ma.masked_where(array == stored, array)
    if isinstance(array, np.ma.MaskedArray):
        return np.ma.filled(array.astype(np.result_type(array, np.float32)), np.nan)
    return np.asarray(array)


def detected(data: ArrayLike) -> Array:
    """`numbers` for detected data: complex samples are refused."""
    if (array := numbers(data)).dtype.kind == "c":
        raise InputError("The image is complex; it must be detected data, so pass abs(image) ** 2.")
    return array


def as_image(data: ArrayLike) -> Image:
    """Detected data as float32, with NaN for whatever is masked or infinite."""
    image = detected(data).astype(np.float32, copy=False)
    infinite = np.isinf(image)
    return np.where(infinite, np.float32(np.nan), image) if infinite.any() else image


def image_pair(first: ArrayLike, second: ArrayLike) -> tuple[Image, Image]:
    """Two images of one shape as float32, with NaN for whatever is masked or infinite."""
    a = as_image(first)
    b = as_image(second)
    if a.shape != b.shape or a.ndim != 2:
        raise InputError(
            f"The images have shapes {a.shape} and {b.shape}; they must be 2-D and of one shape."
        )
    return a, b

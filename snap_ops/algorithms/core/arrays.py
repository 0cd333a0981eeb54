"""Taking in a caller's arrays. What is masked becomes NaN."""

import numpy as np
from numpy.typing import ArrayLike

from snap_ops.algorithms.kernel import Array, Image
from snap_ops.errors import InputError


def numbers(data: ArrayLike) -> Array:
    """Real or complex. It is not copied unless it has a mask."""
    array = np.asanyarray(data)
    if array.dtype.kind not in "cfiub":
        raise InputError(f"The image holds {array.dtype} values; it must hold numbers.")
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

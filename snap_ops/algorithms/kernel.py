"""How pixel loops are compiled, and the array types that they share."""

from collections.abc import Callable
from typing import Any, TypeAlias, TypeVar, cast

import numpy as np
from numpy.typing import NDArray

Image: TypeAlias = NDArray[np.float32]
"""Pixels, with NaN as no-data."""

Array: TypeAlias = NDArray[Any]

_Function = TypeVar("_Function", bound=Callable[..., Any])


def kernel(function: _Function) -> _Function:
    """Compile a loop with numba, cached on disk.

    It releases the GIL and starts no threads: the host supplies those, and numba's own would abort SNAP's
    JVM. Arithmetic is strict IEEE, so NaN survives and a pixel's value does not depend on whether it fell
    in the vectorised body of a loop or in its tail, that is, on the tile size.
    """
    return _compile(function, inline="never")


def inlined(function: _Function) -> _Function:
    """Like `kernel`, for a small helper that must be inlined for its caller's loop to vectorise."""
    return _compile(function, inline="always")


def _compile(function: _Function, inline: str) -> _Function:
    import numba

    from snap_ops.algorithms.kernel_cache import keep_on_disk

    dispatcher = numba.njit(nogil=True, error_model="numpy", inline=inline)(function)
    keep_on_disk(dispatcher, function)
    return cast(_Function, dispatcher)

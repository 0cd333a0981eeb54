"""How pixel loops are compiled, and the array types that they share.

Compiling takes a fifth of a second for the smallest loop. Each numpy function that a loop calls is compiled too,
so our kernels take their output and their buffers as arguments where they can.
"""

from collections.abc import Callable
from functools import cache
from typing import Any, TypeAlias, TypeVar, cast

import numpy as np
from numpy.typing import NDArray

Image: TypeAlias = NDArray[np.float32]
"""Pixels, with NaN as no-data."""

Array: TypeAlias = NDArray[Any]

_Function = TypeVar("_Function", bound=Callable[..., Any])


def kernel(function: _Function) -> _Function:
    """Compile a loop with numba when it is first called, and keep the machine code on disk.

    It releases the GIL and starts no threads: the host supplies those, and numba's own would abort SNAP's
    JVM. Arithmetic is strict IEEE, so NaN survives and a pixel's value does not depend on whether it fell
    in the vectorised body of a loop or in its tail, that is, on the tile size.
    """
    return _cached_dispatcher(function, inline="never")


def inlined(function: _Function) -> _Function:
    """Like `kernel`, for a small function that must be inlined for its caller's loop to vectorise."""
    return _cached_dispatcher(function, inline="always")


def subroutine(function: _Function) -> _Function:
    """Mark a function that only kernels call. It compiles sooner than a kernel, having no entry from Python."""
    from numba.extending import register_jitable

    return cast(_Function, register_jitable(**_options())(function))


def _cached_dispatcher(function: _Function, inline: str) -> _Function:
    import numba

    from snap_ops.algorithms.compilation.cache import keep_on_disk

    dispatcher = numba.njit(nogil=True, inline=inline, **_options())(function)
    keep_on_disk(dispatcher, function)
    return cast(_Function, dispatcher)


@cache
def _options() -> dict[str, object]:
    options: dict[str, object] = {"error_model": "numpy"}
    try:
        from numba.core.cpu import CPUTargetOptions
    except ImportError:
        return options
    # No kernel is passed as a function pointer. The option is undocumented, so it may disappear.
    if hasattr(CPUTargetOptions, "no_cfunc_wrapper"):
        options["no_cfunc_wrapper"] = True
    return options

"""Reading variables. GDAL is not used: it turns an image without coordinates upside down."""

import threading
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from snap_ops.algorithms.core.arrays import as_image
from snap_ops.algorithms.core.window import Window
from snap_ops.algorithms.kernel import Array, Image
from snap_ops.errors import InputError

LOCK = threading.RLock()
"""The NetCDF library serves one thread at a time."""


def attribute(owner: Any, name: str, default: Any = "") -> Any:
    return owner.getncattr(name) if name in owner.ncattrs() else default


def values_of(variable: Any, index: Any = ...) -> Array:
    """Scaled, with NaN for what the library masks: fill and missing values, and those outside a valid range."""
    with LOCK:
        values = np.ma.asarray(variable[index])
    return np.ma.filled(values.astype(np.result_type(values, np.float32)), np.nan)


@dataclass(frozen=True)
class Image2D:
    """One plane of a variable. `dataset` keeps its file open."""

    path: Path
    dataset: Any
    variable: Any
    plane: tuple[int, ...]
    height: int
    upside_down: bool

    def __call__(self, window: Window) -> Image:
        if self.upside_down:
            window = window._replace(y=self.height - window.bottom)
        try:
            values = values_of(self.variable, (*self.plane, *window.slices))
        except (OSError, RuntimeError) as error:
            raise InputError(f"{self.path} is truncated or damaged near row {window.y} ({error}).") from error
        return as_image(values[::-1] if self.upside_down else values)

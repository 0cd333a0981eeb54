"""A variable of a NetCDF file or of an xarray Dataset, so that one set of rules reads both."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from snap_ops.algorithms.core import Array, Image, Pixels, Window, as_image


@dataclass(frozen=True, eq=False)
class Variable:
    """`read` takes an index. It gives numbers scaled and with NaN as no-data, and text as it is.

    `pixels` is set where the variable is known to be a product's band, untouched.
    """

    name: str
    dimensions: tuple[str, ...]
    shape: tuple[int, ...]
    kind: str
    """As numpy's: f, i, c for complex, U for text."""
    attributes: Mapping[str, Any]
    read: Callable[[Any], Array]
    pixels: Pixels | None = None

    @property
    def ndim(self) -> int:
        return len(self.shape)

    @property
    def is_numeric(self) -> bool:
        return self.kind in "fiubc"

    def get(self, name: str, default: Any = "") -> Any:
        return self.attributes.get(name, default)

    def floats(self, index: Any = ...) -> Array:
        return np.asarray(self.read(index), float)

    def plane(self, index: tuple[int, ...], part: Callable[[Array], Array] = np.real) -> Pixels:
        """The image at an index of the leading dimensions."""

        def pixels(window: Window) -> Image:
            return as_image(part(self.read((*index, *window.slices))))

        return self.pixels or pixels

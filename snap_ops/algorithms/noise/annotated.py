"""What the methods need of a band's annotated thermal noise. `product.band_noise` supplies it."""

from typing import Protocol

from snap_ops.algorithms.core import Array, Image, Window


class AnnotatedNoise(Protocol):
    """With a `step`, values are those at the centres of the window's cells of that size."""

    @property
    def swaths(self) -> tuple[str, ...]: ...

    def at(self, window: Window, step: int = 1, scales: Array | None = None) -> Image: ...

    def swath_index(self, window: Window, step: int = 1) -> Array: ...

    def cell_swaths(self, window: Window, size: int) -> Array: ...

    def add_offsets(self, noise: Image, window: Window, offsets: Array) -> None: ...

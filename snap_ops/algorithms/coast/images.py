"""What the coastline methods read. `product.coast_inputs` supplies it, with an SLC's bursts joined."""

from collections.abc import Callable
from dataclasses import dataclass

from snap_ops.algorithms.core import Array, Image, Pixels, Window


@dataclass(frozen=True)
class CoastImages:
    """Intensities, and Doppler in Hz. Windows may leave the image."""

    window: Window
    co: Pixels | None
    cross: Pixels | None
    doppler: Pixels | None
    bursts: Array
    """For each row, the burst that it comes from."""
    flattened: Callable[[Image, Array, Array], tuple[Image, float]]
    """From `deciding` at some rows and columns to sigma0 over a level noise floor, and that floor."""
    calibrated: bool
    """Whether `flattened` can reach sigma0."""

    @property
    def intensities(self) -> list[Pixels]:
        return [read for read in (self.co, self.cross) if read]

    @property
    def deciding(self) -> Pixels:
        """The cross-polarised channel if there is one: wind brightens it least."""
        return self.intensities[-1]

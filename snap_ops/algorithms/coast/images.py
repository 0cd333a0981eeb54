"""The images that the coastline methods read. `operators.coastline_extraction.inputs` supplies them."""

from collections.abc import Callable
from dataclasses import dataclass

from snap_ops.algorithms.core import Array, Image, Pixels, Window


@dataclass(frozen=True)
class CoastImages:
    """Readers of a scene whose bursts are joined. A window may leave the image, and is NaN there."""

    window: Window
    co: Pixels | None
    """The co-polarised intensity, linear."""
    cross: Pixels | None
    """The cross-polarised intensity, linear."""
    doppler: Pixels | None
    """The Doppler centroid in Hz."""
    bursts: Array
    """For each row, the index of the burst that it comes from."""
    flattened: Callable[[Image, Array, Array], tuple[Image, float]]
    """Takes intensities of the `deciding` channel, with their rows and columns in the image.

    It returns them as sigma0 plus a constant noise floor, and that floor.
    """
    calibrated: bool
    """Whether `flattened` gives sigma0. If not, it returns the intensities unchanged."""

    @property
    def intensities(self) -> list[Pixels]:
        return [read for read in (self.co, self.cross) if read]

    @property
    def deciding(self) -> Pixels:
        """The channel that classes the cells: the cross-polarised one if present, as wind brightens it least."""
        return self.intensities[-1]

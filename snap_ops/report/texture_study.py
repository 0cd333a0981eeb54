"""An area of a scene at each Haar level, from which the texture report's figures are drawn."""

from functools import cached_property

import numpy as np

from snap_ops.algorithms.kernel import Image
from snap_ops.algorithms.texture.levels_compared import Quality, quality
from snap_ops.algorithms.texture.maps import Greys, TextureMaps
from snap_ops.algorithms.texture.wavelets import suppress

_PAPER_LEVELS = 3  # the levels that the paper studies, which are always shown
_ZOOM = 192  # pixels a side of the close-ups


class Study:
    """`images[0]` is the area's linear intensity, and `images[m]` is its approximation at level m.

    `floor` is the thermal noise power that was subtracted from the area. `size` is the side in pixels of the texture
    maps' window, and `level` is the level that the operator uses.
    """

    def __init__(self, intensity: Image, floor: Image, greys: Greys, size: int, level: int) -> None:
        self.floor = floor
        self.greys = greys
        self.size = size
        self.level = level
        intensity = np.where(np.isfinite(intensity), intensity, np.float32(np.nan))
        self.levels = range(1, max(level, _PAPER_LEVELS) + 1)
        self.images = [intensity, *(suppress(intensity, m) for m in self.levels)]
        self.names = ["Image", *(f"Level {m}" for m in self.levels)]

    @cached_property
    def peak(self) -> float:
        """The intensity that counts as white."""
        return float(np.nanpercentile(np.abs(self.images[0]), 99.9)) or 1.0

    def qualities(self) -> list[Quality]:
        """The quality metrics of each of `images` against the first."""
        images = [image / np.float32(self.peak) for image in self.images]
        return [quality(image, images[0]) for image in images]

    def zoom(self, image: Image, margin: int = 0) -> Image:
        """The middle of an image, small enough to show single pixels."""
        top, left = (max(size - _ZOOM, 0) // 2 for size in image.shape)
        height, width = (min(size, _ZOOM) + 2 * margin for size in image.shape)
        return np.pad(image, margin, constant_values=np.nan)[top : top + height, left : left + width]

    def maps(self, image: Image, other: Image, *names: str) -> list[Image]:
        """The named texture maps of an image's close-up. SSIM compares the image with `other`."""
        halo = TextureMaps.halo(self.size)
        maps = TextureMaps(self.zoom(image, halo), self.greys, self.size, lambda: self.zoom(other, halo))
        return [maps.get(name)[halo:-halo, halo:-halo] for name in names]

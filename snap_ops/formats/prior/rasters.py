"""Ice concentration from a raster: a passive microwave radiometer's map, or an earlier chart made by snap-ops."""

import math
import re
from functools import cached_property
from pathlib import Path

import numpy as np
from scipy.ndimage import map_coordinates

from snap_ops.algorithms.core import Image, ratio
from snap_ops.algorithms.core.block_means import block_means
from snap_ops.errors import InputError, listing
from snap_ops.formats.prior.dates import period_in_name
from snap_ops.formats.reader import open_product
from snap_ops.product import units
from snap_ops.product.geometry import viewing
from snap_ops.product.geometry.geocoding import Geocoding
from snap_ops.product.model import Band, Product
from snap_ops.product.times import Period, covered_period

# A band of concentration has a name that matches the first pattern, but not the second.
_CONCENTRATION = re.compile(r"conc|icecon|area_fraction|ice_fraction|(?<![a-z])(sic|aice|ci)(?![a-z])", re.I)
_ANCILLARY = re.compile(r"thin|raw|flag|qa|std|uncert|error|confidence|interp", re.I)
# The values that may stand for full ice cover, each with its name in a notice.
_SCALES = {
    1: "a fraction",
    100: "percent",
    250: "0 to 250",
    1000: "tenths of a percent",
    10_000: "0 to 10000",
}
_FLAG_RANGES = (
    (1.05, 1.3),
    (2.505, 2.56),
    (100.5, 128),
    (251, 255),
    (1100, 1300),
    (2510, 2560),
    (30_000, np.inf),
)
"""The ranges of values in which radiometer products keep their flags for land, coast, the pole hole and no data."""
_ROUNDING_MARGIN = 1.002  # full cover may be stored a little too high
_MIN_VALID_WEIGHT = 0.25  # of the interpolation's weight; with less on valid cells, a point has no data
_LARGEST_SIDE = 2500  # cells; a larger raster is averaged, since a prior is used at a scale of kilometres


class RasterPrior:
    """A map of ice concentration in a raster. The pixels are read only by `on_grid`."""

    def __init__(self, path: Path, role: str = "prior") -> None:
        """`role` is the word for the file in messages: prior or reference."""
        self.path = path
        self._role = role
        self.notices: list[str] = []
        """Notices of what had to be guessed. The list is complete after the first call of `on_grid`."""
        self._product = open_product(path)
        self._band, *others = _concentration_bands(self._product, f"The {role} {path}")
        if others:
            self.notices.append(
                f"The {role} {path.name} has several concentrations; {self._band.name} is used."
            )
        if (geocoding := viewing.geocoding(self._product)) is None:
            raise InputError(f"The {role} {path} has no place on the Earth; give it a coordinate system.")
        self._geocoding = geocoding

    @property
    def period(self) -> Period | None:
        """The time that the map stands for, from its metadata or else from the file's name."""
        return covered_period(self._product.metadata) or period_in_name(self.path.name)

    def on_grid(self, scene: Geocoding, shape: tuple[int, int], side: int) -> Image:
        """The concentration in percent at the centres of a grid of cells, each `side` x `side` pixels of a scene.

        The result has the grid's `shape`. It is interpolated bilinearly, and is NaN where the raster has no data.
        """
        percent, block = self._percent
        rows, columns = (np.indices(shape) + 0.5) * side
        x, y = self._geocoding.pixels(*scene.lonlat(columns, rows), near=self._product.width / 2)
        inside = (x >= 0) & (x <= self._product.width) & (y >= 0) & (y <= self._product.height)
        positions = np.where(inside, [y / block - 0.5, x / block - 0.5], 0)
        # Flagged cells take no part in the interpolation, so land does not spill into the sea.
        sums = map_coordinates(np.nan_to_num(percent), positions, order=1, mode="nearest")
        weights = map_coordinates(np.isfinite(percent).astype(np.float32), positions, order=1, mode="nearest")
        return ratio(sums, weights * inside, _MIN_VALID_WEIGHT)

    @cached_property
    def _percent(self) -> tuple[Image, int]:
        """The whole raster in percent, averaged in blocks, and the side of a block in the raster's cells."""
        image = self._product.window
        block = math.ceil(max(image.shape) / _LARGEST_SIDE)
        strips = image.tiles(image.width, 256 * block)
        highest = max(_highest_unflagged(self._product.read(self._band.name, strip)) for strip in strips)
        full = self._full_cover(highest)
        parts = []
        for strip in strips:
            values = self._product.read(self._band.name, strip)
            is_concentration = (values >= 0) & (values <= _ROUNDING_MARGIN * full)
            parts.append(block_means(np.where(is_concentration, values, np.float32("nan")), block))
        return np.minimum(np.vstack(parts) * np.float32(100 / full), 100), block

    def _full_cover(self, highest: float) -> int:
        """The value that stands for 100 %, from the band's unit or else from its `highest` value that is no flag."""
        unit = self._band.unit.strip().lower()
        if unit in ("%", "percent", "percentage") and highest <= _ROUNDING_MARGIN * 100:
            return 100
        full = next((full for full in _SCALES if highest <= _ROUNDING_MARGIN * full), None)
        if full is None or highest < 0:
            found = "no value from 0 up" if highest < 0 else f"values up to {highest:g}"
            raise InputError(
                f"Band {self._band.name} of the {self._role} {self.path} holds no ice concentration: it has "
                f"{found}. Give a map in percent."
            )
        is_stated_fraction = full == 1 and unit in ("1", "fraction")
        if highest > 0 and not is_stated_fraction:
            self.notices.append(
                f"The {self._role} {self.path.name} states no unit that fits. Its highest value is {highest:g}, "
                f"so it is read as {_SCALES[full]}."
            )
        return full


def _highest_unflagged(values: Image) -> float:
    """The highest value that cannot be a flag. It is 0 if there are only flags or no-data."""
    keep = np.isfinite(values)
    for low, high in _FLAG_RANGES:
        keep &= (values < low) | (values > high)
    return float(values[keep].max()) if keep.any() else 0.0


def _concentration_bands(product: Product, label: str) -> list[Band]:
    """The bands that are named as an ice concentration, or else the only band. `label` names the file in the error."""
    named = [band for band in product.bands if _CONCENTRATION.search(f"{band.name} {units.label(band)}")]
    candidates = [band for band in named if not _ANCILLARY.search(band.name)]
    if not candidates and len(product.bands) == 1:
        candidates = [band for band in product.bands if not units.polarisation(band) and not band.is_classes]
    if not candidates:
        raise InputError(
            f"{label} has no band of ice concentration among {listing(product.band_names)}. Give a "
            "radiometer's map, an ice chart, or a raster with one band."
        )
    return candidates

"""Ice concentration from a raster: a radiometer's map, or an earlier chart of ours."""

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

_CONCENTRATION = re.compile(r"conc|icecon|area_fraction|ice_fraction|(?<![a-z])(sic|aice|ci)(?![a-z])", re.I)
_SOMETHING_ELSE = re.compile(r"thin|raw|flag|qa|std|uncert|error|confidence|interp", re.I)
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
"""Where radiometer products keep their codes for land, coast, the pole hole and missing data."""
_ROUNDING = 1.002  # full cover may be stored a little too high
_LARGEST_SIDE = 2500  # cells; a larger raster is averaged, since a prior is used at a scale of kilometres


class RasterPrior:
    """Opening one reads no pixels."""

    def __init__(self, path: Path, role: str = "prior") -> None:
        """`role` is what messages call the file."""
        self.path = path
        self._role = role
        self.notices: list[str] = []
        """What had to be guessed. It is complete after the first `on_grid`."""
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
        return covered_period(self._product.metadata) or period_in_name(self.path.name)

    def on_grid(self, scene: Geocoding, shape: tuple[int, int], side: int) -> Image:
        """Percent at the centres of a scene's cells of `side` pixels, and NaN where the raster has no data."""
        percent, block = self._percent
        rows, columns = (np.indices(shape) + 0.5) * side
        x, y = self._geocoding.pixels(*scene.lonlat(columns, rows), near=self._product.width / 2)
        inside = (x >= 0) & (x <= self._product.width) & (y >= 0) & (y <= self._product.height)
        positions = np.where(inside, [y / block - 0.5, x / block - 0.5], 0)
        # Flagged cells take no part in the interpolation, so land does not spill into the sea.
        sums, weights = (
            map_coordinates(layer, positions, order=1, mode="nearest")
            for layer in (np.nan_to_num(percent), np.isfinite(percent).astype(np.float32))
        )
        return ratio(sums, weights * inside, 0.25)

    @cached_property
    def _percent(self) -> tuple[Image, int]:
        """The whole raster in percent, on blocks, and the side of those in its cells."""
        image = self._product.window
        block = -(-max(image.shape) // _LARGEST_SIDE)
        strips = image.tiles(image.width, 256 * block)
        highest = max(_highest(self._product.read(self._band.name, strip)) for strip in strips)
        full = self._full_cover(highest)
        parts = []
        for strip in strips:
            values = self._product.read(self._band.name, strip)
            is_concentration = (values >= 0) & (values <= _ROUNDING * full)
            parts.append(block_means(np.where(is_concentration, values, np.float32("nan")), block))
        return np.minimum(np.vstack(parts) * np.float32(100 / full), 100), block

    def _full_cover(self, highest: float) -> int:
        """The value that stands for 100 %, from the band's unit or else from its highest value that is no flag."""
        unit = self._band.unit.strip().lower()
        if unit in ("%", "percent", "percentage") and highest <= _ROUNDING * 100:
            return 100
        full = next((full for full in _SCALES if highest <= _ROUNDING * full), None)
        if full is None or highest < 0:
            raise InputError(
                f"Band {self._band.name} of the {self._role} {self.path} holds no ice concentration: it has "
                f"{'no value from 0 up' if highest < 0 else f'values up to {highest:g}'}. Give a map in percent."
            )
        if highest > 0 and not (full == 1 and unit in ("1", "fraction")):
            self.notices.append(
                f"The {self._role} {self.path.name} states no unit that fits. Its highest value is {highest:g}, "
                f"so it is read as {_SCALES[full]}."
            )
        return full


def _highest(values: Image) -> float:
    """The highest value that cannot be a flag. It is 0 if there are only flags or no-data."""
    keep = np.isfinite(values)
    for low, high in _FLAG_RANGES:
        keep &= (values < low) | (values > high)
    return float(values[keep].max()) if keep.any() else 0.0


def _concentration_bands(product: Product, label: str) -> list[Band]:
    """The bands whose names say so, or the only band."""
    named = [band for band in product.bands if _CONCENTRATION.search(f"{band.name} {units.label(band)}")]
    candidates = [band for band in named if not _SOMETHING_ELSE.search(band.name)]
    if not candidates and len(product.bands) == 1:
        candidates = [band for band in product.bands if not units.polarisation(band) and not band.is_classes]
    if not candidates:
        raise InputError(
            f"{label} has no band of ice concentration among {listing(product.band_names)}. Give a "
            "radiometer's map, an ice chart, or a raster with one band."
        )
    return candidates

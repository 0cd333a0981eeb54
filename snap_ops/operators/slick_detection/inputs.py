"""What Slick-Detection reads of a product, averaged into square cells."""

import logging
import math
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from snap_ops.algorithms.core import Array, Image, Scale, Scan, Window, reduce_tiles
from snap_ops.algorithms.core.incidence import Incidence, in_degrees
from snap_ops.errors import InputError
from snap_ops.product import units
from snap_ops.product.backscatter import main_band, open_backscatter
from snap_ops.product.geometry import viewing
from snap_ops.product.geometry.geocoding import Geocoding, pixel_sides
from snap_ops.product.model import Band, Product
from snap_ops.product.sentinel1.annotation import annotated_or_none
from snap_ops.product.sentinel1.band_noise import BandNoise

if TYPE_CHECKING:
    from snap_ops.algorithms.slicks.scene import SlickInputs

log = logging.getLogger(__name__)

_CELL_METRES = 40.0  # the side of a cell, unless the user gives a resolution or the pixels are larger
_USUAL_CELLS = 36_000_000  # the default resolution is made coarser until the scene has no more
_MAX_CELLS = 150_000_000  # a cell takes about 35 bytes
_ASSUMED_PIXEL_METRES = 10.0  # that of Sentinel-1's IW GRD products
_BRIGHTEST_SEA = 3.0  # linear sigma0


@dataclass(frozen=True)
class SlickSource:
    product: Product
    band: Band
    unit: Scale | None
    land: Band | None
    incidence: Incidence | None
    geocoding: Geocoding | None
    pixel_metres: tuple[float, float] | None
    """A pixel's height and width on the ground."""
    is_size_given: bool
    block: tuple[int, int]
    """The rows and columns of pixels in a cell."""

    @classmethod
    def of(
        cls,
        product: Product,
        band_name: str | None,
        unit: Scale | None,
        incidence_band: str | None,
        pixel_size: float | None,
        resolution: float | None,
    ) -> "SlickSource":
        """This reads only metadata."""
        band = main_band(product, band_name, unit, units.is_co)
        annotation = annotated_or_none(product, band)
        if annotation and annotation.channel.bursts:
            raise InputError(
                f"The bursts of {product.name} overlap, which would cut slicks apart. Use the scene's GRD product, "
                "or run TOPSAR-Deburst first."
            )
        land = next((each for each in product.bands if each.is_land_mask), None)
        geocoding = viewing.geocoding(product)
        metres = (pixel_size, pixel_size) if pixel_size else _pixel_metres(product, geocoding)
        block = _block(product.window, metres or (_ASSUMED_PIXEL_METRES,) * 2, resolution)
        incidence = viewing.find_incidence(product, incidence_band)
        return cls(product, band, unit, land, incidence, geocoding, metres, bool(pixel_size), block)

    @property
    def bands(self) -> list[Band]:
        """The bands that the detection reads."""
        angles = self.product.band(self.incidence.band) if self.incidence and self.incidence.band else None
        return [band for band in (self.band, self.land, angles) if band]

    @property
    def cell_metres(self) -> float:
        pixel_area = math.prod(self.pixel_metres) if self.pixel_metres else _ASSUMED_PIXEL_METRES**2
        return math.sqrt(pixel_area * math.prod(self.block))

    def in_pixels(self, points: Array) -> Array:
        """Rows of x and y in cells, as pixel positions. The last cells may reach past the image."""
        return np.asarray(np.minimum(points * self.block[::-1], self.product.window[2:]))

    def read(self, scan: Scan) -> "SlickInputs":
        from snap_ops.algorithms.core.block_means import block_means
        from snap_ops.algorithms.slicks.scene import SlickInputs

        product = self.product
        backscatter = open_backscatter(product, self.band, self.unit)

        def reduce(window: Window) -> list[Array]:
            # A cell with any no-data is left out, so that no such pixel is ever part of a slick.
            inside = window.intersect(product.window)
            power = _whole_block_means(backscatter.read(inside), self.block)
            if not self.land:
                return [power, np.zeros(power.shape, bool), np.zeros(power.shape, bool)]
            mask = product.read(self.land.name, inside)
            land = block_means(mask, self.block) if mask.any() else np.zeros_like(power)
            return [power, np.abs(land) > 0, np.isfinite(land)]

        power, land, is_land_known = reduce_tiles(scan, product.window, self.block[::-1], reduce, "Averaging")
        self._notice_guesses(bool(is_land_known.any()))
        return SlickInputs(
            power,
            land,
            self.cell_metres,
            units.polarisation(self.band) or "VV",
            self._incidence_on_blocks if self._has_wind(power, land) else None,
            units.quantity(self.band) or "sigma0",
            self._subswaths(power.shape),
            self._cell_sides,
        )

    def _notice_guesses(self, is_land_known: bool) -> None:
        if self.pixel_metres is None:
            log.warning(
                "%s has no geocoding, so its pixels are taken as %g m wide. Set pixelSize: all sizes depend on it.",
                self.product.name,
                _ASSUMED_PIXEL_METRES,
            )
        if not is_land_known:
            log.warning(
                "No land is masked. If the scene has any, the sea beside it will pass for a slick: "
                "run Shoreline-Mask on a geocoded scene first."
            )
        if units.is_cross(self.band):
            log.warning(
                "In %s the sea is hardly brighter than the thermal noise, so most slicks are invisible. Use VV or HH.",
                self.band.name,
            )

    def _has_wind(self, power: Image, land: Array) -> bool:
        """Whether the wind can be estimated. If it cannot, or only by a guess, a notice says so."""
        step = max(math.isqrt(power.size // 100_000), 1)
        sample = power[::step, ::step][~land[::step, ::step]]
        sample = sample[np.isfinite(sample)]
        if not sample.size:
            return False
        is_calibrated = np.median(sample) < _BRIGHTEST_SEA and not units.is_named_as_digital_number(self.band)
        if is_calibrated and self.incidence:
            if not units.polarisation(self.band):
                log.warning(
                    "The polarisation of %s is unknown. For the wind it is taken as VV.", self.band.name
                )
            return True
        log.warning(
            "The wind is unknown, because %s. Slicks show only in a wind of about 3 to 12 m/s, and calms are "
            "harder to tell from oil without it.",
            "there is no incidence angle" if is_calibrated else f"{self.band.name} is not calibrated",
        )
        return False

    def _incidence_on_blocks(self, side: int) -> Image:
        """The incidence angle in degrees, at the centres of blocks of `side` cells."""
        from snap_ops.algorithms.core.sliding import filled

        assert self.incidence is not None
        image = self.product.window
        step = max(max(image.shape) // 300, 1)
        strips = image.on_grid(step).tiles(image.width + step, step * max(256 // step, 1))
        angles = np.vstack([self.incidence.read(strip, step) for strip in strips])
        angles = filled(in_degrees(angles, self.incidence), np.nan)
        rows, columns = (
            np.minimum(np.arange(0, size, side * block) + side * block // 2, size - 1) // step
            for size, block in zip(image.shape, self.block, strict=True)
        )
        return np.asarray(angles[np.ix_(rows, columns)])

    def _subswaths(self, shape: tuple[int, ...]) -> Array | None:
        noise = BandNoise.of(self.product, self.band)
        if noise is None or self.block[0] != self.block[1]:
            return None
        side = self.block[0]
        return noise.swath_index(Window(0, 0, shape[1] * side, shape[0] * side), side)

    def _cell_sides(self, x: float, y: float) -> Array:
        block_height, block_width = self.block
        if self.geocoding and not self.is_size_given:
            sides = pixel_sides(self.geocoding, x * block_width, y * block_height)
            if np.isfinite(sides).all():
                return np.asarray(sides * [[block_width], [block_height]])
        height, width = self.pixel_metres or (_ASSUMED_PIXEL_METRES,) * 2
        return np.array([[width * block_width, 0, 0], [0, height * block_height, 0]])


def _whole_block_means(values: Image, block: tuple[int, int]) -> Image:
    """NaN for a block with any no-data. Blocks at the right and at the bottom may be cut short."""
    from snap_ops.algorithms.core.block_means import block_sums

    sums, counts = block_sums(values, block)
    heights, widths = (
        np.minimum(size - np.arange(0, size, side), side)
        for size, side in zip(values.shape, block, strict=True)
    )
    return np.where(counts == np.outer(heights, widths), sums / np.maximum(counts, 1), np.float32("nan"))


def _pixel_metres(product: Product, geocoding: Geocoding | None) -> tuple[float, float] | None:
    """The height and width of the pixel in the middle of the image, to three digits."""
    if geocoding is None:
        side = viewing.pixel_metres(product)
        return (side, side) if side else None
    width, height = np.linalg.norm(pixel_sides(geocoding, product.width / 2, product.height / 2), axis=1)
    return (float(f"{height:.3g}"), float(f"{width:.3g}")) if 0 < width * height < np.inf else None


def _block(image: Window, pixel_metres: tuple[float, float], resolution: float | None) -> tuple[int, int]:
    """The rows and columns of pixels that make a nearly square cell."""
    cell_metres = max(resolution or _CELL_METRES, *pixel_metres)
    while True:
        rows, columns = (max(round(cell_metres / metres), 1) for metres in pixel_metres)
        cells = math.ceil(image.height / rows) * math.ceil(image.width / columns)
        if resolution and cells > _MAX_CELLS:
            raise InputError(
                f"A resolution of {resolution:g} m gives {cells:,} cells, and the limit is {_MAX_CELLS:,}. "
                "Choose a coarser one, or take a Subset."
            )
        if resolution or cells <= _USUAL_CELLS:
            return rows, columns
        cell_metres += max(pixel_metres)

"""What Coastline-Extraction reads: a product's intensities and Doppler, with its bursts joined."""

from functools import cached_property, partial

import numpy as np

from snap_ops.algorithms.coast.images import CoastImages
from snap_ops.algorithms.core import Array, Image, Pixels, Window
from snap_ops.algorithms.core.scales import Scale
from snap_ops.errors import InputError, listing
from snap_ops.product import units
from snap_ops.product.backscatter import backscatter_bands, open_backscatter
from snap_ops.product.geometry.geocoding import Geocoding, pixel_sides
from snap_ops.product.metadata import ABSTRACTED
from snap_ops.product.model import Band, Product
from snap_ops.product.sentinel1.annotation import annotated_or_none
from snap_ops.product.sentinel1.band_noise import is_denoised
from snap_ops.product.sentinel1.deburst import Deburst
from snap_ops.product.slc import ComplexPair, complex_pairs, require_one_swath

_DERIVED = ("sigma_pq", "sigma_qq", "r_c", "enhanced")


class _Intensity:
    """One channel's intensity, from whichever bands hold it."""

    def __init__(
        self, product: Product, band: Band, pair: ComplexPair | None = None, unit: Scale | None = None
    ) -> None:
        self._product, self.band, self._pair, self._unit = product, band, pair, unit
        self.bands = [pair.i, pair.q] if pair else [band]
        self.is_cross = units.is_cross(band)
        self.annotation = annotated_or_none(product, band)
        self._is_sigma0 = (
            bool(units.quantity(band)) or product.metadata.get(f"{ABSTRACTED}/abs_calibration_flag") == "1"
        )

    @cached_property
    def intensity(self) -> Pixels:
        if self._pair:
            return self._pair.intensity
        return open_backscatter(self._product, self.band, self._unit).read

    @property
    def can_calibrate(self) -> bool:
        return self._is_sigma0 or bool(self.annotation and self.annotation.channel.calibration)

    def flattened(self, values: Image, rows: Array, columns: Array) -> tuple[Image, float]:
        """Mean intensities at some pixels as sigma0 over a level noise floor, and that floor, as far as known.

        The pattern of thermal noise is as strong as the contrast of a dark coast, so it has to go. Its level
        stays, which keeps the logarithm of dark water steady.
        """
        if not (self.annotation and self.annotation.channel.calibration):
            return values, 0.0
        channel, place = self.annotation.channel, self.annotation.place
        lines, order = np.unique(place.y + place.step_y * rows, return_inverse=True)
        columns = place.x + place.step_x * columns
        gain = channel.calibration_table("sigma0").at(lines, columns)[order] ** 2
        sigma0 = values if self._is_sigma0 else values / gain
        if channel.noise is None:
            return sigma0, 0.0
        noise = channel.noise_field.at(lines, columns)[order] / gain
        floor = float(np.median(noise[::4, ::4]))
        if not is_denoised(self._product):
            sigma0 = sigma0 - noise
        return np.asarray(np.maximum(sigma0 + floor, floor / 2), np.float32), floor


class CoastInputs:
    """The bands that are read, found from metadata alone."""

    def __init__(self, product: Product, doppler_band: str | None, unit: Scale | None) -> None:
        require_one_swath(product)
        self.product, self.channels = product, _polarisations(product, unit)
        self.co = next((channel for channel in self.channels if not channel.is_cross), None)
        self.cross = next((channel for channel in self.channels if channel.is_cross), None)
        self.channels = [channel for channel in (self.co, self.cross) if channel]
        self.deciding = self.channels[-1]
        found = [band for band in product.bands if band.name.lower().startswith("doppler_")]
        found.sort(key=units.is_cross)
        self.doppler_band = product.band(doppler_band) if doppler_band else next(iter(found), None)
        if self.doppler_band and self.doppler_band.unit not in ("Hz", ""):
            others = [band.name for band in found if band.unit == "Hz"]
            advice = f"choose from {listing(others)}" if others else "take it straight from Doppler-Centroid"
            raise InputError(f"Band {self.doppler_band.name} is not in Hz; {advice}.")
        self.deburst = Deburst.of(product, self.deciding.annotation)

    @property
    def bands(self) -> list[Band]:
        """Those that hold the intensities."""
        return [band for channel in self.channels for band in channel.bands]

    def images(self) -> CoastImages:
        """This may read pixels, so it belongs in an analysis."""
        deburst, band = self.deburst, self.doppler_band
        co, cross = (
            partial(deburst.read, each.intensity) if each else None for each in (self.co, self.cross)
        )
        doppler = partial(deburst.read, partial(self.product.read, band.name)) if band else None

        def flattened(values: Image, rows: Array, columns: Array) -> tuple[Image, float]:
            return self.deciding.flattened(
                values, np.maximum.accumulate(deburst.sources).clip(0)[rows], columns
            )

        return CoastImages(
            deburst.window, co, cross, doppler, deburst.bursts, flattened, self.deciding.can_calibrate
        )

    @property
    def aspect(self) -> float:
        """A pixel's height over its width, on the ground."""
        if self.geocoding is None:
            return 1.0
        image = self.deburst.window
        across, down = np.linalg.norm(pixel_sides(self.geocoding, image.width / 2, image.height / 2), axis=1)
        return float(down / across)

    def resampled(self, reference: Product, band: str, window: Window, step: int) -> Image:
        """The reference's nearest pixels to every `step`-th of the product's window."""
        assert self.geocoding and reference.geocoding
        rows, columns = (
            self.deburst.targets[window.y : window.bottom : step],
            np.arange(window.x, window.right, step),
        )
        x, y = reference.geocoding.pixels(
            *self.geocoding.lonlat(*np.meshgrid(columns + 0.5, rows + 0.5)), near=reference.width / 2
        )
        inside = (x >= 0) & (x < reference.width) & (y >= 0) & (y < reference.height)
        values = np.full(x.shape, np.nan, np.float32)
        if inside.any():
            across, down = x[inside].astype(np.int64), y[inside].astype(np.int64)
            box = Window(int(across.min()), int(down.min()), int(np.ptp(across)) + 1, int(np.ptp(down)) + 1)
            values[inside] = reference.read(band, box)[down - box.y, across - box.x]
        return values

    @cached_property
    def geocoding(self) -> Geocoding | None:
        """After debursting. The annotation's comes first: SNAP's own is rough for an unsplit subswath."""
        annotation = self.deciding.annotation
        return self.deburst.geocoding(annotation) if annotation else self.product.geocoding


def _polarisations(product: Product, unit: Scale | None) -> list[_Intensity]:
    if pairs := complex_pairs(product):
        return [_Intensity(product, pair.i, pair) for pair in pairs]
    bands = backscatter_bands(
        product.with_bands(b for b in product.bands if not b.name.lower().startswith(_DERIVED)), (), unit
    )
    bands = [band for band in bands if units.polarisation(band)] or bands[:1]
    return [_Intensity(product, band, unit=unit) for band in units.one_per_channel(bands)]

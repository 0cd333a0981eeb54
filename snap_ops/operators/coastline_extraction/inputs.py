"""The inputs of Coastline-Extraction: a product's intensities and Doppler, with its bursts joined."""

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

_DERIVED_BANDS = ("sigma_pq", "sigma_qq", "r_c", "enhanced")  # prefixes; these are not a channel's intensity


class _Intensity:
    """One channel's intensity, from whichever bands hold it."""

    def __init__(
        self, product: Product, band: Band, pair: ComplexPair | None = None, unit: Scale | None = None
    ) -> None:
        self._product = product
        self.band = band
        self._pair = pair
        self._unit = unit
        self.bands = [pair.i, pair.q] if pair else [band]
        self.is_cross = units.is_cross(band)
        self.annotation = annotated_or_none(product, band)
        is_flagged_calibrated = product.metadata.get(f"{ABSTRACTED}/abs_calibration_flag") == "1"
        self._is_sigma0 = bool(units.quantity(band)) or is_flagged_calibrated

    @cached_property
    def intensity(self) -> Pixels:
        if self._pair:
            return self._pair.intensity
        return open_backscatter(self._product, self.band, self._unit).read

    @property
    def can_calibrate(self) -> bool:
        return self._is_sigma0 or bool(self.annotation and self.annotation.channel.calibration)

    def flattened(self, values: Image, rows: Array, columns: Array) -> tuple[Image, float]:
        """Mean intensities as sigma0 plus a constant noise floor, and that floor, as far as the annotation allows.

        `values` is shaped (len(rows), len(columns)), and `rows` and `columns` are its positions in the product. The
        pattern of the thermal noise is as strong as the contrast of a dark coast, so it is removed. Its median is added
        back, which keeps the logarithm of dark water stable.
        """
        if not (self.annotation and self.annotation.channel.calibration):
            return values, 0.0
        channel = self.annotation.channel
        place = self.annotation.place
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
    """The bands of one subswath or image that the coastline is found from. They are chosen from metadata alone."""

    def __init__(self, product: Product, doppler_band: str | None, unit: Scale | None) -> None:
        require_one_swath(product)
        self.product = product
        channels = _channels(product, unit)
        self.co = next((channel for channel in channels if not channel.is_cross), None)
        self.cross = next((channel for channel in channels if channel.is_cross), None)
        self.channels = [channel for channel in (self.co, self.cross) if channel]
        self.deciding = self.channels[-1]
        doppler_bands = [band for band in product.bands if band.name.lower().startswith("doppler_")]
        # The co-polarised Doppler comes first, since noise dilutes it least.
        doppler_bands.sort(key=units.is_cross)
        self.doppler_band = product.band(doppler_band) if doppler_band else next(iter(doppler_bands), None)
        if self.doppler_band and self.doppler_band.unit not in ("Hz", ""):
            others = [band.name for band in doppler_bands if band.unit == "Hz"]
            advice = f"choose from {listing(others)}" if others else "take it straight from Doppler-Centroid"
            raise InputError(f"Band {self.doppler_band.name} is not in Hz; {advice}.")
        self.deburst = Deburst.of(product, self.deciding.annotation)

    @property
    def bands(self) -> list[Band]:
        """The bands that hold the intensities."""
        return [band for channel in self.channels for band in channel.bands]

    def images(self) -> CoastImages:
        """Readers of the joined image. This may read pixels, so call it in `analyse` and not in `initialize`."""
        deburst = self.deburst
        co = partial(deburst.read, self.co.intensity) if self.co else None
        cross = partial(deburst.read, self.cross.intensity) if self.cross else None
        doppler = None
        if self.doppler_band:
            doppler = partial(deburst.read, partial(self.product.read, self.doppler_band.name))

        def flattened(values: Image, rows: Array, columns: Array) -> tuple[Image, float]:
            # A row without a source takes the annotation of the row before it.
            product_rows = np.maximum.accumulate(deburst.sources).clip(0)
            return self.deciding.flattened(values, product_rows[rows], columns)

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
        """A band of a geocoded reference at every `step`-th pixel of a window of the product, by nearest neighbour."""
        assert self.geocoding and reference.geocoding
        rows = self.deburst.targets[window.y : window.bottom : step]
        columns = np.arange(window.x, window.right, step)
        longitude, latitude = self.geocoding.lonlat(*np.meshgrid(columns + 0.5, rows + 0.5))
        x, y = reference.geocoding.pixels(longitude, latitude, near=reference.width / 2)
        inside = (x >= 0) & (x < reference.width) & (y >= 0) & (y < reference.height)
        values = np.full(x.shape, np.nan, np.float32)
        if inside.any():
            across = x[inside].astype(np.int64)
            down = y[inside].astype(np.int64)
            box = Window(int(across.min()), int(down.min()), int(np.ptp(across)) + 1, int(np.ptp(down)) + 1)
            values[inside] = reference.read(band, box)[down - box.y, across - box.x]
        return values

    @cached_property
    def geocoding(self) -> Geocoding | None:
        """The geocoding of the joined image. The annotation's is preferred, as SNAP's is rough before a split."""
        annotation = self.deciding.annotation
        return self.deburst.geocoding(annotation) if annotation else self.product.geocoding


def _channels(product: Product, unit: Scale | None) -> list[_Intensity]:
    """The intensity of each polarisation, from i and q if they are there, or else from backscatter bands."""
    if pairs := complex_pairs(product):
        return [_Intensity(product, pair.i, pair) for pair in pairs]
    measured = (band for band in product.bands if not band.name.lower().startswith(_DERIVED_BANDS))
    bands = backscatter_bands(product.with_bands(measured), (), unit)
    bands = [band for band in bands if units.polarisation(band)] or bands[:1]
    return [_Intensity(product, band, unit=unit) for band in units.one_per_channel(bands)]

"""What Coastline-Extraction reads: a product's intensities and Doppler, with its bursts joined."""

from functools import cached_property, partial

import numpy as np

from snap_ops.algorithms.kernel import Array, Image
from snap_ops.errors import InputError, listing
from snap_ops.formats.safe_geometry import geometry
from snap_ops.product import power, units
from snap_ops.product.annotation import annotated_or_none
from snap_ops.product.band_noise import is_denoised
from snap_ops.product.geocoding import Geocoding
from snap_ops.product.metadata import ABSTRACTED
from snap_ops.product.model import Band, Pixels, Product
from snap_ops.product.mosaic import Mosaic
from snap_ops.product.slc import ComplexPair, complex_pairs, power_reader, require_one_swath
from snap_ops.product.window import Window

_DERIVED = ("sigma_pq", "sigma_qq", "r_c", "enhanced")


class Polarisation:
    """One channel's intensity, from whichever bands hold it."""

    def __init__(self, product: Product, band: Band, pair: ComplexPair | None = None) -> None:
        self._product, self.band, self._pair = product, band, pair
        self.bands = [pair.i, pair.q] if pair else [band]
        self.is_cross = units.polarisation(band) in units.CROSS_POLARISATIONS
        self.annotation = annotated_or_none(product, band)
        self._is_sigma0 = (
            bool(power.quantity(band)) or product.metadata.get(f"{ABSTRACTED}/abs_calibration_flag") == "1"
        )

    @cached_property
    def intensity(self) -> Pixels:
        if self._pair:
            return self._pair.intensity
        return power_reader(self._product, self.band, units.find_scale(self._product, self.band))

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


class Scene:
    """Windows are those of the mosaic."""

    def __init__(self, product: Product, doppler_band: str | None) -> None:
        require_one_swath(product)
        self.product, self.channels = product, _polarisations(product)
        self.co = next((channel for channel in self.channels if not channel.is_cross), None)
        self.cross = next((channel for channel in self.channels if channel.is_cross), None)
        self.channels = [channel for channel in (self.co, self.cross) if channel]
        self.decisive = self.channels[-1]
        found = [band for band in product.bands if band.name.lower().startswith("doppler_")]
        found.sort(key=lambda band: units.polarisation(band) in units.CROSS_POLARISATIONS)
        self.doppler_band = product.band(doppler_band) if doppler_band else next(iter(found), None)
        if self.doppler_band and self.doppler_band.unit not in ("Hz", ""):
            raise InputError(
                f"Band {self.doppler_band.name} is not in Hz; choose from {listing(b.name for b in found)}."
            )
        self.mosaic = Mosaic.of(product, self.decisive.annotation)

    def intensity(self, channel: Polarisation, window: Window) -> Image:
        return self.mosaic.read(channel.intensity, window)

    def doppler(self, window: Window) -> Image | None:
        band = self.doppler_band
        return self.mosaic.read(partial(self.product.read, band.name), window) if band else None

    @cached_property
    def geocoding(self) -> Geocoding | None:
        """Of the mosaic. The annotation's comes first: SNAP's own is rough for a subswath that was not split."""
        if (annotation := self.decisive.annotation) is None:
            return self.product.geocoding
        place, channel = annotation.place, annotation.channel
        x, y = place.x + (1 - place.step_x) / 2, self.mosaic.first_line + (1 - place.step_y) / 2
        return geometry(channel, by_time=bool(channel.bursts))[0].moved(x, y, place.step_x, place.step_y)


def _polarisations(product: Product) -> list[Polarisation]:
    if pairs := complex_pairs(product):
        return [Polarisation(product, pair.i, pair) for pair in pairs]
    bands = [b for b in product.bands if units.is_backscatter(b) and not b.name.lower().startswith(_DERIVED)]
    if not bands:
        raise InputError(
            f"The product has no amplitude, intensity or dB band; it has {listing(product.band_names)}."
        )
    bands = [band for band in bands if units.polarisation(band)] or bands[:1]
    return [Polarisation(product, band) for band in power.one_per_channel(bands)]

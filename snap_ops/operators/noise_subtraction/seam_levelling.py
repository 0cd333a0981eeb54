"""Noise-Vector-Subtraction without noise vectors: only the steps at the seams are levelled."""

import logging
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from snap_ops.algorithms.core import (
    Backscatter,
    Image,
    Report,
    Scale,
    Scan,
    Window,
    from_intensity,
    to_intensity,
)
from snap_ops.errors import InputError, listing
from snap_ops.product import units
from snap_ops.product.backscatter import backscatter_bands, open_backscatter
from snap_ops.product.geometry import viewing
from snap_ops.product.model import Band, Product
from snap_ops.product.sentinel1.band_noise import noise_band, with_levelling_mark

if TYPE_CHECKING:
    from snap_ops.algorithms.noise.levelling import Levelling

log = logging.getLogger(__name__)

_MIN_KEPT = 0.1  # of a pixel's power, in amplitude and dB, which cannot hold a negative power


class SeamLevelling:
    """The steps of the operator when it levels seams. Bands keep their names and their scales.

    `names` selects the bands, and `unit` overrides their scale. `noise` adds a band with the subtracted power for
    each, and `clip` sets negative results to 0.
    """

    def __init__(
        self, source: Product, names: Sequence[str], unit: Scale | None, *, noise: bool, clip: bool
    ) -> None:
        if viewing.is_projected(source):
            raise InputError(
                f"Product {source.name} is on a map, where seams are not columns and noise vectors do not fit; "
                "remove the noise before projecting."
            )
        self._source = source
        self._unit = unit
        self._clip = clip
        self._levellings: dict[str, tuple[Backscatter, Levelling]] = {}
        chosen = backscatter_bands(source, names, unit)
        self._source_bands = {band.name: band for band in chosen}
        noise_bands = []
        if noise:
            for band in chosen:
                added = noise_band(band, band.name, [*self._source_bands, *source.band_names])
                noise_bands.append(added)
                self._source_bands[added.name] = band
        bands = [units.on_scale(band, unit).computed() if band in chosen else band for band in source.bands]
        self.target = replace(source, bands=(*bands, *noise_bands), metadata=with_levelling_mark(source))

    def inputs(self, name: str) -> Sequence[Band]:
        return [self._source_bands[name]]

    def analyse(self, scan: Scan, names: Collection[str]) -> Report:
        from snap_ops.algorithms.noise.levelling import Levelling

        report: Report = {"correction": "seams"}
        needed = dict.fromkeys(band for name, band in self._source_bands.items() if name in names)
        for band in needed:
            image = open_backscatter(self._source, band, self._unit)
            levelling = Levelling.of(image, scan)
            self._levellings[band.name] = image, levelling
            report[band.name] = levelling.report()
            if columns := [seam.column for seam in levelling.seams]:
                message = "The steps of %s are levelled at column(s) %s. The rest of its noise stays in it."
                log.warning(message, band.name, listing(columns))
            else:
                log.warning("No seam was found in %s; it is left as it is.", band.name)
        return report

    def compute(self, window: Window, names: Collection[str]) -> Mapping[str, Image]:
        out = {}
        for name in names:
            source_name = self._source_bands[name].name
            image, levelling = self._levellings[source_name]
            stored = image.stored(window)
            power = to_intensity(stored, image.scale)
            noise = levelling.noise(window)
            if image.scale != "intensity":
                noise = np.minimum(noise, (1 - _MIN_KEPT) * np.maximum(power, 0))
            if name != source_name:  # this is the noise band
                out[name] = np.where(np.isnan(power), power, noise)
            else:
                levelled = np.maximum(power - noise, 0) if self._clip else power - noise
                out[name] = np.where(noise > 0, from_intensity(levelled, image.scale), stored)
        return out

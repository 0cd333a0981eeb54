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

_LEAST_KEPT = 0.1  # of a pixel's power, on the scales that have no negative power


class SeamLevelling:
    """Bands keep their names and scales."""

    def __init__(
        self, source: Product, names: Sequence[str], unit: Scale | None, *, noise: bool, clip: bool
    ) -> None:
        if viewing.is_projected(source):
            raise InputError(
                f"Product {source.name} is on a map, where seams are not columns and noise vectors do not fit; "
                "remove the noise before projecting."
            )
        self._source, self._unit, self._clip = source, unit, clip
        self._found: dict[str, tuple[Backscatter, Levelling]] = {}
        chosen = backscatter_bands(source, names, unit)
        self._owners = {band.name: band for band in chosen}
        extra = []
        for band in chosen if noise else ():
            extra.append(noise_band(band, band.name, [*self._owners, *source.band_names]))
            self._owners[extra[-1].name] = band
        bands = [units.on_scale(band, unit).computed() if band in chosen else band for band in source.bands]
        self.target = replace(source, bands=(*bands, *extra), metadata=with_levelling_mark(source))

    def inputs(self, name: str) -> Sequence[Band]:
        return [self._owners[name]]

    def analyse(self, scan: Scan, names: Collection[str]) -> Report:
        from snap_ops.algorithms.noise.levelling import Levelling

        report: Report = {"correction": "seams"}
        for band in dict.fromkeys(band for name, band in self._owners.items() if name in names):
            image = open_backscatter(self._source, band, self._unit)
            self._found[band.name] = image, (found := Levelling.of(image, scan))
            report[band.name] = found.report()
            if columns := [seam.column for seam in found.seams]:
                message = "The steps of %s are levelled at column(s) %s. The rest of its noise stays in it."
                log.warning(message, band.name, listing(columns))
            else:
                log.warning("No seam was found in %s; it is left as it is.", band.name)
        return report

    def compute(self, window: Window, names: Collection[str]) -> Mapping[str, Image]:
        out = {}
        for name in names:
            image, found = self._found[owner := self._owners[name].name]
            stored = image.stored(window)
            power = to_intensity(stored, image.scale)
            noise = found.noise(window)
            if image.scale != "intensity":
                noise = np.minimum(noise, (1 - _LEAST_KEPT) * np.maximum(power, 0))
            if name != owner:
                out[name] = np.where(np.isnan(power), power, noise)
            else:
                levelled = np.maximum(power - noise, 0) if self._clip else power - noise
                out[name] = np.where(noise > 0, from_intensity(levelled, image.scale), stored)
        return out

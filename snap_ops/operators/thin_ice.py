"""The Fuzzy-Thin-Ice operator."""

import logging
from collections.abc import Collection, Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np

from snap_ops.algorithms.kernel import Image
from snap_ops.errors import InputError, listing
from snap_ops.operators import parameters as p
from snap_ops.operators.contract import Operator, Report
from snap_ops.operators.mosaic import mosaic
from snap_ops.operators.report_file import write_report
from snap_ops.operators.scan import Scan
from snap_ops.product import power, units
from snap_ops.product.annotation import annotated_or_none, channels
from snap_ops.product.band_noise import BandNoise, is_denoised
from snap_ops.product.model import Band, ClassLabel, Product
from snap_ops.product.window import Window

if TYPE_CHECKING:
    from snap_ops.algorithms.thin_ice.survey import Maps, Network, Survey

log = logging.getLogger(__name__)

ICE_CLASSES = (
    ClassLabel(0, "Open water", (16, 52, 110)),
    ClassLabel(1, "Thin ice", (72, 190, 206)),
    ClassLabel(2, "Thick ice", (245, 245, 245)),
)
CROSS_LEVELS_DB, CO_LEVELS_DB = (-35.0, -29.0, -21.0), (-25.0, -19.0, -13.0)


def _level(name: str, what: str, index: int) -> p.Parameter[float | None]:
    description = (
        f"Adaptive mode: about how bright {what} is expected to be; the scene decides the exact level. "
        f"Default: {CROSS_LEVELS_DB[index]:g}, or {CO_LEVELS_DB[index]:g} for HH and VV."
    )
    return p.real(name, None, description, minimum=-60, maximum=10, unit="dB")


class FuzzyThinIce(Operator):
    """Separates open water, thin ice and thick ice with a fuzzy network, and enhances the thin ice.

    It writes `Enhanced_HV`, `Ice_Membership` (0 to 2) and `Ice_Class` (0 water, 1 thin, 2 thick), and passes
    the source band on. The optional second source holds a land mask, and its bands are passed on too.
    """

    name = "Fuzzy-Thin-Ice"
    source_names = ("source", "mask")
    optional_sources = 1

    source_band = p.band(
        "sourceBand", "Calibrated backscatter, linear or dB. Default: the cross-polarised band."
    )
    mode = p.choice(
        "mode",
        "adaptive",
        ("adaptive", "published"),
        "adaptive finds the scene's own class levels; published is the paper's network unchanged.",
    )
    window_size = p.integer(
        "windowSize", 9, "The side of the local mean.", minimum=3, maximum=33, odd=True, unit="pixels"
    )
    water_level = _level("waterLevel", "open water", 0)
    thin_level = _level("thinIceLevel", "thin ice", 1)
    thick_level = _level("thickIceLevel", "thick ice", 2)
    unit = p.choice(
        "unit", None, ("amplitude", "intensity", "dB"), "What the pixels are. Default: what the band says."
    )
    mask_band = p.text(
        "maskBand",
        None,
        "A band, of the second source if there is one, that is not 0 where pixels are to be left out. "
        "Default: the second source's Land_Mask, or its only band.",
    )
    region = p.region("region", "Open water for the report's statistics. Default: found in the scene.")
    report_file = p.output_file(
        "reportFile", "A JSON file for the factors, locations, class areas and statistics."
    )

    def initialize(self) -> Product:
        self._band = self._choose_band()
        self._mask = self._choose_mask()
        self._expected = self._expected_levels()
        if self.region and self.region.intersect(self.source.window).is_empty:
            raise InputError(
                f"The region {self.region} lies outside the {self.source.width} x {self.source.height} image."
            )
        annotation = annotated_or_none(self.source, self._band)
        usable = annotation and annotation.channel.noise and annotation.channel.calibration
        self._noise = (
            BandNoise(annotation, power.quantity(self._band) or "sigma0") if annotation and usable else None
        )
        self.halo = 10 * (self.window_size // 2) if self.mode == "adaptive" else self.window_size // 2
        polarisation = units.polarisation(self._band)
        own = [
            Band(f"Enhanced_{polarisation}".rstrip("_"), "intensity", "Backscatter times the ice membership"),
            Band("Ice_Membership", "membership", "0 open water, 1 thin ice, 2 thick ice"),
            Band("Ice_Class", "class", "The nearest class to the membership", ICE_CLASSES),
        ]
        self._names = [band.name for band in own]
        if self._band.name in self._names:
            raise InputError(
                f"Band {self._band.name} is this operator's own result; choose the calibrated band."
            )
        masks = [
            b for s in self.sources[1:] for b in s.bands if b.name not in (self._band.name, *self._names)
        ]
        return self.source.with_bands([self._band, *own, *masks])

    def _choose_band(self) -> Band:
        source = self.source
        if self.source_band:
            band = source.band(self.source_band)
        else:
            bands = power.one_per_channel([band for band in source.bands if units.is_backscatter(band)])
            cross = [band for band in bands if units.polarisation(band) in units.CROSS_POLARISATIONS]
            if not cross and len(source.bands) != 1:
                raise InputError(
                    f"There is no HV or VH band; set sourceBand to one of {listing(source.band_names)}."
                )
            band = min(cross or source.bands, key=lambda band: power.quantity(band) != "sigma0")
        if band.classes or not (self.unit or units.is_backscatter(band)):
            raise InputError(
                f"Band {band.name} is not backscatter; the product has {listing(source.band_names)}."
            )
        if channels(source.metadata) and band.name.lower().startswith(("amplitude_", "intensity_")):
            raise InputError(
                f"Band {band.name} is not calibrated; run Calibration first, as the graph thin_ice does."
            )
        return band

    def _choose_mask(self) -> Band | None:
        masks = self.sources[-1]
        if len(self.sources) == 1 and not self.mask_band:
            return None
        if masks.window != self.source.window:
            raise InputError(
                f"The mask has {masks.window[2:]} pixels, but the source has {self.source.window[2:]}."
            )
        return masks.band(self.mask_band or (masks.band_names[0] if len(masks.bands) == 1 else "Land_Mask"))

    def _expected_levels(self) -> list[float]:
        defaults = CO_LEVELS_DB if units.polarisation(self._band) in ("HH", "VV") else CROSS_LEVELS_DB
        given = (self.water_level, self.thin_level, self.thick_level)
        levels = [default if level is None else level for level, default in zip(given, defaults, strict=True)]
        if not levels[0] < levels[1] < levels[2]:
            raise InputError(
                f"waterLevel, thinIceLevel and thickIceLevel must rise; they are {listing(levels)} dB."
            )
        return [10 ** (level / 10) for level in levels]

    def inputs(self, name: str) -> Sequence[Band]:
        return [self._band, self._mask] if self._mask else [self._band]

    def _read(self, window: Window) -> Image:
        values = self.source.read(self._band.name, window)
        if self._scale == "dB":  # exactly 0 dB is the fill of files that declare none
            values = np.where(values == 0, np.float32("nan"), values)
        values = units.to_intensity(values, self._scale)
        if self._mask:
            values = np.where(
                np.abs(self.sources[-1].read(self._mask.name, window)) > 0, np.float32("nan"), values
            )
        return values

    def analyse(self, scan: Scan, names: Collection[str]) -> Report:
        from snap_ops.algorithms.thin_ice.adaptive import Adaptive
        from snap_ops.algorithms.thin_ice.published import Published
        from snap_ops.operators._thin_ice_report import class_areas, open_water_statistics

        given: Mapping[str | None, units.Scale] = {
            "amplitude": "amplitude",
            "intensity": "intensity",
            "dB": "dB",
        }
        self._scale = given.get(self.unit) or units.find_scale(self.source, self._band, calibrated=True)
        if self._noise and not is_denoised(self.source):
            log.warning("%s still holds its thermal noise, which will pass for thin ice.", self._band.name)
        survey = self._survey(scan)
        self._network: Network = (
            Adaptive(survey, self.window_size, np.array(self._expected))
            if self.mode == "adaptive"
            else Published(survey, self.window_size)
        )
        report = {
            "mode": self.mode,
            "band": self._band.name,
            **self._network.report,
            "class_areas": class_areas(self.source, self._maps, scan, exact=self.report_file is not None),
            "open_water": open_water_statistics(self.source, survey, self.region, self._read, self._maps),
        }
        if self.report_file:
            write_report(self.report_file, report)
        return report

    def _survey(self, scan: Scan) -> "Survey":
        from snap_ops.algorithms.thin_ice.survey import SEGMENT, Survey, reduce_tile
        from snap_ops.algorithms.training_areas import BLOCK, PATCH

        def reduce(window: Window) -> list[Image]:
            return reduce_tile(self._read(window._replace(height=window.height + PATCH - 1)), window.y)

        reduced = mosaic(scan, self.source.window, (BLOCK, SEGMENT), reduce, "Training the ice network")
        valid = reduced[0][::3, ::3][np.isfinite(reduced[0][::3, ::3])]
        if valid.size and (middle := np.median(valid)) > 2:
            raise InputError(
                f"Band {self._band.name} is not calibrated (its median power is {middle:.3g}); calibrate it first."
            )
        shape = (2 * len(reduced[1]), reduced[1].shape[1])
        if self._noise is None:
            return Survey.of(reduced, np.zeros(shape, np.float32), np.zeros(shape, np.int8), 1)
        padded = Window(0, 0, shape[1] * BLOCK, shape[0] * BLOCK)
        noise, swath = self._noise.at(padded, BLOCK), self._noise.swath_index(padded, BLOCK)
        return Survey.of(reduced, noise, swath, len(self._noise.swaths))

    def _maps(self, window: Window) -> "Maps":
        from snap_ops.algorithms.thin_ice.survey import Maps

        cell = self._network.cell
        x, y = window.x // cell * cell, window.y // cell * cell
        aligned = Window(x, y, -((x - window.right) // cell) * cell, -((y - window.bottom) // cell) * cell)
        grown = aligned.grow(self._network.halo)
        shape = (grown.height // cell, grown.width // cell)
        swath = self._noise.swath_index(grown, cell) if self._noise else np.zeros(shape, np.int8)
        maps = self._network.apply(self._read(grown), grown.x, swath)
        return Maps(*(values[window.slices_in(aligned)] for values in maps))

    def compute(self, window: Window, names: Collection[str]) -> Mapping[str, Image]:
        return dict(zip(self._names, self._maps(window), strict=True))

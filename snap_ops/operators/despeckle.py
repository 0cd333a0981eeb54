"""The Despeckle operator."""

import logging
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from snap_ops.algorithms.core import (
    UNIT,
    Backscatter,
    Image,
    Parameter,
    Report,
    Scan,
    Window,
    array_pixels,
    from_intensity,
)
from snap_ops.algorithms.speckle.plan import make_plan
from snap_ops.algorithms.speckle.settings import GRAIN_HALO, OPTIONS, RESTORE_MEAN
from snap_ops.algorithms.speckle.survey import SpeckleStatistics, survey
from snap_ops.algorithms.speckle.table import FILTERS
from snap_ops.operators import parameters
from snap_ops.operators.contract import Operator
from snap_ops.product import units
from snap_ops.product.backscatter import backscatter_bands, is_enhanced, open_backscatter
from snap_ops.product.model import Band, Product
from snap_ops.product.sentinel1.band_noise import BandNoise, is_denoised

if TYPE_CHECKING:
    from snap_ops.algorithms.speckle.grain import VarianceEqualiser

log = logging.getLogger(__name__)


def _option(key: str, default_text: str = "", default: int | None = None) -> Parameter[Any]:
    """Return an option of the filters as a parameter, with each filter's default added to its description."""
    option = OPTIONS[key]
    description = f"{option.description} {default_text or _defaults(key)}".strip()
    return replace(option, default=default, description=description)


def _defaults(key: str) -> str:
    """Return a sentence that names the filters that take an option, and their defaults."""
    filters_by_default: dict[float, list[str]] = {}
    for entry in FILTERS.values():
        if key in entry.defaults:
            filters_by_default.setdefault(entry.defaults[key], []).append(entry.name)
    groups = "; ".join(f"{value:g} for {', '.join(names)}" for value, names in filters_by_default.items())
    return f"Default: {groups}." if groups else ""


def _label_with_filters(key: str) -> str:
    """Return an option's label for SNAP's dialog, with the filters that use it."""
    filters = ", ".join(entry.name for entry in FILTERS.values() if key in entry.defaults)
    return f"{OPTIONS[key].label} (only {filters})"


_COMMON_LABELS = {
    "windowSize": "Window size (empty: the filter's own)",
    "looks": "Looks (empty: estimated)",
    "noiseFloor": "Subtracted noise (empty: estimated)",
}
_LABELS = {
    option.name: _label_with_filters(key) for key, option in OPTIONS.items() if key != "iterations"
} | _COMMON_LABELS


class Despeckle(Operator):
    """Filters speckle in amplitude, intensity or dB bands, also after noise subtraction."""

    name = "Despeckle"
    shown_first = ("filter", "windowSize", "sourceBands")
    suffix = "Spk"
    labels = _LABELS

    source_bands = parameters.bands(
        "sourceBands", "The bands to filter. Default: all backscatter. The others pass through."
    )
    filter = parameters.choice("filter", "Refined Lee", list(FILTERS), "The speckle filter.")
    window_size = _option("window_size")
    looks = _option("looks", "Default: estimated once for each band.")
    iterations = _option("iterations", default=1)
    unit = UNIT
    noise_floor = _option("noise_floor", "Default: estimated if the band has negative pixels, else 0.")
    restore_mean = RESTORE_MEAN
    even_grain = Parameter(
        "evenGrain",
        "boolean",
        False,
        "After filtering, smooth more where the subtracted noise was higher, so that no seam shows in the texture.",
        added=True,
    )
    damping = _option("damping")
    sigma = _option("sigma")
    spatial_sigma = _option("spatial_sigma")
    range_sigma = _option("range_sigma")
    regularisation = _option("regularisation")
    diffusion_steps = _option("diffusion_steps")
    threshold = _option("threshold")

    def initialize(self) -> Product:
        self.plan = make_plan(self.filter, self.restore_mean, **{key: getattr(self, key) for key in OPTIONS})
        self.halo = max(self.plan.halo, GRAIN_HALO * self.even_grain)
        self._equalisers: dict[str, VarianceEqualiser] = {}
        self.scenes: dict[str, tuple[Backscatter, SpeckleStatistics | None]] = {}
        chosen = backscatter_bands(self.source, self.source_bands, self.unit)
        return self.source.with_bands(
            units.on_scale(b, self.unit).computed() if b in chosen else b for b in self.source.bands
        )

    def halo_of(self, name: str) -> int:
        return self.halo if name in self._equalisers else self.plan.halo

    def inputs(self, name: str) -> Sequence[Band]:
        return [self.source.band(name)]

    def analyse(self, scan: Scan, names: Collection[str]) -> Report:
        computed = [band.name for band in self.target.bands if band.name in names and band.pixels is None]
        surveys = list(scan.map(self._survey, computed, "Looks"))
        self.scenes.update(zip(computed, surveys, strict=True))
        report = {name: _summary(scene) for name in computed if (scene := self.scenes[name][1])}
        for name in computed:
            if self.even_grain and (equaliser := self._equaliser(name)):
                self._equalisers[name] = equaliser
                report[name] = report.get(name, {}) | equaliser.report()
        return report

    def _equaliser(self, name: str) -> "VarianceEqualiser | None":
        """Prepare `evenGrain` for a band, or return None if it does not apply to that band."""
        from snap_ops.algorithms.speckle.grain import VarianceEqualiser

        band = self.source.band(name)
        source, scene = self.scenes[name]
        if is_enhanced(band):
            # Its noise was multiplied by a fuzzy membership, so the noise model does not hold.
            return None
        scene = scene or survey(source.read, source.window, self.looks, self.noise_floor)
        annotated = BandNoise.of(self.source, band) if is_denoised(self.source) else None
        equaliser = VarianceEqualiser.of(source, scene, annotated)
        if equaliser is None:
            log.warning("%s shows no sign of subtracted noise, so its grain is left as it is.", name)
        return equaliser

    def _survey(self, name: str) -> tuple[Backscatter, SpeckleStatistics | None]:
        source = open_backscatter(self.source, self.source.band(name), self.unit)
        return source, self.plan.survey(source)

    def compute(self, window: Window, names: Collection[str]) -> Mapping[str, Image]:
        return {name: self._filtered(window, name) for name in names}

    def _filtered(self, window: Window, name: str) -> Image:
        source, scene = self.scenes[name]
        equaliser = self._equalisers.get(name)
        if equaliser is None:
            return from_intensity(self.plan.filter_tile(source.read, window, scene), source.scale)
        # The filter and the equaliser both need the unfiltered pixels, which are read only once.
        grown = window.grow(self.halo)
        read = array_pixels(source.read(grown), grown)
        if scene is not None:
            scene = equaliser.scene
        intensity = self.plan.filter_tile(read, window, scene)
        intensity = equaliser.equalise(read, intensity, window)
        return from_intensity(intensity, source.scale)


def _summary(scene: SpeckleStatistics) -> Report:
    """Report a band's looks, and the range of its noise floor if it has one."""
    summary: Report = {"looks": round(scene.looks, 2)}
    if scene.has_floor:
        summary["lowest_noise_floor"] = float(f"{min(scene.floor_values):.3g}")
        summary["highest_noise_floor"] = float(f"{max(scene.floor_values):.3g}")
    return summary

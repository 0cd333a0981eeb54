"""The Despeckle operator."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any

from snap_ops.algorithms.kernel import Image
from snap_ops.algorithms.speckle.plan import RESTORE_MODES, make_plan
from snap_ops.algorithms.speckle.scales import UNITS
from snap_ops.algorithms.speckle.settings import OPTIONS
from snap_ops.algorithms.speckle.survey import Scene
from snap_ops.algorithms.speckle.table import FILTERS
from snap_ops.operators import parameters
from snap_ops.operators.contract import Operator, Report
from snap_ops.operators.scan import Scan
from snap_ops.product.model import Band, Product
from snap_ops.product.units import declared_scale, find_scale, is_backscatter
from snap_ops.product.window import Window


def _option(key: str, default_text: str = "", default: int | None = None) -> parameters.Parameter[Any]:
    """An option of the filters as a parameter: window_size becomes windowSize."""
    option = OPTIONS[key]
    first, *rest = key.split("_")
    return parameters.Parameter(
        first + "".join(word.capitalize() for word in rest),
        "integer" if option.whole else "real",
        default,
        f"{option.description} {default_text or _defaults(key)}".strip(),
        minimum=option.minimum,
        maximum=option.maximum,
        odd=option.odd,
    )


def _defaults(key: str) -> str:
    """Which filters take an option, and with what default."""
    users: dict[float, list[str]] = {}
    for entry in FILTERS.values():
        if key in entry.defaults:
            users.setdefault(entry.defaults[key], []).append(entry.name)
    groups = "; ".join(f"{value:g} for {', '.join(names)}" for value, names in users.items())
    return f"Default: {groups}." if groups else ""


class Despeckle(Operator):
    """Filters speckle in amplitude, intensity or dB bands, also after noise subtraction."""

    name = "Despeckle"

    source_bands = parameters.bands(
        "sourceBands", "The bands to filter. Default: all backscatter. The others pass through."
    )
    filter = parameters.choice("filter", "Refined Lee", list(FILTERS), "The speckle filter.")
    window_size = _option("window_size")
    looks = _option("looks", "Default: estimated once for each band.")
    iterations = _option("iterations", default=1)
    unit = parameters.choice("unit", None, UNITS, "What the pixels are. Default: what each band says.")
    noise_floor = _option("noise_floor", "Default: estimated if the band has negative pixels, else 0.")
    restore_mean = parameters.choice(
        "restoreMean",
        "auto",
        RESTORE_MODES,
        "Scale the result to the input's local mean. With auto, only for Median, SNN, Gamma Map and "
        "Lee Sigma, and only where noise was subtracted.",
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
        self.halo = self.plan.halo
        self.scenes: dict[str, tuple[str, Scene | None]] = {}
        chosen = self.selected(self.source_bands, self._suitable, "amplitude, intensity or dB band")
        return self.source.with_bands(b.computed() if b in chosen else b for b in self.source.bands)

    def _suitable(self, band: Band) -> bool:
        """A band that does not say what it holds is filtered if the user names it, or for want of any other."""
        bands = self.source.bands
        named = band.name.lower() in map(str.lower, self.source_bands) and len(self.source_bands) < len(bands)
        if named or len(bands) == 1:
            return is_backscatter(band) or (self.unit is not None and not band.classes)
        if any(is_backscatter(other) and declared_scale(other) for other in bands):
            return is_backscatter(band) and declared_scale(band) is not None
        return is_backscatter(band) and "mask" not in band.name.lower()

    def inputs(self, name: str) -> Sequence[Band]:
        return [self.source.band(name)]

    def analyse(self, scan: Scan, names: Collection[str]) -> Report:
        computed = [band.name for band in self.target.bands if band.name in names and band.pixels is None]
        self.scenes.update(zip(computed, list(scan.map(self._survey, computed, "Looks")), strict=True))
        return {name: _summary(scene) for name in computed if (scene := self.scenes[name][1])}

    def _survey(self, name: str) -> tuple[str, Scene | None]:
        band = self.source.band(name)
        unit = self.unit or find_scale(self.source, band)
        height, width = band.shape or self.source.window.shape

        def read_rows(top: int, bottom: int) -> Image:
            return self.source.read(name, Window(0, top, width, bottom - top))

        return unit, self.plan.survey(read_rows, (height, width), unit)

    def compute(self, window: Window, names: Collection[str]) -> Mapping[str, Image]:
        grown = window.grow(self.halo)
        return {
            name: self.plan.filter_tile(self.source.read(name, grown), *self.scenes[name], (grown.y, grown.x))
            for name in names
        }


def _summary(scene: Scene) -> Report:
    summary: Report = {"looks": round(scene.looks, 2)}
    if scene.has_floor:
        summary["lowest_noise_floor"] = float(f"{min(scene.floor_values):.3g}")
        summary["highest_noise_floor"] = float(f"{max(scene.floor_values):.3g}")
    return summary

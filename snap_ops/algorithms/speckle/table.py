"""The table of speckle filters and their defaults. Importing it neither compiles nor loads a kernel."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from importlib import import_module

from snap_ops.algorithms.kernel import Image
from snap_ops.algorithms.speckle.sar_bm3d import HALO as BM3D_HALO
from snap_ops.algorithms.speckle.settings import FilterSettings, Speckle
from snap_ops.algorithms.speckle.survey import Extra
from snap_ops.errors import InputError, listing

RESTORE_RADIUS = 7
"""The radius in pixels of the window in which a biased filter's mean is restored."""
WAVELET_CELL = 4
"""The side in pixels of the square that one coefficient of i-DWT's second level covers."""


def _radius(settings: FilterSettings) -> int:
    return settings.window_size // 2


def _diffusion_halo(settings: FilterSettings) -> int:
    return 2 * settings.diffusion_steps


def wavelet_halo(settings: FilterSettings) -> int:
    """Return the halo of i-DWT's wavelet stage, in pixels.

    It is the guided filter's reach on the second level, plus the pixel's own cell and the filling of no-data.
    """
    return WAVELET_CELL * (settings.window_size - 1) + 2 * (WAVELET_CELL - 1)


@dataclass(frozen=True)
class Filter:
    """One entry of `FILTERS`."""

    name: str
    function: str
    """`module.function` in this package. It takes a block of intensity, and returns it filtered, without its halo."""
    defaults: Mapping[str, float]
    """The options that it takes, besides the looks, the noise floor and the iterations."""
    halo: Callable[[FilterSettings], int] = _radius
    """Returns the margin in pixels that one iteration needs."""
    uses_model: bool = True
    """Whether it needs the looks and the noise floor."""
    restore_mean: str = "never"
    """What `restoreMean=auto` does for this filter.

    "always" is for filters that should keep the mean, but select dark pixels too often on correlated speckle.
    "auto" is for filters that are biased by design. Their mean is restored only after noise subtraction.
    """
    extra: Extra = None
    """The further statistic that it needs from the survey of the scene."""
    largest_window: float = math.inf

    def load(self) -> Callable[[Image, Speckle, FilterSettings], Image]:
        """Import the filter's module and return its function."""
        module, name = self.function.rsplit(".", 1)
        return getattr(import_module(f"{__package__}.{module}"), name)  # type: ignore[no-any-return]


FILTERS = {
    entry.name: entry
    for entry in (
        Filter("Boxcar", "lee.boxcar", {"window_size": 5}, uses_model=False),
        Filter(
            "Median",
            "median.median",
            {"window_size": 5},
            uses_model=False,
            restore_mean="auto",
            largest_window=15,
        ),
        Filter("Lee", "lee.lee", {"window_size": 5}),
        Filter(
            "Lee Sigma",
            "lee_sigma.lee_sigma",
            {"window_size": 7, "sigma": 0.9},
            lambda s: max(_radius(s), 2),
            extra="bright",
            restore_mean="always",
        ),
        Filter("Enhanced Lee", "lopes.enhanced_lee", {"window_size": 5, "damping": 1.0}),
        Filter("Refined Lee", "refined_lee.refined_lee", {"window_size": 7}, restore_mean="always"),
        Filter("Frost", "frost.frost", {"window_size": 5, "damping": 1.0}),
        Filter("Enhanced Frost", "frost.enhanced_frost", {"window_size": 5, "damping": 1.0}),
        Filter("Gamma Map", "lopes.gamma_map", {"window_size": 5}, restore_mean="auto"),
        Filter("SNN", "snn.snn", {"window_size": 5}, uses_model=False, restore_mean="auto"),
        Filter(
            "Bilateral", "bilateral.bilateral", {"window_size": 7, "spatial_sigma": 2.0, "range_sigma": 3.0}
        ),
        Filter(
            "Guided", "guided.guided", {"window_size": 5, "regularisation": 8.0}, lambda s: 2 * _radius(s)
        ),
        Filter("SRAD", "srad.srad", {"diffusion_steps": 20}, _diffusion_halo),
        Filter(
            "i-DWT",
            "idwt.idwt",
            {"window_size": 9, "diffusion_steps": 20, "threshold": 0.02},
            lambda s: _diffusion_halo(s) + wavelet_halo(s),
        ),
        Filter("SAR-BM3D", "sar_bm3d.filtering.block_matching", {}, lambda s: BM3D_HALO, extra="correlation"),
    )
}


def find_filter(name: str) -> Filter:
    """Return the filter of that name, ignoring letter case, spaces and dashes."""
    for entry in FILTERS.values():
        if _letters(entry.name) == _letters(str(name)):
            return entry
    raise InputError(f"There is no speckle filter {name!r}; choose one of {listing(FILTERS)}.")


def _letters(name: str) -> str:
    return "".join(filter(str.isalnum, name)).lower()

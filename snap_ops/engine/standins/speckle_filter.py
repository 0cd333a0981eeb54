"""The built-in engine's stand-in for SNAP's Speckle-Filter. It takes SNAP's parameters and runs Despeckle."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace

from snap_ops.algorithms.core import Image, Report, Scan, Window
from snap_ops.engine.selection import EXTRA_UNIT, chosen_bands
from snap_ops.errors import InputError
from snap_ops.operators import despeckle
from snap_ops.operators import parameters as p
from snap_ops.operators.contract import Operator
from snap_ops.product.metadata import ABSTRACTED
from snap_ops.product.model import Band, Product
from snap_ops.product.sentinel1.band_noise import NOISE_SUBTRACTION

_SUPPORTED = ("None", "Boxcar", "Mean", "Median", "Frost", "Gamma Map", "Lee", "Refined Lee", "Lee Sigma")
_ONLY_SNAP = ("IDAN", "MuLoG")
_WINDOWS = [f"{side}x{side}" for side in range(5, 19, 2)]


class SpeckleFilter(Operator):
    """Filters speckle with Despeckle's filter of the same name."""

    name = "Speckle-Filter"

    source_bands = p.bands("sourceBands", "The bands to filter and keep. Default: all.")
    filter = p.choice("filter", "Lee Sigma", _SUPPORTED + _ONLY_SNAP, "IDAN and MuLoG need SNAP.")
    size_x = p.integer("filterSizeX", 3, "Not for Refined Lee and Lee Sigma.", minimum=1, maximum=100)
    size_y = p.integer("filterSizeY", 3, "Window height. It must equal the width.", minimum=1, maximum=100)
    damping = p.real("dampingFactor", 2.0, "For Frost.", minimum=0.01, maximum=100)
    estimate_looks = p.boolean("estimateENL", False, "For Lee and Gamma Map: estimate the looks.")
    looks = p.real("enl", 1.0, "The looks, if they are not estimated.", minimum=0.1, maximum=10_000)
    sigma_looks = p.integer("numLooksStr", 1, "The looks, for Lee Sigma.", minimum=1, maximum=4)
    sigma_window = p.choice("windowSize", "7x7", _WINDOWS, "For Lee Sigma.")
    target_window = p.choice("targetWindowSizeStr", "3x3", ("3x3", "5x5"), "Ignored: it is always 3x3.")
    sigma = p.real("sigmaStr", 0.9, "For Lee Sigma.", minimum=0.5, maximum=0.9)
    neighbourhood = p.integer("anSize", 50, "Ignored: it is IDAN's.")
    edge_threshold = p.real("edgeThreshold", None, "Ignored: older versions of SNAP saved it.")
    band_names = p.bands("sourceBandNames", "Another name for sourceBands.")
    unit = EXTRA_UNIT

    def initialize(self) -> Product:
        self._names = self.source_bands or self.band_names
        if self.filter in _ONLY_SNAP:
            raise InputError(f"The filter {self.filter} needs --engine snap; or choose another.")
        bands = chosen_bands(self.source, self._names, detect=self.filter != "None")
        if self.filter == "None":
            return self.source.with_bands(bands)
        self._inner = despeckle.Despeckle(
            {**self._settings(), "unit": self.unit}, self.source.with_bands(bands)
        )
        self.halo = self._inner.halo
        metadata = self.source.metadata.with_values(ABSTRACTED, SAMPLE_TYPE="DETECTED")
        return replace(self._inner.target, metadata=metadata)

    def _settings(self) -> dict[str, object]:
        """Translate SNAP's parameters into those of Despeckle."""
        settings: dict[str, object] = {"filter": "Boxcar" if self.filter == "Mean" else self.filter}
        # SNAP does not restore the mean, so neither does the stand-in. The exception is Lee Sigma after this
        # package's noise subtraction, where the loss would be a large part of the backscatter of dark water.
        noise_subtracted = self.source.was_processed_by(NOISE_SUBTRACTION)
        if self.filter == "Refined Lee" or (self.filter == "Lee Sigma" and not noise_subtracted):
            settings["restoreMean"] = "never"
        if self.filter == "Refined Lee":
            return settings
        if self.filter == "Lee Sigma":
            side = self.sigma_window.partition("x")[0]
            return {**settings, "windowSize": side, "looks": self.sigma_looks, "sigma": self.sigma}
        if self.size_x != self.size_y or self.size_x % 2 == 0 or self.size_x == 1:
            raise InputError(
                f"The window is {self.size_x} x {self.size_y}; make it square with an odd side from 3 up, "
                "or use --engine snap."
            )
        if self.filter == "Frost":
            settings["damping"] = self.damping
        if self.filter in ("Lee", "Gamma Map") and not self.estimate_looks:
            settings["looks"] = self.looks
        return {**settings, "windowSize": self.size_x}

    def inputs(self, name: str) -> Sequence[Band]:
        return self._inner.inputs(name)

    def analyse(self, scan: Scan, names: Collection[str]) -> Report:
        return self._inner.analyse(scan, names)

    def compute(self, window: Window, names: Collection[str]) -> Mapping[str, Image]:
        return self._inner.compute(window, names)

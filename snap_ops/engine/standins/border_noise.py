"""A stand-in for SNAP's Remove-GRD-Border-Noise.

It finds the border on each side as the sharpest step in the co-polarised band. Outside those borders it masks the
pixels that are too dark to be signal.
"""

from collections.abc import Collection, Mapping, Sequence

import numpy as np

from snap_ops.algorithms.core import Array, Image, Report, Scan, Window
from snap_ops.errors import InputError
from snap_ops.operators import parameters as p
from snap_ops.operators.contract import Operator
from snap_ops.product import units
from snap_ops.product.backscatter import open_backscatter
from snap_ops.product.metadata import ABSTRACTED
from snap_ops.product.model import Band, Product
from snap_ops.product.sentinel1.annotation import annotated, ipf_number
from snap_ops.product.sentinel1.band_noise import is_denoised
from snap_ops.product.sentinel1.fringe import CLEAN_FROM_IPF, DARKEST_SIGNAL
from snap_ops.product.sentinel1.old_noise import LAST_UNSCALED_IPF

_MIN_BORDER_STEP = 10  # times the mean step between neighbouring rows or columns
_NOISE_SCALES = {"IW": 75088.7, "EW": 56065.87}  # SNAP's constants for noise tables up to IPF 2.50


class RemoveBorderNoise(Operator):
    """Masks the dim fringe around GRD products from before IPF 2.9. Newer ones pass through."""

    name = "Remove-GRD-Border-Noise"

    polarisations = p.names("selectedPolarisations", "Default: all.", choices=units.POLARISATIONS)
    limit = p.integer(
        "borderLimit", 500, "How far from each edge to search.", minimum=2, maximum=10_000, unit="pixels"
    )
    threshold = p.real("trimThreshold", 0.5, "The minimum amplitude left after noise subtraction.", minimum=0)

    def initialize(self) -> Product:
        source = self.source
        if source.metadata.get(f"{ABSTRACTED}/abs_calibration_flag") == "1":
            raise InputError(f"Product {source.name} is calibrated; put this node before Calibration.")
        detected = self.selected((), units.is_linear, "amplitude or intensity band")
        kind = annotated(source, detected[0]).channel.product.get("adsHeader/productType")
        if kind != "GRD":
            raise InputError(f"Product {source.name} is {kind}, not GRD; leave this node out.")
        bands = units.of_polarisations(detected, self.polarisations)
        if (version := ipf_number(source.metadata)) is None:
            raise InputError("The product's manifest has no number for the version of the IPF.")
        self._version = version
        if self._version >= CLEAN_FROM_IPF:
            return source.with_bands(bands)
        co_polarised = [band for band in detected if units.is_co(band)]
        if not co_polarised:
            raise InputError("The border is found in HH or VV; keep that band until after this node.")
        self._guide = co_polarised[0]
        self._annotation = annotated(source, self._guide)
        self._power = open_backscatter(source, self._guide).read
        self._noise_scale = self._find_noise_scale()
        return source.with_bands(band.computed() for band in bands)

    def _find_noise_scale(self) -> float:
        """The factor that turns the stated noise into DN², as SNAP finds it. It is 0 if none is to be subtracted."""
        channel = self._annotation.channel
        if is_denoised(self.source):
            return 0.0
        channel.require("noise")
        if self._version > LAST_UNSCALED_IPF:
            return 1.0
        gain = float(channel.calibration_table("dn").rows[0, 0])
        mode = channel.product.get("adsHeader/mode")
        return _NOISE_SCALES.get(mode, 0.0) * (gain if self._version < 2.34 else gain**2)

    def inputs(self, name: str) -> Sequence[Band]:
        return [self.source.band(name), self._guide]

    def analyse(self, scan: Scan, names: Collection[str]) -> Report:
        _, _, width, height = self.source.window
        across = min(self.limit, width // 2)
        down = min(self.limit, height // 2)
        top = self._find_border(scan, Window(0, 0, width, down), axis=1)
        bottom = self._find_border(scan, Window(0, height - down, width, down), axis=1)
        left = self._find_border(scan, Window(0, 0, across, height), axis=0)
        right = self._find_border(scan, Window(width - across, 0, across, height), axis=0)
        x = left or 0
        y = top or 0
        # As in SNAP, the far border is made wider than its step says, because it is the more ragged one.
        end_x = width if right is None else width - across + int(0.8 * (right - 1)) + 1
        end_y = height if bottom is None else height - down + bottom
        self._interior = Window(x, y, end_x - x, end_y - y)
        return {"untouched_region": str(self._interior)}

    def _find_border(self, scan: Scan, strip: Window, axis: int) -> int | None:
        """The first row or column of a strip after the sharpest change in its amplitude, summed along `axis`.

        None if no change stands out.
        """

        def sums(window: Window) -> Array:
            return np.asarray(np.nansum(np.sqrt(np.abs(self._power(window))), axis=axis, dtype=np.float64))

        if strip.shape[1 - axis] < 2:
            return None
        windows = strip.tiles(512, strip.height) if axis else strip.tiles(strip.width, 512)
        profile = np.sum(list(scan.map(sums, windows, "Finding the border")), axis=0)
        steps = np.abs(np.diff(profile))
        return int(steps.argmax()) + 1 if steps.max() > _MIN_BORDER_STEP * steps.mean() else None

    def compute(self, window: Window, names: Collection[str]) -> Mapping[str, Image]:
        values = {name: self.source.read(name, window) for name in names}
        if self._interior.contains(window):
            return values
        guide = self._power(window)
        is_valid = guide >= DARKEST_SIGNAL**2
        if self._noise_scale:
            noise = self._annotation.channel.stated_noise.at(*self._annotation.original(window))
            guide = guide - noise * np.float32(self._noise_scale)
        is_valid &= np.maximum(guide, 0) >= self.threshold**2
        if not (inside := self._interior.intersect(window)).is_empty:
            is_valid[inside.slices_in(window)] = True
        return {name: np.where(is_valid, pixels, np.float32("nan")) for name, pixels in values.items()}

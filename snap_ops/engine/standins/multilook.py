"""The stand-in for SNAP's Multilook: spatial multilooking by averaging blocks of pixels."""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace

from snap_ops.algorithms.core import Image, Window
from snap_ops.algorithms.core.reports import Report
from snap_ops.algorithms.core.scan import Scan
from snap_ops.engine.selection import EXTRA_UNIT, chosen_bands
from snap_ops.errors import InputError
from snap_ops.operators import parameters as p
from snap_ops.operators.contract import Operator
from snap_ops.product.backscatter import with_true_units
from snap_ops.product.geometry.averaging import read_coarsened
from snap_ops.product.geometry.cropping import check_one_size, regridded
from snap_ops.product.metadata import ABSTRACTED, UNKNOWN, Element
from snap_ops.product.model import Band, Product


class Multilook(Operator):
    """Averages the power in blocks of pixels. A class band gets each block's commonest class."""

    name = "Multilook"

    source_bands = p.bands("sourceBands", "The bands to keep. Default: all.")
    range_looks = p.integer("nRgLooks", 1, "Columns in a block.", minimum=1, maximum=1000)
    azimuth_looks = p.integer("nAzLooks", 1, "Rows, if grSquarePixel is false.", minimum=1, maximum=1000)
    output_intensity = p.boolean("outputIntensity", False, "Turn complex pixels into intensity first.")
    square = p.boolean("grSquarePixel", True, "Take as many rows as make a block square on the ground.")
    note = p.text("note", None, "Ignored: older versions of SNAP saved it.")
    band_names = p.bands("sourceBandNames", "Another name for sourceBands.")
    unit = EXTRA_UNIT

    def initialize(self) -> Product:
        self._names = self.source_bands or self.band_names
        source = self.source
        summary = source.metadata.find(ABSTRACTED) or Element(ABSTRACTED)
        bands = chosen_bands(source, self._names, detect=self.output_intensity)
        if not self._names and not self.output_intensity:
            bands = list(source.bands)
        check_one_size(bands)
        range_looks = self.range_looks
        azimuth_looks = self.azimuth_looks
        if self.square:
            azimuth_looks = max(round(range_looks * self._pixel_aspect(summary)), 1)
        if range_looks > source.width or azimuth_looks > source.height:
            raise InputError(
                f"A block of {range_looks} x {azimuth_looks} looks is larger than the "
                f"{source.width} x {source.height} image."
            )
        self._looks = (range_looks, azimuth_looks)
        size = (source.width // range_looks, source.height // azimuth_looks)
        target = regridded(source, 0, 0, range_looks, azimuth_looks, size)
        values: dict[str, object] = {
            "multilook_flag": 1,
            "range_looks": _number_or_one(summary, "range_looks") * range_looks,
            "azimuth_looks": _number_or_one(summary, "azimuth_looks") * azimuth_looks,
        }
        if self.output_intensity:
            values["SAMPLE_TYPE"] = "DETECTED"
        metadata = target.metadata.with_values(ABSTRACTED, **values)
        return replace(target, bands=tuple(band.computed() for band in bands), metadata=metadata)

    def _pixel_aspect(self, summary: Element) -> float:
        """The ratio of a pixel's size in ground range to its size in azimuth, at the centre of the image."""
        aspect = _number_or_one(summary, "range_spacing") / _number_or_one(summary, "azimuth_spacing")
        is_slant_range = summary.get("srgr_flag") == "0"
        for grid in self.source.tie_points:
            if grid.name == "incident_angle" and is_slant_range:
                incidence = float(grid.at(self.source.width / 2, self.source.height / 2))
                aspect /= max(math.sin(math.radians(incidence)), 0.1)
        return aspect

    def inputs(self, name: str) -> Sequence[Band]:
        return [self.source.band(name)]

    def analyse(self, scan: Scan, names: Collection[str]) -> Report:
        self._settled = with_true_units(self.source, map(self.source.band, names), self.unit)
        return {}

    def compute(self, window: Window, names: Collection[str]) -> Mapping[str, Image]:
        source = self._settled
        return {name: read_coarsened(source, source.band(name), window, *self._looks) for name in names}


def _number_or_one(summary: Element, name: str) -> float:
    """A positive number from the abstracted metadata, or 1 if it is missing or unknown."""
    value = summary.number(name) if summary.get(name) else UNKNOWN
    return 1.0 if value == UNKNOWN or value <= 0 else value

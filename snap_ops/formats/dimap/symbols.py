"""The names that a valid-pixel expression can use in a BEAM-DIMAP product."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import partial
from xml.etree import ElementTree

import numpy as np

from snap_ops.algorithms.core import Array, Window
from snap_ops.formats.dimap.expression import Term, parse
from snap_ops.formats.files.gdal import GdalRaster
from snap_ops.formats.files.raw import RawRaster
from snap_ops.product.geometry.geocoding import TiePointGrid
from snap_ops.product.model import Band


class Symbols:
    """Looks up the names of bands, flags, masks and tie-point grids for `expression.parse`, ignoring case.

    As in SNAP, `band` stands for the scaled values, with the no-data value left in. `band.raw` stands for the
    stored samples, and `band.FLAG` for one flag of a flag band.
    """

    def __init__(
        self, root: ElementTree.Element, stored: Mapping[str, Band], grids: Iterable[TiePointGrid]
    ) -> None:
        self._root = root
        self._stored = {name.lower(): band.pixels for name, band in stored.items()}
        self._grids = {grid.name.lower(): grid for grid in grids}
        self._expressions = {
            (info.findtext("BAND_NAME") or "").strip().lower(): info.findtext("EXPRESSION") or ""
            for info in root.iterfind("Image_Interpretation/Spectral_Band_Info")
        }
        for mask in root.iterfind("Masks/Mask[@type='Maths']"):
            name = mask.find("NAME")
            expression = mask.find("EXPRESSION")
            if name is not None and expression is not None:
                self._expressions[name.get("value", "").lower()] = expression.get("value", "")

    def __call__(self, name: str) -> Term | None:
        name = name.lower()
        if grid := self._grids.get(name):
            return partial(_grid_values, grid)
        if name in self._stored:
            band = name
            part = ""
        else:
            band, _, part = name.rpartition(".")
        raster = self._stored.get(band)
        if not isinstance(raster, RawRaster | GdalRaster):  # it may be a virtual band or a mask
            expression = self._expressions.get(name)
            return parse(expression, self) if expression else None
        if part == "raw":
            return raster.samples
        if not part:
            return lambda window: replace(raster.coding, no_data=None).decode(raster.samples(window))
        for flag in self._root.iterfind("Flag_Coding/Flag"):
            flag_name = (flag.findtext("Flag_Name") or "").strip().lower()
            if flag_name == part and self._has_flag(band, flag):
                bits = int(flag.findtext("Flag_Index") or "")
                return lambda window: raster.samples(window).astype(np.int64) & bits == bits
        return None

    def _has_flag(self, band: str, flag: ElementTree.Element) -> bool:
        """Whether the flag belongs to the band's flag coding."""
        coding_names = [
            info.findtext("FLAG_CODING_NAME")
            for info in self._root.iterfind("Image_Interpretation/Spectral_Band_Info")
            if (info.findtext("BAND_NAME") or "").strip().lower() == band
        ]
        return any(
            coding.get("name") in coding_names and flag in list(coding)
            for coding in self._root.iterfind("Flag_Coding")
        )


def _grid_values(grid: TiePointGrid, window: Window) -> Array:
    """Interpolate a tie-point grid at the centres of a window's pixels."""
    rows, columns = np.ogrid[window.slices]
    return grid.at(columns + 0.5, rows + 0.5)

"""The names that a valid-pixel expression can use in a BEAM-DIMAP product."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from xml.etree import ElementTree

import numpy as np

from snap_ops.formats.dimap.expression import Term, parse
from snap_ops.formats.files.gdal import GdalRaster
from snap_ops.formats.files.raw import RawRaster
from snap_ops.product.geometry.geocoding import TiePointGrid
from snap_ops.product.model import Band


class Symbols:
    """As in SNAP, a band stands for its stored values, no-data ones included."""

    def __init__(
        self, root: ElementTree.Element, stored: Mapping[str, Band], grids: Iterable[TiePointGrid]
    ) -> None:
        self._root, self._stored = root, {name.lower(): band.pixels for name, band in stored.items()}
        self._grids = {grid.name.lower(): grid for grid in grids}
        self._expressions = {
            (info.findtext("BAND_NAME") or "").strip().lower(): info.findtext("EXPRESSION") or ""
            for info in root.iterfind("Image_Interpretation/Spectral_Band_Info")
        }
        for mask in root.iterfind("Masks/Mask[@type='Maths']"):
            name, expression = (mask.find(tag) for tag in ("NAME", "EXPRESSION"))
            if name is not None and expression is not None:
                self._expressions[name.get("value", "").lower()] = expression.get("value", "")

    def __call__(self, name: str) -> Term | None:
        name = name.lower()
        if grid := self._grids.get(name):
            return lambda window: grid.at(*(axis + 0.5 for axis in np.ogrid[window.slices][::-1]))
        band, _, part = (name, "", "") if name in self._stored else name.rpartition(".")
        raster = self._stored.get(band)
        if not isinstance(raster, RawRaster | GdalRaster):
            return parse(self._expressions[name], self) if self._expressions.get(name) else None
        if part == "raw":
            return raster.samples
        if not part:
            return lambda window: replace(raster.coding, no_data=None).decode(raster.samples(window))
        for flag in self._root.iterfind("Flag_Coding/Flag"):
            if (flag.findtext("Flag_Name") or "").strip().lower() == part and self._codes(band, flag):
                bits = int(flag.findtext("Flag_Index") or "")
                return lambda window: raster.samples(window).astype(np.int64) & bits == bits
        return None

    def _codes(self, band: str, flag: ElementTree.Element) -> bool:
        """Whether the flag is one of the band's coding."""
        infos = self._root.iterfind("Image_Interpretation/Spectral_Band_Info")
        names = [
            i.findtext("FLAG_CODING_NAME")
            for i in infos
            if (i.findtext("BAND_NAME") or "").strip().lower() == band
        ]
        return any(
            coding.get("name") in names and flag in list(coding)
            for coding in self._root.iterfind("Flag_Coding")
        )

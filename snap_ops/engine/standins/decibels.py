"""SNAP's LinearToFromdB."""

import re
from collections.abc import Collection, Mapping, Sequence

from snap_ops.algorithms.core import Image, Window, from_db, to_db
from snap_ops.operators import parameters as p
from snap_ops.operators.contract import Operator
from snap_ops.product import units
from snap_ops.product.backscatter import without_fill
from snap_ops.product.model import Band, Product


class LinearToFromDb(Operator):
    """Converts linear bands to decibels, and bands in decibels back."""

    name = "LinearToFromdB"

    source_bands = p.bands(
        "sourceBands", "The bands to convert. Default: all backscatter; others pass through."
    )

    def initialize(self) -> Product:
        def suitable(band: Band) -> bool:
            return not band.classes and (units.declared_scale(band) is not None or not band.unit)

        chosen = self.selected(self.source_bands, suitable, "backscatter band")
        chosen = [band for band in chosen if self.source_bands or not band.expression] or chosen
        converted = {band: _converted(band) for band in chosen}
        self._sources = {new.name: band for band, new in converted.items()}
        self._clean = without_fill(self.source, chosen)
        others = [] if self.source_bands else [band for band in self.source.bands if not suitable(band)]
        return self.source.with_bands([*converted.values(), *others])

    def inputs(self, name: str) -> Sequence[Band]:
        return [self._sources[name]]

    def compute(self, window: Window, names: Collection[str]) -> Mapping[str, Image]:
        return {name: self._convert(self._sources[name], window) for name in names}

    def _convert(self, band: Band, window: Window) -> Image:
        # As in SNAP, this is 10 log10 of the stored value, be it intensity or amplitude.
        values = self._clean.read(band.name, window)
        return from_db(values) if units.declared_scale(band) == "dB" else to_db(values)


def _converted(band: Band) -> Band:
    if units.declared_scale(band) != "dB":
        return Band(f"{band.name}_db", f"{band.unit or 'intensity'}_db", band.description)
    unit = "amplitude" if band.unit.lower().startswith("amplitude") else "intensity"
    return Band(re.sub(r"(?i)[_ ]db(?![a-z0-9])", "", band.name), unit, band.description)

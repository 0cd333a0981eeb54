"""The stand-in for SNAP's LinearToFromdB."""

import re
from collections.abc import Collection, Mapping, Sequence

from snap_ops.algorithms.core import Image, Window, from_db, to_db
from snap_ops.algorithms.core.reports import Report
from snap_ops.algorithms.core.scan import Scan
from snap_ops.engine.selection import EXTRA_UNIT
from snap_ops.errors import InputError
from snap_ops.operators import parameters as p
from snap_ops.operators.contract import Operator
from snap_ops.product import units
from snap_ops.product.backscatter import with_true_units
from snap_ops.product.model import Band, Product


class LinearToFromDb(Operator):
    """Converts linear bands to decibels, and bands in decibels back."""

    name = "LinearToFromdB"

    source_bands = p.bands(
        "sourceBands", "The bands to convert. Default: all backscatter; others pass through."
    )
    band_names = p.bands("sourceBandNames", "Another name for sourceBands.")
    unit = EXTRA_UNIT

    def initialize(self) -> Product:
        self._names = self.source_bands or self.band_names

        def is_convertible(band: Band) -> bool:
            return units.is_backscatter(band) or (not band.classes and units.declared_scale(band) is not None)

        chosen = self.selected(self._names, is_convertible, "backscatter band")
        if not self._names:
            # A virtual band only repeats a stored one, so it is converted only if there is nothing else.
            chosen = [band for band in chosen if not band.expression] or chosen
        converted = {band: _converted(units.on_scale(band, self.unit)) for band in chosen}
        self._sources = {new.name: band for band, new in converted.items()}
        others = [] if self._names else [band for band in self.source.bands if not is_convertible(band)]
        return self.source.with_bands([*converted.values(), *others])

    def inputs(self, name: str) -> Sequence[Band]:
        return [self._sources[name]]

    def analyse(self, scan: Scan, names: Collection[str]) -> Report:
        """Refuse a band whose values contradict its unit, since the direction was chosen from the unit alone."""
        bands = [self._sources[name] for name in names]
        self._settled = with_true_units(self.source, bands, self.unit)
        for band in bands:
            found = units.declared_scale(self._settled.band(band.name))
            if not self.unit and (found == "dB") != (units.declared_scale(band) == "dB"):
                raise InputError(
                    f"Band {band.name} holds {found}, but does not say so; set the parameter unit to {found}."
                )
        return {}

    def compute(self, window: Window, names: Collection[str]) -> Mapping[str, Image]:
        return {name: self._convert(self._sources[name], window) for name in names}

    def _convert(self, band: Band, window: Window) -> Image:
        # As in SNAP, this is 10 log10 of the stored value, be it intensity or amplitude.
        values = self._settled.read(band.name, window)
        in_db = units.declared_scale(self._settled.band(band.name)) == "dB"
        return from_db(values) if in_db else to_db(values)


def _converted(band: Band) -> Band:
    """The target band for a source band. As in SNAP, its name and unit gain or lose the suffix _db."""
    if units.declared_scale(band) != "dB":
        return Band(f"{band.name}_db", f"{band.unit or 'intensity'}_db", _description(band, "_db"))
    unit = "amplitude" if band.unit.lower().startswith("amplitude") else "intensity"
    name = re.sub(r"(?i)[_ ]db(?![a-z0-9])", "", band.name)
    return Band(name, unit, _description(band, ""))


def _description(band: Band, suffix: str) -> str:
    """A band that is read as another quantity than its name says keeps that note in its description."""
    if units.label(band) == band.name:
        return band.description
    return units.READ_AS + units.label(band).removesuffix("_db") + suffix

"""The stand-in for SNAP's TOPSAR-Deburst."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace

from snap_ops.algorithms.core import Image, Window
from snap_ops.formats.safe.split import each_swath
from snap_ops.operators import parameters as p
from snap_ops.operators.contract import Operator
from snap_ops.product import units
from snap_ops.product.model import Band, Product
from snap_ops.product.sentinel1.mosaic import Mosaic, without_swath


class TopsarDeburst(Operator):
    """Joins the bursts and the subswaths of an IW or EW SLC into one image."""

    name = "TOPSAR-Deburst"

    polarisations = p.names("selectedPolarisations", "Default: all.", choices=units.POLARISATIONS)

    def initialize(self) -> Product:
        polarised = [band for band in self.source.bands if units.polarisation(band)]
        dropped = set(polarised) - set(units.of_polarisations(polarised, self.polarisations))
        source = self.source.with_bands(band for band in self.source.bands if band not in dropped)
        swaths = each_swath(source)
        self._joined = Mosaic(swaths).product(source)
        bands = []
        for joined, original in zip(self._joined.bands, swaths[0].bands, strict=True):
            # An intensity that SNAP derives from i and q stays a virtual band.
            expression = _expression_without_swath(original) if len(swaths) > 1 else original.expression
            bands.append(replace(joined, pixels=None, expression=expression))
        return self._joined.with_bands(bands)

    def inputs(self, name: str) -> Sequence[Band]:
        return [band for band in self.source.bands if name in (band.name, without_swath(band.name))]

    def compute(self, window: Window, names: Collection[str]) -> Mapping[str, Image]:
        return {name: self._joined.read(name, window) for name in names}


def _expression_without_swath(band: Band) -> str:
    """Joined subswaths lose the subswath in their bands' names, so i_IW1_VV becomes i_VV."""
    return band.expression.replace(f"_{units.swath(band)}_", "_")

"""The stand-in for SNAP's TOPSAR-Split."""

from collections.abc import Collection, Mapping, Sequence

import numpy as np

from snap_ops.algorithms.core import Image, Window
from snap_ops.errors import InputError
from snap_ops.formats.safe.split import one_swath, select_bursts, swath_bands, swaths_of
from snap_ops.operators import parameters as p
from snap_ops.operators.contract import Operator
from snap_ops.product import units
from snap_ops.product.model import Band, Product
from snap_ops.product.sentinel1.annotation import annotated


class TopsarSplit(Operator):
    """Keeps one subswath of an IW or EW SLC product, or some of its bursts."""

    name = "TOPSAR-Split"

    subswath = p.text("subswath", None, "IW1 to IW3, or EW1 to EW5. Default: the first that is there.")
    polarisations = p.names("selectedPolarisations", "Default: all.", choices=units.POLARISATIONS)
    single_swath = p.boolean("enableSingleSwathMode", False, "Ignored: a lone subswath is always taken.")
    first_burst = p.integer("firstBurstIndex", 1, "The first burst to keep, from 1.", minimum=1)
    last_burst = p.integer("lastBurstIndex", 9999, "The last burst to keep.", minimum=1)
    area = p.text("wktAoi", None, "Keep only bursts that touch this WGS 84 well-known text.")

    def initialize(self) -> Product:
        source = self.source
        if not (swaths := swaths_of(source)):
            raise InputError(
                f"Product {source.name} is no IW or EW SLC, so it has no subswaths; leave this node out."
            )
        subswath = (self.subswath or swaths[0]).upper()
        bands = units.of_polarisations(swath_bands(source, subswath), self.polarisations)
        bursts = annotated(source, bands[0]).channel.bursts
        swath = one_swath(source, bands)
        if bursts is None or swath.height != len(bursts) * bursts.lines_each:
            raise InputError(
                f"Product {source.name} no longer has whole bursts; split before Subset or deburst."
            )
        chosen = list(range(self.first_burst - 1, min(self.last_burst, len(bursts))))
        if not chosen:
            raise InputError(
                f"There are no bursts {self.first_burst} to {self.last_burst}; the subswath has 1 to {len(bursts)}."
            )
        if self.area:
            chosen = _bursts_touching(swath, chosen, bursts.lines_each, self.area)
        self._top = chosen[0] * bursts.lines_each
        target = select_bursts(swath, chosen[0], chosen[-1] + 1)
        if target.height == swath.height:
            return target  # all bursts are kept, so the bands pass through
        return target.with_bands(map(Band.computed, target.bands))

    def inputs(self, name: str) -> Sequence[Band]:
        return [self.source.band(name)]

    def compute(self, window: Window, names: Collection[str]) -> Mapping[str, Image]:
        return {name: self.source.read(name, window.shift(0, self._top)) for name in names}


def _bursts_touching(swath: Product, bursts: list[int], lines_each: int, wkt: str) -> list[int]:
    """Those of the bursts, counted from 0, whose footprint intersects an area given as WGS 84 well-known text."""
    import shapely

    try:
        area = shapely.make_valid(shapely.from_wkt(wkt))
    except shapely.errors.ShapelyError as error:
        raise InputError(
            f"Parameter wktAoi is {wkt[:60]!r}, which is not well-known text ({error})."
        ) from None

    def touches(burst: int) -> bool:
        assert swath.geocoding
        x = np.array([0, 1, 1, 0]) * swath.width
        y = (burst + np.array([0, 0, 1, 1])) * lines_each
        longitude, latitude = swath.geocoding.lonlat(x, y)
        longitude = np.unwrap(longitude, period=360)
        # Near the antimeridian the area may be given on either side of it.
        outlines = (shapely.Polygon(np.column_stack([longitude + turn, latitude])) for turn in (-360, 0, 360))
        return any(area.intersects(outline) for outline in outlines)

    if found := [burst for burst in bursts if touches(burst)]:
        return found
    raise InputError(f"The area {wkt[:60]!r} touches none of the bursts; try another subswath.")

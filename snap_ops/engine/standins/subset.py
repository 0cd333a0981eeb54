"""The stand-in for SNAP's Subset."""

from collections.abc import Collection, Mapping, Sequence

from snap_ops.algorithms.core import Image, Window
from snap_ops.errors import InputError
from snap_ops.operators import parameters as p
from snap_ops.operators.contract import Operator
from snap_ops.product.geometry.cropping import Crop
from snap_ops.product.model import Band, Product


class Subset(Operator):
    """Keeps some bands, a region, or every n-th pixel."""

    name = "Subset"

    source_bands = p.bands("sourceBands", "The bands to keep. Default: all.")
    band_names = p.bands("bandNames", "Another name for sourceBands.")
    tie_point_grids = p.names("tiePointGrids", "Ignored: all grids are kept.")
    tie_point_grid_names = p.names("tiePointGridNames", "Ignored: all grids are kept.")
    region = p.region("region", "The region in pixels.")
    geo_region = p.text("geoRegion", None, "The region as WGS 84 well-known text. It overrides region.")
    reference_band = p.text("referenceBand", None, "Ignored: the bands are of one size.")
    polygon_region = p.text("polygonRegion", None, "Must be empty.")
    vector_file = p.text("vectorFile", None, "Must be empty.")
    step_x = p.integer("subSamplingX", 1, "Keep every n-th column.", minimum=1, maximum=100_000)
    step_y = p.integer("subSamplingY", 1, "Keep every n-th row.", minimum=1, maximum=100_000)
    full_swath = p.boolean("fullSwath", False, "Widen the region to all columns.")
    copy_metadata = p.boolean("copyMetadata", False, "Ignored: metadata is always kept.")

    def initialize(self) -> Product:
        if self.polygon_region or self.vector_file:
            raise InputError("Parameters polygonRegion and vectorFile need --engine snap.")
        source = self.source
        region = Crop.of(source, self.region, self.geo_region).region
        if self.full_swath:
            region = region._replace(x=0, width=source.width)
        self._crop = Crop(source, region, self.step_x, self.step_y)
        bands = [source.band(name) for name in self.source_bands or self.band_names] or source.bands
        return self._crop.product(bands, Band.computed)

    def inputs(self, name: str) -> Sequence[Band]:
        return [self.source.band(name)]

    def compute(self, window: Window, names: Collection[str]) -> Mapping[str, Image]:
        return {name: self._crop.read(name, window) for name in names}

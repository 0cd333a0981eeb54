"""The stand-in for SNAP's Read."""

from dataclasses import replace
from functools import partial

from snap_ops.errors import InputError
from snap_ops.operators import parameters as p
from snap_ops.operators.contract import Operator
from snap_ops.product.geometry.cropping import Crop
from snap_ops.product.model import Product


class Read(Operator):
    """Opens a Sentinel-1 SAFE, BEAM-DIMAP, NetCDF, Zarr or any raster that GDAL reads."""

    name = "Read"
    source_names = ()

    file = p.text("file", None, "The product.")
    format_name = p.text("formatName", None, "Ignored: the format is recognised.")
    source_bands = p.names("sourceBands", "The bands to read. Default: all.")
    band_names = p.names("bandNames", "Another name for sourceBands.")
    source_masks = p.names("sourceMasks", "Ignored: masks are not read.")
    mask_names = p.names("maskNames", "Ignored: masks are not read.")
    pixel_region = p.region("pixelRegion", "The part to read, in pixels.")
    geometry_region = p.text("geometryRegion", None, "The part to read, as WGS 84 well-known text.")
    polygon_region = p.text("polygonRegion", None, "Must be empty.")
    vector_file = p.text("vectorFile", None, "Must be empty.")
    use_advanced_options = p.boolean("useAdvancedOptions", True, "False ignores the bands and regions.")
    copy_metadata = p.boolean("copyMetadata", True, "Ignored: metadata is always kept.")

    @classmethod
    def of(cls, product: Product) -> "type[Read]":
        """A subclass of Read that gives this product, which is in memory, and opens no file."""
        return type(cls.__name__, (cls,), {"_open": lambda self, file: product})

    def _open(self, file: str) -> Product:
        from snap_ops.formats.reader import open_product

        return open_product(file)

    def initialize(self) -> Product:
        if not self.file:
            raise InputError("Parameter file is empty; give a SOURCE.")
        if not self.use_advanced_options:
            # Graph Builder saves a region even then: that of the scene which happened to be open.
            return self._open(self.file)
        if self.polygon_region or self.vector_file:
            raise InputError("Parameters polygonRegion and vectorFile need --engine snap.")
        product = self._open(self.file)
        bands = [product.band(name) for name in self.source_bands or self.band_names] or product.bands
        crop = Crop.of(product, self.pixel_region, self.geometry_region)
        return crop.product(bands, lambda band: replace(band, pixels=partial(crop.read, band.name)))

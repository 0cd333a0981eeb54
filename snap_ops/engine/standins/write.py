"""The stand-in for SNAP's Write.

It only checks the product. The engine does the writing, so that the outputs of a branching graph share one pass.
"""

from dataclasses import replace

from snap_ops.engine.output_formats import FORMATS
from snap_ops.errors import InputError, listing
from snap_ops.operators import parameters as p
from snap_ops.operators.contract import Operator
from snap_ops.product import units
from snap_ops.product.geometry.cropping import check_one_size
from snap_ops.product.metadata import ABSTRACTED
from snap_ops.product.model import Product


class Write(Operator):
    """Writes the product in the format that the file's suffix names."""

    name = "Write"

    file = p.text("file", None, "The target. Its suffix sets the format.")
    format_name = p.text(
        "formatName", None, f"One of {listing(each.name for each in FORMATS)}, if there is no suffix."
    )
    delete_output_on_failure = p.boolean("deleteOutputOnFailure", True, "Ignored: writes are atomic.")
    write_entire_tile_rows = p.boolean("writeEntireTileRows", True, "Ignored.")
    clear_cache_after_row_write = p.boolean("clearCacheAfterRowWrite", False, "Ignored.")

    def initialize(self) -> Product:
        if not self.source.bands:
            raise InputError("The product has no bands to write.")
        check_one_size(self.source.bands)
        return _with_band_names(self.source)


def _with_band_names(product: Product) -> Product:
    """Update each channel's `band_names` in the abstracted metadata, by which SNAP finds a band's metadata."""
    summary = product.metadata.find(ABSTRACTED)
    if summary is None:
        return product
    for channel in summary.children:
        if channel.name.startswith("Band_"):
            swath = channel.get("swath")
            polarisation = channel.get("polarization")
            names = [
                band.name
                for band in product.bands
                if units.polarisation(band) == polarisation and units.swath(band) in ("", swath)
            ]
            if names:
                summary = summary.with_values(channel.name, band_names=" ".join(names))
    return replace(product, metadata=product.metadata.with_items(summary))

"""SNAP's Write. The engine does the writing, so that the outputs of a branching graph share one pass."""

from snap_ops.errors import InputError
from snap_ops.operators import parameters as p
from snap_ops.operators.contract import Operator
from snap_ops.product.model import Product


class Write(Operator):
    """Writes BEAM-DIMAP, GeoTIFF or a PNG quick-look."""

    name = "Write"

    file = p.text("file", None, "The target. Its suffix sets the format.")
    format_name = p.text(
        "formatName", None, "BEAM-DIMAP, GeoTIFF, GeoTIFF-BigTIFF or PNG, if there is no suffix."
    )
    delete_output_on_failure = p.boolean("deleteOutputOnFailure", True, "Ignored: writes are atomic.")
    write_entire_tile_rows = p.boolean("writeEntireTileRows", True, "Ignored.")
    clear_cache_after_row_write = p.boolean("clearCacheAfterRowWrite", False, "Ignored.")

    def initialize(self) -> Product:
        if not self.source.bands:
            raise InputError("The product has no bands to write.")
        if odd := [band.name for band in self.source.bands if band.shape]:
            raise InputError(
                f"Band {odd[0]} is not of the product's size; select one swath with TOPSAR-Split."
            )
        return self.source

"""Limits on input, well above what real products need. Past them comes a refusal, not a stall."""

from snap_ops.errors import InputError
from snap_ops.product.model import RASTER_PIXELS, RASTER_SIDE

XML_BYTES = 128 * 2**20
XML_DEPTH = 100
XML_ELEMENTS = 2_000_000
PRODUCT_XML_BYTES = 512 * 2**20
GRAPH_NODES = 100
GRAPH_HALO = 2048
RASTER_BANDS = 256
ZIP_MEMBERS = 10_000
ZIP_MEMBER_BYTES = 8 * 2**30
ZIP_BYTES = 32 * 2**30


def check_raster(what: object, width: int, height: int, bands: int = 1) -> None:
    if min(width, height, bands) < 1:
        raise InputError(f"{what} is empty: {width} x {height} pixels in {bands} band(s).")
    if max(width, height) > RASTER_SIDE or width * height > RASTER_PIXELS or bands > RASTER_BANDS:
        raise InputError(
            f"{what} has {width} x {height} pixels in {bands} band(s); the limits are {RASTER_SIDE:,} a side, "
            f"{RASTER_PIXELS:,} in all and {RASTER_BANDS} bands."
        )

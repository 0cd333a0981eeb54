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
GRID_VALUES = 2**24
"""In a coordinate or a coarse grid, which is read whole."""
CHUNK_VALUES = 2**30
"""In one compressed chunk of NetCDF or Zarr, which is unpacked whole."""
VECTOR_FEATURES = 1_000_000
VECTOR_BYTES = 256 * 2**20
"""Of the shapes that lie near a scene, which is about 16 million points."""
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


def check_grid(name: str, size: int) -> None:
    if size > GRID_VALUES:
        raise InputError(
            f"The coordinate or coarse grid {name} has {size:,} values; the limit is {GRID_VALUES:,}."
        )


def check_chunk(what: str, size: int) -> None:
    if size > CHUNK_VALUES:
        raise InputError(
            f"{what} is stored in chunks of {size:,} values; the limit is {CHUNK_VALUES:,}. Save it in smaller ones."
        )


def check_vectors(what: object, features: int, size: int) -> None:
    if features > VECTOR_FEATURES or size > VECTOR_BYTES:
        raise InputError(
            f"{what} has more shapes near the scene than the limit of {VECTOR_FEATURES:,} features or "
            f"{VECTOR_BYTES:,} bytes; clip or simplify it."
        )

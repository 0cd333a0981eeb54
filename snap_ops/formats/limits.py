"""Limits on the size of input files and graphs, so that oversized input is refused before it stalls a run.

They are well above what real products need. Operators and some readers keep further limits beside their own code,
and docs/limits.md says where each one is.
"""

from snap_ops.errors import InputError
from snap_ops.product.model import RASTER_PIXELS, RASTER_SIDE

XML_BYTES = 128 * 2**20  # of one XML or text file, which is read whole
XML_DEPTH = 100  # levels of nested elements
XML_ELEMENTS = 2_000_000  # in one file
PRODUCT_XML_BYTES = 512 * 2**20  # of all annotation files of a SAFE product, or of a Dataset's annotation
GRAPH_NODES = 100  # in one graph file
GRAPH_HALO = 2048  # pixels around a tile that a chain of nodes may need
RASTER_BANDS = 256  # in one raster
GRID_VALUES = 2**24  # in a coordinate or a coarse grid, which is read whole
CHUNK_VALUES = 2**30  # in one compressed chunk of NetCDF or Zarr, which is decompressed whole
VECTOR_FEATURES = 1_000_000  # near one scene
VECTOR_BYTES = 256 * 2**20  # of the geometries near one scene; this is about 16 million points
ZIP_MEMBERS = 10_000  # files and folders in one zip
ZIP_MEMBER_BYTES = 8 * 2**30  # of one member, unpacked
ZIP_BYTES = 32 * 2**30  # of all members, unpacked


def check_raster(what: object, width: int, height: int, bands: int = 1) -> None:
    """Refuse a raster that is empty or too large. `what` names it in the message."""
    if min(width, height, bands) < 1:
        raise InputError(f"{what} is empty: {width} x {height} pixels in {bands} band(s).")
    if max(width, height) > RASTER_SIDE or width * height > RASTER_PIXELS or bands > RASTER_BANDS:
        raise InputError(
            f"{what} has {width} x {height} pixels in {bands} band(s); the limits are {RASTER_SIDE:,} a side, "
            f"{RASTER_PIXELS:,} in all and {RASTER_BANDS} bands."
        )


def check_grid(name: str, size: int) -> None:
    """Refuse a coordinate or a coarse grid of too many values."""
    if size > GRID_VALUES:
        raise InputError(
            f"The coordinate or coarse grid {name} has {size:,} values; the limit is {GRID_VALUES:,}."
        )


def check_chunk(what: str, size: int) -> None:
    """Refuse a compressed chunk of too many values."""
    if size > CHUNK_VALUES:
        raise InputError(
            f"{what} is stored in chunks of {size:,} values; the limit is {CHUNK_VALUES:,}. Save it in smaller ones."
        )


def check_vectors(what: object, features: int, size: int) -> None:
    """Refuse too many features, or geometries whose `size` in bytes is too large."""
    if features > VECTOR_FEATURES or size > VECTOR_BYTES:
        raise InputError(
            f"{what} has more shapes near the scene than the limit of {VECTOR_FEATURES:,} features or "
            f"{VECTOR_BYTES:,} bytes; clip or simplify it."
        )

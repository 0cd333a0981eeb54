"""Writing cloud-optimised GeoTIFF (COG): the directories come first, then the overviews, then the full image.

GDAL's own writer makes the overviews of all bands alike, and compresses the bands together. Here the caller
supplies the overviews, each band has its own tiles, and speckle, which hardly compresses, is stored uncompressed.
"""

import math
import shutil
import struct
import zlib
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any, BinaryIO, TypeAlias

import numpy as np

from snap_ops.algorithms.kernel import Array, Image
from snap_ops.formats.files.atomic import staged
from snap_ops.formats.files.scratch import scratch_folder
from snap_ops.formats.geotiff.directories import Entry, tiff_head
from snap_ops.formats.geotiff.writer import (
    CLASSIC_TIFF_BYTES,
    gdal_tags,
    palette,
    sample_type,
    sidecars,
    write_class_tables,
)
from snap_ops.product.bands.storage import as_stored
from snap_ops.product.model import Product

BLOCK = 512  # pixels along the side of a tile
LevelSink: TypeAlias = Callable[[int, str, Image], None]
"""Takes a level (0 is full size), a band's name, and one block of the full image reduced to that level.

Blocks arrive row by row, from the left.
"""

_COMPRESSIBLE_RATIO = 0.7  # a tile is compressed only if a sample of its rows shrinks to this fraction
# The text by which GDAL recognises the layout of a COG.
_LAYOUT = (
    b"LAYOUT=IFDS_BEFORE_DATA\nBLOCK_ORDER=ROW_MAJOR\nBLOCK_LEADER=SIZE_AS_UINT4\n"
    b"BLOCK_TRAILER=LAST_4_BYTES_REPEATED\nKNOWN_INCOMPATIBLE_EDITION=NO\n "
)
_PREAMBLE = b"GDAL_STRUCTURAL_METADATA_SIZE=%06d bytes\n" % len(_LAYOUT) + _LAYOUT
_FRAME_BYTES = 4  # bytes of the leader before each tile, and of the trailer after it


def level_sizes(width: int, height: int) -> list[tuple[int, int]]:
    """Return (width, height) of the image and of each overview, halving until one tile holds the whole."""
    sizes = [(width, height)]
    while max(width, height) > BLOCK:
        width = math.ceil(width / 2)
        height = math.ceil(height / 2)
        sizes.append((width, height))
    return sizes


@contextmanager
def cog_writer(product: Product, target: Path, threads: int) -> Iterator[LevelSink]:
    """Yield a sink for a map-projected product. The caller must fill every level of `level_sizes`."""
    sizes = level_sizes(product.width, product.height)
    dtype = sample_type(product)
    with (
        staged(target, sidecars(target)) as path,
        scratch_folder(target.parent) as folder,
        ExitStack() as stack,
    ):
        pool = stack.enter_context(ThreadPoolExecutor(threads))
        levels = []
        for level, size in enumerate(sizes):
            planes = {}
            for index, name in enumerate(product.band_names):
                tile_file = stack.enter_context((folder / f"{level}-{index}").open("w+b"))
                planes[name] = _Plane(tile_file, size, dtype, pool)
            levels.append(planes)
        yield lambda level, name, block: levels[level][name].add(block)
        tile_lengths = []
        for planes in levels:
            tile_lengths.append([length for plane in planes.values() for length in plane.lengths])
        with path.open("wb") as file:
            file.write(_head(product, sizes, tile_lengths))
            for planes in reversed(levels):
                for plane in planes.values():
                    plane.move_to(file)
        write_class_tables(product, path)


class _Plane:
    """One band at one level. Its tiles wait in a temporary file, and `lengths` lists their sizes in bytes."""

    def __init__(self, file: BinaryIO, size: tuple[int, int], dtype: np.dtype[Any], pool: Executor) -> None:
        self._file = file
        self._width, self._height = size
        self._dtype = dtype
        self._pool = pool
        self._strip = np.full((BLOCK, BLOCK * math.ceil(self._width / BLOCK)), np.nan, np.float32)
        # The position at which the next block starts.
        self._x = 0
        self._y = 0
        self.lengths: list[int] = []

    def add(self, block: Image) -> None:
        """Add the next block to the current row of tiles, and write that row once it is full."""
        height, width = block.shape
        top = self._y % BLOCK
        self._strip[top : top + height, self._x : self._x + width] = block
        self._x += width
        if self._x < self._width:
            return
        self._x = 0
        self._y += height
        if top + height == BLOCK or self._y == self._height:
            self._strip[top + height :] = np.nan
            tiles = np.hsplit(self._strip, self._strip.shape[1] // BLOCK)
            for tile in self._pool.map(self._encoded, tiles):
                leader = struct.pack("<I", len(tile))
                trailer = tile[-_FRAME_BYTES:]
                self._file.writelines((leader, tile, trailer))
                self.lengths.append(len(tile))

    def _encoded(self, tile: Image) -> bytes:
        stored = as_stored(tile, self._dtype)
        sample = stored[BLOCK // 16 :: BLOCK // 8].tobytes()
        is_compressible = len(zlib.compress(sample, 1)) < _COMPRESSIBLE_RATIO * len(sample)
        return zlib.compress(stored.data, 1 if is_compressible else 0)

    def move_to(self, file: BinaryIO) -> None:
        self._file.seek(0)
        shutil.copyfileobj(self._file, file, 2**20)
        self._file.truncate(0)


def _head(product: Product, sizes: list[tuple[int, int]], lengths: list[list[int]]) -> bytes:
    """Encode all that comes before the tiles. `lengths` lists the bytes of each tile of each level."""
    framed_lengths = [np.array(level_lengths) + 2 * _FRAME_BYTES for level_lengths in lengths]
    level_bytes = [framed.sum() for framed in framed_lengths]
    big = sum(level_bytes) > CLASSIC_TIFF_BYTES

    def head(data_start: int) -> bytes:
        directories = []
        for level, (size, framed) in enumerate(zip(sizes, framed_lengths, strict=True)):
            level_start = data_start + sum(level_bytes[level + 1 :])  # the smaller levels come first
            offsets = level_start + np.cumsum(framed) - framed + _FRAME_BYTES
            entries = _directory(product, size, is_overview=level > 0)
            entries.append((324, offsets.astype("<u8" if big else "<u4")))  # TileOffsets
            entries.append((325, np.array(lengths[level], "<u4")))  # TileByteCounts
            directories.append(entries)
        return tiff_head(directories, _PREAMBLE, big=big)

    # The tiles' offsets depend on the head's length, which a first pass measures.
    return head(len(head(0)))


def _directory(product: Product, size: tuple[int, int], *, is_overview: bool) -> list[Entry]:
    """Return the TIFF tags of one level, except the offsets and lengths of its tiles."""
    dtype = sample_type(product)
    count = len(product.bands)
    colours = palette(product)
    width, height = size
    shorts: dict[int, Array | list[int]] = {
        258: [8 * dtype.itemsize] * count,  # BitsPerSample
        259: [8],  # Compression: deflate
        262: [1 if colours is None else 3],  # PhotometricInterpretation: grey, or a palette
        277: [count],  # SamplesPerPixel
        284: [2 if count > 1 else 1],  # PlanarConfiguration: band by band
        322: [BLOCK],  # TileWidth
        323: [BLOCK],  # TileLength
        338: [0] * (count - 1),  # ExtraSamples: the further bands are not alpha channels
        339: [3 if dtype.kind == "f" else 1] * count,  # SampleFormat: float, or unsigned integer
        320: [] if colours is None else colours.ravel(),  # ColorMap
    }
    longs = {
        254: int(is_overview),  # NewSubfileType
        256: width,  # ImageWidth
        257: height,  # ImageLength
    }
    entries: list[Entry] = [(code, np.array(values, "<u2")) for code, values in shorts.items() if len(values)]
    entries += [(code, np.array([value], "<u4")) for code, value in longs.items()]
    for code, field_type, _, value, _ in gdal_tags(product, only_no_data=is_overview):
        if isinstance(value, str):
            entries.append((code, value))
        else:
            is_short = field_type in (3, "H")
            entries.append((code, np.array(value, "<u2" if is_short else "<f8")))
    return entries

"""Writing cloud-optimised GeoTIFF: directories first, then the overviews, then the image.

GDAL's own writer treats all bands alike, in its overviews and in compressing them together. Here the caller
supplies the overviews, each band has its own tiles, and speckle, which does not compress, is merely stored.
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

BLOCK = 512
LevelSink: TypeAlias = Callable[[int, str, Image], None]
"""Takes a level (0 is full size), a band's name and what a block of the full image is at that level.

Blocks come row by row, from the left.
"""

_WORTH_IT = 0.7  # a sample of a tile must shrink to this share
_LAYOUT = (
    b"LAYOUT=IFDS_BEFORE_DATA\nBLOCK_ORDER=ROW_MAJOR\nBLOCK_LEADER=SIZE_AS_UINT4\n"
    b"BLOCK_TRAILER=LAST_4_BYTES_REPEATED\nKNOWN_INCOMPATIBLE_EDITION=NO\n "
)
_PREAMBLE = b"GDAL_STRUCTURAL_METADATA_SIZE=%06d bytes\n" % len(_LAYOUT) + _LAYOUT
_FRAME = 4  # bytes before and after each tile


def level_sizes(width: int, height: int) -> list[tuple[int, int]]:
    """The image's width and height, then each overview's, halved until one block holds it."""
    sizes = [(width, height)]
    while max(sizes[-1]) > BLOCK:
        sizes.append((math.ceil(sizes[-1][0] / 2), math.ceil(sizes[-1][1] / 2)))
    return sizes


@contextmanager
def cog_writer(product: Product, target: Path, threads: int) -> Iterator[LevelSink]:
    """A writer for a projected product. Every level of `level_sizes` must be filled."""
    sizes, dtype = level_sizes(product.width, product.height), sample_type(product)
    with (
        staged(target, sidecars(target)) as path,
        scratch_folder(target.parent) as folder,
        ExitStack() as stack,
    ):
        pool = stack.enter_context(ThreadPoolExecutor(threads))
        levels = [
            {
                name: _Plane(
                    stack.enter_context((folder / f"{level}-{index}").open("w+b")), size, dtype, pool
                )
                for index, name in enumerate(product.band_names)
            }
            for level, size in enumerate(sizes)
        ]
        yield lambda level, name, block: levels[level][name].add(block)
        with path.open("wb") as file:
            file.write(
                _head(product, sizes, [[n for p in level.values() for n in p.lengths] for level in levels])
            )
            for plane in (plane for level in reversed(levels) for plane in level.values()):
                plane.move_to(file)
        write_class_tables(product, path)


class _Plane:
    """One band at one level. Its tiles wait in a file of their own."""

    def __init__(self, file: BinaryIO, size: tuple[int, int], dtype: np.dtype[Any], pool: Executor) -> None:
        self._file, self._size, self._dtype, self._pool = file, size, dtype, pool
        self._strip = np.full((BLOCK, BLOCK * math.ceil(size[0] / BLOCK)), np.nan, np.float32)
        self._x = self._y = 0
        self.lengths: list[int] = []

    def add(self, block: Image) -> None:
        (height, width), top = block.shape, self._y % BLOCK
        self._strip[top : top + height, self._x : self._x + width] = block
        self._x += width
        if self._x < self._size[0]:
            return
        self._x, self._y = 0, self._y + height
        if top + height == BLOCK or self._y == self._size[1]:
            self._strip[top + height :] = np.nan
            for tile in self._pool.map(self._encoded, np.hsplit(self._strip, self._strip.shape[1] // BLOCK)):
                self._file.writelines((struct.pack("<I", len(tile)), tile, tile[-_FRAME:]))
                self.lengths.append(len(tile))

    def _encoded(self, tile: Image) -> bytes:
        stored = as_stored(tile, self._dtype)
        sample = stored[BLOCK // 16 :: BLOCK // 8].tobytes()
        return zlib.compress(stored.data, int(len(zlib.compress(sample, 1)) < _WORTH_IT * len(sample)))

    def move_to(self, file: BinaryIO) -> None:
        self._file.seek(0)
        shutil.copyfileobj(self._file, file, 2**20)
        self._file.truncate(0)


def _head(product: Product, sizes: list[tuple[int, int]], lengths: list[list[int]]) -> bytes:
    """`lengths` are those of each level's tiles. The smallest level comes first in the file."""
    framed = [np.array(each) + 2 * _FRAME for each in lengths]
    big = sum(each.sum() for each in framed) > CLASSIC_TIFF_BYTES

    def head(start: int) -> bytes:
        directories = []
        for level, (size, own) in enumerate(zip(sizes, framed, strict=True)):
            offsets = start + sum(each.sum() for each in framed[level + 1 :]) + np.cumsum(own) - own + _FRAME
            tiles = [(324, offsets.astype("<u8" if big else "<u4")), (325, np.array(lengths[level], "<u4"))]
            directories.append([*_directory(product, size, is_overview=level > 0), *tiles])
        return tiff_head(directories, _PREAMBLE, big=big)

    return head(len(head(0)))


def _directory(product: Product, size: tuple[int, int], *, is_overview: bool) -> list[Entry]:
    dtype, count, colours = sample_type(product), len(product.bands), palette(product)
    shorts: dict[int, Array | list[int]] = {
        258: [8 * dtype.itemsize] * count,  # bits
        259: [8],  # deflate
        262: [1 if colours is None else 3],  # grey, or a palette
        277: [count],
        284: [2 if count > 1 else 1],  # band by band
        322: [BLOCK],
        323: [BLOCK],
        338: [0] * (count - 1),  # the further bands are no colours
        339: [3 if dtype.kind == "f" else 1] * count,
        320: [] if colours is None else colours.ravel(),
    }
    entries: list[Entry] = [(code, np.array(v, "<u2")) for code, v in shorts.items() if len(v)]
    entries += [
        (code, np.array([v], "<u4")) for code, v in ((254, is_overview), (256, size[0]), (257, size[1]))
    ]
    for code, kind, _, value, _ in gdal_tags(product, only_no_data=is_overview):
        entries.append(
            (code, value if isinstance(value, str) else np.array(value, "<u2" if kind in (3, "H") else "<f8"))
        )
    return entries

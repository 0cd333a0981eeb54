"""Reading and writing uncompressed rasters directly, without a raster library."""

import mmap
from dataclasses import dataclass
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from snap_ops.algorithms.core import Array, Image, Window
from snap_ops.errors import InputError
from snap_ops.product.bands.storage import as_stored

_LARGEST_FLOAT32 = float(np.finfo(np.float32).max)
# A float no-data value is often written with too few digits, so it is matched within a relative tolerance.
_NO_DATA_TOLERANCE = 4.7e-7  # about four float32 steps
_EXTREME_NO_DATA_TOLERANCE = 1e-4  # for values near the largest float32, such as -3.4028e38


@dataclass(frozen=True)
class Coding:
    """How stored samples become physical values: sample * scale + offset, or 10 to that power with `log10`."""

    no_data: float | None = None
    scale: float = 1.0
    offset: float = 0.0
    log10: bool = False

    def decode(self, raw: Array) -> Image:
        """Convert stored samples to float32 physical values of the same shape, with NaN as no-data."""
        with np.errstate(over="ignore", invalid="ignore"):
            values = raw.astype(np.float32, order="C")
            if self.no_data is not None and not np.isnan(self.no_data):
                np.copyto(values, np.nan, where=self._is_no_data(raw, values))
            if (self.scale, self.offset) != (1, 0):
                values = values * np.float32(self.scale) + np.float32(self.offset)
            if self.log10:
                values = np.float32(10) ** values
        if raw.dtype.kind == "f" and (is_infinite := np.isinf(values)).any():
            values[is_infinite] = np.nan
        return values

    def _is_no_data(self, raw: Array, values: Image) -> Array:
        """Find the no-data samples. `values` are the `raw` samples as float32, before scaling."""
        if raw.dtype.kind in "iu" and raw.dtype.itemsize > 2:
            # Wide integers are compared as stored, because float32 would merge neighbouring values.
            return np.asarray(raw == self.no_data)
        no_data = np.float32(np.clip(self.no_data or 0, -_LARGEST_FLOAT32, _LARGEST_FLOAT32))
        if raw.dtype.kind != "f" or not no_data:
            return np.asarray(values == no_data)
        tolerance = _EXTREME_NO_DATA_TOLERANCE if abs(no_data) > 1e38 else _NO_DATA_TOLERANCE
        return np.asarray(np.abs(values - no_data) <= abs(no_data) * np.float32(tolerance))


@dataclass(frozen=True)
class RawRaster:
    """One band in an uncompressed file. Calling it with a window gives float32 values with NaN as no-data.

    The offset of the first sample and the strides are in bytes.
    """

    path: Path
    dtype: np.dtype[Any]
    offset: int
    row_stride: int
    pixel_stride: int
    coding: Coding = Coding()

    def span(self, window: Window) -> tuple[int, int]:
        """Return the file offsets of a window's first byte and of the byte after its last."""
        start = self.offset + window.y * self.row_stride + window.x * self.pixel_stride
        last = start + (window.height - 1) * self.row_stride + (window.width - 1) * self.pixel_stride
        return start, last + self.dtype.itemsize

    def check(self, window: Window) -> None:
        """Refuse a file that ends before the window does."""
        try:
            size = self.path.stat().st_size
        except OSError as error:
            raise InputError(f"Cannot read {self.path}: {error.strerror}.") from error
        if size < (needed := self.span(window)[1]):
            raise InputError(f"{self.path} is truncated: it has {size:,} bytes of at least {needed:,}.")

    def samples(self, window: Window) -> Array:
        """Return a window's samples as they are stored.

        Only the window's part of the file is memory-mapped, and only while the array is held, so that memory use
        does not grow with the file.
        """
        self.check(window)
        start, end = self.span(window)
        base = start - start % mmap.ALLOCATIONGRANULARITY
        try:
            with self.path.open("rb") as file:
                try:
                    mapped = mmap.mmap(file.fileno(), end - base, access=mmap.ACCESS_READ, offset=base)
                except (OSError, ValueError):  # some network and FUSE file systems cannot map
                    return self._read_rows(file, window)
        except OSError as error:
            raise InputError(f"Cannot read {self.path}: {error.strerror}.") from error
        return np.ndarray(
            window.shape, self.dtype, mapped, start - base, (self.row_stride, self.pixel_stride)
        )

    def _read_rows(self, file: BinaryIO, window: Window) -> Array:
        start, end = self.span(window._replace(height=1))
        rows = np.empty((window.height, end - start), np.uint8)
        for number, row in enumerate(rows):
            file.seek(start + number * self.row_stride)
            row[:] = np.frombuffer(file.read(len(row)), np.uint8)
        return np.ndarray(window.shape, self.dtype, rows, 0, (end - start, self.pixel_stride))

    def __call__(self, window: Window) -> Image:
        return self.coding.decode(self.samples(window))


@dataclass(frozen=True)
class RawRows:
    """Writes one band's rows into an open file, in which the band starts at the byte `offset`."""

    file: BinaryIO
    dtype: np.dtype[Any]
    offset: int = 0

    def write(self, top: int, rows: Image) -> None:
        """Write whole rows, of shape (rows, width), starting at the row `top`."""
        self.file.seek(self.offset + top * rows.shape[1] * self.dtype.itemsize)
        self.file.write(as_stored(rows, self.dtype).data)

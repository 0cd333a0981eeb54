"""Uncompressed rasters, read and written without a library in between."""

import mmap
from dataclasses import dataclass
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from snap_ops.algorithms.core import Array, Image, Window
from snap_ops.errors import InputError
from snap_ops.product.bands.storage import as_stored

_LARGEST = float(np.finfo(np.float32).max)


@dataclass(frozen=True)
class Coding:
    """How stored samples become physical values."""

    no_data: float | None = None
    scale: float = 1.0
    offset: float = 0.0
    log10: bool = False

    def decode(self, raw: Array) -> Image:
        with np.errstate(over="ignore", invalid="ignore"):
            values = raw.astype(np.float32, order="C")
            if self.no_data is not None and not np.isnan(self.no_data):
                # Wide integers are compared as stored: float32 would merge their neighbours.
                exact = raw.dtype.kind in "iu" and raw.dtype.itemsize > 2
                np.copyto(
                    values,
                    np.nan,
                    where=raw == self.no_data if exact else self._is_no_data(values, raw.dtype),
                )
            if (self.scale, self.offset) != (1, 0):
                values = values * np.float32(self.scale) + np.float32(self.offset)
            if self.log10:
                values = np.float32(10) ** values
        if raw.dtype.kind == "f" and (is_infinite := np.isinf(values)).any():
            values[is_infinite] = np.nan
        return values

    def _is_no_data(self, values: Image, dtype: np.dtype[Any]) -> Array:
        """As in GDAL, a float may be off by rounding: the value is often written with fewer digits."""
        mark = np.float32(np.clip(self.no_data or 0, -_LARGEST, _LARGEST))
        if dtype.kind != "f" or not mark:
            return np.asarray(values == mark)
        return np.asarray(
            np.abs(values - mark) <= abs(mark) * np.float32(1e-4 if abs(mark) > 1e38 else 4.7e-7)
        )


@dataclass(frozen=True)
class RawRaster:
    """One band in a file. Strides are in bytes."""

    path: Path
    dtype: np.dtype[Any]
    offset: int
    row_stride: int
    pixel_stride: int
    coding: Coding = Coding()

    def span(self, window: Window) -> tuple[int, int]:
        """The first byte of a window, and the byte after its last."""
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
        """The stored samples. Only they are mapped, and only while they are held, so memory stays flat."""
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
    """Where one band's rows go in an open file."""

    file: BinaryIO
    dtype: np.dtype[Any]
    offset: int = 0

    def write(self, top: int, rows: Image) -> None:
        self.file.seek(self.offset + top * rows.shape[1] * self.dtype.itemsize)
        self.file.write(as_stored(rows, self.dtype).data)

"""Opening rasters and reading their pixels with GDAL, through rasterio."""

import atexit
import os
import re
import shutil
import sys
import tempfile
import warnings
import weakref
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from snap_ops.algorithms.core import Array, Image, Window
from snap_ops.errors import InputError
from snap_ops.formats.files.handles import register
from snap_ops.formats.files.raw import Coding

_CACHE_BYTES = 256 * 2**20  # the most that GDAL's block cache may hold


def limit_block_cache() -> None:
    """Limit GDAL's block cache, unless the user has set its size. The default grows with the machine's memory."""
    from rasterio.env import get_gdal_config, set_gdal_config

    if "GDAL_CACHEMAX" not in os.environ and get_gdal_config("GDAL_CACHEMAX") > _CACHE_BYTES:
        set_gdal_config("GDAL_CACHEMAX", _CACHE_BYTES)


def open_dataset(source: Path | str, driver: str | Sequence[str] = "GTiff") -> Any:
    """Open a file, or a subdataset by its name, as a rasterio dataset.

    Only the given drivers are tried, so that a file cannot point GDAL at other files or hosts.
    """
    import rasterio

    limit_block_cache()
    name = source if isinstance(source, str) else str(utf8_path(source.absolute()))
    try:
        with (
            warnings.catch_warnings(action="ignore", category=rasterio.errors.NotGeoreferencedWarning),
            rasterio.Env(),
        ):
            return rasterio.io.DatasetReader(name, driver=driver if isinstance(driver, str) else list(driver))
    except rasterio.errors.RasterioError as error:
        kind = f"a {driver} raster" if isinstance(driver, str) else "a raster"
        raise InputError(f"{source} is empty, truncated or not {kind} ({error}).") from error


@cache
def utf8_path(path: Path) -> Path:
    """Return a path to the same file that is valid UTF-8, as C libraries require.

    Linux allows names that are not valid UTF-8. Such a file is reached through a temporary symbolic link.
    """
    if not re.search("[\ud800-\udfff]", str(path)) or sys.platform == "win32":
        return path
    links = Path(tempfile.mkdtemp(prefix="snap-ops-links-"))
    atexit.register(shutil.rmtree, links, ignore_errors=True)
    if not re.search("[\ud800-\udfff]", path.name):
        (links / "folder").symlink_to(path.parent.absolute())
        return links / "folder" / path.name
    for file in path.parent.absolute().iterdir():
        if file.name.startswith(f"{path.stem}."):  # with its side files
            (links / f"file{file.name.removeprefix(path.stem)}").symlink_to(file)
    return links / f"file{path.suffix}"


def _close(idle: list[Any]) -> None:
    with suppress(IndexError):
        while True:
            idle.pop().close()


@dataclass(frozen=True, eq=False)
class GdalRaster:
    """One band of a GDAL dataset. Calling it with a window gives float32 values with NaN as no-data.

    `index` counts from 1. With `masked`, GDAL's mask band also marks no-data. A dataset serves one thread at a
    time, so the raster keeps a pool of open datasets.
    """

    path: Path | str
    index: int = 1
    coding: Coding = field(default_factory=Coding)
    masked: bool = False
    driver: str = "GTiff"
    _idle: list[Any] = field(default_factory=list, repr=False)

    def __post_init__(self) -> None:
        if isinstance(self.path, Path):
            register(self.path, self)
        weakref.finalize(self, _close, self._idle)

    def close(self) -> None:
        _close(self._idle)

    def samples(self, window: Window) -> Array:
        """Read a window's samples as they are stored."""
        return self._read("read", window)

    def __call__(self, window: Window) -> Image:
        return self.with_mask(self.coding.decode(self.samples(window)), window)

    def with_mask(self, values: Image, window: Window) -> Image:
        """Set the masked pixels of a window's values to NaN, in place."""
        if self.masked:
            values[self._read("read_masks", window) == 0] = np.nan
        return values

    def _read(self, method: str, window: Window) -> Array:
        from rasterio.errors import RasterioError

        try:
            dataset = self._idle.pop()
        except IndexError:
            dataset = open_dataset(self.path, self.driver)
        try:
            extent = ((window.y, window.bottom), (window.x, window.right))
            return np.asarray(getattr(dataset, method)(self.index, window=extent))
        except RasterioError as error:
            raise InputError(f"{self.path} is truncated or damaged near row {window.y}.") from error
        finally:
            self._idle.append(dataset)

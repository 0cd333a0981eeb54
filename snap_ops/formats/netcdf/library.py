"""Opening a file with the NetCDF library, whatever characters its path contains."""

import ctypes
import mmap
import sys
import warnings
from contextlib import suppress
from pathlib import Path
from typing import Any

from snap_ops.formats.files.gdal import utf8_path

with warnings.catch_warnings(action="ignore"):  # its wheel warns of a numpy that is newer than its own
    import netCDF4

DEFAULT_FILLS: dict[str, Any] = netCDF4.default_fillvals
"""The values that the library returns where nothing was written, by numpy's code for the type."""


def open_netcdf(path: Path, mode: str = "r") -> Any:
    """Open a `netCDF4.Dataset`, for reading ("r") or for writing ("w")."""
    if sys.platform != "win32" or str(path).isascii():
        return netCDF4.Dataset(utf8_path(path), mode)
    # On Windows the library takes names in the system's code page, which may lack their letters.
    # xarray also reads the name back as UTF-8.
    if mode == "r":
        with path.open("rb") as file:
            return netCDF4.Dataset("mapped.nc", memory=mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ))
    with suppress(UnicodeError, OSError):
        return netCDF4.Dataset(str(path), mode, encoding="mbcs")
    short_folder = ctypes.create_unicode_buffer(1024)
    ctypes.windll.kernel32.GetShortPathNameW(str(path.parent), short_folder, len(short_folder))
    return netCDF4.Dataset(str(Path(short_folder.value or path.parent, path.name)), mode)

"""Reading NetCDF. GDAL is not used: it turns an image without coordinates upside down."""

import sys
import threading
import warnings
from collections.abc import Iterator
from contextlib import AbstractContextManager
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from snap_ops.algorithms.core import Array, Image, Window
from snap_ops.algorithms.core.arrays import without_fills
from snap_ops.errors import InputError
from snap_ops.formats.files.gdal import plain_path
from snap_ops.formats.netcdf import description
from snap_ops.formats.netcdf.images import product_of
from snap_ops.formats.netcdf.variables import Variable
from snap_ops.product.geocoding import MapGeocoding
from snap_ops.product.model import Product

_LOCK = threading.Lock()
_MARKS = (b"CDF\1", b"CDF\2", b"CDF\5", b"\x89HDF")


def _lock() -> AbstractContextManager[Any]:
    """The NetCDF library serves one thread at a time. xarray may be writing with it while we read."""
    return getattr(sys.modules.get("xarray.backends.locks"), "NETCDFC_LOCK", _LOCK)


def is_netcdf(path: Path) -> bool:
    if not path.is_file():
        return False
    with path.open("rb") as file:
        return file.read(4) in _MARKS


def netcdf_contents(path: Path) -> tuple[dict[str, Any], dict[str, Variable]]:
    """A file's global attributes, and the variables of all its groups."""
    with warnings.catch_warnings(action="ignore"):  # its wheel warns of a numpy that is newer than its own
        import netCDF4

    with _lock():
        try:
            dataset = netCDF4.Dataset(plain_path(path.absolute()))
        except OSError as error:
            raise InputError(
                f"{path} is truncated, or is no NetCDF that can be read ({error.strerror})."
            ) from error
        stored = {variable.name: variable for variable in _all_variables(dataset)}
        variables = {name: _variable(path, dataset, variable) for name, variable in stored.items()}
        size = sum(v.size * v.dtype.itemsize for name, v in stored.items() if variables[name].is_numeric)
        is_classic = dataset.data_model.startswith("NETCDF3")
        attributes = {name: dataset.getncattr(name) for name in dataset.ncattrs()}
    if is_classic and path.stat().st_size < size:  # the library would give zeros for the missing part
        raise InputError(f"{path} is truncated: it has {path.stat().st_size:,} bytes of at least {size:,}.")
    return attributes, variables


def read_netcdf(path: Path) -> Product:
    attributes, variables = netcdf_contents(path)
    is_gdals = "GDAL" in attributes
    product = product_of(path.stem, variables, path)
    # A map is turned north up. GDAL also writes an image that is no map from the bottom.
    located = product.geocoding
    upside_down = located.transform[4] > 0 if isinstance(located, MapGeocoding) else is_gdals and not located
    return _turned(product) if upside_down and description.NAME not in variables else product


def _all_variables(group: Any) -> Iterator[Any]:
    yield from group.variables.values()
    for child in group.groups.values():
        yield from _all_variables(child)


def _variable(path: Path, dataset: Any, stored: Any) -> Variable:
    """`dataset` is held so that its file stays open."""
    kind = "U" if stored.dtype is str else stored.dtype.kind if isinstance(stored.datatype, np.dtype) else "V"
    kind = stored.dtype.kind if hasattr(stored.datatype, "enum_dict") else kind

    def read(index: Any, dataset: Any = dataset) -> Array:
        try:
            with _lock():
                values = np.ma.asarray(stored[index])
        except (OSError, RuntimeError) as error:
            raise InputError(f"{path} is truncated or damaged in {name} ({error}).") from error
        return np.asarray(values) if kind == "U" else without_fills(values, ())

    name, attributes = stored.name, {key: stored.getncattr(key) for key in stored.ncattrs()}
    return Variable(name, stored.dimensions, stored.shape, kind, attributes, read)


def _turned(product: Product) -> Product:
    def pixels(name: str, window: Window) -> Image:
        return product.read(name, window._replace(y=product.height - window.bottom))[::-1]

    bands = tuple(replace(band, pixels=partial(pixels, band.name)) for band in product.bands)
    return replace(
        product,
        bands=bands,
        geocoding=product.geocoding and product.geocoding.moved(0, product.height, 1, -1),
    )

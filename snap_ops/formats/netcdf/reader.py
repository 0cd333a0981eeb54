"""Opening NetCDF. GDAL is not used: it turns an image without coordinates upside down."""

import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import xarray as xr
from xarray.backends import CachingFileManager, NetCDF4DataStore
from xarray.backends.netCDF4_ import NETCDF4_PYTHON_LOCK

from snap_ops.errors import InputError
from snap_ops.formats.files.handles import register
from snap_ops.formats.labelled.files import file_product, stored_group
from snap_ops.formats.labelled.groups import Group, is_numeric
from snap_ops.formats.netcdf.library import DEFAULT_FILLS, open_netcdf
from snap_ops.product.model import Product


def read_netcdf(path: Path) -> Product:
    """Open a NetCDF or HDF5 file as a product.

    The file is left closed. It opens again when pixels are read, and `handles.close_files` closes it.
    """
    # With the lock that xarray reads under, a file is never closed in the middle of a read.
    manager = CachingFileManager(_open, path.absolute(), lock=NETCDF4_PYTHON_LOCK)
    register(path, manager)
    try:
        return file_product(path, _groups(path, manager))
    finally:
        manager.close()


def _open(path: Path, **_: object) -> Any:
    try:
        return open_netcdf(path)
    except OSError as error:
        raise InputError(
            f"{path} is truncated, or is no NetCDF that can be read ({error.strerror})."
        ) from error


def _groups(path: Path, manager: CachingFileManager[Any]) -> list[Group]:
    root = manager.acquire()
    contents = {}
    with warnings.catch_warnings(action="ignore"):
        with NETCDF4_PYTHON_LOCK:
            group_paths = list(_group_paths(root))
        for group_path in group_paths:
            store: Any = NetCDF4DataStore(manager, group=group_path, mode="r")  # type: ignore[no-untyped-call]
            contents[group_path] = store.get_variables(), store.get_attrs()
    if root.data_model.startswith("NETCDF3"):  # the library would give zeros for a missing part
        root_variables, _ = contents["/"]
        needed = sum(variable.nbytes for variable in root_variables.values() if is_numeric(variable))
        if (size := path.stat().st_size) < needed:
            raise InputError(f"{path} is truncated: it has {size:,} bytes of at least {needed:,}.")
    for variables, _ in contents.values():
        for variable in variables.values():
            _state_default_fill(variable)
    return [stored_group(*content, group_path, path) for group_path, content in contents.items()]


def _group_paths(group: Any) -> Iterator[str]:
    yield group.path
    for child in group.groups.values():
        yield from _group_paths(child)


def _state_default_fill(variable: xr.Variable) -> None:
    """Declare the library's default fill value, which xarray would otherwise read as data. Bytes have none."""
    code = variable.dtype.str[1:]
    if variable.ndim and code in ("i2", "u2", "i4", "u4", "f4", "f8"):
        variable.attrs.setdefault("_FillValue", variable.dtype.type(DEFAULT_FILLS[code]))

"""Writing NetCDF-4 row by row, with the same content as a saved Dataset."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from xarray.backends.netCDF4_ import NETCDF4_PYTHON_LOCK

from snap_ops.algorithms.core import Image
from snap_ops.errors import SnapOpsError
from snap_ops.formats.files.atomic import staged
from snap_ops.formats.labelled import layout
from snap_ops.formats.labelled.cf import variable_names
from snap_ops.formats.netcdf.library import open_netcdf
from snap_ops.formats.sink import Sink
from snap_ops.product.bands.storage import as_stored
from snap_ops.product.geometry.geocoding import MapGeocoding
from snap_ops.product.geometry.positions import positions
from snap_ops.product.model import CLASS_NO_DATA, Product

_DIMENSIONS = ("y", "x")
_CHUNK = (256, 1024)  # rows and columns


@contextmanager
def netcdf_writer(product: Product, target: Path) -> Iterator[Sink]:
    """Yield a sink for the product's pixels. The file appears at `target` only if the block succeeds."""
    with staged(target) as path:
        draft = path.with_name("draft.nc")  # the library accepts fewer characters than a file system does
        with _library(target):
            file = open_netcdf(draft.absolute(), "w")
        try:
            with _library(target):
                variables = _define(file, product, target.stem)

            def write(name: str, top: int, rows: Image) -> None:
                variable = variables[name]
                with _library(target):
                    stored = rows if variable.dtype.kind == "f" else as_stored(rows, variable.dtype)
                    variable[top : top + len(rows)] = stored

            yield write
            _write_positions(product, write)
            with _library(target):
                file.close()
        finally:
            with NETCDF4_PYTHON_LOCK, suppress(RuntimeError):
                if file.isopen():
                    file.close()
        draft.rename(path)


def _write_positions(product: Product, write: Sink) -> None:
    """Write every pixel's latitude, longitude and incidence angle, unless a band has the same name."""
    per_pixel = positions(*layout.position_arguments(product))
    for name in per_pixel.band_names:
        if name in product.band_names:
            continue
        for strip in product.window.tiles(product.width, _CHUNK[0]):
            write(name, strip.y, per_pixel.read(name, strip))


@contextmanager
def _library(target: Path) -> Iterator[None]:
    """Lock the NetCDF library and translate its errors. It is not thread-safe, and may also be reading a source."""
    try:
        with NETCDF4_PYTHON_LOCK:
            yield
    except (RuntimeError, UnicodeError) as error:
        raise SnapOpsError(f"Cannot write {target} ({error}); check that the disk has room.") from error


def _define(file: Any, product: Product, title: str) -> dict[str, Any]:
    """Write all but the pixels, and return the NetCDF variable of each band and of each per-pixel coordinate."""
    _set_attributes(file, layout.global_attributes(product) | {"title": title})
    for name, size in zip(_DIMENSIONS, product.window.shape, strict=True):
        file.createDimension(name, size)
    small_coordinates = layout.scalar_coordinates(product, with_time=True)
    small_coordinates |= layout.axis_coordinates(product, product.bands[0], *_DIMENSIONS)
    for name, coordinate in small_coordinates.items():
        stored = xr.coders.CFDatetimeCoder().encode(coordinate)
        variable = file.createVariable(name, stored.dtype, stored.dims)
        _set_attributes(variable, stored.attrs)
        variable[...] = stored.values
    variables = {}
    geocoding, incidence, shape = layout.position_arguments(product)
    for band in positions(geocoding, incidence, shape).bands:
        if band.name not in product.band_names:
            position_attributes = layout.position_attributes(band, incidence)
            variables[band.name] = _create_image(file, product, band.name, False, position_attributes)
    coordinates = " ".join(
        name for name in (*small_coordinates, *variables) if name not in (*_DIMENSIONS, layout.GRID_MAPPING)
    )
    names = variable_names(product.band_names, {*_DIMENSIONS, *small_coordinates})
    for band in product.bands:
        attributes = layout.variable_attributes(product, band, names[band.name])
        attributes["coordinates"] = coordinates
        variables[band.name] = _create_image(file, product, names[band.name], band.fits_bytes, attributes)
    return variables


def _create_image(
    file: Any, product: Product, name: str, in_bytes: bool, attributes: Mapping[str, object]
) -> Any:
    """Create the variable of one image.

    Bytes are compressed, and so are maps, which have wide margins of no-data. Speckle in radar geometry would
    hardly shrink.
    """
    chunk = [min(side, size) for side, size in zip(_CHUNK, product.window.shape, strict=True)]
    variable = file.createVariable(
        name,
        "u1" if in_bytes else "f4",
        _DIMENSIONS,
        zlib=in_bytes or isinstance(product.geocoding, MapGeocoding),
        complevel=1,
        chunksizes=chunk,
        fill_value=CLASS_NO_DATA if in_bytes else np.nan,
    )
    # Rows arrive in strips of any height, so two rows of chunks stay unpacked.
    variable.set_var_chunk_cache(size=2 * chunk[0] * (product.width + chunk[1]) * variable.dtype.itemsize)
    variable.set_auto_maskandscale(False)
    _set_attributes(variable, attributes)
    return variable


def _set_attributes(owner: Any, attributes: Mapping[Any, Any]) -> None:
    """Set attributes, escaping invalid text. A file name, and so a history, may hold bytes that are not UTF-8."""
    for name, value in attributes.items():
        if isinstance(value, str):
            value = value.encode(errors="backslashreplace").decode()
        owner.setncattr(name, value)

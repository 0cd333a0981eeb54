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

_IMAGE = ("y", "x")
_CHUNK = (256, 1024)


@contextmanager
def netcdf_writer(product: Product, target: Path) -> Iterator[Sink]:
    with staged(target) as path:
        draft = path.with_name("draft.nc")  # the library takes fewer letters than a file system does
        with _library(target):
            file = open_netcdf(draft.absolute(), "w")
        try:
            with _library(target):
                variables = _define(file, product, target.stem)

            def write(name: str, top: int, rows: Image) -> None:
                variable = variables[name]
                with _library(target):
                    variable[top : top + len(rows)] = (
                        rows if variable.dtype.kind == "f" else as_stored(rows, variable.dtype)
                    )

            yield write
            everywhere = positions(*layout.position_arguments(product))
            for name in (name for name in everywhere.band_names if name not in product.band_names):
                for strip in product.window.tiles(product.width, _CHUNK[0]):
                    write(name, strip.y, everywhere.read(name, strip))
            with _library(target):
                file.close()
        finally:
            with NETCDF4_PYTHON_LOCK, suppress(RuntimeError):
                if file.isopen():
                    file.close()
        draft.rename(path)


@contextmanager
def _library(target: Path) -> Iterator[None]:
    """The library serves one thread at a time, and a source may be read with it meanwhile."""
    try:
        with NETCDF4_PYTHON_LOCK:
            yield
    except (RuntimeError, UnicodeError) as error:
        raise SnapOpsError(f"Cannot write {target} ({error}); check that the disk has room.") from error


def _define(file: Any, product: Product, title: str) -> dict[str, Any]:
    """Write all but the pixels. It gives the variable of each band and of each coordinate for every pixel."""
    _set_attributes(file, layout.global_attributes(product) | {"title": title})
    for name, size in zip(_IMAGE, product.window.shape, strict=True):
        file.createDimension(name, size)
    small = layout.scalar_coordinates(product, with_time=True) | layout.axis_coordinates(
        product, product.bands[0], *_IMAGE
    )
    for name, coordinate in small.items():
        stored = xr.coders.CFDatetimeCoder().encode(coordinate)
        variable = file.createVariable(name, stored.dtype, stored.dims)
        _set_attributes(variable, stored.attrs)
        variable[...] = stored.values
    variables = {}
    geocoding, incidence, shape = layout.position_arguments(product)
    for band in positions(geocoding, incidence, shape).bands:
        if band.name not in product.band_names:
            variables[band.name] = _image(
                file, product, band.name, False, layout.position_attributes(band, incidence)
            )
    coordinates = " ".join(
        name for name in (*small, *variables) if name not in (*_IMAGE, layout.GRID_MAPPING)
    )
    names = variable_names(product.band_names, {*_IMAGE, *small})
    for band in product.bands:
        attributes = layout.variable_attributes(product, band, names[band.name]) | {
            "coordinates": coordinates
        }
        variables[band.name] = _image(file, product, names[band.name], band.fits_bytes, attributes)
    return variables


def _image(file: Any, product: Product, name: str, in_bytes: bool, attributes: Mapping[str, object]) -> Any:
    """A map has wide margins without data, and is compressed. Speckle in radar geometry would hardly shrink."""
    chunk = [min(side, size) for side, size in zip(_CHUNK, product.window.shape, strict=True)]
    variable = file.createVariable(
        name,
        "u1" if in_bytes else "f4",
        _IMAGE,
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
    """A file's name, and with it a history, may hold bytes that are no text."""
    for name, value in attributes.items():
        owner.setncattr(
            name, value.encode(errors="backslashreplace").decode() if isinstance(value, str) else value
        )

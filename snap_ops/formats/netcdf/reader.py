"""Reading NetCDF. The variables on the grid of the backscatter become the bands."""

import math
import warnings
from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from snap_ops.errors import InputError, listing
from snap_ops.formats import limits
from snap_ops.formats.dimap.expression import Term, masked
from snap_ops.formats.files.gdal import plain_path
from snap_ops.formats.netcdf import place
from snap_ops.formats.netcdf.variables import LOCK, Image2D, attribute
from snap_ops.formats.raster.bands import with_polarisation
from snap_ops.product import units
from snap_ops.product.model import Band, Product

# AI4Arctic's scenes are all EW, in HH and HV. Where both are there, NERSC's are the denoised ones.
_AI4ARCTIC = {"sar_primary": "Sigma0_HH", "sar_secondary": "Sigma0_HV"}


def read_netcdf(path: Path) -> Product:
    with warnings.catch_warnings(action="ignore"):  # its wheel warns of a numpy that is newer than its own
        import netCDF4

    with LOCK:
        try:
            dataset = netCDF4.Dataset(plain_path(path.absolute()))
        except OSError as error:
            raise InputError(
                f"{path} is truncated, or is no NetCDF that can be read ({error.strerror})."
            ) from error
        return _product(path, dataset)


def _product(path: Path, dataset: Any) -> Product:
    variables = {variable.name: variable for variable in _numeric(dataset)}
    images = [v for v in variables.values() if v.ndim >= 2 and not place.is_position(v)]
    if not images:
        raise InputError(f"{path} holds no image; its variables are {listing(variables) or 'none'}.")
    main = max(images, key=lambda variable: math.prod(variable.shape[-2:]))
    height, width = shape = main.shape[-2:]
    images = [variable for variable in images if variable.shape[-2:] == shape]
    limits.check_raster(path, width, height, sum(math.prod(variable.shape[:-2]) for variable in images))
    size = sum(variable.size * variable.dtype.itemsize for variable in variables.values())
    # The library would give zeros for the missing part.
    if dataset.data_model.startswith("NETCDF3") and path.stat().st_size < size:
        raise InputError(f"{path} is truncated: it has {path.stat().st_size:,} bytes of at least {size:,}.")

    grids, on_map = place.coarse_grids(variables, shape), place.map_of(variables, main, path)
    geocoding = on_map or place.tie_points(variables, grids, shape)
    # A map is turned north up. GDAL also writes an image that is no map from the bottom.
    upside_down = (
        on_map.transform[4] > 0 if on_map else geocoding is None and bool(attribute(dataset, "GDAL"))
    )
    if on_map and upside_down:
        geocoding = on_map.moved(0, height, 1, -1)
    bands, stored = [], {}
    for variable in images:
        for number, plane in enumerate(np.ndindex(variable.shape[:-2]), 1):
            band = _band(variable, variables, plane, number)
            stored[band.name] = pixels = Image2D(path, dataset, variable, plane, height, upside_down)
            valid = attribute(variable, "valid_pixel_expression")
            what = f"Band {band.name} of {path.name}"
            bands.append(
                replace(
                    band, pixels=masked(pixels, valid, partial(_symbol, stored), what) if valid else pixels
                )
            )
    return Product(path.stem, width, height, tuple(bands), geocoding=geocoding, tie_points=tuple(grids))


def _numeric(group: Any) -> Iterator[Any]:
    for variable in group.variables.values():
        if isinstance(variable.dtype, np.dtype) and (not variable.ndim or variable.dtype.kind in "fiu"):
            yield variable
    for child in group.groups.values():
        yield from _numeric(child)


def _band(variable: Any, variables: Mapping[str, Any], plane: tuple[int, ...], number: int) -> Band:
    name = str(attribute(variable, "orig_name", variable.name))
    if math.prod(variable.shape[:-2]) > 1:  # a plane is named by its coordinate, if that is text such as VV
        axis = variable.group().variables.get(variable.dimensions[0])
        own = axis[plane[0]] if axis is not None and axis.dtype is str and len(plane) == 1 else number
        name = f"{name}_{own}"
    band = Band(name, str(attribute(variable, "units")))
    if (label := _AI4ARCTIC.get(name.removeprefix("nersc_"))) and f"nersc_{name}" not in variables:
        band = units.read_as(band, label)
    return with_polarisation(
        band, str(attribute(variable, "polarisation") or attribute(variable, "polarization"))
    )


def _symbol(stored: Mapping[str, Image2D], name: str) -> Term | None:
    """As in SNAP, a band stands for its stored values, no-data ones included."""
    if (image := stored.get(name)) is None:
        return None
    fill = attribute(image.variable, "_FillValue", np.nan)
    return lambda window: np.nan_to_num(image(window), nan=fill)

"""A product from the variables of a NetCDF file or a Dataset. Those on the largest grid become the bands."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import TypeAlias

import numpy as np

from snap_ops.algorithms.core import Pixels
from snap_ops.errors import InputError, listing
from snap_ops.formats import limits
from snap_ops.formats.dimap.expression import Term, masked
from snap_ops.formats.netcdf import description, place
from snap_ops.formats.netcdf.cf import described_band
from snap_ops.formats.netcdf.fit import fitted
from snap_ops.formats.netcdf.variables import Variable
from snap_ops.formats.raster.bands import with_polarisation
from snap_ops.product import units
from snap_ops.product.geocoding import MapGeocoding
from snap_ops.product.history import EDITED, RESAMPLED, with_mark
from snap_ops.product.model import Band, Product
from snap_ops.product.slc import complex_bands

Variables: TypeAlias = Mapping[str, Variable]

UNNAMED = "band_1"
"""A variable's name if it has none. Its planes are band_1, band_2 and so on."""
TIE_POINT_GRID = "tie_point_grid"
"""The attribute that marks a coordinate as one of the description's grids, given for every pixel."""
# AI4Arctic's scenes are all EW, in HH and HV. Where both are there, NERSC's are the denoised ones.
_AI4ARCTIC = {"sar_primary": "Sigma0_HH", "sar_secondary": "Sigma0_HV"}


def product_of(name: str, variables: Variables, label: object) -> Product:
    """`label` names the file or the Dataset in errors."""
    own = variables.get(description.NAME)
    described = description.described_product(own, label) if own and own.get("format_version") else None
    images = _images(variables, described, label)
    main = max(images, key=lambda variable: math.prod(variable.shape[-2:]))
    height, width = main.shape[-2:]
    alike = [image for image in images if image.shape[-2:] == (height, width)]
    limits.check_raster(label, width, height, sum(math.prod(image.shape[:-2]) for image in alike))
    if described and (product := fitted(described, images, variables)):
        product = _on_stated_map(product, variables, main, label)
    else:
        images, product = alike, _located(name, variables, main, label)
        if described:
            metadata = with_mark(described.metadata, RESAMPLED)
            product = replace(
                product, name=described.name, product_type=described.product_type, metadata=metadata
            )
    if described and not all(image.pixels for image in images):
        product = replace(product, metadata=with_mark(product.metadata, EDITED))
    return product.with_bands(_bands(product, images, variables, label))


def _images(variables: Variables, described: Product | None, label: object) -> list[Variable]:
    known = described.band_names if described else []
    images = [
        v
        for v in variables.values()
        if v.ndim >= 2
        and v.is_numeric
        and not v.get(TIE_POINT_GRID)
        and (v.name in known or not place.is_position(v))
    ]
    if not images:
        raise InputError(
            f"{label} holds no image of rows and columns; its variables are {listing(variables)}."
        )
    return images


def _located(name: str, variables: Variables, main: Variable, label: object) -> Product:
    """The product without bands, from coordinates alone."""
    height, width = main.shape[-2:]
    numeric = {key: variable for key, variable in variables.items() if variable.is_numeric}
    grids = place.coarse_grids(numeric, (height, width))
    geocoding = place.map_of(variables, main, label) or place.tie_points(numeric, grids, (height, width))
    grids += [
        place.sampled_grid(grid, variable)
        for variable in numeric.values()
        if units.is_incidence(grid := str(variable.get(TIE_POINT_GRID))) and variable.shape == (height, width)
    ]
    return Product(name, width, height, (), geocoding=geocoding, tie_points=tuple(grids))


def _on_stated_map(product: Product, variables: Variables, main: Variable, label: object) -> Product:
    """A map's coordinates or system may have been corrected since it was described."""
    from pyproj import CRS

    old = product.geocoding
    if not isinstance(old, MapGeocoding) or (new := place.map_of(variables, main, label)) is None:
        return product
    is_same = np.allclose(old.transform, new.transform, rtol=1e-9, atol=0) and CRS(old.wkt) == CRS(new.wkt)
    return product if is_same else replace(product, geocoding=new)


def _bands(
    product: Product, images: Sequence[Variable], variables: Variables, label: object
) -> Iterator[Band]:
    """A band stays derived from others only while those are there."""
    gone = [name for name in product.band_names if name not in variables]
    expressions = {
        b.name: b.expression for b in product.bands if not any(name in b.expression for name in gone)
    }
    stored: dict[str, tuple[Pixels, float]] = {}
    for variable in images:
        height, width = variable.shape[-2:]
        shape = None if (height, width) == product.window.shape else (height, width)
        for number, plane in enumerate(np.ndindex(variable.shape[:-2]), 1):
            band, pixels = _band(variable, variables, plane, number), variable.plane(plane)
            if variable.kind == "c":
                yield from complex_bands(
                    units.polarisation(band) or band.name, pixels, variable.plane(plane, np.imag)
                )
                continue
            stored[band.name] = pixels, variable.get("_FillValue", np.nan)
            if valid := variable.get("valid_pixel_expression"):
                pixels = masked(pixels, valid, partial(_symbol, stored), f"Band {band.name} of {label}")
            yield replace(band, pixels=pixels, shape=shape, expression=expressions.get(band.name, ""))


def _band(variable: Variable, variables: Variables, plane: tuple[int, ...], number: int) -> Band:
    name = str(variable.get("orig_name", variable.name))
    if (count := math.prod(variable.shape[:-2])) > 1:
        axis, names = variables.get(variable.dimensions[0]), variable.get("long_name")
        if axis and axis.kind in "UO" and len(plane) == 1:  # a coordinate such as VV
            name = f"{name}_{axis.read(plane[0])}".removeprefix(f"{UNNAMED}_")
        elif isinstance(names, tuple) and len(set(filter(None, names))) == count:  # rioxarray's
            name = names[number - 1]
        else:
            name = f"{'band' if name == UNNAMED else name}_{number}"
    band = described_band(name, variable.attributes)
    if (label := _AI4ARCTIC.get(name.removeprefix("nersc_"))) and f"nersc_{name}" not in variables:
        band = units.read_as(band, label)
    return with_polarisation(band, str(variable.get("polarisation") or variable.get("polarization")))


def _symbol(stored: Mapping[str, tuple[Pixels, float]], name: str) -> Term | None:
    """As in SNAP, a band stands for its stored values, no-data ones included."""
    if name not in stored:
        return None
    pixels, fill = stored[name]
    return lambda window: np.nan_to_num(pixels(window), nan=fill)

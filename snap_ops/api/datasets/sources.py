"""Converting a caller's in-memory data, such as a Dataset or an array, to a product."""

import re
from typing import Any

import xarray as xr

from snap_ops.algorithms.core import numbers
from snap_ops.algorithms.core.arrays import is_coded
from snap_ops.api.datasets.lazy import unmodified_band
from snap_ops.api.kinds import is_dask
from snap_ops.errors import InputError
from snap_ops.formats.labelled.bands import UNNAMED
from snap_ops.formats.labelled.groups import Group, with_inheritance
from snap_ops.formats.labelled.images import LabelledImage, find_images
from snap_ops.formats.labelled.reader import main_image, product_of
from snap_ops.product.bands.naming import with_labels
from snap_ops.product.model import Product


def as_product(source: object) -> Product:
    """Return a Dataset, DataArray, DataTree or array as a product. A `Product` is returned as it is.

    A plain array has the shape (rows, columns) or (bands, rows, columns).
    """
    if isinstance(source, Product):
        return source
    label = f"The {type(source).__name__}" if isinstance(source, xr.Dataset | xr.DataTree) else "The array"
    return with_labels(product_of("array", _groups(_datasets(source)), label), "")


def main_dataset(source: object) -> tuple[xr.Dataset, LabelledImage | None]:
    """Return the Dataset, or the node of a DataTree, that gives the product its grid, and an image on that grid."""
    datasets = _datasets(source)
    images = [image for group in with_inheritance(_groups(datasets)) for image in find_images(group)]
    image = main_image(images) if images else None
    return datasets[image.group.path if image else "/"], image


def _datasets(source: object) -> dict[str, xr.Dataset]:
    """Return the source as Datasets, by their paths in a tree. Anything but a DataTree has the one path "/"."""
    if isinstance(source, xr.DataTree):
        return {f"/{path}".removesuffix("."): node.to_dataset() for path, node in source.subtree_with_keys}
    if not isinstance(source, xr.Dataset | xr.DataArray):
        source = _data_array(source)
    return {"/": source.to_dataset(name=_name(source)) if isinstance(source, xr.DataArray) else source}


def _groups(datasets: dict[str, xr.Dataset]) -> list[Group]:
    groups = []
    for path, dataset in datasets.items():
        variables = {str(name): variable for name, variable in dataset.variables.items()}
        untouched = {}
        for name, variable in variables.items():
            if variable.ndim != 2 or is_coded(variable.attrs):
                continue
            band = unmodified_band(variable)
            if band and band.pixels:
                untouched[name] = band.pixels
        groups.append(Group(variables, dataset.attrs, path, untouched))
    return groups


def _data_array(source: Any) -> xr.DataArray:
    if not (isinstance(source, list | tuple) or hasattr(source, "__array__")):
        raise InputError(
            f"The source is a {type(source).__name__}; it must be a path, a Dataset, a Product or an array."
        )
    values = source if is_dask(source) else numbers(source)
    if values.ndim not in (2, 3):
        raise InputError(
            f"The array has shape {values.shape}; it must be (rows, columns) or (bands, rows, columns)."
        )
    return xr.DataArray(values, dims=("band", "y", "x")[-values.ndim :])


def _name(array: xr.DataArray) -> str:
    """Choose a variable name for a DataArray.

    xarray names an unnamed array after its Dask graph, which ends in a hash and is ignored here. rioxarray keeps
    a band's name in `long_name`.
    """
    is_named = array.name is not None and not re.search("-[0-9a-f]{32}$", str(array.name))
    name = array.name if is_named else array.attrs.get("long_name")
    return name if isinstance(name, str) and name not in (*array.coords, *array.dims) else UNNAMED

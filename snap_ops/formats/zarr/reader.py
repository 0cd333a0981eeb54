"""Opening Zarr, versions 2 and 3."""

import re
import warnings
from pathlib import Path

import xarray as xr
from zarr.storage import LocalStore

from snap_ops.errors import InputError
from snap_ops.formats.files.text import read_bytes
from snap_ops.formats.labelled.files import file_product, stored_group
from snap_ops.formats.raster.reader import read_raster
from snap_ops.product.model import Product

_DIMENSION_NAMES = re.compile(rb'"(_ARRAY_DIMENSIONS|dimension_names|_nczarr_array)"')


def read_zarr(path: Path) -> Product:
    """Open a Zarr store. A lone array, or a store whose dimensions have no names, is left to GDAL."""
    documents = _documents(path)
    if any(re.search(rb'"(id|name)"\s*:\s*"(numcodecs\.)?pickle"', text) for text in documents):
        raise InputError(
            f"{path} holds pickled data, which can run any code when it is read; save it as numbers."
        )
    # In version 3, the folder "c" holds an array's chunks.
    is_array = not any(child.is_dir() and child.name != "c" for child in path.iterdir())
    if is_array or (path / ".zarray").exists() or not any(map(_DIMENSION_NAMES.search, documents)):
        return read_raster(path)
    store = LocalStore(path.absolute(), read_only=True)  # a name could be taken for a web address
    try:
        with warnings.catch_warnings(action="ignore"):
            datasets = xr.open_groups(
                store,  # type: ignore[arg-type]
                engine="zarr",
                consolidated=False,
                decode_cf=False,
                cache=False,
                create_default_indexes=False,
            )
    except (LookupError, ValueError, TypeError, OSError) as error:
        raise InputError(f"{path} is damaged, or is no Zarr that xarray can read ({error}).") from error
    # The file system lists folders in any order, so sorting makes the order of the bands reproducible.
    groups = []
    for name, dataset in sorted(datasets.items()):
        variables = dict(sorted(dataset.variables.items(), key=lambda item: str(item[0])))
        groups.append(stored_group(variables, dataset.attrs, name, path))
    return file_product(path, groups)


def _documents(folder: Path) -> list[bytes]:
    """Read the metadata files of a group and of all that it contains, without listing the arrays' chunks."""
    files = (folder / name for name in (".zarray", ".zattrs", "zarr.json"))
    documents = [read_bytes(file) for file in files if file.is_file()]
    is_group = (folder / ".zgroup").is_file() or any(
        re.search(rb'"node_type"\s*:\s*"group"', text) for text in documents
    )
    children = [child for child in folder.iterdir() if child.is_dir()] if is_group else []
    return [*documents, *(text for child in children for text in _documents(child))]

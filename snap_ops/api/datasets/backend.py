"""The xarray backend. xarray imports this module whenever it opens any file, so its own imports are deferred."""

import os
from collections.abc import Iterable
from functools import partial
from pathlib import Path
from typing import Any

import xarray as xr
from xarray.backends import BackendEntrypoint

from snap_ops.errors import InputError
from snap_ops.paths import user_path


class Backend(BackendEntrypoint):
    """The engine behind `xarray.open_dataset(path, engine="snap_ops")`."""

    description = "Sentinel-1 SAFE, BEAM-DIMAP and SAR rasters, with the annotation that snap_ops.apply needs"
    open_dataset_parameters = ("filename_or_obj", "drop_variables")

    def guess_can_open(self, filename_or_obj: Any) -> bool:
        """Claim only BEAM-DIMAP, since other backends can open the other formats too."""
        is_path = isinstance(filename_or_obj, str | os.PathLike)
        return is_path and str(filename_or_obj).lower().endswith(".dim")

    def open_dataset(
        self, filename_or_obj: Any, *, drop_variables: str | Iterable[str] | None = None
    ) -> xr.Dataset:
        whole = open_lazily(filename_or_obj)
        dataset = whole.drop_vars(drop_variables or (), errors="ignore")
        dataset.set_close(whole.close)
        return dataset


def open_lazily(path: Any, chunks: Any = None) -> xr.Dataset:
    """Open a product as a lazy Dataset. `chunks` is as for `snap_ops.open_dataset`."""
    from snap_ops.api.datasets.building import as_dataset
    from snap_ops.api.datasets.lazy import Origin
    from snap_ops.formats.files.handles import close_files
    from snap_ops.formats.reader import open_product

    if not isinstance(path, str | os.PathLike):
        raise InputError(f"The source is a {type(path).__name__}; it must be the path of a product.")
    # Pixels are read later, when the working folder may be another.
    absolute = os.path.abspath(user_path(path))  # noqa: PTH100
    origin = Origin(partial(open_product, absolute))
    dataset = with_source(as_dataset(origin, chunks), absolute)
    dataset.set_close(partial(close_files, Path(absolute)))
    return dataset


def with_source(dataset: xr.Dataset, path: str | None) -> xr.Dataset:
    """Record the file that a Dataset reads in its encoding, as xarray does, so that no run overwrites the file."""
    if path:
        for item in (dataset, *dataset.data_vars.values()):
            item.encoding["source"] = path
    return dataset

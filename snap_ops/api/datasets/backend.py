"""The xarray backend. xarray imports this whenever it opens any file, so it imports the rest only when asked."""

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
    description = "Sentinel-1 SAFE, BEAM-DIMAP and SAR rasters, with the annotation that snap_ops.apply needs"
    open_dataset_parameters = ("filename_or_obj", "drop_variables")

    def guess_can_open(self, filename_or_obj: Any) -> bool:
        """Only BEAM-DIMAP: other backends have as good a claim to the rest."""
        return isinstance(filename_or_obj, str | os.PathLike) and str(filename_or_obj).lower().endswith(
            ".dim"
        )

    def open_dataset(
        self, filename_or_obj: Any, *, drop_variables: str | Iterable[str] | None = None
    ) -> xr.Dataset:
        whole = opened(filename_or_obj)
        dataset = whole.drop_vars(drop_variables or (), errors="ignore")
        dataset.set_close(whole.close)
        return dataset


def opened(path: Any, chunks: Any = None) -> xr.Dataset:
    from snap_ops.api.datasets.building import as_dataset
    from snap_ops.api.datasets.lazy import Origin
    from snap_ops.formats.files.handles import close_files
    from snap_ops.formats.reader import open_product

    if not isinstance(path, str | os.PathLike):
        raise InputError(f"The source is a {type(path).__name__}; it must be the path of a product.")
    # Pixels are read later, when the working folder may be another.
    whole = os.path.abspath(user_path(path))  # noqa: PTH100
    dataset = with_source(as_dataset(Origin(partial(open_product, whole)), chunks), whole)
    dataset.set_close(partial(close_files, Path(whole)))
    return dataset


def with_source(dataset: xr.Dataset, path: str | None) -> xr.Dataset:
    """Note the file that it reads, where xarray does, so that no run writes over it."""
    for item in (dataset, *dataset.data_vars.values()) if path else ():
        item.encoding["source"] = path
    return dataset

"""Opening a product as a Dataset, and applying one operator to it."""

import os
from collections.abc import Mapping
from typing import Any

import xarray as xr

from snap_ops.algorithms.core import Scan
from snap_ops.api.datasets.backend import Backend, open_lazily
from snap_ops.api.datasets.results import lazy_result
from snap_ops.api.held import InMemorySources
from snap_ops.engine.catalogue import builtin_operators, find_operator
from snap_ops.engine.graph import Graph, Node
from snap_ops.engine.job import with_target_format
from snap_ops.errors import InputError, listing
from snap_ops.operators.parameters import as_text


def open_dataset(
    path: str | os.PathLike[str], *, chunks: int | str | Mapping[str, Any] | None = None
) -> xr.Dataset:
    """Open a product as a lazy Dataset. Pixels are read when they are asked for.

    This is the same as `xarray.open_dataset(path, engine="snap_ops")`.

    Parameters
    ----------
    path : str or path
        Anything that `open_product` opens.
    chunks : int, "auto" or dict, optional
        Makes the variables Dask arrays. Give the side of a chunk in pixels, or a size for each dimension, as in
        {"y": 512, "x": -1}. "auto" gives chunks of about a million pixels.

    Returns
    -------
    xarray.Dataset
        A float32 variable for each band, with NaN as no-data and CF attributes. An image in radar geometry has
        the coordinates `latitude`, `longitude` and `incidence_angle`, in degrees. A map has `x`, `y` and
        `spatial_ref`, as rioxarray reads them. The coordinates `snap_ops`, `row` and `column` carry the
        annotation. Each subswath of an SLC has its own dimensions, such as `y_IW1` and `x_IW1`.

    Raises
    ------
    InputError
        If the product is damaged, or of no known format.

    Examples
    --------
    >>> import snap_ops
    >>> from snap_ops.simulate import SeaScene, simulate_grd
    >>> scene = snap_ops.open_dataset(simulate_grd(SeaScene(width=400, height=300), "scenes").path)
    >>> scene.Amplitude_HV.isel(x=slice(100, 164), y=slice(32)).values.shape
    (32, 64)
    >>> round(float(scene.incidence_angle[0, 0]))
    19
    """
    if chunks is None and isinstance(path, str | os.PathLike):
        return xr.open_dataset(path, engine=Backend)  # xarray adds caching and copy-on-write
    return open_lazily(path, chunks)


def apply(name: str, /, *sources: object, **parameters: object) -> xr.Dataset:
    """Apply any operator, or a stand-in for one of SNAP's.

    The operator's analysis of the whole source runs now, and writes any side files. Pixels are computed when
    they are asked for. To look at a part of a scene, crop the result: cropping the source also changes what
    the analysis sees.

    Parameters
    ----------
    name : str
        The operator, as `snap-ops list` shows it.
    *sources : Dataset, DataArray, DataTree, array, Product or path
        The sources, in the operator's order. An array has the shape (rows, columns) or (bands, rows, columns),
        and its bands are named band_1, band_2 and so on. NaN, masked pixels and a stated fill value are no-data.
        A variable's name and `units` say what it holds, as a band's do. Sentinel-1's annotation stays valid
        after cropping with slices. After a flip or a resampling, an operator that needs it raises `InputError`.
    **parameters
        The operator's parameters, named as in a graph (`windowSize`) or in Python's style (`window_size`), and
        in the units that `snap-ops list NAME` gives.

    Returns
    -------
    xarray.Dataset
        It is laid out as by `open_dataset`, and backed by Dask. Unless the operator changes the grid, it has the
        first source's dimensions and coordinates. `attrs["reports"]` holds the scene-wide results of each
        operator so far, as JSON.

    Raises
    ------
    InputError
        For a bad source or parameter.

    Examples
    --------
    >>> import json
    >>> import snap_ops
    >>> from snap_ops.simulate import SeaScene, simulate_grd
    >>> scene = snap_ops.open_dataset(simulate_grd(SeaScene(width=400, height=300), "scenes").path)
    >>> sigma0 = snap_ops.apply("Calibration", scene.isel(x=slice(100, 300)))
    >>> smooth = snap_ops.apply("Despeckle", sigma0, filter="Lee", looks=10)
    >>> smooth.Sigma0_HV.shape, json.loads(smooth.attrs["reports"])["Despeckle"]["Sigma0_HV"]
    ((300, 200), {'looks': 10.0})
    >>> smooth.to_netcdf("smooth.nc")
    """
    if (operator := find_operator(str(name))) is None:
        raise InputError(
            f"{name!r} is no operator; there are {listing(builtin_operators())}. Graphs are for run_graph."
        )
    operator.check_source_count(len(sources))
    spellings = {parameter.keyword: parameter.name for parameter in operator.parameters()}
    values = {spellings.get(key, key): value for key, value in parameters.items()}
    if len(values) < len(parameters):
        raise InputError(
            f"A parameter of {operator.name} is given twice, in two spellings: {listing(parameters)}."
        )
    checked = operator.check(values)
    texts = {key: as_text(value) for key, value in checked.items() if key in values}
    held = InMemorySources()
    reads = {
        role: Node(f"Read({role})", "Read", parameters={"file": held.file(role, source)})
        for role, source in zip(operator.source_keys(len(sources)), sources, strict=True)
    }
    node = Node(operator.name, operator.name, {role: read.id for role, read in reads.items()}, texts)
    if node.operator == "Write":
        node = with_target_format(node, "")
    job = held.into(Graph((*reads.values(), node)))
    held.check_kept(job)
    return lazy_result(job, node.id, held.sources, Scan())

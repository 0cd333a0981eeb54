"""Running a graph from Python, on either engine."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any, TypeAlias, overload

from snap_ops.algorithms.core import Scan
from snap_ops.api.held import InMemorySources
from snap_ops.api.work import Work, is_snap
from snap_ops.engine.catalogue import find_graph
from snap_ops.engine.job import Result, complete, with_bands, with_map, with_quicklook
from snap_ops.engine.progress import progress_bars
from snap_ops.engine.run import check_operators
from snap_ops.engine.targets import DIMAP, GEOTIFF
from snap_ops.engine.unwritten import UNWRITTEN, names_output, without_output_side_files
from snap_ops.operators.parameters import as_text
from snap_ops.product.maps.grid import Projection

if TYPE_CHECKING:
    import xarray as xr

PathLike: TypeAlias = str | os.PathLike[str]


@overload
def run_graph(graph: PathLike, /, *, output: PathLike, **options: Any) -> Result: ...
@overload
def run_graph(graph: PathLike, /, *, output: PathLike | None = None, **options: Any) -> Any: ...
def run_graph(
    graph: PathLike,
    /,
    *,
    input: object = None,
    output: PathLike | None = None,
    parameters: Mapping[str, object] | None = None,
    sources: Mapping[str, object] | None = None,
    format: str | None = None,
    engine: str = "builtin",
    threads: int | None = None,
    quicklook: PathLike | None = None,
    bands: str | Sequence[str] | None = None,
    crs: object = None,
    pixel_size: float | None = None,
    progress: bool = False,
    **values: object,
) -> "Result | xr.Dataset":
    """Run a graph file, a shipped graph or one operator, as `snap-ops run` does.

    Parameters
    ----------
    graph : str or path
        A graph's file, a shipped graph's name such as "thin_ice", or an operator's name.
    input : path, Dataset, DataArray, Product or array, optional
        The source. Arrays are taken as `apply` takes them.
    output : str or path, optional
        The target, whose suffix sets the format: .tif, .dim, .nc or .png. Without one a Dataset is returned, and the
        files that the graph names after its output, such as a chart's polygons, are not written.
    parameters : dict, optional
        `-P` values: a graph's variables, or a node's parameters as "name" or "NodeId.name".
    sources : dict, optional
        `-S` values: further sources by name, of the same kinds as `input`.
    format : str, optional
        SNAP's name of the format, where the suffix does not tell it. Without `output`, the file is named "target".
    engine : {"builtin", "snap"}
        Whether the built-in engine or ESA SNAP runs the graph.
    threads : int, optional
        The number of threads. Default: all cores. The result does not depend on it.
    quicklook : str or path, optional
        A PNG file in which the output is drawn as well.
    bands : str or list of str, optional
        The bands to keep. Only what they need is computed.
    crs : str, optional
        Appends a Map-Projection node with this coordinate reference system: an EPSG code such as "EPSG:3413",
        WKT, a PROJ string or "auto". A GeoTIFF is then cloud-optimised.
    pixel_size : float, optional
        The map's pixel size, in the unit of `crs` (metres for "auto"). Default: the source's, rounded.
    progress : bool
        Show progress bars.
    **values
        More `-P` values.

    Returns
    -------
    Result or xarray.Dataset
        A `Result` if an output is named, here or in the graph: `outputs` lists the paths written, and `reports`
        has each node's scene-wide results by its id. Otherwise a lazy Dataset, as from `apply`.

    Raises
    ------
    InputError
        For a bad product, graph or parameter.

    Examples
    --------
    >>> import snap_ops
    >>> from snap_ops.simulate import SeaScene, simulate_grd
    >>> scene = simulate_grd(SeaScene(width=400, height=300), "scenes").path
    >>> result = snap_ops.run_graph("denoise", input=scene, output="sigma0.tif", correction="envelope")
    >>> result.outputs[0].name, result.reports["Noise-Vector-Subtraction"]["correction"]
    ('sigma0.tif', 'envelope')
    >>> list(snap_ops.run_graph("denoise", input=scene))
    ['Sigma0_HH', 'Sigma0_HV']
    """
    in_snap = is_snap(engine)
    projection = Projection.of(crs, pixel_size)
    scan = Scan.on(threads)
    found = find_graph(graph, any_operator=in_snap)
    if not in_snap:
        check_operators(found)

    held = InMemorySources()
    texts = parameter_texts(parameters, values)
    if input is not None:
        texts["input"] = held.file("input", input)
    if output is not None:
        texts["output"] = as_text(output)
    source_paths = {name: held.file(name, source) for name, source in (sources or {}).items()}
    is_written = format is not None or names_output(found, texts)
    if not is_written:
        texts["output"] = UNWRITTEN

    job = complete(held.into(found), texts, source_paths, format or "", GEOTIFF if projection else DIMAP)
    if bands is not None:
        job = with_bands(job, bands)
    if not is_written:
        job = without_output_side_files(job)
    if projection:
        job = with_map(job, projection)
    if quicklook is not None:
        job = with_quicklook(job, os.fspath(quicklook))
    held.check_kept(job)

    with progress_bars(progress) as show:
        scan = replace(scan, progress=show)
        work = Work(job, in_snap, writes_maps=projection is not None)
        return work.run(scan) if is_written else _as_dataset(work, held, scan)


def parameter_texts(
    parameters: Mapping[str, object] | None, keywords: Mapping[str, object]
) -> dict[str, str]:
    """The -P values of a call, as text. A keyword argument overrides an entry of `parameters`."""
    merged = {**(parameters or {}), **keywords}
    return {name: as_text(value) for name, value in merged.items()}


def _as_dataset(work: Work, held: InMemorySources, scan: Scan) -> "xr.Dataset":
    """Run a job that names no output, and return the product that its Write would get."""
    from snap_ops.api.datasets.results import lazy_result, result_from_snap

    write = work.job.of("Write")[0]  # a second Write can only be the quick-look's
    if work.in_snap:
        return result_from_snap(work, write, scan)
    return lazy_result(work.job.without(write), write.source, held.sources, scan)

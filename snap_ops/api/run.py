"""Running a graph from Python, on either engine."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TypeAlias

from snap_ops.algorithms.core import Scan
from snap_ops.api.work import Work, is_snap
from snap_ops.engine.catalogue import find_graph
from snap_ops.engine.job import Result, complete, with_bands, with_quicklook
from snap_ops.engine.progress import progress_bars
from snap_ops.engine.run import check_operators
from snap_ops.engine.targets import DIMAP, GEOTIFF
from snap_ops.operators.parameters import as_text
from snap_ops.product.maps.grid import Projection

PathLike: TypeAlias = str | os.PathLike[str]


def run_graph(
    graph: PathLike,
    /,
    *,
    input: PathLike | None = None,
    output: PathLike | None = None,
    parameters: Mapping[str, object] | None = None,
    sources: Mapping[str, PathLike] | None = None,
    format: str | None = None,
    engine: str = "builtin",
    threads: int | None = None,
    quicklook: PathLike | None = None,
    bands: str | Sequence[str] | None = None,
    crs: object = None,
    pixel_size: float | None = None,
    progress: bool = False,
    **values: object,
) -> Result:
    """Run a graph file, a shipped graph or one operator, as `snap-ops run` does.

    `input` and `output` are the source and the target, whose suffix sets the format. Other keywords, and the
    items of `parameters`, are `-P` values: a graph's variables, or a node's parameters as `name` or
    `NodeId.name`. `sources` are `-S` values. `engine` is "builtin" or "snap". `quicklook` is a PNG
    to draw the output in as well. `bands` names those to write.
    `crs` (such as "EPSG:3413", or "auto") makes the output a map, with
    `pixel_size` in the unit of that CRS. Bad input raises `InputError`.

        result = run_graph("thin_ice", input="scene.zip", output="ice.tif", mode="published")
        result.outputs, result.reports["Fuzzy-Thin-Ice"]
    """
    in_snap, projection = is_snap(engine), Projection.of(crs, pixel_size)
    scan = Scan.on(threads)
    found = find_graph(graph, any_operator=in_snap)
    if not in_snap:
        check_operators(found)
    files = {name: path for name, path in (("input", input), ("output", output)) if path is not None}
    job = complete(
        found,
        {name: as_text(value) for name, value in {**(parameters or {}), **values, **files}.items()},
        {name: os.fspath(path) for name, path in (sources or {}).items()},
        format or "",
        GEOTIFF if projection else DIMAP,
    )
    if bands is not None:
        job = with_bands(job, bands)
    if quicklook is not None:
        job = with_quicklook(job, os.fspath(quicklook))
    with progress_bars(progress) as show:
        return Work(job, in_snap, projection).run(replace(scan, progress=show))

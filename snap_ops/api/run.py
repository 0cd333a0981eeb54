"""Running a graph from Python, on either engine."""

import os
from collections.abc import Mapping
from typing import TypeAlias

from snap_ops.engine.catalogue import find_graph
from snap_ops.engine.job import Result, complete, with_quicklook
from snap_ops.engine.progress import progress_bars
from snap_ops.engine.run import run_builtin
from snap_ops.errors import InputError
from snap_ops.operators.parameters import as_text
from snap_ops.operators.scan import Scan, core_count

PathLike: TypeAlias = str | os.PathLike[str]
MOST_THREADS = 1024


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
    progress: bool = False,
    **values: object,
) -> Result:
    """Run a graph file, a shipped graph or one operator, as `snap-ops run` does.

    `input` and `output` are the source and the target, whose suffix sets the format. Other keywords, and the
    items of `parameters`, are `-P` values: a graph's variables, or a node's parameters as `name` or
    `NodeId.name`. `sources` are `-S` values. `engine` is "builtin" or "snap". `quicklook` is a PNG
    to draw the output in as well. Bad input raises `InputError`.

        result = run_graph("thin_ice", input="scene.zip", output="ice.tif", mode="published")
        result.outputs, result.reports["Fuzzy-Thin-Ice"]
    """
    if engine.lower() not in ("builtin", "snap"):
        raise InputError(f"The engine is {engine!r}; it must be builtin or snap.")
    if threads is not None and not 1 <= threads <= MOST_THREADS:
        raise InputError(f"The number of threads is {threads}; it must be from 1 to {MOST_THREADS}.")
    in_snap = engine.lower() == "snap"
    files = {name: path for name, path in (("input", input), ("output", output)) if path is not None}
    job = complete(
        find_graph(graph, any_operator=in_snap),
        {name: as_text(value) for name, value in {**(parameters or {}), **values, **files}.items()},
        {name: os.fspath(path) for name, path in (sources or {}).items()},
        format or "",
    )
    if quicklook is not None:
        job = with_quicklook(job, os.fspath(quicklook))
    with progress_bars(progress) as show:
        scan = Scan(threads or core_count(), show)
        if in_snap:
            from snap_ops.snap.run import run_in_snap

            return run_in_snap(job, scan)
        return run_builtin(job, scan)

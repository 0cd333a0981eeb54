"""Recording which kernels each shipped graph calls. `python -m tests.engine.kernel_tracing` rewrites the lists."""

import json
import logging
import tempfile
from contextlib import contextmanager
from pathlib import Path
from unittest import mock

from numba import types
from numba.core.registry import CPUDispatcher

from snap_ops.algorithms.compilation.pool import Variant
from snap_ops.algorithms.core import Scan
from snap_ops.engine.catalogue import find_graph, shipped_graphs
from snap_ops.engine.job import complete
from snap_ops.engine.kernel_lists import LISTS_FILE, SIMULATION, method_names
from snap_ops.engine.run import initialize, run_builtin
from snap_ops.simulate import CoastScene, SeaScene, simulate_grd, simulate_slc

SLC_GRAPHS = ("doppler_coastline", "dual_pol_despeckle", "full_chain")


def notation(kind):
    if isinstance(kind, types.Array):
        if kind.mutable and kind.layout == "C":
            return f"{notation(kind.dtype)}[{':, ' * (kind.ndim - 1)}::1]"
        return f"Array({notation(kind.dtype)}, {kind.ndim}, {kind.layout!r}, {not kind.mutable})"
    if isinstance(kind, types.UniTuple):
        return f"UniTuple({notation(kind.dtype)}, {kind.count})"
    if isinstance(kind, types.Tuple):
        return f"Tuple(({', '.join(map(notation, kind))},))"
    return "boolean" if kind == types.boolean else str(kind)


@contextmanager
def traced():
    """Gives the variants that are called within it, as the keys of a dict."""
    called, call = {}, CPUDispatcher.__call__

    def record(dispatcher, *arguments):
        signature = ", ".join(notation(dispatcher.typeof_pyval(each)) for each in arguments)
        called[Variant(dispatcher.__module__, dispatcher.__name__, f"({signature},)")] = None
        return call(dispatcher, *arguments)

    with mock.patch.object(CPUDispatcher, "__call__", record):
        yield called


def trace_graphs(folder):
    """The variants and the methods of each list."""
    variants, methods = {}, {}
    with traced() as variants[SIMULATION]:
        grd = simulate_grd(SeaScene(width=400, height=100), folder).path
    coast = CoastScene(width=320, height=280, ice=True, polarisations=("VV", "VH"))
    slc = simulate_slc(coast, folder).path
    # `denoise` comes first, since it makes the source of the graphs for calibrated scenes.
    for name in sorted(shipped_graphs(), key=lambda name: name != "denoise"):
        source = slc if name in SLC_GRAPHS else folder / "denoise.tif" if "calibrated" in name else grd
        graph = complete(find_graph(name), {"input": str(source), "output": str(folder / f"{name}.tif")}, {})
        methods[name] = sorted(method_names(stage.operator for stage in initialize(graph).values()))
        with traced() as variants[name]:
            run_builtin(graph, Scan(1))
    return variants, methods


def main():
    logging.disable(logging.WARNING)
    LISTS_FILE.write_text('{"methods": {}}')  # the old lists may name kernels that are gone
    with tempfile.TemporaryDirectory() as folder:
        variants, methods = trace_graphs(Path(folder))
    kernels = sorted({variant for own in variants.values() for variant in own})
    lists = {name: [kernels.index(variant) for variant in own] for name, own in variants.items()}

    def lines(table):
        return ",\n".join(f"  {json.dumps(name)}: {json.dumps(items)}" for name, items in table.items())

    rows = ",\n".join(f"  {json.dumps(variant)}" for variant in kernels)
    parts = (
        f' "methods": {{\n{lines(methods)}\n }}',
        f' "lists": {{\n{lines(lists)}\n }}',
        f' "kernels": [\n{rows}\n ]',
    )
    LISTS_FILE.write_text("{\n" + ",\n".join(parts) + "\n}\n")


if __name__ == "__main__":
    main()

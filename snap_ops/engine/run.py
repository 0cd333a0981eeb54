"""Running a complete graph on the built-in engine: check it all, analyse, then write."""

import logging
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import replace

from snap_ops.algorithms.compilation.pool import compile_missing
from snap_ops.algorithms.core import Report, Scan, Window
from snap_ops.engine.catalogue import builtin_operators, find_operator
from snap_ops.engine.files import check_files, written_files
from snap_ops.engine.graph import Graph, Node
from snap_ops.engine.job import Result, targets
from snap_ops.engine.kernel_lists import kernels_for
from snap_ops.engine.stage import Stage, flat_parameters
from snap_ops.engine.standins.read import Read
from snap_ops.engine.targets import Target
from snap_ops.engine.tiling import Delivery, deliver, tile_size
from snap_ops.errors import InputError, listing
from snap_ops.formats import limits
from snap_ops.formats.files.atomic import together
from snap_ops.formats.sink import Sink
from snap_ops.notices import collecting, notices_so_far
from snap_ops.operators.contract import Operator
from snap_ops.operators.side_files import staging
from snap_ops.product.history import with_report
from snap_ops.product.model import Band, Product
from snap_ops.product.overlays.display import with_notices

log = logging.getLogger(__name__)


def run_builtin(graph: Graph, scan: Scan, tile: tuple[int, int] | None = None) -> Result:
    """Run a graph from `job.complete`. `tile` overrides the tile's width and height."""
    with collecting(), together(written_files(graph)):
        return _run(graph, initialize(graph), [], scan, tile)


def run_lazily(graph: Graph, end: str, scan: Scan) -> tuple[Product, Result]:
    """Also give the product of the node `end`, analysed. Its pixels are computed on request."""
    with collecting(), together(written_files(graph)):
        stages = initialize(graph)
        result = _run(graph, stages, stages[end].product.bands, scan, None)
    return _with_reports(stages[end], stages, result.reports), result


def _run(
    graph: Graph, stages: dict[str, Stage], kept: Sequence[Band], scan: Scan, tile: tuple[int, int] | None
) -> Result:
    outputs = list(zip((stages[node.id] for node in graph.of("Write")), targets(graph), strict=True))
    for _, target in outputs:
        target.check_builtin()
    check_files(graph, [path for stage in stages.values() for path in stage.operator.side_files])
    compile_missing(kernels_for(stage.operator for stage in stages.values()), scan)
    written = [band for stage, _ in outputs for band in stage.product.bands]
    reports = _analyse(list(stages.values()), [*written, *kept], scan)
    with ExitStack() as stack:
        sinks = [
            (stage.product, stack.enter_context(target.open(_with_reports(stage, stages, reports))))
            for stage, target in outputs
        ]
        _write(sinks, list(stages.values()), scan, tile)
    return Result([target.path for _, target in outputs], reports)


def check_operators(graph: Graph) -> None:
    """Refuse a graph that needs SNAP. Its variables need not be set yet."""
    if foreign := [node for node in graph.nodes if find_operator(node.operator) is None]:
        names = listing(n.id if n.id == n.operator else f"{n.id} ({n.operator})" for n in foreign)
        raise InputError(
            f"The built-in engine cannot run these nodes: {names}. If they are SNAP's, use --engine snap. "
            f"It runs {listing(builtin_operators())}."
        )


def check_graph(graph: Graph) -> None:
    """Refuse what is wrong in the graph itself, without opening a product."""
    check_operators(graph)
    for node in graph.ordered():
        with node.blamed():
            operator = _operator(graph, node)
            operator.check(flat_parameters(node))
            operator.check_source_count(len(node.sources))


def initialize(graph: Graph) -> dict[str, Stage]:
    """Every node's stage by its id, each after its sources. No pixel is read."""
    check_graph(graph)
    stages: dict[str, Stage] = {}
    for node in graph.ordered():
        stages[node.id] = Stage(node, _operator(graph, node), {name: s.product for name, s in stages.items()})
    _check_reach(stages)
    return stages


def _operator(graph: Graph, node: Node) -> type[Operator]:
    if node.operator == Read.name and node.text("file") in graph.held:
        return Read.of(graph.held[node.text("file")])
    operator = find_operator(node.operator)
    assert operator is not None  # see check_operators
    return operator


def _check_reach(stages: dict[str, Stage]) -> None:
    """Windows add up along a chain, and with them the memory that each tile takes."""
    reach: dict[str, int] = {}
    for name, stage in stages.items():
        reach[name] = stage.operator.halo + max((reach[s] for s in stage.node.sources.values()), default=0)
        if reach[name] > limits.GRAPH_HALO:
            raise InputError(
                f"Node {name}: with the nodes before it, it reaches {reach[name]} pixels, past the limit of "
                f"{limits.GRAPH_HALO}; use smaller windows, or write a product in between."
            )


def _analyse(stages: Sequence[Stage], written: Sequence[Band], scan: Scan) -> dict[str, Report]:
    """Analyse, sources first, only for the bands that something will read."""
    wanted = {band.pixels for band in written}
    needed: dict[Stage, list[str]] = {}
    for stage in reversed(stages):
        operator = stage.operator
        names = [band.name for band in stage.computed if band.pixels in wanted]
        if operator.side_files and not names:
            names = [band.name for band in stage.computed]
            wanted.update(band.pixels for source in operator.sources for band in source.bands)
        if names or operator.side_files:
            needed[stage] = names
            wanted.update(band.pixels for name in names for band in operator.inputs(name))
    reports = {}
    for stage in reversed(needed):
        with stage.node.blamed(), staging(stage.operator):
            if report := stage.operator.analyse(scan, needed[stage]):
                log.info("%s: %s", stage.node.id, report)
                reports[stage.node.id] = report
    return reports


def _with_reports(write: Stage, stages: dict[str, Stage], reports: dict[str, Report]) -> Product:
    """The product to write, with the reports of the nodes that made it, and the run's notices."""
    upstream = {write.node.id}
    for name in reversed(stages):
        if name in upstream:
            upstream.update(stages[name].node.sources.values())
    metadata = write.product.metadata
    for name, report in reports.items():
        if name in upstream:
            metadata = with_report(metadata, name, report)
    # An operator may settle its class labels only in its analysis.
    labels = {b.pixels: s.operator.target.band(b.name).classes for s in stages.values() for b in s.computed}
    bands = tuple(replace(b, classes=labels.get(b.pixels, b.classes)) for b in write.product.bands)
    description = with_notices(write.product.description, notices_so_far())
    return replace(write.product, bands=bands, metadata=metadata, description=description)


def _write(
    sinks: Sequence[tuple[Product, Sink]], stages: Sequence[Stage], scan: Scan, tile: tuple[int, int] | None
) -> None:
    """One pass for all products of a size, so that what their branches share is computed once."""
    order = _reach_and_depth(stages)
    passes: dict[Window, dict[Band, list[Sink]]] = {}
    for product, sink in sinks:
        for band in product.bands:
            passes.setdefault(product.window, {}).setdefault(band, []).append(sink)
    halo = sum(stage.operator.halo for stage in stages)
    for image, bands in passes.items():
        ordered = sorted(bands, key=lambda band: order.get(band.pixels, (0, -1)), reverse=True)
        deliveries = [Delivery(band, bands[band]) for band in ordered]
        deliver(image, deliveries, scan, tile or tile_size(image, halo), "Writing")


def _reach_and_depth(stages: Sequence[Stage]) -> dict[object, tuple[int, int]]:
    """For each computed band's pixels: how far it reads beyond a tile, and its stage's place in the graph.

    If the band that reads farthest is computed first, the others find in its window what they share with it.
    """
    found: dict[object, tuple[int, int]] = {}
    for depth, stage in enumerate(stages):
        for band in stage.computed:
            inputs = (each.pixels for each in stage.operator.inputs(band.name))
            upstream = max((found[pixels][0] for pixels in inputs if pixels in found), default=0)
            found[band.pixels] = upstream + stage.operator.halo_of(band.name), depth
    return found


def write_product(product: Product, target: Target, scan: Scan) -> None:
    """Write a product whose bands all have pixels, such as one from `open_product`."""
    target.check_builtin()
    with target.open(product) as sink:
        _write([(product, sink)], [], scan, None)

"""Running a complete graph on the built-in engine.

A run has three phases. First every node is initialised from metadata alone, so that most errors show before any
pixel is read. Then the operators analyse the scene, sources first. Last, the bands are computed and written tile
by tile.
"""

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
from snap_ops.formats.files.atomic import write_together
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
    with collecting(), write_together(written_files(graph)):
        return _run(graph, initialize(graph), [], scan, tile)


def run_lazily(graph: Graph, end: str, scan: Scan) -> tuple[Product, Result]:
    """Run a graph, and also return the product of the node `end`, whose pixels are computed on request."""
    with collecting(), write_together(written_files(graph)):
        stages = initialize(graph)
        result = _run(graph, stages, stages[end].product.bands, scan, None)
    return _finished_product(stages[end], stages, result.reports), result


def _run(
    graph: Graph,
    stages: dict[str, Stage],
    lazy_bands: Sequence[Band],
    scan: Scan,
    tile: tuple[int, int] | None,
) -> Result:
    """Analyse and write. `lazy_bands` are not written, but will be read later and so need their analysis too."""
    write_stages = [stages[node.id] for node in graph.of("Write")]
    outputs = targets(graph)
    for target in outputs:
        target.check_builtin()
    check_files(graph, [path for stage in stages.values() for path in stage.operator.side_files])
    compile_missing(kernels_for(stage.operator for stage in stages.values()), scan)
    written_bands = [band for stage in write_stages for band in stage.product.bands]
    reports = _analyse(list(stages.values()), [*written_bands, *lazy_bands], scan)
    with ExitStack() as stack:
        sinks = []
        for stage, target in zip(write_stages, outputs, strict=True):
            sink = stack.enter_context(target.open(_finished_product(stage, stages, reports)))
            sinks.append((stage.product, sink))
        _write(sinks, list(stages.values()), scan, tile)
    return Result([target.path for target in outputs], reports)


def check_operators(graph: Graph) -> None:
    """Refuse a graph that needs SNAP. Its variables need not be set yet."""
    unknown = [node for node in graph.nodes if find_operator(node.operator) is None]
    if unknown:
        names = listing(
            node.id if node.id == node.operator else f"{node.id} ({node.operator})" for node in unknown
        )
        raise InputError(
            f"The built-in engine cannot run these nodes: {names}. If they are SNAP's, use --engine snap. "
            f"It runs {listing(builtin_operators())}."
        )


def check_graph(graph: Graph) -> None:
    """Refuse what is wrong in the graph itself, without opening a product."""
    check_operators(graph)
    for node in graph.ordered():
        with node.blamed():
            operator = _operator_class(graph, node)
            operator.check(flat_parameters(node))
            operator.check_source_count(len(node.sources))


def initialize(graph: Graph) -> dict[str, Stage]:
    """Check the graph, and return every node's stage by its id, in topological order. No pixel is read."""
    check_graph(graph)
    stages: dict[str, Stage] = {}
    for node in graph.ordered():
        products = {node_id: stage.product for node_id, stage in stages.items()}
        stages[node.id] = Stage(node, _operator_class(graph, node), products)
    _check_total_halo(stages)
    return stages


def _operator_class(graph: Graph, node: Node) -> type[Operator]:
    if node.operator == Read.name and node.text("file") in graph.held:
        return Read.of(graph.held[node.text("file")])
    operator = find_operator(node.operator)
    assert operator is not None  # check_operators has refused unknown operators
    return operator


def _check_total_halo(stages: dict[str, Stage]) -> None:
    """Halos add up along a chain of nodes, and so does the memory that each tile takes."""
    total_halo: dict[str, int] = {}
    for node_id, stage in stages.items():
        source_halo = max((total_halo[source] for source in stage.node.sources.values()), default=0)
        total_halo[node_id] = stage.operator.halo + source_halo
        if total_halo[node_id] > limits.GRAPH_HALO:
            raise InputError(
                f"Node {node_id}: with the nodes before it, it reaches {total_halo[node_id]} pixels, past the "
                f"limit of {limits.GRAPH_HALO}; use smaller windows, or write a product in between."
            )


def _analyse(stages: Sequence[Stage], bands: Sequence[Band], scan: Scan) -> dict[str, Report]:
    """Run the analyses that these bands need, sources first, and return the reports by their nodes' ids."""
    needed = _needed_bands(stages, bands)
    reports = {}
    for stage in reversed(needed):
        with stage.node.blamed(), staging(stage.operator):
            if report := stage.operator.analyse(scan, needed[stage]):
                log.info("%s: %s", stage.node.id, report)
                reports[stage.node.id] = report
    return reports


def _needed_bands(stages: Sequence[Stage], bands: Sequence[Band]) -> dict[Stage, list[str]]:
    """The names of the bands that each stage must compute for these bands, from the last stage to the first.

    A band is identified by its `pixels`, which stay the same object when it passes through a node. A stage that
    writes side files is always needed.
    """
    wanted = {band.pixels for band in bands}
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
    return needed


def _finished_product(end: Stage, stages: dict[str, Stage], reports: dict[str, Report]) -> Product:
    """A stage's product with what the analyses added: reports, final class labels and the run's notices."""
    upstream = {end.node.id}
    for node_id in reversed(stages):
        if node_id in upstream:
            upstream.update(stages[node_id].node.sources.values())
    metadata = end.product.metadata
    for node_id, report in reports.items():
        if node_id in upstream:
            metadata = with_report(metadata, node_id, report)
    # An operator may settle its class labels only in its analysis.
    labels = {}
    for stage in stages.values():
        for band in stage.computed:
            labels[band.pixels] = stage.operator.target.band(band.name).classes
    bands = tuple(replace(band, classes=labels.get(band.pixels, band.classes)) for band in end.product.bands)
    description = with_notices(end.product.description, notices_so_far())
    return replace(end.product, bands=bands, metadata=metadata, description=description)


def _write(
    sinks: Sequence[tuple[Product, Sink]], stages: Sequence[Stage], scan: Scan, tile: tuple[int, int] | None
) -> None:
    """Write all products of one size in one pass, so that what their branches share is computed once."""
    priorities = _band_priorities(stages)
    lowest_priority = (0, -1)  # for a band that is read from a file
    passes: dict[Window, dict[Band, list[Sink]]] = {}
    for product, sink in sinks:
        for band in product.bands:
            passes.setdefault(product.window, {}).setdefault(band, []).append(sink)
    halo = sum(stage.operator.halo for stage in stages)
    for image, sinks_by_band in passes.items():
        bands = sorted(
            sinks_by_band, key=lambda band: priorities.get(band.pixels, lowest_priority), reverse=True
        )
        deliveries = [Delivery(band, sinks_by_band[band]) for band in bands]
        deliver(image, deliveries, scan, tile or tile_size(image, halo), "Writing")


def _band_priorities(stages: Sequence[Stage]) -> dict[object, tuple[int, int]]:
    """For the `pixels` of each computed band: its total halo, and the position of its stage in the graph.

    A stage caches the last window of each band. If the band with the largest halo is computed first, the other
    bands find the inputs that they share with it in that cache.
    """
    priorities: dict[object, tuple[int, int]] = {}
    for position, stage in enumerate(stages):
        for band in stage.computed:
            inputs = [each.pixels for each in stage.operator.inputs(band.name)]
            input_halo = max((priorities[pixels][0] for pixels in inputs if pixels in priorities), default=0)
            priorities[band.pixels] = (input_halo + stage.operator.halo_of(band.name), position)
    return priorities


def write_product(product: Product, target: Target, scan: Scan) -> None:
    """Write a product whose bands all have pixels, such as one from `open_product`."""
    target.check_builtin()
    with target.open(product) as sink:
        _write([(product, sink)], [], scan, None)

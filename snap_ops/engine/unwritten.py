"""A graph whose product is kept in memory, because no output is named."""

from collections.abc import Mapping

from snap_ops.engine.files import file_parameters
from snap_ops.engine.graph import Graph
from snap_ops.engine.job import before_write, node_taking, with_declared_name
from snap_ops.engine.variables import variables_of
from snap_ops.errors import InputError, listing
from snap_ops.product.maps.grid import Projection
from snap_ops.product.maps.warp import MAP_PROJECTION

UNWRITTEN = "(no output)"
"""What fills ${output}."""


def names_output(graph: Graph, values: Mapping[str, str]) -> bool:
    """Whether the graph or the values say where to write."""
    graph = graph.with_nodes(*map(with_declared_name, graph.nodes))
    variables = {name for node in graph.nodes for name in variables_of(node)}
    files = [name for name in values if name.rpartition(".")[2] == "file" and name not in variables]
    return (
        "output" in {**graph.defaults, **values}
        or any(node_taking(graph, name).operator == "Write" for name in files)
        or any(write.text("file") and "output" not in variables_of(write) for write in graph.of("Write"))
    )


def unwritten(job: Graph) -> Graph:
    """A complete graph without the side files that are named after its output. It must have one Write."""
    if len(writes := job.of("Write")) > 1:
        raise InputError(
            f"The graph has several Write nodes ({listing(w.id for w in writes)}); give an output."
        )
    for node in job.nodes:
        named = [name for name in file_parameters(node, "file") if UNWRITTEN in node.text(name)]
        job = job.with_nodes(node.with_parameters(dict.fromkeys(named, "")))
    return job


def with_map(job: Graph, projection: Projection) -> Graph:
    """Project what the one Write gets."""
    size = {"pixelSize": str(projection.pixel_size)} if projection.pixel_size else {}
    return before_write(
        job, job.of("Write")[0], MAP_PROJECTION, MAP_PROJECTION, {"crs": projection.crs, **size}
    )

"""Preparing a graph that names no output, so that its product is returned to Python and not written."""

from collections.abc import Mapping

from snap_ops.engine.files import file_parameters
from snap_ops.engine.graph import Graph
from snap_ops.engine.job import node_taking, with_declared_name
from snap_ops.engine.variables import variables_of
from snap_ops.errors import InputError, listing

UNWRITTEN = "(no output)"
"""The placeholder that fills ${output} when no output is named."""


def names_output(graph: Graph, values: Mapping[str, str]) -> bool:
    """Whether the graph or the -P values say where to write."""
    graph = graph.with_nodes(*map(with_declared_name, graph.nodes))
    if "output" in graph.defaults or "output" in values:
        return True
    variables = {name for node in graph.nodes for name in variables_of(node)}
    for name in values:
        sets_file_parameter = name.rpartition(".")[2] == "file" and name not in variables
        if sets_file_parameter and node_taking(graph, name).operator == "Write":
            return True
    return any(write.text("file") and "output" not in variables_of(write) for write in graph.of("Write"))


def without_output_side_files(job: Graph) -> Graph:
    """Clear the side files that a complete graph names after its output. The graph must have only one Write."""
    writes = job.of("Write")
    if len(writes) > 1:
        ids = listing(write.id for write in writes)
        raise InputError(f"The graph has several Write nodes ({ids}); give an output.")
    for node in job.nodes:
        cleared = {name: "" for name in file_parameters(node, "file") if UNWRITTEN in node.text(name)}
        job = job.with_nodes(node.with_parameters(cleared))
    return job

"""Combining a graph with the user's sources, target and parameters into a job that either engine can run.

A job is a *complete* graph: it has no variables left, every source is a Read node, and every Write node has its
path and its format.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING

from snap_ops.algorithms.core import Report
from snap_ops.algorithms.core.scales import UNIT
from snap_ops.engine.catalogue import find_operator
from snap_ops.engine.graph import Graph, Node
from snap_ops.engine.targets import DIMAP, PNG, Target
from snap_ops.engine.variables import substituted, variable_in, variables_of
from snap_ops.errors import InputError, listing

if TYPE_CHECKING:
    from snap_ops.product.maps.grid import Projection

_FIRST_SOURCE_NAMES = ("source", "sourceProduct", "sourceProduct1", "sourceProducts")
"""The variables by which a graph may refer to the first SOURCE of the command line."""


@dataclass(frozen=True)
class Result:
    """What a run made: the paths of its products, and each node's scene-wide results by the node's id."""

    outputs: list[Path]
    reports: dict[str, Report] = field(default_factory=dict)


def complete(
    graph: Graph, values: Mapping[str, str], sources: Mapping[str, str], format: str = "", usual: str = DIMAP
) -> Graph:
    """Make a complete graph from a graph as it was written.

    Parameters
    ----------
    graph : Graph
        It may have variables, and may lack its Read and Write nodes.
    values : mapping
        The -P values. Each fills the variable of its name, or else sets a parameter, as `name` or
        `NodeId.name`. `input` and `output` also stand for the graph's only source and only target.
    sources : mapping
        The -S values: the paths of sources by their names.
    format : str
        The format that -f forces on every target, if any.
    usual : str
        The format of a target for which nothing names one.
    """
    graph = graph.with_nodes(*map(with_declared_name, graph.nodes))
    variables = {name for node in graph.nodes for name in variables_of(node)}
    values, sources = _sources_as_variables(graph, variables, values, sources)
    parameters = {name: value for name, value in values.items() if name not in variables}
    source = parameters.pop("input", None)
    target = parameters.pop("output", None)
    if len(graph.of("Write")) == 1 and not any(variables_of(graph.of("Write")[0])):
        target = values.get("output")

    # The files that SOURCE and -t replace are cleared first, so that a variable in them need not be set.
    reads = _at_most_one(graph, "Read") if source else []
    writes = _at_most_one(graph, "Write") if target else []
    graph = graph.with_nodes(*(node.with_parameters({"file": ""}) for node in (*reads, *writes)))
    graph = substituted(graph, {**_implied_output(graph), **graph.defaults, **values})
    for name, value in parameters.items():
        node = node_taking(graph, name, sorted(variables))
        graph = graph.with_nodes(node.with_parameters({name.rpartition(".")[2]: value}))

    if source and reads:
        graph = graph.with_nodes(graph.of("Read")[0].with_parameters({"file": source}))
    graph = _with_reads(graph, None if reads else source, sources)
    graph.ordered()  # refuses a cycle or a missing node, before the graph's last node is looked for
    graph = _with_write(graph, target)
    return graph.with_nodes(*(with_target_format(node, format, usual) for node in graph.of("Write")))


def with_bands(graph: Graph, bands: str | Sequence[str]) -> Graph:
    """Put a Subset of these bands before each Write of a complete graph. One text may list them with commas."""
    names = bands if isinstance(bands, str) else ",".join(bands)
    if not names.strip(", "):
        raise InputError("The list of bands to write is empty; name one, or leave it out for all.")
    return _before_each_write(graph, "Bands", "Subset", {"sourceBands": names, "copyMetadata": "true"})


def with_map(graph: Graph, projection: "Projection") -> Graph:
    """Put a Map-Projection node before each Write of a complete graph. This is what the option `crs` means."""
    parameters = {"crs": projection.crs}
    if projection.pixel_size:
        parameters["pixelSize"] = str(projection.pixel_size)
    # A node that reads from a Write must still get the unprojected product.
    graph = _bypassing_writes(graph)
    return _before_each_write(graph, "Map-Projection", "Map-Projection", parameters)


def with_quicklook(graph: Graph, file: str) -> Graph:
    """Add a Write that draws the product of a complete graph's last Write in a PNG."""
    node = Node(graph.free_id("Quick-Look"), "Write", graph.of("Write")[-1].sources, {"file": file})
    return graph.with_nodes(with_target_format(node, PNG))


def targets(graph: Graph) -> list[Target]:
    """The files that a complete graph writes, in the order of its Write nodes."""
    return [Target(Path(node.text("file")), node.text("formatName")) for node in graph.of("Write")]


def with_declared_name(node: Node) -> Node:
    """Spell the node's operator as it is declared, since a graph may use any letter case."""
    operator = find_operator(node.operator)
    return replace(node, operator=operator.name) if operator else node


def with_target_format(node: Node, forced: str, usual: str = DIMAP) -> Node:
    """Settle the file and the format of a Write node, by the rules of `Target.choose`."""
    with node.blamed():
        if not node.text("file"):
            raise InputError("Parameter file is empty; give -t TARGET.")
        target = Target.choose(node.text("file"), node.text("formatName"), forced, usual)
    return node.with_parameters({"file": str(target.path), "formatName": target.format})


def node_taking(graph: Graph, name: str, variables: Sequence[str] = ()) -> Node:
    """The node that `-Pname` or `-PNodeId.name` is meant for. The graph's `variables` are listed in the error."""
    node_id, _, parameter = name.rpartition(".")
    nodes = [node for node in graph.nodes if node_id in ("", node.id)]
    if len(nodes) > 1:
        nodes = [node for node in nodes if parameter in _parameter_names(node)]
        nodes = [node for node in nodes if node.operator not in ("Read", "Write")] or nodes
        # A name keeps its meaning when a later release gives another operator a parameter of that name.
        nodes = [node for node in nodes if not _was_added_later(node, parameter)] or nodes
    if parameter == UNIT.name:
        # `unit` describes the source, so it goes to the first node, which passes it on in the band's unit.
        nodes = [node for node in graph.ordered() if node in nodes][:1]
    if len(nodes) == 1:
        return nodes[0]
    if nodes:
        raise InputError(f"Several nodes take {name}; use {listing(f'{node.id}.{name}' for node in nodes)}.")
    processing_nodes = [node for node in graph.nodes if node.operator not in ("Read", "Write")]
    known = "; ".join(f"{node.id} takes {listing(_parameter_names(node))}" for node in processing_nodes)
    raise InputError(
        f"The graph has no variable or parameter {name!r}. Its variables are {listing(variables)}; {known}."
    )


def _was_added_later(node: Node, name: str) -> bool:
    """Whether the node's operator gained this parameter after its first release."""
    operator = find_operator(node.operator)
    if operator is None:
        return False
    return any(parameter.added for parameter in operator.parameters() if parameter.name == name)


def _parameter_names(node: Node) -> list[str]:
    """The operator's declared parameters. For one that only SNAP has, they are those that the node sets."""
    operator = find_operator(node.operator)
    return [parameter.name for parameter in operator.parameters()] if operator else list(node.parameters)


def _before_each_write(graph: Graph, wanted_id: str, operator: str, parameters: Mapping[str, str]) -> Graph:
    """Put a new node between each Write and its source."""
    for write in graph.of("Write"):
        node = Node(graph.free_id(wanted_id), operator, write.sources, parameters)
        graph = graph.with_nodes(node, replace(write, sources={"sourceProduct": node.id}))
    return graph


def _bypassing_writes(graph: Graph) -> Graph:
    """Let each node that reads from a Write read from that Write's source instead."""
    source_of_write = {write.id: source for write in graph.of("Write") for source in write.sources.values()}
    for node in graph.nodes:
        sources = dict(node.sources)
        for key in sources:
            while sources[key] in source_of_write:
                sources[key] = source_of_write[sources[key]]
        graph = graph.with_nodes(replace(node, sources=sources))
    return graph


def _sources_as_variables(
    graph: Graph, variables: set[str], values: Mapping[str, str], sources: Mapping[str, str]
) -> tuple[dict[str, str], dict[str, str]]:
    """In `gpt -Sname=path`, the name may also be a variable, as in a Read's file. Such a source joins the values.

    It also stays among the sources if a node refers to it as a source.
    """
    used_as_source = {variable_in(reference) for node in graph.nodes for reference in node.sources.values()}
    only_in_parameters = variables - used_as_source
    as_values = {name: path for name, path in sources.items() if name in variables}
    remaining = {name: path for name, path in sources.items() if name not in only_in_parameters}
    return {**as_values, **values}, remaining


def _implied_output(graph: Graph) -> dict[str, str]:
    """The value that ${output} takes from a graph's one fixed target, if it has exactly one.

    Graph Builder saves a fixed file in the Write node, but leaves ${output} in the names of side files.
    """
    fixed_writes = [node for node in graph.of("Write") if not any(variables_of(node))]
    files = [node.text("file") for node in fixed_writes if node.text("file")]
    return {"output": files[0]} if len(files) == 1 else {}


def _at_most_one(graph: Graph, operator: str) -> list[Node]:
    """The graph's Read or Write nodes. Several are refused, since SOURCE or -t can replace only one file."""
    nodes = graph.of(operator)
    if len(nodes) > 1:
        raise InputError(
            f"The graph has several {operator} nodes ({listing(node.id for node in nodes)}); set each file "
            f"through its variable, or as -P{nodes[0].id}.file=PATH."
        )
    return nodes


def _with_reads(graph: Graph, source: str | None, named: Mapping[str, str]) -> Graph:
    """Turn each source that comes from the command line into a Read node."""
    paths = {"source": source} if source else {}
    paths.update(named)
    is_lone_operator = len(graph.nodes) == 1 and graph.nodes[0].operator != "Read"
    if is_lone_operator and not graph.nodes[0].sources:
        graph = _with_source_variables(graph, paths)
    read_ids: dict[str, str] = {}  # by the source's name
    for node in graph.nodes:
        sources = dict(node.sources)
        for key, reference in node.sources.items():
            name = variable_in(reference)
            if name is None:
                continue
            if name not in paths and name in _FIRST_SOURCE_NAMES:
                name = "source"
            if name not in paths:
                raise InputError(f"Node {node.id} needs the source {reference}; give -S{name}=PATH.")
            if name not in read_ids:
                read_ids[name] = graph.free_id("Read")
                graph = graph.with_nodes(Node(read_ids[name], "Read", parameters={"file": paths[name]}))
            sources[key] = read_ids[name]
        graph = graph.with_nodes(replace(node, sources=sources))
    if unused := [name for name in paths if name not in read_ids]:
        raise InputError(f"The graph has no place for the source {unused[0]}={paths[unused[0]]}.")
    return graph


def _with_source_variables(graph: Graph, paths: Mapping[str, str]) -> Graph:
    """Give the only node of a graph one source variable for each path, in the order that its operator expects."""
    node = graph.nodes[0]
    if not paths:
        raise InputError(f"{node.operator} needs a product; give a SOURCE.")
    operator = find_operator(node.operator)
    own_names = list(operator.source_names if operator and not operator.repeats_source else paths)
    order = ["source", "sourceProduct", *own_names]
    if unknown := [name for name in paths if name not in order]:
        raise InputError(f"{node.operator} has no source {unknown[0]!r}; it has {listing(own_names)}.")
    sources = {}
    for index, name in enumerate(sorted(paths, key=order.index)):
        key = f"sourceProduct.{index}" if index else "sourceProduct"
        sources[key] = "${" + name + "}"
    return graph.with_nodes(replace(node, sources=sources))


def _with_write(graph: Graph, target: str | None) -> Graph:
    """Give the target to the graph's Write. A graph without a Write gets one after its last node."""
    if writes := graph.of("Write"):
        return graph.with_nodes(writes[0].with_parameters({"file": target})) if target else graph
    sources = {"sourceProduct": graph.ends[-1].id}
    return graph.with_nodes(Node(graph.free_id("Write"), "Write", sources, {"file": target or "target"}))

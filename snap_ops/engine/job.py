"""From a graph and gpt's flags to a complete graph that either engine can run."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from snap_ops.algorithms.core import Report
from snap_ops.algorithms.core.scales import UNIT
from snap_ops.engine.catalogue import find_operator
from snap_ops.engine.graph import Graph, Node
from snap_ops.engine.targets import DIMAP, PNG, Target
from snap_ops.engine.variables import substituted, variable_in, variables_of
from snap_ops.errors import InputError, listing


@dataclass(frozen=True)
class Result:
    """What a run made: the products' paths, and each node's scene-wide results by its id."""

    outputs: list[Path]
    reports: dict[str, Report] = field(default_factory=dict)


def complete(
    graph: Graph, values: Mapping[str, str], sources: Mapping[str, str], format: str = "", usual: str = DIMAP
) -> Graph:
    """A graph with no variables, in which every source is a Read and every Write has its path and format.

    `values` fill variables; `input` and `output` also stand for the graph's only source and target. Any other
    name sets a parameter, as `name` or `NodeId.name`. `usual` is the format where nothing names one.
    """
    graph = graph.with_nodes(*(with_declared_name(node) for node in graph.nodes))
    variables = {name for node in graph.nodes for name in variables_of(node)}
    # In `gpt -Ssource=...` a name may also be the variable in a Read's file.
    values = {**{name: path for name, path in sources.items() if name in variables}, **values}
    referenced = {variable_in(reference) for node in graph.nodes for reference in node.sources.values()}
    sources = {name: path for name, path in sources.items() if name not in variables - referenced}
    loose = {name: value for name, value in values.items() if name not in variables}
    source, target = loose.pop("input", None), loose.pop("output", None)
    if len(graph.of("Write")) == 1 and not any(variables_of(graph.of("Write")[0])):
        target = values.get("output")
    # Files are cleared first, so that a variable that SOURCE or -t overrides need not be set.
    reads = _sole(graph, "Read") if source else []
    writes = _sole(graph, "Write") if target else []
    graph = graph.with_nodes(*(node.with_parameters({"file": ""}) for node in (*reads, *writes)))
    graph = substituted(graph, {**_implied(graph), **graph.defaults, **values})
    for name, value in loose.items():
        node = node_taking(graph, name, sorted(variables))
        graph = graph.with_nodes(node.with_parameters({name.rpartition(".")[2]: value}))
    if source and reads:
        graph = graph.with_nodes(graph.of("Read")[0].with_parameters({"file": source}))
    graph = _with_reads(graph, None if reads else source, sources)
    graph.ordered()
    graph = _with_write(graph, target)
    return graph.with_nodes(*(with_target_format(node, format, usual) for node in graph.of("Write")))


def with_quicklook(graph: Graph, file: str) -> Graph:
    """Add a Write that draws what a complete graph's last Write writes."""
    node = Node(graph.free_id("Quick-Look"), "Write", graph.of("Write")[-1].sources, {"file": file})
    return graph.with_nodes(with_target_format(node, PNG))


def with_bands(graph: Graph, bands: str | Sequence[str]) -> Graph:
    """Let each Write of a complete graph write only these bands. In one text they are parted by commas."""
    if not (names := bands if isinstance(bands, str) else ",".join(bands)).strip(", "):
        raise InputError("The list of bands to write is empty; name one, or leave it out for all.")
    for write in graph.of("Write"):
        graph = before_write(graph, write, "Bands", "Subset", {"sourceBands": names, "copyMetadata": "true"})
    return graph


def before_write(graph: Graph, write: Node, name: str, operator: str, parameters: Mapping[str, str]) -> Graph:
    """Put a new node between a Write and its source."""
    node = Node(graph.free_id(name), operator, write.sources, parameters)
    return graph.with_nodes(node, replace(write, sources={"sourceProduct": node.id}))


def targets(graph: Graph) -> list[Target]:
    """The files that a complete graph writes."""
    return [Target(Path(node.text("file")), node.text("formatName")) for node in graph.of("Write")]


def with_declared_name(node: Node) -> Node:
    operator = find_operator(node.operator)
    return replace(node, operator=operator.name) if operator else node


def _implied(graph: Graph) -> dict[str, str]:
    """Graph Builder saves the Write's file as it is, and leaves ${output} in the names of side files."""
    fixed = [
        file for node in graph.of("Write") if not any(variables_of(node)) and (file := node.text("file"))
    ]
    return {"output": fixed[0]} if len(fixed) == 1 else {}


def _sole(graph: Graph, operator: str) -> list[Node]:
    nodes = graph.of(operator)
    if len(nodes) > 1:
        raise InputError(
            f"The graph has several {operator} nodes ({listing(node.id for node in nodes)}); set each file "
            f"through its variable, or as -P{nodes[0].id}.file=PATH."
        )
    return nodes


def node_taking(graph: Graph, name: str, variables: Sequence[str] = ()) -> Node:
    """The node that `-Pname` or `-PNodeId.name` is for."""
    node_id, _, parameter = name.rpartition(".")
    nodes = [node for node in graph.nodes if node_id in ("", node.id)]
    if len(nodes) > 1:
        nodes = [node for node in nodes if parameter in _parameter_names(node)]
        nodes = [node for node in nodes if node.operator not in ("Read", "Write")] or nodes
        # A name keeps its meaning when another operator of the graph gains a parameter of that name.
        nodes = [node for node in nodes if not _was_added(node, parameter)] or nodes
    if parameter == UNIT.name:  # it describes the source, and the first node passes it on in the band
        nodes = [node for node in graph.ordered() if node in nodes][:1]
    if len(nodes) == 1:
        return nodes[0]
    if nodes:
        raise InputError(f"Several nodes take {name}; use {listing(f'{node.id}.{name}' for node in nodes)}.")
    inner = [node for node in graph.nodes if node.operator not in ("Read", "Write")]
    known = "; ".join(f"{node.id} takes {listing(_parameter_names(node))}" for node in inner)
    raise InputError(
        f"The graph has no variable or parameter {name!r}. Its variables are {listing(variables)}; {known}."
    )


def _was_added(node: Node, name: str) -> bool:
    operator = find_operator(node.operator)
    return operator is not None and any(each.added for each in operator.parameters() if each.name == name)


def _parameter_names(node: Node) -> list[str]:
    operator = find_operator(node.operator)
    return [parameter.name for parameter in operator.parameters()] if operator else list(node.parameters)


def _with_reads(graph: Graph, source: str | None, named: Mapping[str, str]) -> Graph:
    """Turn each source that comes from the command line into a Read node."""
    given = {**({"source": source} if source else {}), **named}
    if len(graph.nodes) == 1 and not graph.nodes[0].sources and graph.nodes[0].operator != "Read":
        graph = _with_source_variables(graph, given)
    used: dict[str, str] = {}
    for node in graph.nodes:
        sources = dict(node.sources)
        for key, reference in node.sources.items():
            if (name := variable_in(reference)) is None:
                continue
            if name not in given and name in ("source", "sourceProduct", "sourceProduct1", "sourceProducts"):
                name = "source"
            if name not in given:
                raise InputError(f"Node {node.id} needs the source {reference}; give -S{name}=PATH.")
            if name not in used:
                used[name] = graph.free_id("Read")
                graph = graph.with_nodes(Node(used[name], "Read", parameters={"file": given[name]}))
            sources[key] = used[name]
        graph = graph.with_nodes(replace(node, sources=sources))
    if unused := [name for name in given if name not in used]:
        raise InputError(f"The graph has no place for the source {unused[0]}={given[unused[0]]}.")
    return graph


def _with_source_variables(graph: Graph, given: Mapping[str, str]) -> Graph:
    node = graph.nodes[0]
    if not given:
        raise InputError(f"{node.operator} needs a product; give a SOURCE.")
    operator = find_operator(node.operator)
    has_fixed_names = operator is not None and not operator.repeats_source
    order = ["source", "sourceProduct", *(operator.source_names if operator and has_fixed_names else given)]
    if unknown := [name for name in given if name not in order]:
        raise InputError(f"{node.operator} has no source {unknown[0]!r}; it has {listing(order[2:])}.")
    names = sorted(given, key=order.index)
    sources = {f"sourceProduct.{i}" if i else "sourceProduct": f"${{{name}}}" for i, name in enumerate(names)}
    return graph.with_nodes(replace(node, sources=sources))


def _with_write(graph: Graph, target: str | None) -> Graph:
    if writes := graph.of("Write"):
        return graph.with_nodes(writes[0].with_parameters({"file": target})) if target else graph
    last = {"sourceProduct": graph.ends[-1].id}
    return graph.with_nodes(Node(graph.free_id("Write"), "Write", last, {"file": target or "target"}))


def with_target_format(node: Node, forced: str, usual: str = DIMAP) -> Node:
    with node.blamed():
        if not node.text("file"):
            raise InputError("Parameter file is empty; give -t TARGET.")
        target = Target.choose(node.text("file"), node.text("formatName"), forced, usual)
    return node.with_parameters({"file": str(target.path), "formatName": target.format})

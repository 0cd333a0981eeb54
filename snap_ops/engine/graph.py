"""Processing graphs, and reading and writing them as SNAP's graph XML."""

import graphlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from xml.etree import ElementTree

from snap_ops.errors import InputError, listing
from snap_ops.formats import limits
from snap_ops.formats.files.text import add, read_xml, to_xml
from snap_ops.product.model import Product

Xml = ElementTree.Element


@dataclass(frozen=True)
class Node:
    """One use of an operator in a graph.

    `sources` maps the name of each source to the id of the node that it reads. A parameter's value is text, or an
    XML element if it has child elements.
    """

    id: str
    operator: str
    sources: Mapping[str, str] = field(default_factory=dict)
    parameters: Mapping[str, str | Xml] = field(default_factory=dict)

    @property
    def source(self) -> str:
        """The id of the node that this one reads, for an operator with one source."""
        if not self.sources:
            raise InputError(f"Node {self.id} has no source; give it one in the graph.")
        return next(iter(self.sources.values()))

    def with_parameters(self, values: Mapping[str, str]) -> "Node":
        return replace(self, parameters={**self.parameters, **values})

    def text(self, parameter: str) -> str:
        """A parameter's text. It is empty if the parameter is not set, or is an XML element."""
        value = self.parameters.get(parameter, "")
        return value if isinstance(value, str) else ""

    @contextmanager
    def blamed(self) -> Iterator[None]:
        """Put this node's id before the message of any `InputError` that does not name a node yet."""
        try:
            yield
        except InputError as error:
            if str(error).startswith("Node "):
                raise
            raise InputError(f"Node {self.id}: {error}") from error


@dataclass(frozen=True)
class Graph:
    """A processing graph. It is immutable, so its methods return changed copies.

    `defaults` holds the values that the graph's header gives its variables. `held` holds the source products that
    are in memory, each under the placeholder that its Read node has as its file.
    """

    nodes: tuple[Node, ...]
    defaults: Mapping[str, str] = field(default_factory=dict)
    description: str = ""
    held: Mapping[str, Product] = field(default_factory=dict)

    def node(self, node_id: str) -> Node:
        return next(node for node in self.nodes if node.id == node_id)

    def of(self, operator: str) -> list[Node]:
        """The nodes that use an operator."""
        return [node for node in self.nodes if node.operator == operator]

    @property
    def ends(self) -> list[Node]:
        """The nodes that no other node reads."""
        read = {source for node in self.nodes for source in node.sources.values()}
        return [node for node in self.nodes if node.id not in read]

    def with_nodes(self, *nodes: Node) -> "Graph":
        """A copy in which each of these nodes replaces the node with its id, or else is added at the end."""
        by_id = {node.id: node for node in (*self.nodes, *nodes)}
        return replace(self, nodes=tuple(by_id.values()))

    def without(self, *nodes: Node) -> "Graph":
        """A copy without the nodes that have these nodes' ids."""
        removed = {node.id for node in nodes}
        return replace(self, nodes=tuple(node for node in self.nodes if node.id not in removed))

    def free_id(self, wanted: str) -> str:
        """An id that no node has yet, numbered as in Graph Builder: Read, Read(2), Read(3) and so on."""
        taken = {node.id for node in self.nodes}
        candidate = wanted
        number = 1
        while candidate in taken:
            number += 1
            candidate = f"{wanted}({number})"
        return candidate

    def ordered(self) -> list[Node]:
        """The nodes in topological order, each after its sources. A cycle or a missing source is refused."""
        by_id = {node.id: node for node in self.nodes}
        for node in self.nodes:
            if missing := [source for source in node.sources.values() if source not in by_id]:
                raise InputError(f"Node {node.id} reads from {missing[0]!r}; the nodes are {listing(by_id)}.")
        sorter = graphlib.TopologicalSorter({node.id: list(node.sources.values()) for node in self.nodes})
        try:
            return [by_id[name] for name in sorter.static_order()]
        except graphlib.CycleError as error:
            raise InputError(f"The graph has a cycle: {' -> '.join(error.args[1])}.") from None

    def to_xml(self) -> str:
        root = Xml("graph", id="Graph")
        add(root, "version", "1.0")
        for node in self.nodes:
            xml = add(root, "node", id=node.id)
            add(xml, "operator", node.operator)
            sources = add(xml, "sources")
            parameters = add(xml, "parameters")
            for name, source in node.sources.items():
                add(sources, name, refid=source)
            for name, value in node.parameters.items():
                if isinstance(value, str):
                    add(parameters, name, value)
                else:
                    parameters.append(value)
        return to_xml(root)


def read_graph(path: Path) -> Graph:
    """Read a graph file. Its variables are not filled in."""
    root = read_xml(path)
    if root.tag != "graph":
        raise InputError(f"{path} is not a SNAP graph: its root is <{root.tag}>, not <graph>.")
    elements = root.findall("node")
    if not 1 <= len(elements) <= limits.GRAPH_NODES:
        raise InputError(f"{path} has {len(elements)} nodes; a graph has 1 to {limits.GRAPH_NODES}.")
    nodes = [_read_node(element, path) for element in elements]
    _refuse_repeats([node.id for node in nodes], f"{path} has two nodes with the id")
    defaults = {
        parameter.get("name", ""): parameter.attrib["defaultValue"]
        for parameter in root.iterfind("header/parameter[@defaultValue]")
    }
    description = " ".join(root.findtext("applicationData/Description", "").split())
    return Graph(tuple(nodes), defaults, description)


def _read_node(xml: Xml, path: Path) -> Node:
    node_id = xml.get("id", "").strip()
    operator = xml.findtext("operator", "").strip()
    if not node_id:
        raise InputError(f"{path} has a node with no id.")
    if not operator:
        raise InputError(f"{path} has a node with no operator: {node_id}.")
    if unknown := [child.tag for child in xml if child.tag not in ("operator", "sources", "parameters")]:
        raise InputError(
            f"Node {node_id} has <{unknown[0]}>; a node holds <operator>, <sources> and <parameters>."
        )
    return Node(node_id, operator, _read_sources(xml), _read_parameters(xml, node_id))


def _read_sources(node: Xml) -> dict[str, str]:
    """A source is a `refid` or text, and may list several nodes with commas. Repeated names get a number."""
    sources: dict[str, str] = {}
    for source in node.iterfind("sources/*"):
        references = source.get("refid") or source.text or ""
        for reference in references.split(","):
            if reference.strip():
                key = f"{source.tag}.{len(sources)}" if source.tag in sources else source.tag
                sources[key] = reference.strip()
    return sources


def _read_parameters(node: Xml, node_id: str) -> dict[str, str | Xml]:
    elements = node.findall("parameters/*")
    _refuse_repeats([element.tag for element in elements], f"Node {node_id} has two values for the parameter")
    parameters: dict[str, str | Xml] = {}
    for element in elements:
        has_children = len(element) > 0
        parameters[element.tag] = element if has_children else (element.text or "").strip()
    return parameters


def _refuse_repeats(names: list[str], message: str) -> None:
    seen = set()
    for name in names:
        if name in seen:
            raise InputError(f"{message} {name!r}.")
        seen.add(name)

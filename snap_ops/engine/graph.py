"""SNAP's graph XML."""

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
    """`sources` maps a source's name to a node's id. A parameter is text, or XML where it is nested."""

    id: str
    operator: str
    sources: Mapping[str, str] = field(default_factory=dict)
    parameters: Mapping[str, str | Xml] = field(default_factory=dict)

    def with_parameters(self, values: Mapping[str, str]) -> "Node":
        return replace(self, parameters={**self.parameters, **values})

    def text(self, parameter: str) -> str:
        value = self.parameters.get(parameter, "")
        return value if isinstance(value, str) else ""

    @contextmanager
    def blamed(self) -> Iterator[None]:
        """Name this node in any input error."""
        try:
            yield
        except InputError as error:
            if str(error).startswith("Node "):
                raise
            raise InputError(f"Node {self.id}: {error}") from error


@dataclass(frozen=True)
class Graph:
    """`defaults` holds the values that the graph's header gives its variables.

    `held` has the products that are in memory, by the name that a Read gives as its file.
    """

    nodes: tuple[Node, ...]
    defaults: Mapping[str, str] = field(default_factory=dict)
    description: str = ""
    held: Mapping[str, Product] = field(default_factory=dict)

    def of(self, operator: str) -> list[Node]:
        return [node for node in self.nodes if node.operator == operator]

    @property
    def ends(self) -> list[Node]:
        """The nodes that no other reads."""
        read = {source for node in self.nodes for source in node.sources.values()}
        return [node for node in self.nodes if node.id not in read]

    def with_nodes(self, *nodes: Node) -> "Graph":
        """A copy in which each node replaces the one of its id, or is added."""
        return replace(self, nodes=tuple({node.id: node for node in (*self.nodes, *nodes)}.values()))

    def free_id(self, wanted: str) -> str:
        taken = {node.id for node in self.nodes}
        return next(
            n for i in range(len(taken) + 1) if (n := f"{wanted}({i + 1})" if i else wanted) not in taken
        )

    def ordered(self) -> list[Node]:
        """The nodes, each after its sources."""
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
            sources, parameters = add(xml, "sources"), add(xml, "parameters")
            for name, source in node.sources.items():
                add(sources, name, refid=source)
            for name, value in node.parameters.items():
                if isinstance(value, str):
                    add(parameters, name, value)
                else:
                    parameters.append(value)
        return to_xml(root)


def read_graph(path: Path) -> Graph:
    """The graph as written, with its variables still in it."""
    root = read_xml(path)
    if root.tag != "graph":
        raise InputError(f"{path} is not a SNAP graph: its root is <{root.tag}>, not <graph>.")
    elements = root.findall("node")
    if not 1 <= len(elements) <= limits.GRAPH_NODES:
        raise InputError(f"{path} has {len(elements)} nodes; a graph has 1 to {limits.GRAPH_NODES}.")
    nodes = [_node(element, path) for element in elements]
    _refuse_repeats([node.id for node in nodes], f"{path} has two nodes with the id")
    defaults = {
        parameter.get("name", ""): parameter.attrib["defaultValue"]
        for parameter in root.iterfind("header/parameter[@defaultValue]")
    }
    return Graph(tuple(nodes), defaults, " ".join(root.findtext("applicationData/Description", "").split()))


def _node(xml: Xml, path: Path) -> Node:
    name, operator = xml.get("id", "").strip(), xml.findtext("operator", "").strip()
    if not name or not operator:
        raise InputError(f"{path} has a node with no {'operator: ' + name if name else 'id'}.")
    if unknown := [child.tag for child in xml if child.tag not in ("operator", "sources", "parameters")]:
        raise InputError(
            f"Node {name} has <{unknown[0]}>; a node holds <operator>, <sources> and <parameters>."
        )
    sources: dict[str, str] = {}
    for source in xml.iterfind("sources/*"):
        for reference in filter(None, (source.get("refid") or source.text or "").split(",")):
            if reference.strip():
                key = f"{source.tag}.{len(sources)}" if source.tag in sources else source.tag
                sources[key] = reference.strip()
    given = xml.findall("parameters/*")
    _refuse_repeats([p.tag for p in given], f"Node {name} has two values for the parameter")
    return Node(name, operator, sources, {p.tag: p if len(p) else (p.text or "").strip() for p in given})


def _refuse_repeats(names: list[str], message: str) -> None:
    seen = set()
    for name in names:
        if name in seen:
            raise InputError(f"{message} {name!r}.")
        seen.add(name)

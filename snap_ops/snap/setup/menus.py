"""The entries of the menu Radar > Marine and Sea Ice in SNAP Desktop.

SNAP Desktop is built on NetBeans, where a module declares its menus in an XML file called a layer.
"""

import re
from collections.abc import Iterator, Mapping, Sequence
from xml.etree import ElementTree

from snap_ops.engine.catalogue import shipped_graphs
from snap_ops.engine.graph import Graph, Node
from snap_ops.formats.files.text import add, to_xml
from snap_ops.operators.contract import Operator
from snap_ops.snap.setup.descriptors import has_several_sources
from snap_ops.snap.setup.places import NAME

Xml = ElementTree.Element

MAIN_GRAPHS = {
    "ice_chart": "Ice Chart from a Scene",
    "thin_ice": "Ice Classes from a Scene",
    "denoise": "Calibrate and Remove Noise",
    "oil_slicks": "Oil Slicks from a Scene",
    "doppler_coastline": "Coastline from an SLC",
}
"""The shipped graphs that have a menu entry, with the entries' titles."""
# The leading spaces are needed, because Graph Builder drops a value that starts with a variable.
_CHART_FILES = {"vectorFile": " ${output}.geojson", "pictureFile": " ${output}.png"}
_PRESETS = {"Ice-Chart": _CHART_FILES, "Chart-Mosaic": _CHART_FILES}
"""The parameters that are already filled in when an operator's menu entry opens."""
HELP_SET = "snapops/help/help.hs"
_MENU = "Radar/Marine and Sea Ice"
_OPERATOR_DIALOG = "org.esa.snap.core.gpf.ui.DefaultOperatorAction.create"
_GRAPH_DIALOG = "org.esa.snap.graphbuilder.rcp.actions.GraphAction.create"
_HELP_REFERENCE = f"""\
<?xml version="1.0" encoding="UTF-8"?>
<!DOCTYPE helpsetref PUBLIC "-//NetBeans//DTD JavaHelp Help Set Reference 1.0//EN"
                            "http://www.netbeans.org/dtds/helpsetref-1_0.dtd">
<helpsetref url="nbdocs:/{HELP_SET}" merge="true"/>
"""


def help_id(name: str) -> str:
    """The id of an operator's or a graph's help page. It also names files, where SNAP's Help allows no dot."""
    return f"{NAME}-{re.sub('[^A-Za-z0-9_-]', '_', name)}"


def layer_files(operators: Sequence[type[Operator]]) -> dict[str, bytes]:
    """The layer, and then its reference to the help set, by their names in the jar."""
    root = Xml("filesystem")
    entries = [(_MENU, name, _graph_action(name, title)) for name, title in MAIN_GRAPHS.items()]
    entries += [(operator.category, operator.name, _operator_action(operator)) for operator in operators]
    for number, (category, name, attributes) in enumerate(entries, 1):
        _add_action(root, name, attributes)
        _add_menu_entry(root, category, name, position=10 * number)
    menu = _folder(root, f"Menu/{_MENU}")
    add(menu, "attr", name="position", intvalue=955)
    line = add(menu, "file", name="separator.instance")
    add(line, "attr", name="instanceClass", stringvalue="javax.swing.JSeparator")
    add(line, "attr", name="position", intvalue=10 * len(MAIN_GRAPHS) + 5)
    reference = add(_folder(root, "Services/JavaHelp"), "file", name=f"{NAME}.xml", url="help-reference.xml")
    add(reference, "attr", name="position", intvalue=9555)
    return {
        "snapops/layer.xml": to_xml(root).encode(),
        "snapops/help-reference.xml": _HELP_REFERENCE.encode(),
    }


def _add_action(root: Xml, name: str, attributes: Mapping[str, str]) -> None:
    """Declare the action that opens the dialog of a graph or an operator."""
    action = add(_folder(root, "Actions/Operators"), "file", name=f"{help_id(name)}.instance")
    dialog = _GRAPH_DIALOG if "graphFile" in attributes else _OPERATOR_DIALOG
    add(action, "attr", name="instanceCreate", methodvalue="org.openide.awt.Actions.alwaysEnabled")
    add(action, "attr", name="delegate", methodvalue=dialog)
    for key, value in {**attributes, "helpId": help_id(name)}.items():
        add(action, "attr", name=key, stringvalue=value)


def _add_menu_entry(root: Xml, category: str, name: str, position: int) -> None:
    """Link to an action from the menu `category`. NetBeans calls such a link a shadow."""
    entry = add(_folder(root, f"Menu/{category}"), "file", name=f"{help_id(name)}.shadow")
    add(entry, "attr", name="originalFile", stringvalue=f"Actions/Operators/{help_id(name)}.instance")
    add(entry, "attr", name="position", intvalue=position)


def _folder(parent: Xml, path: str) -> Xml:
    """The layer's folder at a path. Missing folders are created."""
    for name in path.split("/"):
        found = next((child for child in parent.iterfind("folder") if child.get("name") == name), None)
        parent = add(parent, "folder", name=name) if found is None else found
    return parent


def _graph_action(name: str, title: str) -> Mapping[str, str]:
    return {"displayName": title, "dialogTitle": title, "graphFile": f"{NAME}/{help_id(name)}.xml"}


def _operator_action(operator: type[Operator]) -> Mapping[str, str]:
    """The attributes of an operator's action.

    SNAP's dialog for a single operator offers only named sources, so an operator with several opens as a graph.
    """
    title = operator.name.replace("-", " ")
    if has_several_sources(operator):
        return _graph_action(operator.name, title)
    suffix = f"_{operator.name_suffix()}"
    return {
        "displayName": title,
        "dialogTitle": title,
        "operatorName": operator.name,
        "targetProductNameSuffix": suffix,
    }


def menu_graphs(operators: Sequence[type[Operator]]) -> Iterator[tuple[str, bytes]]:
    """The name and content of each graph that a menu entry opens."""
    for name in MAIN_GRAPHS:
        yield f"{help_id(name)}.xml", shipped_graphs()[name].read_bytes()
    for operator in filter(has_several_sources, operators):
        yield f"{help_id(operator.name)}.xml", _graph_around(operator).to_xml().encode()


def _graph_around(operator: type[Operator]) -> Graph:
    """A graph of the operator, a Write, and a Read for each required source or one reader for a list of them."""
    if operator.repeats_source:
        readers = [Node("ProductSet-Reader", "ProductSet-Reader")]
    else:
        required = operator.source_names[: len(operator.source_names) - operator.optional_sources]
        readers = [Node("Read" if len(required) == 1 else f"Read {name}", "Read") for name in required]
    sources = {f"sourceProduct.{i}" if i else "sourceProduct": reader.id for i, reader in enumerate(readers)}
    write = Node("Write", "Write", {"sourceProduct": operator.name})
    node = Node(operator.name, operator.name, sources, _PRESETS.get(operator.name, {}))
    return Graph((*readers, node, write))

"""The manual's pages on the operators and the main graphs, for SNAP's own Help window, which works offline."""

import inspect
import re
from collections.abc import Sequence
from html import escape
from xml.etree import ElementTree

from snap_ops import __version__
from snap_ops.engine.catalogue import shipped_graphs
from snap_ops.engine.graph import read_graph
from snap_ops.formats.files.text import add, to_xml
from snap_ops.operators.contract import Operator
from snap_ops.operators.parameters import allowed_with_unit, as_text
from snap_ops.snap.setup.descriptors import label, panel_order
from snap_ops.snap.setup.menus import HELP_SET, MAIN_GRAPHS, help_id

_FOLDER = HELP_SET.rpartition("/")[0]
_HELP_SET = """\
<?xml version="1.0" encoding="UTF-8"?>
<helpset version="2.0">
  <title>Marine and Sea Ice</title>
  <maps><mapref location="map.jhm"/></maps>
  <view mergetype="javax.help.AppendMerge">
    <name>TOC</name>
    <label>Contents</label>
    <type>javax.help.TOCView</type>
    <data>toc.xml</data>
  </view>
</helpset>
"""


def help_files(operators: Sequence[type[Operator]]) -> dict[str, bytes]:
    """The files of a JavaHelp help set, by their names in the jar."""
    pages = {name: (title, _graph_page(name, operators)) for name, title in MAIN_GRAPHS.items()}
    pages |= {operator.name: (operator.name, _operator_page(operator)) for operator in operators}
    targets = ElementTree.Element("map", version="2.0")
    contents = ElementTree.Element("toc", version="2.0")
    chapter = add(contents, "tocitem", None, text="Marine and Sea Ice")
    files = {HELP_SET: _HELP_SET}
    for name, (title, body) in pages.items():
        add(targets, "mapID", target=help_id(name), url=f"{help_id(name)}.html")
        add(chapter, "tocitem", None, text=title, target=help_id(name))
        files[f"{_FOLDER}/{help_id(name)}.html"] = (
            f"<html><head><title>{escape(title)}</title></head><body style='font-family: sans-serif'>"
            f"<h2>{escape(title)}</h2>{body}<p><i>snap-ops {__version__}</i></p></body></html>"
        )
    files |= {f"{_FOLDER}/map.jhm": to_xml(targets), f"{_FOLDER}/toc.xml": to_xml(contents)}
    return {name: text.encode("ascii", "xmlcharrefreplace") for name, text in files.items()}


def _graph_page(name: str, operators: Sequence[type[Operator]]) -> str:
    graph = read_graph(shipped_graphs()[name])
    ours = {operator.name: operator for operator in operators}
    steps = []
    for node in graph.ordered():
        if operator := ours.get(node.operator):
            link = f"<a href='{help_id(node.operator)}.html'>{escape(node.operator)}</a>"
            steps.append(f"<li>{link}: {_html(operator.description())}")
        else:
            steps.append(f"<li>{escape(node.operator)} is SNAP's own.")
    return (
        f"<p>{_html(graph.description)} This is the graph <code>{name}</code>.</p><ol>{''.join(steps)}</ol>"
    )


def _operator_page(operator: type[Operator]) -> str:
    paragraphs = inspect.cleandoc(operator.__doc__ or "").split("\n\n")
    entries = []
    for parameter in panel_order(operator):
        default = f" Default: {text}." if (text := as_text(parameter.default)) else ""
        name = f"<b>{escape(label(operator, parameter))}</b> (<code>{escape(parameter.name)}</code>)"
        meaning = f"{parameter.description} Takes {allowed_with_unit(parameter)}.{default}"
        entries.append(f"<dt>{name}<dd>{_html(meaning)}")
    return (
        "".join(f"<p>{_html(text)}</p>" for text in paragraphs)
        + f"<h3>Parameters</h3><dl>{''.join(entries)}</dl>"
    )


def _html(text: str) -> str:
    """Escape text for HTML, and show what stands between `backticks` as code."""
    return re.sub("`([^`]*)`", r"<code>\1</code>", escape(text))

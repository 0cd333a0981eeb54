"""SNAP's XML descriptor of an operator, from which SNAP builds the panel in Graph Builder and `gpt -h`."""

import re
from collections.abc import Mapping
from typing import Any
from xml.etree import ElementTree

from snap_ops import __version__
from snap_ops.algorithms.core import Parameter
from snap_ops.algorithms.core.parameter import Kind
from snap_ops.operators.contract import Operator
from snap_ops.operators.parameters import as_text

PACKAGE = "snapops"
BAND_LIST = "sourceBands"
_PY_OPERATOR = "eu.esa.snap.snappy.gpf.PyOperator"
_LABELS = {"unit": "Pixels are (empty: as the band says)", "region": "Region: x,y,width,height"}

# Boxed types, because Graph Builder turns a primitive that a graph omits into 0. Null means the default.
JAVA_TYPES: Mapping[Kind, str] = {
    "integer": "java.lang.Integer",
    "real": "java.lang.Double",
    "boolean": "java.lang.Boolean",
    "text": "java.lang.String",
    "names": "java.lang.String[]",
    "band": "java.lang.String",
    "bands": "java.lang.String[]",
    "file": "java.io.File",
    "input file": "java.io.File",
    "region": "java.lang.String",
}


def class_name(operator: type[Operator]) -> str:
    """The full name of the operator's Java class."""
    return f"{PACKAGE}.{re.sub('[^A-Za-z0-9]', '', operator.name)}"


def source_fields(operator: type[Operator]) -> list[tuple[str, str]]:
    """The name and alias of each source. Graphs call the first sourceProduct; `gpt -S` uses the alias."""
    return [(alias if index else "sourceProduct", alias) for index, alias in enumerate(operator.source_names)]


def has_band_list(operator: type[Operator]) -> bool:
    """Whether the operator's panel offers a list of the source's bands.

    Graph Builder fills such a list only for the name `sourceBands`. With several sources it would rename the bands.
    """
    names = [parameter.name for parameter in operator.parameters()]
    return len(operator.source_names) == 1 and BAND_LIST in names


def has_several_sources(operator: type[Operator]) -> bool:
    return len(operator.source_names) > 1 or operator.repeats_source


def label(operator: type[Operator], parameter: Parameter[Any]) -> str:
    """The text beside a parameter in SNAP's panel."""
    return operator.labels.get(parameter.name) or _LABELS.get(parameter.name, parameter.label)


def panel_order(operator: type[Operator]) -> list[Parameter[Any]]:
    """The parameters in the order of the panel: those that most users need, then the others as declared."""
    first = operator.shown_first
    return sorted(operator.parameters(), key=lambda p: first.index(p.name) if p.name in first else len(first))


def descriptor(operator: type[Operator]) -> bytes:
    """The content of the operator's -info.xml."""
    root = _element(
        "operator",
        name=class_name(operator),
        alias=operator.name,
        operatorClass=class_name(operator),
        version=__version__,
        authors="snap-ops",
        description=operator.description(),
    )
    if has_several_sources(operator):
        # GPF.createProduct passes a list of products only to an operator that declares one. pyroSAR can connect
        # a node only if `gpt -h` lists one source, not called sourceProducts. The sources' own names still work.
        root.append(
            _element("sourceProducts", name="sourceProducts", alias="source", description=_sources(operator))
        )
    else:
        source = _element(
            "sourceProduct", name="sourceProduct", alias=operator.source_names[0], optional="false"
        )
        ElementTree.SubElement(root, "namedSourceProducts").append(source)
    ElementTree.SubElement(root, "parameters").extend(_parameter(operator, p) for p in panel_order(operator))
    return _document(root)


def reminder_descriptor(name: str, text: str) -> bytes:
    """The descriptor of a dummy operator, which shows `text` in the list of `gpt -h`.

    It uses only SNAP's own class, so it loads without our jar. Running it fails with the same text.
    """
    root = _element("operator", name=name, alias=name, operatorClass=_PY_OPERATOR, description=text)
    required = _element("parameter", name="reminder", label=text, dataType="String", notNull="true")
    ElementTree.SubElement(root, "parameters").append(required)
    return _document(root)


def _sources(operator: type[Operator]) -> str:
    """The description of the sources of an operator that has several."""
    if operator.repeats_source:
        return "Any number of sources."
    required = len(operator.source_names) - operator.optional_sources
    names = [
        f"-S{name}" if index < required else f"-S{name} (optional)"
        for index, name in enumerate(operator.source_names)
    ]
    return f"In this order, or by name: {', '.join(names)}."


def _document(root: ElementTree.Element) -> bytes:
    ElementTree.indent(root)
    return ElementTree.tostring(root, encoding="unicode").encode() + b"\n"


def _parameter(operator: type[Operator], parameter: Parameter[Any]) -> ElementTree.Element:
    # If the default is to choose nothing, the drop-down list needs an empty entry to return to it.
    unset = ("",) if parameter.choices and parameter.default is None else ()
    kind = JAVA_TYPES[parameter.kind].removeprefix("java.lang.")
    is_number = parameter.kind in ("integer", "real")
    is_list = parameter.name == BAND_LIST and has_band_list(operator)
    return _element(
        "parameter",
        name=parameter.name,
        alias=parameter.name if is_list else "",
        rasterDataNodeClass="org.esa.snap.core.datamodel.Band" if is_list else "",
        label=label(operator, parameter),
        description=parameter.description,
        # jpy turns a script's 5 into a Byte, which an Integer or Double parameter would refuse.
        dataType="java.lang.Number" if is_number else kind,
        converterClass=f"com.bc.ceres.binding.converters.{kind}Converter" if is_number else "",
        defaultValue=as_text(parameter.default),
        unit=parameter.unit,
        valueSet=",".join((*unset, *parameter.choices)),
        interval=_interval(parameter),
    )


def _interval(parameter: Parameter[Any]) -> str:
    """A parameter's range in SNAP's notation, such as [0,*)."""
    if parameter.minimum is None and parameter.maximum is None:
        return ""
    low = "(*" if parameter.minimum is None else f"[{parameter.minimum}"
    high = "*)" if parameter.maximum is None else f"{parameter.maximum}]"
    return f"{low},{high}"


def _element(tag: str, /, **children: str) -> ElementTree.Element:
    element = ElementTree.Element(tag)
    for name, text in children.items():
        if text:
            ElementTree.SubElement(element, name).text = text
    return element

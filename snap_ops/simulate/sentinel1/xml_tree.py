"""Writing nested dictionaries as XML, in the conventions of ESA's annotation."""

from datetime import datetime
from pathlib import Path
from typing import Any, TypeAlias
from xml.etree import ElementTree

import numpy as np

Tree: TypeAlias = dict[str, Any]
"""Children by tag. A list repeats its tag, `@name` is an attribute and `#` is the element's own text.
Arrays, and elements whose tag ends in `List`, get their `count`."""


def write_xml(path: Path, tag: str, tree: Tree) -> None:
    """Write a document whose root is `tag`."""
    root = _element(tag, tree)
    ElementTree.indent(root)
    path.parent.mkdir(parents=True, exist_ok=True)
    ElementTree.ElementTree(root).write(path, encoding="UTF-8", xml_declaration=True)


def _element(tag: str, content: Any) -> ElementTree.Element:
    element = ElementTree.Element(tag)
    if isinstance(content, np.ndarray):
        element.set("count", str(len(content)))
        number_format = "{:d}" if content.dtype.kind == "i" else "{:.8e}"
        element.text = " ".join(map(number_format.format, content.tolist()))
        return element
    children = content if isinstance(content, dict) else {"#": content}
    for key, value in children.items():
        if key == "#":
            element.text = _text(value)
        elif key.startswith("@"):
            element.set(key[1:], _text(value))
        else:
            items = value if isinstance(value, list) else [value]
            element.extend([_element(key, item) for item in items])
    if tag.endswith("List"):
        element.set("count", str(len(element)))
    return element


def _text(value: object) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, datetime):
        return value.isoformat(timespec="microseconds")
    return f"{value:.15e}" if isinstance(value, float) else str(value)

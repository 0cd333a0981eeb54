"""Graph variables, `${name}` or `$name`, and gpt's parameter files."""

import copy
import logging
import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path

from snap_ops.engine.graph import Graph, Node, Xml
from snap_ops.errors import InputError
from snap_ops.formats.files.text import decode, parse_xml, read_bytes

log = logging.getLogger(__name__)

# A bare $ after a letter is part of a name, as in a share's path (c$); `$1.band` is SNAP's band maths.
_VARIABLE = re.compile(r"\$\{\s*([^{}\s]+)\s*\}|(?<![A-Za-z0-9])\$([A-Za-z_]\w*)")


def variable_in(text: str) -> str | None:
    """The variable's name, if the text is one variable and nothing else."""
    match = _VARIABLE.fullmatch(text)
    return (match[1] or match[2]) if match else None


def variables_of(node: Node) -> Iterator[str]:
    """The names of the variables in a node's parameters."""
    for value in node.parameters.values():
        text = value if isinstance(value, str) else " ".join(value.itertext())
        yield from (braced or bare for braced, bare in _VARIABLE.findall(text))


def substituted(graph: Graph, values: Mapping[str, str]) -> Graph:
    """Fill in the variables. Unlike in gpt, this is done after parsing the XML, so a value may contain & or <."""
    values = {**graph.defaults, **values}
    return graph.with_nodes(*(_substituted(node, values) for node in graph.nodes))


def _substituted(node: Node, values: Mapping[str, str]) -> Node:
    if unset := [name for name in variables_of(node) if name not in values]:
        name = unset[0]
        fix = {"input": "give a SOURCE", "output": "give -t TARGET"}.get(name, f"give -P{name}=VALUE")
        raise InputError(f"Node {node.id} needs the variable ${{{name}}}; {fix}.")

    def fill(text: str) -> str:
        return _VARIABLE.sub(lambda match: values[match[1] or match[2]], text)

    def fill_tree(tree: Xml) -> Xml:
        tree = copy.deepcopy(tree)
        for element in tree.iter():
            element.text = element.text and fill(element.text)
        return tree

    filled: dict[str, str | Xml] = {}
    for name, value in node.parameters.items():
        filled[name] = fill(value) if isinstance(value, str) else fill_tree(value)
    return replace(node, parameters=filled)


def read_parameter_file(path: Path) -> dict[str, str]:
    """Read a file for `gpt -p`: lines of name=value, as in a Java properties file, or a <parameters> element."""
    data = read_bytes(path)
    text = decode(data, path)
    if text.lstrip().startswith("<"):
        return {element.tag: (element.text or "").strip() for element in parse_xml(data, path)}
    values = {}
    for number, line in enumerate(_logical_lines(text), 1):
        if not line or line[0] in "#!":
            continue
        match = re.fullmatch(r"([\w.()-]+)\s*[=:\s]\s*(.*)", line)
        if not match:
            raise InputError(f"Line {number} of {path} is {line[:60]!r}; it must be name=value.")
        unquoted = re.sub(r'^"([^"]*)"$', r"\1", match[2])
        values[match[1]] = _unescaped(unquoted)
    if not values:
        log.warning("%s sets no parameter.", path)
    return values


def _logical_lines(text: str) -> list[str]:
    """Join each line that ends in a backslash to the next. An empty line stands in, to keep the line numbers."""
    lines: list[str] = []
    pending = ""
    for line in text.rstrip("\x1a").splitlines():  # old Windows editors end a file with Ctrl-Z
        line = pending + line.strip()
        final_backslashes = len(line) - len(line.rstrip("\\"))
        continues = final_backslashes % 2 == 1 and line[0] not in "#!"
        pending = line[:-1] if continues else ""
        lines.append("" if continues else line)
    return [*lines, pending]


def _unescaped(value: str) -> str:
    """Undo Java's escapes, unless the backslashes are plainly those of a Windows path."""
    escape = r"\\(u[0-9a-fA-F]{4}|[\\:=#! ])"
    if "\\" in re.sub(escape, "", value):
        return value

    def character(match: re.Match[str]) -> str:
        code = match[1]
        return chr(int(code[1:], 16)) if code.startswith("u") else code

    return re.sub(escape, character, value)

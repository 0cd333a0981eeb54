"""The command line of the `gpt` process that we run in.

SNAP tells an operator neither the graph, nor the target file, nor the -P flags that the graph does not use.
The adapter needs them to set parameters and to protect the sources, so this module parses the command again.
"""

import ctypes
import re
import sys
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import pairwise
from pathlib import Path

from snap_ops.engine.graph import Graph, Node, read_graph
from snap_ops.engine.variables import read_parameter_file, substituted, variables_of
from snap_ops.errors import InputError

_FILE_NODES = {"input": "Read", "output": "Write"}
"""The operator whose file each of these graph variables normally sets."""


@dataclass(frozen=True)
class GptCall:
    """What a `gpt` command asks for."""

    graph: Graph
    """The graph, with the given variables filled in. It always has a Write node."""
    unused: dict[str, str]
    """The -P flags that name no variable of the graph. gpt itself ignores them silently."""
    target: Path | None = None
    """The file of the option -t, if its suffix chooses the format."""
    ignored_files: tuple[str, ...] = ()
    """The variables `input` and `output`, if they were given although the graph has fixed files."""

    def check_files_are_used(self) -> None:
        """Refuse -Pinput and -Poutput with a graph that has fixed files, as one saved by Graph Builder has.

        gpt would otherwise process the old source again, and overwrite the old product.
        """
        if self.ignored_files:
            flags = " and ".join(f"-P{name}" for name in self.ignored_files)
            edits = " and ".join(
                f"${{{name}}} as the file of {_FILE_NODES[name]}" for name in self.ignored_files
            )
            raise InputError(
                f"gpt would ignore {flags}, because this graph has fixed files; put {edits} into its XML, "
                "or run it with `snap-ops run GRAPH SOURCE -t TARGET --engine snap`."
            )

    @classmethod
    def parse(cls, arguments: Sequence[str]) -> "GptCall":
        """Parse the words of a command. For a single operator, or an unreadable graph, only the Write is known."""
        word_after = dict(pairwise(arguments))
        graph, values = _read_files(arguments, word_after)
        for word in arguments:
            if word.startswith("-P") and "=" in word:
                name, value = word[2:].split("=", 1)
                values[name] = value
        variables = {name for node in graph.nodes for name in variables_of(node)}
        ignored = tuple(
            name for name in _FILE_NODES if name in values and _ignores(graph, name, values[name])
        )
        placeholders = {name: f"${{{name}}}" for name in variables}  # a variable without a value stays
        graph = substituted(graph, placeholders | values)
        unused = {name: value for name, value in values.items() if name not in variables and graph.nodes}
        if graph.of("Write"):
            return cls(graph, unused, None, ignored)
        # gpt adds a Write node of its own.
        file = word_after.get("-t", "target.dim")
        format_name = word_after.get("-f", "")
        write = Node(graph.free_id("Write"), "Write", {}, {"file": file, "formatName": format_name})
        target = Path(file) if Path(file).suffix and not format_name else None
        return cls(graph.with_nodes(write), unused, target, ignored)


def _read_files(arguments: Sequence[str], word_after: Mapping[str, str]) -> tuple[Graph, dict[str, str]]:
    """The command's graph, and the values in its parameter file (-p). Both are empty if either is unreadable."""
    option_values = {word_after.get(flag) for flag in ("-p", "-m", "-t")}
    graph_files = [
        word
        for word in arguments
        if word.lower().endswith(".xml") and word[0] != "-" and word not in option_values
    ]
    try:
        graph = read_graph(Path(graph_files[0]))
        values = read_parameter_file(Path(word_after["-p"])) if "-p" in word_after else {}
    except (IndexError, InputError, OSError):
        return Graph(()), {}
    return graph, dict(values)


def _ignores(graph: Graph, variable: str, given: str) -> bool:
    """Whether all Read nodes (for `input`) or Write nodes (for `output`) have fixed files other than `given`."""
    operator = _FILE_NODES[variable]
    if operator == "Read" and any(variable in variables_of(node) for node in graph.nodes):
        return False
    files = [node.text("file") for node in graph.of(operator)]
    return bool(files) and not any(
        "${" in file or Path(file).absolute() == Path(given).absolute() for file in files
    )


@cache
def gpt_call() -> GptCall | None:
    """The command of this process, or None if the process is not `gpt`."""
    from snap_ops.snap.bridge import java

    if not (java.System.getProperty("snap.mainClass") or "").endswith(".GPT"):
        return None
    if sys.platform == "linux":  # Java's ProcessHandle reads only the first 4096 bytes
        return GptCall.parse(Path("/proc/self/cmdline").read_text(errors="surrogateescape").split("\0"))
    if sys.platform == "win32":  # Java's ProcessHandle has no arguments there
        ctypes.windll.kernel32.GetCommandLineW.restype = ctypes.c_wchar_p
        words = re.findall(r'(?:"[^"]*"|\S)+', ctypes.windll.kernel32.GetCommandLineW())
        return GptCall.parse([word.replace('"', "") for word in words])
    arguments = java.ProcessHandle.current().info().arguments()
    return GptCall.parse(list(arguments.get()) if arguments.isPresent() else [])

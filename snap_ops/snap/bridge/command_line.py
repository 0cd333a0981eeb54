"""The graph that `gpt` is running, which no operator is told of."""

import ctypes
import re
import sys
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from itertools import pairwise
from pathlib import Path

from snap_ops.engine.graph import Graph, Node, read_graph
from snap_ops.engine.variables import read_parameter_file, substituted, variables_of
from snap_ops.errors import InputError

_FILE_NODES = {"input": "Read", "output": "Write"}


@dataclass(frozen=True)
class GptCall:
    """`unused` are the -P flags that name no variable of the graph. gpt drops them without a word."""

    graph: Graph
    unused: dict[str, str]
    target: Path | None = None
    """That of -t, where its suffix chooses the format."""
    ignored_files: tuple[str, ...] = ()
    """Those of `input` and `output` that were given, but that a graph with fixed files has no use for."""

    def check_files_are_used(self) -> None:
        """Graph Builder saves the files that were chosen in it, so gpt would redo and overwrite the old product."""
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
        """A lone operator, like a graph that cannot be read, is known only by its Write."""
        after = dict(pairwise(arguments))
        taken = {after.get(flag) for flag in ("-p", "-m", "-t")}
        files = [
            word
            for word in arguments
            if word.lower().endswith(".xml") and word[0] != "-" and word not in taken
        ]
        try:
            graph = read_graph(Path(files[0]))
            values = read_parameter_file(Path(after["-p"])) if "-p" in after else {}
        except (IndexError, InputError, OSError):
            graph, values = Graph(()), {}
        values |= dict(word[2:].split("=", 1) for word in arguments if word.startswith("-P") and "=" in word)
        variables = {name for node in graph.nodes for name in variables_of(node)}
        ignored = tuple(
            name for name in _FILE_NODES if name in values and _ignores(graph, name, values[name])
        )
        graph = substituted(graph, {name: f"${{{name}}}" for name in variables} | values)
        unused = {name: value for name, value in values.items() if name not in variables and graph.nodes}
        if graph.of("Write"):
            return cls(graph, unused, None, ignored)
        file, format_name = after.get("-t", "target.dim"), after.get("-f", "")
        write = Node(graph.free_id("Write"), "Write", {}, {"file": file, "formatName": format_name})
        target = Path(file) if Path(file).suffix and not format_name else None
        return cls(graph.with_nodes(write), unused, target, ignored)


def _ignores(graph: Graph, variable: str, given: str) -> bool:
    """Whether all Read or all Write nodes have fixed files, and none of them the given one."""
    operator = _FILE_NODES[variable]
    if operator == "Read" and any(variable in variables_of(node) for node in graph.nodes):
        return False
    files = [node.text("file") for node in graph.of(operator)]
    return bool(files) and not any(
        "${" in file or Path(file).absolute() == Path(given).absolute() for file in files
    )


@cache
def gpt_call() -> GptCall | None:
    from snap_ops.snap.bridge import java

    if not (java.System.getProperty("snap.mainClass") or "").endswith(".GPT"):
        return None
    if sys.platform == "linux":  # Java reads only the first 4096 bytes
        return GptCall.parse(Path("/proc/self/cmdline").read_text(errors="surrogateescape").split("\0"))
    if sys.platform == "win32":  # there Java knows none
        ctypes.windll.kernel32.GetCommandLineW.restype = ctypes.c_wchar_p
        words = re.findall(r'(?:"[^"]*"|\S)+', ctypes.windll.kernel32.GetCommandLineW())
        return GptCall.parse([word.replace('"', "") for word in words])
    arguments = java.ProcessHandle.current().info().arguments()
    return GptCall.parse(list(arguments.get()) if arguments.isPresent() else [])

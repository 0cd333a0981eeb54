"""Where SNAP is about to write. Its Write would replace a source while that is being read."""

from collections.abc import Iterable, Iterator
from pathlib import Path

from snap_ops.engine.files import check_sources_kept
from snap_ops.engine.targets import DIMAP
from snap_ops.product.history import GRAPH
from snap_ops.snap.bridge import java
from snap_ops.snap.bridge.command_line import gpt_call
from snap_ops.snap.bridge.java import Java

_EARLIER = "$earlier"


def mark_history(target: Java) -> None:
    """SNAP leaves a node out of the history if an earlier graph had one of the same id, as each has a Write."""
    for node in _write_nodes(target):
        node.setAttributeString("id", node.getAttributeString("id", "") + _EARLIER)


def direct_writes(target: Java) -> list[Path]:
    """Of the Write nodes that take a product. Each enters itself in that product's history."""
    found = filter(None, (node.getElement("parameters") for node in _write_nodes(target)))
    return [_path(p.getAttributeString("file", ""), p.getAttributeString("formatName", "")) for p in found]


def all_writes(targets: Iterable[Java]) -> list[Path]:
    """A Write behind one of SNAP's own nodes is known only in gpt."""
    paths = [path for target in targets for path in direct_writes(target)]
    if call := gpt_call():
        paths += [_path(node.text("file"), node.text("formatName")) for node in call.graph.of("Write")]
        paths += [call.target.absolute()] if call.target else []
    return paths


def check_writes(sources: Iterable[Path], products: Iterable[Path], side_files: Iterable[Path]) -> None:
    written = [*side_files]
    for path in products:
        beside = {".dim": [".data"], ".hdr": [""]}.get(path.suffix, [])  # the folder of its bands
        written += [path, *map(path.with_suffix, beside)]
    check_sources_kept(sources, written)


def _write_nodes(product: Java) -> Iterator[Java]:
    history = product.getMetadataRoot().getElement(GRAPH)
    for node in history.getElements() if history else ():
        is_write = node.getAttributeString("operator", "") == "Write"
        if is_write and not node.getAttributeString("id", "").endswith(_EARLIER):
            yield node


def _path(file: str, format_name: str) -> Path:
    """A writer adds its suffix."""
    writer = java.ProductIO.getProductWriter(format_name or DIMAP)
    suffixes = list(writer.getWriterPlugIn().getDefaultFileExtensions()) if writer else [""]
    return Path(file if file.lower().endswith(tuple(suffixes)) else file + suffixes[0]).absolute()

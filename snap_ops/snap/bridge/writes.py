"""Finding the files that SNAP is about to write. Its Write node would overwrite a source that is being read."""

from collections.abc import Iterable, Iterator
from pathlib import Path

from snap_ops.engine.files import check_sources_kept
from snap_ops.engine.targets import DIMAP
from snap_ops.product.history import GRAPH
from snap_ops.snap.bridge import java
from snap_ops.snap.bridge.command_line import gpt_call
from snap_ops.snap.bridge.java import Java

_EARLIER = "$earlier"
"""Appended to the id of a Write node in the processing history, if it belongs to an earlier graph."""


def mark_history(target: Java) -> None:
    """Rename the Write nodes that earlier graphs left in the target's processing history.

    SNAP leaves a node out of the history if one of the same id is already there, and most graphs have a "Write".
    """
    for node in _write_nodes(target):
        node.setAttributeString("id", node.getAttributeString("id", "") + _EARLIER)


def direct_writes(target: Java) -> list[Path]:
    """The files of the Write nodes whose source is `target`. Each enters itself in that product's history."""
    paths = []
    for node in _write_nodes(target):
        if parameters := node.getElement("parameters"):
            file = parameters.getAttributeString("file", "")
            format_name = parameters.getAttributeString("formatName", "")
            paths.append(_path(file, format_name))
    return paths


def all_writes(targets: Iterable[Java]) -> list[Path]:
    """All known output files. A Write that follows one of SNAP's own nodes is known only from gpt's command."""
    paths = [path for target in targets for path in direct_writes(target)]
    if call := gpt_call():
        paths += [_path(node.text("file"), node.text("formatName")) for node in call.graph.of("Write")]
        if call.target:
            paths.append(call.target.absolute())
    return paths


def check_writes(sources: Iterable[Path], products: Iterable[Path], side_files: Iterable[Path]) -> None:
    """Raise an error if writing the `products` or the `side_files` would overwrite one of the `sources`."""
    written = [*side_files]
    for path in products:
        # BEAM-DIMAP and ENVI keep their bands in a folder beside the header.
        folder_suffixes = {".dim": [".data"], ".hdr": [""]}.get(path.suffix, [])
        written += [path, *map(path.with_suffix, folder_suffixes)]
    check_sources_kept(sources, written)


def _write_nodes(product: Java) -> Iterator[Java]:
    history = product.getMetadataRoot().getElement(GRAPH)
    for node in history.getElements() if history else ():
        is_write = node.getAttributeString("operator", "") == "Write"
        if is_write and not node.getAttributeString("id", "").endswith(_EARLIER):
            yield node


def _path(file: str, format_name: str) -> Path:
    """The path that SNAP will write. Its writer appends the format's suffix if the name lacks it."""
    writer = java.ProductIO.getProductWriter(format_name or DIMAP)
    suffixes = list(writer.getWriterPlugIn().getDefaultFileExtensions()) if writer else [""]
    return Path(file if file.lower().endswith(tuple(suffixes)) else file + suffixes[0]).absolute()

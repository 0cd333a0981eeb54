"""From the command's SOURCEs to named scenes, and a job for each."""

import glob
import os
import zlib
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path

from snap_ops.engine.files import file_parameters, source_files
from snap_ops.engine.graph import Graph, Node
from snap_ops.engine.job import complete
from snap_ops.engine.output_formats import formats_of
from snap_ops.engine.targets import GEOTIFF, Target
from snap_ops.engine.variables import variables_of
from snap_ops.errors import InputError
from snap_ops.formats.raster.folder import common_start, polarisation_files
from snap_ops.formats.reader import is_zarr, open_product
from snap_ops.formats.safe.container import MANIFEST
from snap_ops.operators.thin_ice.operator import FuzzyThinIce
from snap_ops.paths import user_path

_TIFFS = (".tif", ".tiff")
_FILES = (".zip", ".dim", *_TIFFS, ".nc", ".nc4", ".h5")
_DROPPED = (*_FILES, ".safe", ".zarr", ".hdr", ".img", ".bin")


def find_scenes(sources: Iterable[str], out: Path) -> dict[str, Path]:
    """Each product once, by the name that its outputs get. A source is a product, a pattern or a folder."""
    found: dict[Path, Path] = {}
    for source in sources:
        for path in _matches(source):
            if path.resolve() == out.resolve():
                raise InputError(f"{out} holds the sources; give another folder as --out.")
            for product in _products(path, out.resolve(), set()):
                whole = source_files(product)[0]
                found.setdefault(whole.resolve(), whole)
    if not found:
        raise InputError(
            "There is no product among the sources; give SAFE, zip, .dim, GeoTIFF, NetCDF or Zarr products."
        )
    counts = Counter(_stem(path).lower() for path in found.values())
    return {
        _stem(path) + (f"-{zlib.crc32(bytes(real)):08x}" if counts[_stem(path).lower()] > 1 else ""): path
        for real, path in found.items()
    }


def _matches(source: str) -> list[Path]:
    """A path that does not exist stays, to fail as one scene."""
    path = os.fspath(user_path(source))
    matches = [] if os.path.lexists(path) else sorted(glob.glob(path, recursive=True))  # noqa: PTH207
    return [Path(os.path.abspath(match)) for match in matches or [path]]  # noqa: PTH100


def _products(path: Path, out: Path, seen: set[Path]) -> Iterator[Path]:
    is_product = (path / MANIFEST).is_file() or is_zarr(path) or path.suffix.lower() in (".safe", ".data")
    if is_product or not path.is_dir():
        yield path
        return
    if path.resolve() in seen or path.resolve() == out:
        return
    seen.add(path.resolve())
    try:
        children = sorted(child for child in path.iterdir() if not child.name.startswith("."))
    except OSError:
        yield path
        return
    if any(child.suffix.lower() == ".hdr" for child in children):
        yield path
    elif len(files := polarisation_files(path)) > 1:
        yield path
        start = common_start(files)  # its other layers too
        children = [c for c in children if not (c.suffix.lower() in _TIFFS and c.name.startswith(start))]
    for child in children:
        if child.is_dir() or child.suffix.lower() in _FILES:
            yield from _products(child, out, seen)


def _stem(path: Path) -> str:
    name = path.name
    while Path(name).suffix.lower() in _DROPPED:
        name = Path(name).stem
    return name


def scene_job(
    graph: Graph, source: Path, stem: Path, values: Mapping[str, str], sources: Mapping[str, str], format: str
) -> Graph:
    """A complete graph with absolute paths, all of whose files start with `stem`."""
    if not graph.of("Write") and len(graph.nodes) > 1:
        graph = graph.with_nodes(Node(graph.free_id("Write"), "Write", {"sourceProduct": graph.ends[-1].id}))
    writes = graph.of("Write")
    # The paths go in last, so that a $ in one is never taken for a variable.
    graph = graph.with_nodes(*(node.with_parameters({"file": _placeholder(node)}) for node in writes))
    given = {**values, "input": str(source)}
    if any("output" in variables_of(node) for node in graph.nodes):
        given["output"] = str(stem)
    job = complete(graph, given, sources, format, GEOTIFF)
    for node in job.nodes:
        files = {name: _beside(stem, Path(node.text(name)).name) for name in file_parameters(node, "file")}
        for name in ["file"] if node.operator == "Read" else file_parameters(node, "input file"):
            files[name] = str(user_path(node.text(name)).absolute())
        if node.operator == "Write":
            name = f"{stem}_{_as_name(node.id)}" if len(writes) > 1 else str(stem)
            files["file"] = name + Path(node.text("file")).suffix
        job = job.with_nodes(_with_own_prior(node.with_parameters(files), source))
    return job


def _with_own_prior(node: Node, source: Path) -> Node:
    """A scene's job names its own file from a folder of priors, so that another day's file does not redo it."""
    name = FuzzyThinIce.prior_file.name
    folder = Path(node.text(name))
    if node.operator != FuzzyThinIce.name or not node.text(name) or not folder.is_dir() or is_zarr(folder):
        return node
    from snap_ops.formats.prior.reader import choose_prior

    try:
        return node.with_parameters({name: str(choose_prior(folder, open_product(source)))})
    except InputError:  # the scene then fails by itself, with this message
        return node


def _placeholder(write: Node) -> str:
    """A file name that keeps only the format that the graph's own suffix chose."""
    file = Path(write.text("file"))
    return f"-scene-{file.suffix.lower() if formats_of(file) else ''}"


def with_format(graph: Graph, format: str) -> Graph:
    """In a batch, -f outranks the suffixes in the graph: it names no file of the user's."""
    if not format:
        return graph
    file = Target.choose("-scene-", forced=format).path.name
    return graph.with_nodes(*(node.with_parameters({"file": file}) for node in graph.of("Write")))


def _beside(stem: Path, name: str) -> str:
    return str(stem.with_name(name if name.startswith(f"{stem.name}.") else f"{stem.name}_{name}"))


def _as_name(text: str) -> str:
    return "".join(letter if letter.isalnum() or letter in "-()" else "_" for letter in text)

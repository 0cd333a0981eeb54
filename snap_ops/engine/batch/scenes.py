"""Finding the scenes among a batch's sources, naming them, and making a complete graph for each."""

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

_TIFF_SUFFIXES = (".tif", ".tiff")
_PRODUCT_SUFFIXES = (".zip", ".dim", *_TIFF_SUFFIXES, ".nc", ".nc4", ".h5")
"""The files that count as products when a folder is searched."""
_STRIPPED_SUFFIXES = (*_PRODUCT_SUFFIXES, ".safe", ".zarr", ".hdr", ".img", ".bin")
"""These are left out of a scene's name."""


def find_scenes(sources: Iterable[str], out: Path) -> dict[str, Path]:
    """The path of each product, once, by the name that its outputs get.

    A source is a product, a glob pattern or a folder. The output folder `out` is not searched.
    """
    found: dict[Path, Path] = {}  # by the resolved path
    for source in sources:
        for path in _matches(source):
            if path.resolve() == out.resolve():
                raise InputError(f"{out} holds the sources; give another folder as --out.")
            for product in _products(path, out.resolve(), set()):
                main_path = source_files(product)[0]
                found.setdefault(main_path.resolve(), main_path)
    if not found:
        raise InputError(
            "There is no product among the sources; give SAFE, zip, .dim, GeoTIFF, NetCDF or Zarr products."
        )
    name_counts = Counter(_stem(path).lower() for path in found.values())
    scenes = {}
    for resolved, path in found.items():
        name = _stem(path)
        if name_counts[name.lower()] > 1:  # a checksum of the path tells products of one name apart
            name += f"-{zlib.crc32(bytes(resolved)):08x}"
        scenes[name] = path
    return scenes


def _matches(source: str) -> list[Path]:
    """The absolute paths that a pattern matches. One that matches nothing is kept, and later fails as a scene."""
    path = os.fspath(user_path(source))
    matches = [] if os.path.lexists(path) else sorted(glob.glob(path, recursive=True))  # noqa: PTH207
    return [Path(os.path.abspath(match)) for match in matches or [path]]  # noqa: PTH100


def _products(path: Path, out: Path, seen: set[Path]) -> Iterator[Path]:
    """The products at or under a path. `seen` collects the folders searched, against loops of links."""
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
        yield path  # an unreadable folder fails as a scene, with its own message
        return
    if any(child.suffix.lower() == ".hdr" for child in children):
        yield path  # a folder of ENVI bands is one product
    elif len(files := polarisation_files(path)) > 1:
        yield path  # so is a folder with one GeoTIFF for each polarisation
        prefix = common_start(files)
        # GeoTIFFs with the same prefix are further layers of that product, and no scenes of their own.
        children = [
            child
            for child in children
            if not (child.suffix.lower() in _TIFF_SUFFIXES and child.name.startswith(prefix))
        ]
    for child in children:
        if child.is_dir() or child.suffix.lower() in _PRODUCT_SUFFIXES:
            yield from _products(child, out, seen)


def _stem(path: Path) -> str:
    name = path.name
    while Path(name).suffix.lower() in _STRIPPED_SUFFIXES:
        name = Path(name).stem
    return name


def scene_job(
    graph: Graph, source: Path, stem: Path, values: Mapping[str, str], sources: Mapping[str, str], format: str
) -> Graph:
    """The complete graph for one scene, with absolute paths.

    `stem` is the output folder joined with the scene's name, and every written file starts with it. `values`,
    `sources` and `format` are as for `job.complete`.
    """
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
        files = {}
        for name in file_parameters(node, "file"):
            files[name] = _side_file_path(stem, Path(node.text(name)).name)
        read_parameters = ["file"] if node.operator == "Read" else file_parameters(node, "input file")
        for name in read_parameters:
            files[name] = str(user_path(node.text(name)).absolute())
        if node.operator == "Write":
            name = f"{stem}_{_safe_in_file_name(node.id)}" if len(writes) > 1 else str(stem)
            files["file"] = name + Path(node.text("file")).suffix
        job = job.with_nodes(_with_own_prior(node.with_parameters(files), source))
    return job


def _with_own_prior(node: Node, source: Path) -> Node:
    """Replace a folder of ice priors by the scene's own file, so that adding another day's file redoes no scene."""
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
    """Give every Write the suffix of a format. In a batch, -f overrides the suffixes that the graph has."""
    if not format:
        return graph
    file = Target.choose("-scene-", forced=format).path.name
    return graph.with_nodes(*(node.with_parameters({"file": file}) for node in graph.of("Write")))


def _side_file_path(stem: Path, name: str) -> str:
    """A side file goes into the output folder, and gets the scene's name in front unless it has it already."""
    if not name.startswith(f"{stem.name}."):
        name = f"{stem.name}_{name}"
    return str(stem.with_name(name))


def _safe_in_file_name(text: str) -> str:
    return "".join(letter if letter.isalnum() or letter in "-()" else "_" for letter in text)

"""Listing the files that a graph reads and writes, and checking them before any work is done."""

from collections.abc import Iterable, Sequence
from pathlib import Path

from snap_ops.algorithms.core.parameter import Kind
from snap_ops.engine.catalogue import find_operator
from snap_ops.engine.graph import Graph, Node
from snap_ops.engine.job import targets
from snap_ops.errors import InputError
from snap_ops.formats.files.atomic import check_target
from snap_ops.formats.parts import side_parts, written_parts
from snap_ops.formats.raster.folder import polarisation_files
from snap_ops.paths import user_path


def file_parameters(node: Node, kind: Kind) -> list[str]:
    """The names of a node's parameters that are set to a file of a kind: "file" to write, or "input file"."""
    operator = find_operator(node.operator)
    declared = operator.parameters() if operator else []
    return [parameter.name for parameter in declared if parameter.names_file(node.text(parameter.name), kind)]


def input_files(graph: Graph) -> list[Path]:
    """The files that the operators read besides their source products, such as a shoreline."""
    return [
        user_path(node.text(name)) for node in graph.nodes for name in file_parameters(node, "input file")
    ]


def side_files(graph: Graph) -> list[Path]:
    """The files that the operators write besides the products, such as polygons and reports."""
    return [Path(node.text(name)) for node in graph.nodes for name in file_parameters(node, "file")]


def source_files(path: Path) -> list[Path]:
    """The files and folders that make up the product at a path."""
    if path.name == "manifest.safe":
        return [path.parent]
    is_dimap_folder = path.suffix == ".data" and path.with_suffix(".dim").is_file()
    if path.suffix.lower() == ".dim" or is_dimap_folder:
        header = path.with_suffix(".dim") if path.is_dir() else path
        return [header, path.with_suffix(".data")]
    if path.is_file() and path.suffix.lower() not in (".zip", ".tif", ".tiff"):
        # It may be either half of an ENVI raster, whose header and pixels share a stem.
        stem = path.with_suffix("").name
        suffixes = ("", ".hdr", ".img", ".bin", ".dat", f"{path.suffix}.hdr")
        candidates = [path.with_name(stem + suffix) for suffix in suffixes]
        return list(dict.fromkeys([path, *filter(Path.is_file, candidates)]))
    return [path]


def written_files(graph: Graph, beside: Sequence[Path] | None = None) -> list[Path]:
    """A complete graph's side files and targets. If `beside` is given, it is taken as the list of side files."""
    if beside is None:
        beside = side_files(graph)
    return [*beside, *(target.path for target in targets(graph))]


def data_folders(graph: Graph) -> list[Path]:
    """The folders that belong to the targets, such as BEAM-DIMAP's .data."""
    return [folder for target in targets(graph) for folder in target.folders]


def check_files(graph: Graph, beside: Sequence[Path] | None = None) -> None:
    """Refuse missing input files, and outputs that cannot be written or would replace a source or each other.

    `beside` is as for `written_files`.
    """
    written = written_files(graph, beside)
    for path in written:
        check_target(path)
    written += data_folders(graph)
    for path in side_files(graph):
        written += written_parts(path)
    for node in graph.nodes:
        _check_input_files(node)
    sources = (user_path(node.text("file")) for node in graph.of("Read"))
    check_sources_kept(sources, written, input_files(graph))
    resolved = [path.resolve() for path in written]
    for path in resolved:
        if sum(other.is_relative_to(path) for other in resolved) > 1:
            raise InputError(f"The graph writes {path} twice; give each output its own name.")


def _check_input_files(node: Node) -> None:
    operator = find_operator(node.operator)
    declared = operator.parameters() if operator else []
    may_be_folders = {parameter.name for parameter in declared if parameter.or_folder}
    for name in file_parameters(node, "input file"):
        path = user_path(node.text(name))
        if not path.is_file() and not (name in may_be_folders and path.is_dir()):
            raise InputError(f"There is no file {path}.")


def check_sources_kept(
    products: Iterable[Path], written: Iterable[Path], others: Iterable[Path] = ()
) -> None:
    """Refuse a `written` path that is, or contains, a part of the source `products` or of the `others` read."""
    read = [file for product in products for file in source_files(product.resolve())]
    read += [file for folder in read if folder.is_dir() for file in polarisation_files(folder).values()]
    read += [part.resolve() for path in others for part in (path, *side_parts(path))]
    for path in map(Path.resolve, written):
        if any(file.is_relative_to(path) for file in read):
            raise InputError(f"The target {path} is also a source, which would be lost; choose another name.")

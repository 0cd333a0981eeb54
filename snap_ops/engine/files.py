"""Checks on the files that a graph writes, made before any work."""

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
    """The parameters through which a node was asked to write a "file", or given an "input file"."""
    operator = find_operator(node.operator)
    declared = operator.parameters() if operator else []
    return [parameter.name for parameter in declared if parameter.names_file(node.text(parameter.name), kind)]


def input_files(graph: Graph) -> list[Path]:
    return [user_path(n.text(name)) for n in graph.nodes for name in file_parameters(n, "input file")]


def side_files(graph: Graph) -> list[Path]:
    return [Path(node.text(name)) for node in graph.nodes for name in file_parameters(node, "file")]


def source_files(path: Path) -> list[Path]:
    """The files and folders that make up the product at a path."""
    if path.name == "manifest.safe":
        return [path.parent]
    if path.suffix.lower() == ".dim" or (path.suffix == ".data" and path.with_suffix(".dim").is_file()):
        return [path.with_suffix(".dim") if path.is_dir() else path, path.with_suffix(".data")]
    if path.is_file() and path.suffix.lower() not in (".zip", ".tif", ".tiff"):
        stem = path.with_suffix("")
        names = (stem.name + suffix for suffix in ("", ".hdr", ".img", ".bin", ".dat", f"{path.suffix}.hdr"))
        return list(dict.fromkeys([path, *(p for name in names if (p := path.with_name(name)).is_file())]))
    return [path]


def written_files(graph: Graph, beside: Sequence[Path] | None = None) -> list[Path]:
    """`beside` overrides the side files."""
    return [*(side_files(graph) if beside is None else beside), *(target.path for target in targets(graph))]


def data_folders(graph: Graph) -> list[Path]:
    return [folder for target in targets(graph) for folder in target.folders]


def check_files(graph: Graph, beside: Sequence[Path] | None = None) -> None:
    """Refuse outputs that would replace a source or each other."""
    for path in (written := written_files(graph, beside)):
        check_target(path)
    written += [*data_folders(graph), *(part for path in side_files(graph) for part in written_parts(path))]
    for node in graph.nodes:
        _check_input_files(node)
    sources = (user_path(node.text("file")) for node in graph.of("Read"))
    check_sources_kept(sources, written, input_files(graph))
    written = [path.resolve() for path in written]
    for path in written:
        if sum(other.is_relative_to(path) for other in written) > 1:
            raise InputError(f"The graph writes {path} twice; give each output its own name.")


def _check_input_files(node: Node) -> None:
    operator = find_operator(node.operator)
    may_be_folders = (
        {parameter.name for parameter in operator.parameters() if parameter.or_folder} if operator else ()
    )
    for name in file_parameters(node, "input file"):
        path = user_path(node.text(name))
        if not path.is_file() and not (name in may_be_folders and path.is_dir()):
            raise InputError(f"There is no file {path}.")


def check_sources_kept(
    products: Iterable[Path], written: Iterable[Path], others: Iterable[Path] = ()
) -> None:
    read = [file for product in products for file in source_files(product.resolve())]
    read += [file for folder in read if folder.is_dir() for file in polarisation_files(folder).values()]
    read += [part.resolve() for path in others for part in (path, *side_parts(path))]
    for path in (path.resolve() for path in written):
        if any(file.is_relative_to(path) for file in read):
            raise InputError(f"The target {path} is also a source, which would be lost; choose another name.")

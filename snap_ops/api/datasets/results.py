"""Running a graph into a Dataset."""

import json
import tempfile
import weakref
from collections.abc import Mapping
from contextlib import ExitStack, suppress
from dataclasses import replace
from functools import partial
from pathlib import Path

import xarray as xr

from snap_ops.algorithms.core import Image, Report, Scan, Window
from snap_ops.api.datasets.backend import with_source
from snap_ops.api.datasets.building import as_dataset
from snap_ops.api.datasets.lazy import Origin
from snap_ops.api.datasets.sources import as_product, main_dataset
from snap_ops.api.held import source_file
from snap_ops.api.work import Work
from snap_ops.engine.files import file_parameters
from snap_ops.engine.graph import Graph, Node
from snap_ops.engine.run import run_lazily
from snap_ops.engine.targets import DIMAP
from snap_ops.formats.files.atomic import strict_json
from snap_ops.formats.files.scratch import scratch_folder
from snap_ops.formats.labelled import description
from snap_ops.formats.labelled.axes import COLUMN, ROW
from snap_ops.formats.labelled.images import LabelledImage
from snap_ops.formats.labelled.layout import GRID_MAPPING
from snap_ops.formats.labelled.maps import stated_transform
from snap_ops.formats.reader import open_product
from snap_ops.product.model import Product

REPORTS = "reports"


def lazy_result(job: Graph, end: str, sources: Mapping[str, object], scan: Scan) -> xr.Dataset:
    """The product of the node `end`. `sources` are what `job.held` was made of."""
    product, result = run_lazily(job, end, scan)
    origin = Origin(partial(_again, _without_files(job), end, dict(sources)), product)
    first = next((name for node in job.ordered() if (name := node.text("file")) in sources), "")
    given, image = (
        (None, None) if isinstance(sources.get(first), Product | None) else main_dataset(sources[first])
    )
    if given is not None and image and _has_grid_of(product, job.held[first]):
        dataset = _on_grid_of(given, image, origin)
    else:
        dataset = as_dataset(origin, "auto")
    earlier = {}
    with suppress(ValueError, TypeError):  # another program's attribute of that name may hold anything
        earlier = dict(json.loads(given.attrs.get(REPORTS, "{}"))) if given is not None else {}
    files = [source_file(sources.get(file := node.text("file"), file)) for node in job.of("Read")]
    return with_source(_with_reports(dataset, earlier | result.reports), files[0])


def result_from_snap(work: Work, write: Node, scan: Scan) -> xr.Dataset:
    """SNAP cannot be asked for tiles later, so it writes a product that lasts as long as the Dataset."""
    with ExitStack() as stack:
        file = stack.enter_context(scratch_folder(Path(tempfile.gettempdir()))) / "result.dim"
        job = work.job.with_nodes(write.with_parameters({"file": str(file), "formatName": DIMAP}))
        reports = replace(work, job=job).run(scan).reports
        product, folder = open_product(file), _Folder(stack.pop_all())
    bands = (replace(band, pixels=partial(folder.read, product, band.name)) for band in product.bands)
    origin = Origin(partial(open_product, file), product.with_bands(bands))
    return _with_reports(as_dataset(origin, "auto"), reports)


class _Folder:
    """A scratch folder that is removed with the last band that reads in it."""

    def __init__(self, stack: ExitStack) -> None:
        weakref.finalize(self, stack.close)

    def read(self, product: Product, name: str, window: Window) -> Image:
        return product.read(name, window)


def _with_reports(dataset: xr.Dataset, reports: Mapping[str, Report]) -> xr.Dataset:
    """As JSON, since NetCDF has no nested attributes."""
    dataset.attrs[REPORTS] = json.dumps(strict_json(reports))
    return dataset


def _has_grid_of(product: Product, source: Product) -> bool:
    is_plain = not any(band.shape for band in (*product.bands, *source.bands))
    return is_plain and product.window == source.window and product.geocoding is source.geocoding


def _on_grid_of(given: xr.Dataset, image: LabelledImage, origin: Origin) -> xr.Dataset:
    """With the source's own dimensions, chunks, coordinates and attributes, so that the two can be combined."""
    dimensions = image.dimensions
    chunks = {name: sizes for name, sizes in image.variable.chunksizes.items() if name in dimensions}
    dataset = as_dataset(origin, chunks, dimensions)
    sizes = {name: dataset.chunksizes[name] for name in dimensions}
    kept = {
        name: variable.chunk(sizes).transpose(*dimensions) if variable.ndim == 2 else variable
        for name, variable in given.coords.variables.items()
        if set(variable.dims) <= set(dimensions) and name not in (description.NAME, ROW, COLUMN, *dataset)
    }
    unasked = [name for name in dimensions if name not in kept and name in dataset.coords]
    dataset = dataset.drop_vars(unasked).assign_coords(kept)
    if GRID_MAPPING in dataset.coords and (transform := stated_transform(image)):
        mapping = dataset[GRID_MAPPING].assign_attrs(transform=transform)  # the coordinates may be corners
        dataset = dataset.assign_coords({GRID_MAPPING: mapping.variable})
    dataset.attrs = given.attrs | dataset.attrs
    return dataset


def _without_files(job: Graph) -> Graph:
    """The same work without what it writes, for a process with another working folder."""
    nodes = []
    for node in job.nodes:
        read = [*file_parameters(node, "input file"), *["file"] * (node.operator == "Read")]
        paths = {name: source_file(node.text(name)) or "" for name in read if node.text(name) not in job.held}
        node = node.with_parameters(dict.fromkeys(file_parameters(node, "file"), "") | paths)
        nodes.append(Node(node.id, "Subset", node.sources) if node.operator == "Write" else node)
    return replace(job, nodes=tuple(nodes), held={})


def _again(job: Graph, end: str, sources: Mapping[str, object]) -> Product:
    held = {name: as_product(source) for name, source in sources.items()}
    return run_lazily(replace(job, held=held), end, Scan())[0]

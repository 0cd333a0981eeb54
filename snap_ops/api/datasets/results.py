"""Running a graph so that its result is a Dataset instead of a file."""

import json
import tempfile
import weakref
from collections.abc import Mapping
from contextlib import ExitStack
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
    """Run the graph's analyses, and return the product of the node `end` as a Dataset backed by Dask.

    `sources` are the caller's in-memory objects, under the same names as their products in `job.held`.
    """
    product, result = run_lazily(job, end, scan)
    origin = Origin(partial(_rerun, _without_outputs(job), end, dict(sources)), product)
    file_names = (node.text("file") for node in job.ordered())
    first_name = next((name for name in file_names if name in sources), "")
    first_source = sources.get(first_name)
    given = None
    image = None
    if not isinstance(first_source, Product | None):
        given, image = main_dataset(first_source)
    if given is not None and image and _has_grid_of(product, job.held[first_name]):
        dataset = _on_grid_of(given, image, origin)
    else:
        dataset = as_dataset(origin, "auto")
    dataset = _with_reports(dataset, _earlier_reports(given) | result.reports)
    first_file = job.of("Read")[0].text("file")
    return with_source(dataset, source_file(sources.get(first_file, first_file)))


def _earlier_reports(given: xr.Dataset | None) -> dict[str, Report]:
    """Return the reports of the operators that made the source."""
    if given is None:
        return {}
    try:
        return dict(json.loads(given.attrs.get(REPORTS, "{}")))
    except (ValueError, TypeError):  # another program's attribute of that name may hold anything
        return {}


def result_from_snap(work: Work, write: Node, scan: Scan) -> xr.Dataset:
    """Run the job in SNAP, and return the result of its Write node as a Dataset.

    SNAP cannot be asked for tiles later, so it writes a temporary product that lasts as long as the Dataset.
    """
    with ExitStack() as stack:
        file = stack.enter_context(scratch_folder(Path(tempfile.gettempdir()))) / "result.dim"
        job = work.job.with_nodes(write.with_parameters({"file": str(file), "formatName": DIMAP}))
        reports = replace(work, job=job).run(scan).reports
        product = open_product(file)
        folder = _Folder(stack.pop_all())
    bands = (replace(band, pixels=partial(folder.read, product, band.name)) for band in product.bands)
    origin = Origin(partial(open_product, file), product.with_bands(bands))
    return _with_reports(as_dataset(origin, "auto"), reports)


class _Folder:
    """A scratch folder that is removed when the last band that reads from it is garbage-collected."""

    def __init__(self, stack: ExitStack) -> None:
        weakref.finalize(self, stack.close)

    def read(self, product: Product, name: str, window: Window) -> Image:
        """Read a band. A band that reads through this method keeps the folder alive."""
        return product.read(name, window)


def _with_reports(dataset: xr.Dataset, reports: Mapping[str, Report]) -> xr.Dataset:
    """Store the reports as JSON, since NetCDF has no nested attributes."""
    dataset.attrs[REPORTS] = json.dumps(strict_json(reports))
    return dataset


def _has_grid_of(product: Product, source: Product) -> bool:
    has_one_size = not any(band.shape for band in (*product.bands, *source.bands))
    return has_one_size and product.window == source.window and product.geocoding is source.geocoding


def _on_grid_of(given: xr.Dataset, image: LabelledImage, origin: Origin) -> xr.Dataset:
    """Build the result with the source's dimensions, chunks, coordinates and attributes, so that the two align."""
    dimensions = image.dimensions
    chunks = {name: sizes for name, sizes in image.variable.chunksizes.items() if name in dimensions}
    dataset = as_dataset(origin, chunks, dimensions)
    sizes = {name: dataset.chunksizes[name] for name in dimensions}
    kept = {}
    for name, variable in given.coords.variables.items():
        if not set(variable.dims) <= set(dimensions) or name in (description.NAME, ROW, COLUMN, *dataset):
            continue
        kept[name] = variable.chunk(sizes).transpose(*dimensions) if variable.ndim == 2 else variable
    absent_from_source = [name for name in dimensions if name not in kept and name in dataset.coords]
    dataset = dataset.drop_vars(absent_from_source).assign_coords(kept)
    if GRID_MAPPING in dataset.coords and (transform := stated_transform(image)):
        mapping = dataset[GRID_MAPPING].assign_attrs(transform=transform)  # the coordinates may be corners
        dataset = dataset.assign_coords({GRID_MAPPING: mapping.variable})
    dataset.attrs = given.attrs | dataset.attrs
    return dataset


def _without_outputs(job: Graph) -> Graph:
    """Return the graph as another process must run it: with absolute input paths, and writing no files."""
    nodes = []
    for node in job.nodes:
        inputs = list(file_parameters(node, "input file"))
        if node.operator == "Read":
            inputs.append("file")
        absolute_inputs = {
            name: source_file(node.text(name)) or "" for name in inputs if node.text(name) not in job.held
        }
        no_outputs = dict.fromkeys(file_parameters(node, "file"), "")
        node = node.with_parameters(no_outputs | absolute_inputs)
        if node.operator == "Write":  # a Subset without parameters passes its source on unchanged
            node = Node(node.id, "Subset", node.sources)
        nodes.append(node)
    return replace(job, nodes=tuple(nodes), held={})


def _rerun(job: Graph, end: str, sources: Mapping[str, object]) -> Product:
    """Make the product of the node `end` again, in another process."""
    held = {name: as_product(source) for name, source in sources.items()}
    return run_lazily(replace(job, held=held), end, Scan())[0]

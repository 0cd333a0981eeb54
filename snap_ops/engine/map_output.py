"""Running a graph on either engine, then writing its products as maps."""

from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path

import numpy as np

from snap_ops.algorithms.core import Image, Scan, Window
from snap_ops.engine.graph import Graph, Node
from snap_ops.engine.job import Result, targets
from snap_ops.engine.run import write_product
from snap_ops.engine.targets import DIMAP, Target
from snap_ops.formats.files.atomic import write_errors
from snap_ops.formats.files.scratch import scratch_folder
from snap_ops.formats.geotiff.cog import BLOCK, cog_writer, level_sizes
from snap_ops.formats.reader import open_product
from snap_ops.product.geometry.averaging import coarsened
from snap_ops.product.maps.grid import Projection
from snap_ops.product.maps.warp import mapped
from snap_ops.product.model import Product


def run_mapped(job: Graph, projection: Projection, scan: Scan, run: Callable[[Graph], Result]) -> Result:
    """`run` writes drafts in radar geometry beside the targets. A map's tiles cross all their rows."""
    outputs = targets(job)
    with ExitStack() as stack:
        drafts: dict[tuple[str, ...], Node] = {}
        for node, target in zip(job.of("Write"), outputs, strict=True):
            with write_errors(target.path):
                file = stack.enter_context(scratch_folder(target.path.parent)) / "draft.dim"
            draft = node.with_parameters({"file": str(file), "formatName": DIMAP})
            drafts.setdefault(tuple(node.sources.values()), draft)
        others = [node for node in job.nodes if node.operator != "Write"]
        # A node may read from a Write; it then gets what that Write reads.
        result = run(replace(job, nodes=tuple(_past_writes(job, n) for n in (*others, *drafts.values()))))
        for node, target in zip(job.of("Write"), outputs, strict=True):
            product = open_product(drafts[tuple(node.sources.values())].text("file"))
            write_map(replace(product, name=target.path.stem), projection, target, scan)
    return replace(result, outputs=[target.path for target in outputs])


def _past_writes(job: Graph, node: Node) -> Node:
    read = {write.id: source for write in job.of("Write") for source in write.sources.values()}
    sources = dict(node.sources)
    for key in sources:
        while sources[key] in read:
            sources[key] = read[sources[key]]
    return replace(node, sources=sources)


def write_map(product: Product, projection: Projection, target: Target, scan: Scan) -> None:
    """Project a product whose bands all have pixels. A GeoTIFF comes out cloud-optimised."""
    product = mapped(product, projection)
    if target.output_format().is_cloud_optimised_as_map:
        _write_cog(product, target.path, scan)
    else:
        write_product(product, target, scan)


def _write_cog(product: Product, path: Path, scan: Scan) -> None:
    levels = len(level_sizes(product.width, product.height))
    with cog_writer(product, path, scan.threads) as write:

        def pyramids(window: Window) -> dict[str, list[Image]]:
            """The largest map has 9 overviews, so a block of 2⁹ pixels halves evenly down to the last."""
            made = {name: [product.read(name, window)] for name in product.band_names}
            for band in product.bands * (levels - 1):
                made[band.name].append(coarsened(band, _padded_to_even(made[band.name][-1]), 2, 2))
            return made

        for made in scan.map(pyramids, product.window.tiles(BLOCK, BLOCK), "Projecting"):
            for name, pyramid in made.items():
                for level, values in enumerate(pyramid):
                    write(level, name, values)


def _padded_to_even(rows: Image) -> Image:
    height, width = rows.shape
    if not (height % 2 or width % 2):
        return rows
    return np.pad(rows, ((0, height % 2), (0, width % 2)), constant_values=np.nan)

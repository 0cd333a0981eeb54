"""Writing the maps of a graph to which `job.with_map` has added Map-Projection nodes.

Such a graph would also run as it is. It is run in two passes because a map's tiles lie askew to the source's, so
they overlap there, and the nodes before the projection would compute many pixels several times. The first pass,
on either engine, writes the unprojected product to a temporary draft. The second runs the Map-Projection node on
that draft, always on the built-in engine, and writes a GeoTIFF as a cloud-optimised one (COG) with overviews.
"""

from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path

import numpy as np

from snap_ops.algorithms.core import Image, Scan, Window
from snap_ops.engine.graph import Graph, Node
from snap_ops.engine.job import Result, targets
from snap_ops.engine.run import run_lazily, write_product
from snap_ops.engine.targets import DIMAP, Target
from snap_ops.formats.files.atomic import write_errors
from snap_ops.formats.files.scratch import scratch_folder
from snap_ops.formats.geotiff.cog import BLOCK, cog_writer, level_sizes
from snap_ops.formats.reader import open_product
from snap_ops.product.geometry.averaging import coarsened
from snap_ops.product.model import Product


def write_maps(job: Graph, scan: Scan, run: Callable[[Graph], Result]) -> Result:
    """Run a complete graph in which every Write reads a Map-Projection node.

    `run` runs a graph on the chosen engine. It gets the first pass, whose drafts lie beside the targets.
    """
    writes = job.of("Write")
    outputs = targets(job)
    map_nodes = [job.node(write.source) for write in writes]
    with ExitStack() as stack:
        draft_writes: dict[str, Node] = {}  # by the id of the node whose product they write
        for write, map_node, target in zip(writes, map_nodes, outputs, strict=True):
            with write_errors(target.path):
                folder = stack.enter_context(scratch_folder(target.path.parent))
            draft_write = write.with_parameters({"file": str(folder / "draft.dim"), "formatName": DIMAP})
            draft_writes.setdefault(map_node.source, replace(draft_write, sources=map_node.sources))
        first_pass = job.without(*writes, *map_nodes).with_nodes(*draft_writes.values())
        result = run(first_pass)
        for map_node, target in zip(map_nodes, outputs, strict=True):
            _write_map(draft_writes[map_node.source].text("file"), map_node, target, scan)
    return replace(result, outputs=[target.path for target in outputs])


def _write_map(draft_file: str, map_node: Node, target: Target, scan: Scan) -> None:
    """The second pass: run a Map-Projection node on the draft of its source, and write the result."""
    draft = replace(open_product(draft_file), name=target.path.stem)
    # The Read takes the id of the node that made the draft, so the Map-Projection node needs no change.
    read = Node(map_node.source, "Read", parameters={"file": draft_file, "useAdvancedOptions": "false"})
    product, _ = run_lazily(Graph((read, map_node), held={draft_file: draft}), map_node.id, scan)
    if target.output_format().is_cloud_optimised_as_map:
        _write_cog(product, target.path, scan)
    else:
        write_product(product, target, scan)


def _write_cog(product: Product, path: Path, scan: Scan) -> None:
    overview_count = len(level_sizes(product.width, product.height)) - 1

    def block_pyramids(window: Window) -> dict[str, list[Image]]:
        """Each band's block at full size and in every overview.

        The largest map has 9 overviews, so a block with a side of 2⁹ pixels halves evenly down to the last.
        """
        pyramids = {}
        for band in product.bands:
            levels = [product.read(band.name, window)]
            for _ in range(overview_count):
                levels.append(coarsened(band, _padded_to_even(levels[-1]), 2, 2))
            pyramids[band.name] = levels
        return pyramids

    with cog_writer(product, path, scan.threads) as write:
        for pyramids in scan.map(block_pyramids, product.window.tiles(BLOCK, BLOCK), "Projecting"):
            for name, levels in pyramids.items():
                for level, values in enumerate(levels):
                    write(level, name, values)


def _padded_to_even(block: Image) -> Image:
    """Add a row or a column of no-data where that is needed to halve the block."""
    height, width = block.shape
    if not (height % 2 or width % 2):
        return block
    return np.pad(block, ((0, height % 2), (0, width % 2)), constant_values=np.nan)

"""Checking a complete graph, and running it on the built-in engine or in SNAP."""

import gc
import tempfile
import zipfile
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from snap_ops.algorithms.core import Scan
from snap_ops.engine.files import check_files, input_files, written_files
from snap_ops.engine.graph import Graph
from snap_ops.engine.job import Result, targets
from snap_ops.engine.output_formats import FORMATS
from snap_ops.engine.run import check_graph, initialize, run_builtin, write_product
from snap_ops.engine.targets import DIMAP, Target
from snap_ops.errors import InputError, listing
from snap_ops.formats.files.atomic import write_together
from snap_ops.formats.files.handles import close_files
from snap_ops.formats.files.scratch import scratch_folder
from snap_ops.paths import user_path
from snap_ops.product.geometry.cropping import check_one_size


def is_snap(engine: str) -> bool:
    """Whether the user's choice of engine is SNAP. An unknown name is refused."""
    if engine.lower() not in ("builtin", "snap"):
        raise InputError(f"The engine is {engine!r}; it must be builtin or snap.")
    return engine.lower() == "snap"


@dataclass(frozen=True)
class Work:
    """A job, and how to run it.

    Attributes
    ----------
    job : Graph
        A complete graph, from `engine.job.complete`.
    in_snap : bool
        Whether SNAP runs the graph, in place of the built-in engine.
    writes_maps : bool
        Whether the job went through `engine.job.with_map`. Its results are then written as `engine.map_output`
        describes: by way of an unprojected draft, and with overviews in a GeoTIFF.
    """

    job: Graph
    in_snap: bool = False
    writes_maps: bool = False

    def check(self) -> None:
        """Refuse what would be wrong whatever the source is. No product is opened."""
        if not self.in_snap:
            check_graph(self.job)
        for target in targets(self.job):
            if self.writes_maps and not target.is_builtin:
                raise InputError(
                    f"A map is written as {listing(each.name for each in FORMATS)}, not as {target.format}."
                )
            if not self.in_snap:
                target.output_format()  # refuses a format that only SNAP writes

    def run(self, scan: Scan) -> Result:
        """Check the job and run it. Its files appear together, and only if all of it succeeds."""
        self.check()
        check_files(self.job)
        try:
            with write_together(written_files(self.job)):
                if self.writes_maps:
                    return self._write_maps(scan)
                return self._run_on_engine(self.job, scan)
        finally:
            self._release_sources()

    def _write_maps(self, scan: Scan) -> Result:
        from snap_ops.engine.map_output import write_maps

        # The map is made last, so whatever would stop it is looked for before the long first pass.
        for target in targets(self.job):
            target.check_builtin()
        if not self.in_snap:
            initialize(self.job)
        return write_maps(self.job, scan, partial(self._run_on_engine, scan=scan))

    def _run_on_engine(self, job: Graph, scan: Scan) -> Result:
        if not self.in_snap:
            return run_builtin(job, scan)
        from snap_ops.snap.launch.run import run_in_snap

        with scratch_folder(Path(tempfile.gettempdir())) as folder:
            return run_in_snap(_with_sources_on_disk(job, folder, scan), scan)

    def _release_sources(self) -> None:
        sources = [user_path(node.text("file")) for node in self.job.of("Read") if node.text("file")]
        for path in (*sources, *input_files(self.job)):
            close_files(path)
        if any(map(zipfile.is_zipfile, sources)):
            # Images unpacked from a zip are deleted with their product, so a loop over scenes fills no disk.
            gc.collect()


def _with_sources_on_disk(job: Graph, folder: Path, scan: Scan) -> Graph:
    """Write the sources that are in memory to a folder, because SNAP runs in a process of its own."""
    for number, node in enumerate(job.of("Read")):
        if product := job.held.get(node.text("file")):
            check_one_size(product.bands)
            target = Target(folder / f"source_{number}.dim", DIMAP)
            write_product(product, target, scan)
            job = job.with_nodes(node.with_parameters({"file": str(target.path), "formatName": DIMAP}))
    return job

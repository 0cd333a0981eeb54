"""One checked job, and running it on the engine that it names."""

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
from snap_ops.formats.files.atomic import together
from snap_ops.formats.files.handles import close_files
from snap_ops.formats.files.scratch import scratch_folder
from snap_ops.paths import user_path
from snap_ops.product.geometry.cropping import check_one_size
from snap_ops.product.maps.grid import Projection, plan_grid


def is_snap(engine: str) -> bool:
    if engine.lower() not in ("builtin", "snap"):
        raise InputError(f"The engine is {engine!r}; it must be builtin or snap.")
    return engine.lower() == "snap"


@dataclass(frozen=True)
class Work:
    """`job` comes from `engine.job.complete`."""

    job: Graph
    in_snap: bool = False
    projection: Projection | None = None

    def check(self) -> None:
        """Refuse what would be wrong with any product."""
        if not self.in_snap:
            check_graph(self.job)
        for target in targets(self.job):
            if self.projection and not target.is_builtin:
                raise InputError(
                    f"A map is written as {listing(each.name for each in FORMATS)}, not as {target.format}."
                )
            if not self.in_snap:
                target.output_format()

    def run(self, scan: Scan) -> Result:
        self.check()
        check_files(self.job)
        try:
            with together(written_files(self.job)):
                if self.projection is None:
                    return self._run(self.job, scan)
                from snap_ops.engine.map_output import run_mapped

                self._check_map(self.projection)
                return run_mapped(self.job, self.projection, scan, partial(self._run, scan=scan))
        finally:
            sources = [user_path(node.text("file")) for node in self.job.of("Read") if node.text("file")]
            for path in (*sources, *input_files(self.job)):
                close_files(path)
            if any(map(zipfile.is_zipfile, sources)):
                gc.collect()  # unpacked images go with their product, so a loop over scenes fills no disk

    def _run(self, job: Graph, scan: Scan) -> Result:
        if not self.in_snap:
            return run_builtin(job, scan)
        from snap_ops.snap.launch.run import run_in_snap

        with scratch_folder(Path(tempfile.gettempdir())) as folder:
            for number, node in enumerate(job.of("Read")):
                if product := job.held.get(node.text("file")):  # SNAP has a process of its own
                    check_one_size(product.bands)
                    write_product(product, target := Target(folder / f"source_{number}.dim", DIMAP), scan)
                    job = job.with_nodes(
                        node.with_parameters({"file": str(target.path), "formatName": DIMAP})
                    )
            return run_in_snap(job, scan)

    def _check_map(self, projection: Projection) -> None:
        for target in targets(self.job):
            target.check_builtin()
        if not self.in_snap:
            stages = initialize(self.job)
            for node in self.job.of("Write"):
                plan_grid(stages[node.id].product, projection)

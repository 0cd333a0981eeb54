"""A batch of whole EW scenes with one scene for each worker, and what a map costs beside GDAL's warp.

python -m benchmarks.batch prepare FOLDER
python -m benchmarks.batch scaling FOLDER [WORKERS...]
python -m benchmarks.batch map FOLDER
"""

import csv
import resource
import shutil
import sys
from pathlib import Path

from benchmarks.measure import SNAP_OPS, command_cost, print_table

SCENES = 16
# GDAL's thin-plate spline through the same tie points, to the same kind of file.
GDAL_WARP = """
import sys, rasterio, rasterio.shutil
from rasterio.vrt import WarpedVRT
with rasterio.open(sys.argv[2]) as like, rasterio.open(sys.argv[1]) as source:
    grid = dict(crs=like.crs, transform=like.transform, width=like.width, height=like.height)
    options = dict(resampling=1, SRC_METHOD="GCP_TPS", NUM_THREADS=2)
    with WarpedVRT(source, src_crs=source.gcps[1], **grid, **options) as warped:
        rasterio.shutil.copy(
            warped, sys.argv[3], driver="COG", compress="deflate", level=1, num_threads=2,
            overview_resampling="average",
        )
"""


def prepare(folder: Path) -> None:
    """Simulated scenes as they are downloaded: deflated zips."""
    from snap_ops import run_graph
    from snap_ops.simulate import SeaScene, simulate_grd

    scene = SeaScene(width=10487, height=10708, heading=195)
    first = simulate_grd(scene, folder / "scenes", zipped=True, deflate=True).path
    first = first.rename(first.with_name("0.zip"))
    for number in range(1, SCENES):
        first.with_name(f"{number}.zip").hardlink_to(first)
    run_graph("Calibration", input=first, output=folder / "sigma0.tif", selectedPolarisations="HV")
    for graph in ("thin_ice", "Subset"):  # compiles the kernels
        small = simulate_grd(SeaScene(width=700, height=600), folder / "small").path
        run_graph(graph, input=small, output=folder / "small" / "map.tif", crs="auto")


def scaling(folder: Path, *counts: str) -> None:
    def row(workers: int) -> tuple[object, ...]:
        out, scenes = folder / "out", [folder / "scenes" / f"{number}.zip" for number in range(workers)]
        command = [*SNAP_OPS, "batch", "thin_ice", *scenes, "--out", out, "--workers", workers]
        cost = command_cost(*command, "--force")
        each = [
            float(line["seconds"]) for line in csv.DictReader((out / "summary.csv").read_text().splitlines())
        ]
        again, size = command_cost(*command).seconds, (out / "0.tif").stat().st_size / 1e9
        shutil.rmtree(out)
        return workers, *(f"{n:.1f}" for n in (cost.seconds, max(each), again, size)), f"{cost.peak_mib:.0f}"

    header = (
        "Workers and scenes",
        "Batch, s",
        "A scene, s",
        "Second run, s",
        "GB a scene",
        "Largest process, MiB",
    )
    print_table(header, (row(int(count)) for count in counts or (1, 2)))


def maps(folder: Path) -> None:
    source, ours, theirs = (folder / name for name in ("sigma0.tif", "ours.tif", "gdal.tif"))

    def row(name: str, *command: object) -> tuple[object, ...]:
        before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
        cost = command_cost(*command)
        used = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before
        return name, f"{used:.1f}", f"{cost.seconds:.1f}", f"{cost.peak_mib:.0f}"

    commands = (
        ("snap-ops", *SNAP_OPS, "run", "Subset", source, "-t", ours, "--crs", "EPSG:3413", "-q", 2),
        ("GDAL", sys.executable, "-c", GDAL_WARP, source, ours, theirs),
    )
    print_table(("One EW band to a COG", "CPU s", "Wall s", "MiB"), (row(*command) for command in commands))
    print(f"Output: {ours.stat().st_size / 1e9:.2f} GB.")


if __name__ == "__main__":
    {"prepare": prepare, "scaling": scaling, "map": maps}[sys.argv[1]](Path(sys.argv[2]), *sys.argv[3:])

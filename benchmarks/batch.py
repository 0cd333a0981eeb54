"""A batch of whole EW scenes on one and on two workers, and what a map costs beside GDAL's warp.

python -m benchmarks.batch prepare FOLDER
python -m benchmarks.batch scaling FOLDER
python -m benchmarks.batch map FOLDER
"""

import shutil
import sys
from pathlib import Path

from benchmarks.measure import SNAP_OPS, command_cost, print_table

SCENES = 4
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
    """Simulated scenes as they are downloaded: deflated zips. thin_ice reads only HV."""
    from snap_ops import run_graph
    from snap_ops.simulate import IceScene, simulate_grd

    scene = IceScene(width=10487, height=10708, polarisations=("HV",), heading=195)
    first = simulate_grd(scene, folder / "scenes", zipped=True, deflate=True).path
    first = first.rename(first.with_name("0.zip"))
    for number in range(1, SCENES):
        first.with_name(f"{number}.zip").hardlink_to(first)
    run_graph("Calibration", input=first, output=folder / "sigma0.tif")
    for graph in ("thin_ice", "Subset"):  # compiles the kernels
        small = simulate_grd(IceScene(width=700, height=600), folder / "small").path
        run_graph(graph, input=small, output=folder / "small" / "map.tif", crs="auto")


def scaling(folder: Path) -> None:
    rows, seconds = [], []
    for workers in (1, 2):
        shutil.rmtree(folder / "out", ignore_errors=True)
        command = [*SNAP_OPS, "batch", "thin_ice", folder / "scenes", "--out", folder / "out"]
        cost = command_cost(*command, "--workers", workers)
        seconds.append(cost.seconds)
        each, gain = cost.seconds * workers / SCENES, seconds[0] / cost.seconds
        rows.append((workers, f"{cost.seconds:.1f}", f"{each:.1f}", f"{gain:.2f}", f"{cost.peak_mib:.0f}"))
    print_table(
        ("Workers", f"{SCENES} scenes, s", "Worker-s a scene", "Speed-up", "Largest process, MiB"), rows
    )
    size = (folder / "out" / "0.tif").stat().st_size
    print(f"Second run: {command_cost(*command).seconds:.1f} s. Output: {size / 1e9:.2f} GB a scene.")
    shutil.rmtree(folder / "out")


def maps(folder: Path) -> None:
    source, ours, theirs = (folder / name for name in ("sigma0.tif", "ours.tif", "gdal.tif"))
    costs = {
        "snap-ops": command_cost(
            *SNAP_OPS, "run", "Subset", source, "-t", ours, "--crs", "EPSG:3413", "-q", 2
        ),
        "GDAL": command_cost(sys.executable, "-c", GDAL_WARP, source, ours, theirs),
    }
    rows = [(name, f"{cost.seconds:.1f}", f"{cost.peak_mib:.0f}") for name, cost in costs.items()]
    print_table(("One EW band to a COG", "Seconds", "MiB"), rows)
    print(f"Output: {ours.stat().st_size / 1e9:.2f} GB.")


if __name__ == "__main__":
    {"prepare": prepare, "scaling": scaling, "map": maps}[sys.argv[1]](Path(sys.argv[2]))

"""What Datasets cost on a whole EW scene, beside `snap-ops run`.

Run as `python -m benchmarks.notebook`. The scenes are those of `thin_ice_cost`.
"""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

from benchmarks.measure import SNAP_OPS, fresh_cost, print_table
from benchmarks.thin_ice_cost import simulated

CROP = """
import sys, time, dask.array, numba, tifffile
from snap_ops import apply, open_dataset
start = time.perf_counter()
scene = open_dataset(sys.argv[1])
print(time.perf_counter() - start)
for top in (5000, 9000):
    start = time.perf_counter()
    apply("Calibration", scene).Sigma0_HV.isel(x=slice(5000, 5512), y=slice(top, top + 512)).load()
    print(time.perf_counter() - start)
"""
CHAIN = """
import sys
from snap_ops import apply, open_dataset
scene = open_dataset(sys.argv[1])
for name in ("Calibration", "Noise-Vector-Subtraction", "Shoreline-Mask", "Fuzzy-Thin-Ice"):
    scene = apply(name, scene)
ice = apply("Despeckle", scene, filter="Lee Sigma", evenGrain=True)
"""
ENDS = {
    "the same GeoTIFF": ("ice.tif", "apply('Write', ice, file=sys.argv[2])"),
    "NetCDF, the bands alone": (
        "bands.nc",
        "ice.drop_vars(['latitude', 'longitude', 'incidence_angle']).to_netcdf(sys.argv[2])",
    ),
    "NetCDF, with latitude, longitude and incidence": ("ice.nc", "ice.to_netcdf(sys.argv[2])"),
}


def crop_row(name, source):
    runs = [subprocess.check_output([sys.executable, "-c", CROP, source]).split() for _ in range(3)]
    opening, first, second = (min(map(float, column)) for column in zip(*runs, strict=True))
    return [name, *(f"{seconds:.2f} s" for seconds in (opening, first, second))]


def chain_rows(source, scratch):
    tiff = scratch / "ice.tif"
    commands = {"`snap-ops run thin_ice`": (tiff, *SNAP_OPS, "run", "thin_ice", source, "-t", tiff)}
    for name, (file, end) in ENDS.items():
        commands[f"Five `apply`, to {name}"] = (
            scratch / file,
            sys.executable,
            "-c",
            CHAIN + end,
            source,
            scratch / file,
        )
    rounds = [[fresh_cost(*command) for command in commands.values()] for _ in range(3)]
    peer = min(costs[0].seconds for costs in rounds)
    for (name, command), costs in zip(commands.items(), zip(*rounds, strict=True), strict=True):
        seconds, peak = min(cost.seconds for cost in costs), max(cost.peak_mib for cost in costs)
        yield [
            name,
            f"{seconds:.1f} s",
            f"{seconds / peer:.2f}",
            f"{peak:.0f} MiB",
            f"{command[0].stat().st_size / 1e9:.1f} GB",
        ]


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        scenes = {
            name: simulated(name, Path(os.environ.get("SCENES", scratch)) / name) for name in ("ew", "zip")
        }
        print_table(
            ["Scene", "Opening", "First crop", "Next crop"], (crop_row(*item) for item in scenes.items())
        )
        print_table(
            ["Way", "Time", "Ratio", "Peak memory", "Output"], chain_rows(scenes["ew"], Path(scratch))
        )

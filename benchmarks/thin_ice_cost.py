"""Time and memory of the thin_ice graph, beside a mere copy of its output.

Run as `python -m benchmarks.thin_ice_cost [ew] [zip] [iw]`. Scenes are simulated into the temporary folder
(25 GB for iw), or into the folder named by SCENES, where they are kept.
"""

import os
import sys
import tempfile
from pathlib import Path

from benchmarks.measure import SNAP_OPS, fresh_cost, print_table, simulated_product

SVALBARD = "latitude=80, longitude=12"  # so that there is a real shoreline to draw
SCENES = {
    "ew": (f"width=10487, height=10708, {SVALBARD}", ""),
    "zip": (f"width=10487, height=10708, {SVALBARD}", "zipped=True, deflate=True"),
    "iw": (f"width=26144, height=16676, mode='IW', {SVALBARD}", ""),
}
GDAL_COPY = "import sys, rasterio.shutil; rasterio.shutil.copy(*sys.argv[1:], interleave='band')"


def simulated(name, folder):
    settings, packing = SCENES[name]
    return simulated_product(f"simulate_grd(SeaScene({settings}), folder, {packing})", folder)


def row(name, scratch):
    source = simulated(name, Path(os.environ.get("SCENES", scratch)) / name)
    ice, copy = Path(scratch) / "ice.tif", Path(scratch) / "copy.tif"
    ours, gdal, plain = [], [], []
    for _ in range({"ew": 4, "zip": 2, "iw": 1}[name]):
        ours.append(fresh_cost(ice, *SNAP_OPS, "run", "thin_ice", source, "-t", ice))
        gdal.append(fresh_cost(copy, sys.executable, "-c", GDAL_COPY, ice, copy).seconds)
        if name == "ew":
            plain.append(fresh_cost(copy, "cp", "--reflink=never", ice, copy).seconds)
        copy.unlink(missing_ok=True)
    seconds, peak = min(cost.seconds for cost in ours), max(cost.peak_mib for cost in ours)
    peers = (f"{min(times):.1f} s ({seconds / min(times):.1f})" if times else "" for times in (gdal, plain))
    return [name, f"{ice.stat().st_size / 1e9:.1f} GB", f"{seconds:.1f} s", f"{peak:.0f} MiB", *peers]


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        header = ["Scene", "Output", "`thin_ice`", "Peak memory", "GDAL's copy (ratio)", "`cp` (ratio)"]
        print_table(header, (row(name, scratch) for name in sys.argv[1:] or SCENES))

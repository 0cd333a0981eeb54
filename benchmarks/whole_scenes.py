"""Time, memory and pixels of the main jobs on whole simulated scenes, beside earlier commits.

    python -m benchmarks.whole_scenes COMMIT... [--jobs NAME...] [--turns N]

The pixels are compared with those of the last commit given. Scenes are simulated into the temporary folder, or
into the folder named by SCENES, where they are kept. It needs 30 GB.
"""

import argparse
import os
import subprocess
import sys
import tempfile
from pathlib import Path

from benchmarks.measure import SNAP_OPS, earlier_command, fresh_cost, print_table, simulated_product
from benchmarks.thin_ice_cost import SVALBARD

SCENES = {
    "ew": f"simulate_grd(SeaScene(width=10487, height=10708, {SVALBARD}), folder)",
    "ew-strip": "simulate_grd(SeaScene(width=10487, height=1071), folder)",
    "slc": "simulate_slc(CoastScene(width=24203, height=13626, bursts=9, polarisations=('VV',)), folder)",
    "slc-burst": "simulate_slc(CoastScene(width=24203, height=1514, bursts=1, ice=True), folder)",
    "small-grd": "simulate_grd(SeaScene(width=400, height=300), folder)",
    "small-slc": "simulate_slc(CoastScene(width=320, height=280, ice=True), folder)",
}
JOBS = {
    "denoise": "ew",
    "thin_ice": "ew",
    "ice_chart": "ew",
    "ice_texture": "ew",
    "Despeckle": "ew",
    "oil_slick_nrcs": "ew-strip",
    "doppler_coastline": "slc",
    "dual_pol_despeckle": "slc-burst",
    "full_chain": "slc-burst",
}
COMPARE = """
import sys, numpy as np, snap_ops
ours, theirs = map(snap_ops.open_product, sys.argv[1:])
changed = 0
for name in theirs.band_names:
    for window in theirs.window.tiles(theirs.width, 256):
        a, b = ours.read(name, window), theirs.read(name, window)
        changed += np.count_nonzero((a != b) & ~(np.isnan(a) & np.isnan(b)))
print(changed)
"""


def simulated(name, folder):
    return simulated_product(SCENES[name], folder / name)


def row(job, commands, turns, folder, scratch):
    """The codes take turns, so that a change in the machine's load falls on all. A small scene compiles first."""
    source = simulated(JOBS[job], folder)
    small = simulated("small-slc" if "slc" in JOBS[job] else "small-grd", folder)
    targets = {code: scratch / f"{number}.tif" for number, code in enumerate(commands)}
    costs = {code: [] for code in commands}
    for scene in (small, *[source] * turns):
        for code, command in commands.items():
            costs[code].append(fresh_cost(targets[code], *command, "run", job, scene, "-t", targets[code]))
    *_, theirs, ours = targets.values()
    changed = subprocess.check_output([sys.executable, "-c", COMPARE, ours, theirs], text=True).strip()
    for target in targets.values():
        target.unlink()
    best = (min(own[1:], key=lambda cost: cost.seconds) for own in costs.values())
    return [job, *(f"{cost.seconds:.1f} s, {cost.peak_mib:.0f} MiB" for cost in best), changed]


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("commits", nargs="+")
    parser.add_argument("--jobs", nargs="+", choices=JOBS, default=list(JOBS))
    parser.add_argument("--turns", type=int, default=2)
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(os.environ.get("SCENES", scratch))
        commands = {commit: earlier_command(commit, folder / commit) for commit in arguments.commits}
        commands["This checkout"] = SNAP_OPS
        rows = (row(job, commands, arguments.turns, folder, Path(scratch)) for job in arguments.jobs)
        print_table(["Job", *commands, "Changed pixels"], rows)


if __name__ == "__main__":
    main()

"""Our graphs inside a real SNAP, on a simulated full-size EW scene. Run `snap-ops install` first.

python -m benchmarks.snap_host FOLDER [scene] [speed] [agreement] [hangs]
"""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np

from benchmarks.measure import SNAP_OPS, Cost, command_cost, print_table, simulated_product
from snap_ops import open_product, run_graph
from snap_ops.engine.catalogue import shipped_graphs
from snap_ops.engine.graph import Graph, Node
from snap_ops.snap.installation import find_snap

SIZES = {"full": (10487, 10708), "small": (2600, 2100)}


def scene(folder: Path, size: str = "full") -> Path:
    """A simulated HH+HV product."""
    width, height = SIZES[size]
    return simulated_product(f"simulate_grd(SeaScene(width={width}, height={height}), folder)", folder / size)


def graph_file(path: Path, *steps: tuple[str, str, str, dict[str, str]]) -> Path:
    """Steps are (id, operator, the source's id, parameters), after a Read of ${input}."""
    nodes = [
        Node(name, operator, {"sourceProduct": source}, values) for name, operator, source, values in steps
    ]
    path.write_text(Graph((Node("Read", "Read", parameters={"file": "${input}"}), *nodes)).to_xml())
    return path


def gpt(graph: Path, source: Path, target: Path, *options: str) -> list[object]:
    return [find_snap().gpt, graph, f"-Pinput={source}", f"-Poutput={target}", *options]


def speed(folder: Path) -> None:
    source, target, ours = scene(folder), folder / "timed.dim", shipped_graphs()["thin_ice"]

    def peer(polarisations: str) -> list[object]:
        band = {"selectedPolarisations": polarisations}
        graph = graph_file(
            folder / f"peer-{polarisations}.xml",
            ("Noise", "ThermalNoiseRemoval", "Read", band),
            ("Calibration", "Calibration", "Noise", band),
            ("Filter", "Speckle-Filter", "Calibration", {"filter": "Refined Lee"}),
            ("Write", "Write", "Filter", {"file": "${output}"}),
        )
        return gpt(graph, source, target)

    def cost(command: list[object]) -> Cost:
        shutil.rmtree(target.with_suffix(".data"), ignore_errors=True)
        target.unlink(missing_ok=True)
        os.sync()  # or a run waits for the last one's output to reach the disk
        return command_cost(*command)

    commands = {
        "SNAP's chain on HH and HV": peer("HH,HV"),
        "SNAP's chain on HV alone": peer("HV"),
        "thin_ice in gpt": gpt(ours, source, target),
        "The same with a heap of 2 GB": gpt(ours, source, target, "-J-Xmx2G"),
        "thin_ice_map in gpt": gpt(shipped_graphs()["thin_ice_map"], source, target),
        "thin_ice on the built-in engine": [*SNAP_OPS, "run", "thin_ice", source, "-t", target],
    }
    costs = {name: cost(command) for name, command in commands.items()}
    both, one = (c.seconds for c in list(costs.values())[:2])
    print_table(
        ["Job", "Seconds", "Speed against SNAP's on both", "On HV", "Peak MiB"],
        (
            [
                k,
                f"{c.seconds:.1f}",
                f"{both / c.seconds:.1f} x",
                f"{one / c.seconds:.1f} x",
                f"{c.peak_mib:.0f}",
            ]
            for k, c in costs.items()
        ),
    )


def agreement(folder: Path) -> None:
    """In gpt the shortcuts are off, so that SNAP itself reads and calibrates. From Python they are on."""
    source = scene(folder)

    def rows(graph: str):
        run_graph(graph, input=source, output=folder / "builtin.dim")
        command_cost(*gpt(shipped_graphs()[graph], source, folder / "gpt.dim", "-J-Dsnapops.shortcuts=false"))
        run_graph(graph, input=source, output=folder / "python.dim", engine="snap")
        expected = open_product(folder / "builtin.dim")
        for host in ("gpt", "python"):
            actual = open_product(folder / f"{host}.dim")
            for band in expected.band_names:
                yield graph, host, band, *difference(actual, expected, band)

    header = ["Graph", "Host", "Band", "Equal to 1e-4", "RMS difference / RMS", "No-data differs"]
    print_table(header, (row for graph in ("denoise", "thin_ice") for row in rows(graph)))


def difference(actual, expected, band: str) -> tuple[str, str, int]:
    """The signal is the pixel's own size, or the mean size in its strip if that is more."""
    sums = np.zeros(5)
    for window in expected.window.tiles(expected.width, 256):
        ours, theirs = expected.read(band, window), actual.read(band, window)
        valid = np.isfinite(ours) & np.isfinite(theirs)
        size, error = np.abs(ours[valid]), np.abs(ours - theirs)[valid]
        close = error <= 1e-4 * np.maximum(size, size.sum() / max(size.size, 1))
        holes = np.count_nonzero(np.isfinite(ours) != np.isfinite(theirs))
        sums += size.size, np.count_nonzero(close), error @ error, size @ size, holes
    return f"{sums[1] / sums[0]:.4%}", f"{np.sqrt(sums[2] / (sums[3] or 1)):.1e}", int(sums[4])


def hangs(folder: Path, runs: int = 21) -> None:
    """The bands of this graph take 160 MB, so the cache of 64 MB keeps dropping tiles."""
    graph = graph_file(
        folder / "branches.xml",
        ("Calibration", "Calibration", "Read", {"selectedPolarisations": "HV"}),
        ("Noise", "Noise-Vector-Subtraction", "Calibration", {}),
        ("Ice", "Fuzzy-Thin-Ice", "Noise", {}),
        ("Refined", "Despeckle", "Ice", {}),
        ("Lee", "Despeckle", "Noise", {"filter": "Lee"}),
        ("Write", "Write", "Refined", {"file": "${output}"}),
        ("Write-Lee", "Write", "Lee", {"file": str(folder / "lee.dim")}),
    )
    results: dict[str, list[int]] = {}
    for run in range(runs):
        threads = ("1", "2", "8")[run % 3]
        command = gpt(graph, scene(folder, "small"), folder / "ice.dim", "-q", threads, "-c", "64M")
        subprocess.run(list(map(str, command)), check=True, capture_output=True, timeout=900)
        images = sorted([*folder.glob("ice.data/*.img"), *folder.glob("lee.data/*.img")])
        results.setdefault(threads, []).append(hash(tuple(hash(path.read_bytes()) for path in images)))
    distinct = len({result for some in results.values() for result in some})
    print_table(["Threads", "Runs that ended"], ([threads, len(some)] for threads, some in results.items()))
    print(f"Different results among them: {distinct}")


if __name__ == "__main__":
    parts = {"scene": scene, "speed": speed, "agreement": agreement, "hangs": hangs}
    if len(sys.argv) < 2 or set(sys.argv[2:]) - set(parts):
        sys.exit(__doc__)
    for name in sys.argv[2:] or parts:
        parts[name](Path(sys.argv[1]).absolute())

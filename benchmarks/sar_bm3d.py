"""SAR-BM3D beside the `bm3d` package in the log domain, and on a whole simulated EW scene.

python -m benchmarks.sar_bm3d psnr | speed
python -m benchmarks.sar_bm3d prepare DIR, then: scene DIR | assessment DIR
"""

import sys
import time
from pathlib import Path

from benchmarks.measure import SNAP_OPS, best_seconds, command_cost, print_table

SCENES = {"tenth": (10487, 1071), "whole": (10487, 10708)}


def peer(intensity, looks):
    """Gaussian BM3D on the logarithm, with the logarithm's mean and deviation for gamma speckle."""
    import bm3d
    import numpy as np
    from scipy.special import digamma, polygamma

    return np.exp(bm3d.bm3d(np.log(intensity) - digamma(looks) + np.log(looks), np.sqrt(polygamma(1, looks))))


def speckled(amplitude, looks, seed):
    import numpy as np

    return (amplitude**2 * np.random.default_rng(seed).gamma(looks, 1 / looks, amplitude.shape)).astype("f4")


def psnr():
    import numpy as np
    from skimage import color, data

    from snap_ops import despeckle
    from snap_ops.algorithms import metrics
    from snap_ops.simulate.slicks import simulate_slicks

    images = {
        "camera": (data.camera()[60:316, 130:386] + 5.0, (1, 2, 3)),
        "coins": (data.coins()[:256, :256] + 5.0, (1,)),
        "chelsea": (255 * color.rgb2gray(data.chelsea())[:256, 100:356] + 5, (1,)),
        "moon": (data.moon()[:256, :256] + 5.0, (1,)),
        "simulated slicks": (1000 * np.sqrt(simulate_slicks(256).truth), (1,)),
    }

    def cells(truth, seeds, looks):
        noisy = [speckled(truth, looks, seed) for seed in seeds]
        for run in (lambda image, looks: despeckle(image, "SAR-BM3D", looks=looks), peer):
            yield f"{np.mean([metrics.psnr(np.sqrt(run(image, looks)), truth, 255) for image in noisy]):.2f}"

    print_table(
        ["Image", "Ours, 1 look", "`bm3d`", "Ours, 4.4 looks", "`bm3d`"],
        ([name, *cells(*case, 1), *cells(*case, 4.4)] for name, case in images.items()),
    )


def speed():
    import numpy as np
    from skimage import data

    from snap_ops import despeckle

    small, large = (speckled(np.tile(data.camera() + 5.0, (n, n)), 4.4, 0) for n in (2, 4))
    peer(small[:64, :64], 4.4)
    start = time.perf_counter()
    peer(small, 4.4)
    theirs = small.size / (time.perf_counter() - start) / 1e6
    rows = [["`bm3d`, 1024 x 1024", f"{theirs:.2f}", "1"]]
    for image in (small, large):
        ours = image.size / best_seconds(lambda x=image: despeckle(x, "SAR-BM3D", looks=4.4), 2) / 1e6
        rows.append([f"Ours, {len(image)} x {len(image)}", f"{ours:.2f}", f"{ours / theirs:.0f}"])
    print_table(["In memory, all cores", "Mpx/s", "Ratio"], rows)


def prepare(folder):
    from snap_ops import run_graph
    from snap_ops.simulate import IceScene, simulate_grd

    for name, (width, height) in SCENES.items():
        truth = simulate_grd(IceScene(width=width, height=height), Path(folder, name))
        run_graph("oil_slick_dn", input=truth.path, output=Path(folder, f"{name}.tif"))


def _file_to_file(folder, words):
    def row(name, width, height):
        source, target = next(Path(folder, name).glob("*.SAFE")), Path(folder, "out.tif")
        cost = command_cost(*SNAP_OPS, "run", *words(name, source), "-t", target)
        target.unlink()
        return [f"{width} x {height}", f"{cost.seconds:.1f}", f"{cost.peak_mib:.0f}"]

    print_table(["Pixels", "Seconds", "Peak MiB"], (row(name, *size) for name, size in SCENES.items()))


def scene(folder):
    _file_to_file(folder, lambda name, source: ["oil_slick_nrcs", source, "-Pfilter=SAR-BM3D"])


def assessment(folder):
    def words(name, source):
        return ["Speckle-Assessment", f"-Sfiltered={Path(folder, name)}.tif", f"-Soriginal={source}"]

    _file_to_file(folder, words)


if __name__ == "__main__":
    parts = {part.__name__: part for part in (psnr, speed, prepare, scene, assessment)}
    if len(sys.argv) < 2 or sys.argv[1] not in parts:
        sys.exit(__doc__)
    parts[sys.argv[1]](*sys.argv[2:])

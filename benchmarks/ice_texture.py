"""Accuracy, speed and memory of the ice-texture operators, on simulated scenes.

Run as `python -m benchmarks.ice_texture accuracy|focusing|kmeans`, or `... scene SAFE [GRAPH|OPERATOR]...`.
`... simulate FOLDER` writes a whole EW scene for that.
"""

import sys
import tempfile
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.measure import SNAP_OPS, best_seconds, command_cost, print_table


def accuracy():
    from benchmarks.ice_scenes import balanced_accuracy, contours, floes, speckled
    from snap_ops.algorithms.texture.classes import classify
    from snap_ops.algorithms.texture.level import choose_level
    from snap_ops.algorithms.texture.wavelets import suppress

    def trial(layout, count, spacing, looks, correlation, seed):
        truth = layout(count, 512, spacing, seed)
        image = speckled(truth, looks, correlation=correlation, seed=seed)
        level = choose_level([image]).level
        labels, found = classify(suppress(image, level))
        fixed = (classify(suppress(image, m) if m else image, classes=count)[0] for m in range(4))
        return level, len(found.centres) == count, *(balanced_accuracy(x, truth) for x in (labels, *fixed))

    def row(layout, *case):
        levels, right, *scores = np.array([trial(layout, *case, seed) for seed in range(1000, 1010)]).T
        chosen = " or ".join(f"{level:.0f}" for level in np.unique(levels))
        means = (f"{score.mean():.3f}" for score in scores)
        return layout.__name__, *case, chosen, f"{right.sum():.0f}", f"{scores[0].min():.3f}", *means

    cases = [(floes, count, 64, 2, 0) for count in (2, 3, 4, 5)]
    cases += [(contours, count, 64, 2, 0) for count in (2, 3, 4, 5)]
    cases += [(floes, 4, 32, 2, 0), (contours, 4, 32, 2, 0), (floes, 4, 64, 1, 0), (floes, 4, 64, 2, 0.35)]
    header = [
        "Layout",
        "Classes",
        "Size (px)",
        "Looks",
        "Correlation",
        "Level",
        "Count right",
        "Worst",
        "Mean",
    ]
    print_table([*header, "Unsuppressed", "Level 1", "Level 2", "Level 3"], (row(*case) for case in cases))


def focusing():
    from benchmarks.ice_scenes import floes, speckled
    from snap_ops.algorithms.focusing.chirp_scaling import Sensor
    from snap_ops.algorithms.focusing.impulse import point_target, round_trip

    print("Range and azimuth:", *point_target(Sensor()))
    print(f"Round trip: {round_trip(np.sqrt(speckled(floes(4))), Sensor()):.6f}")


def kmeans():
    """Fit and labels for all pixels. scikit-learn is handed decibels, and uses every core; we use one."""
    from sklearn.cluster import KMeans

    from benchmarks.ice_scenes import floes, speckled
    from snap_ops.algorithms.texture.classes import classify
    from snap_ops.algorithms.texture.wavelets import suppress

    image = suppress(speckled(np.tile(floes(4), (4, 4))), 2)
    decibels = 10 * np.log10(image).reshape(-1, 1)

    def inertia(labels):
        return sum(
            part.var(dtype=float) * part.size
            for k in range(4)
            if (part := decibels[labels.ravel() == k]).size
        )

    peer = KMeans(4, n_init=1, random_state=0)
    theirs = best_seconds(lambda: peer.fit(decibels))
    rows = [["scikit-learn KMeans", f"{1e3 * theirs:.0f}", 1, 1]]
    for method in ("iterative", "adaptive"):
        seconds = best_seconds(call := partial(classify, image, method))
        rows.append(
            [
                method,
                f"{1e3 * seconds:.1f}",
                f"{theirs / seconds:.0f}",
                f"{inertia(call()[0]) / inertia(peer.labels_):.5f}",
            ]
        )
    print_table(["2048 x 2048, 4 classes", "ms", "Speed", "Inertia"], rows)


def simulate(folder):
    from snap_ops.simulate import IceScene, simulate_grd

    print(simulate_grd(IceScene(width=10487, height=10708), Path(folder)).path)


def scene(product, *graphs):
    def row(graph):
        with tempfile.TemporaryDirectory() as folder:
            cost = command_cost(*SNAP_OPS, "run", graph, product, "-t", Path(folder) / "out.tif")
        return graph, f"{cost.seconds:.1f}", f"{cost.peak_mib:.0f}"

    print_table(["Job", "Seconds", "Peak MiB"], map(row, graphs or ["ice_texture"]))


if __name__ == "__main__":
    commands = {function.__name__: function for function in (accuracy, focusing, kmeans, simulate, scene)}
    commands[sys.argv[1] if sys.argv[1:] else "accuracy"](*sys.argv[2:])

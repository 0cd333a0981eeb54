"""Train the ice network from a seed: `python -m training`. It needs the extra `train` of the package."""

import argparse
import logging
from pathlib import Path

import numpy as np

from snap_ops.algorithms.ice.network.model import WEIGHTS_FILE
from training.fit import fit_ensemble

SEED = 1
STEPS = 22_000


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m training", description=__doc__)
    parser.add_argument(
        "--seed", type=int, default=SEED, help="the seed of the scenes and the initial weights"
    )
    parser.add_argument("--steps", type=int, default=STEPS, help="the number of steps, each on one batch")
    parser.add_argument(
        "--output",
        type=Path,
        default=WEIGHTS_FILE,
        help="the file to write (default: the package's own weights)",
    )
    arguments = parser.parse_args()
    if arguments.seed < 0 or arguments.steps < 1:
        parser.error("The seed must be 0 or more, and the steps 1 or more.")
    logging.basicConfig(level=logging.INFO, format="%(asctime)s %(message)s")
    # The latest weights are kept beside the output, so that a long run can be inspected.
    latest = arguments.output.with_suffix(".latest.npz")
    for weights in fit_ensemble(arguments.seed, arguments.steps):
        np.savez(latest, **weights)
    latest.replace(arguments.output)


if __name__ == "__main__":
    main()

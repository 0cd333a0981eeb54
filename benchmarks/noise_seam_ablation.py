"""Switch off each special case of the seam search in turn, and score the search on a small fixed set of images.

Run as `python -m benchmarks.noise seam-ablation`. The real images are those that the rules were tuned on.
"""

import contextlib
import math
from dataclasses import dataclass, field
from pathlib import Path
from unittest import mock

import numpy as np

from benchmarks.measure import DATA, print_table
from benchmarks.noise_scores import REAL_SEAMS, real_step
from snap_ops import open_product
from snap_ops.algorithms.core import Backscatter, Scan
from snap_ops.algorithms.noise import levelling, seams, steps
from snap_ops.product.backscatter import open_backscatter
from snap_ops.simulate import IceScene, SeaScene, Truth

# Each special case, as the module attributes that switch it off.
CASES = {
    "A second, wider detector": [(seams, "_WIDTHS", (4,))],
    "Removing the slope": [(steps, "_slope", lambda sizes, width: 0)],
    "A floor under the deviation": [(steps, "_MIN_DEVIATION", 1e-9)],
    "Reweighting the blocks": [(steps, "_REWEIGHTINGS", 1)],
    "Rescaling the variances": [(steps, "_variance_factor", lambda *arrays: 1)],
    "A bound on that": [(steps, "_MIN_VARIANCE_FACTOR", 0)],
    "Rescaling the scores": [(steps, "_score_spread", lambda scores: 1)],
    "Enough blocks with data": [(steps, "_MIN_BLOCKS", 1), (steps, "_MIN_COVERAGE", 0)],
    "A margin of 3 %": [(seams, "_MARGIN", 0)],
    "Following jumps": [(seams, "_JUMP_COST", 1e9)],
    "A second pass along the path": [(seams, "_PATH_PASSES", 1)],
    "Less weight for outlying steps": [(seams, "_OUTLIER_PENALTY", 0)],
    "The search in dark blocks": [(seams, "_MIN_DARK_SCORE", math.inf)],
    "Enough dark blocks": [(seams, "_MIN_DARK_BLOCKS", 1)],
    "A minimum dark step": [(seams, "_MIN_DARK_STEP", 0)],
    "A straight dark border": [(seams, "_MIN_STRAIGHTNESS", 0)],
    "The smaller of two dark steps": [(seams, "_smaller_step", lambda dark, step: step)],
    "A minimum step": [(seams, "_MIN_STEP", 0)],
    "No step above the darkest power": [(seams, "_MAX_STEP", 1e9)],
    "The step must fit well": [(seams, "_MAX_MISFIT", 1e9)],
    "No step above any noise": [(levelling, "_MAX_SIGMA0_STEP", math.inf)],
    "Decay with distance": [(levelling, "_reach", lambda *arguments: math.inf)],
    "No limit from the nearest cells": [(levelling, "_NEAR_CELLS", 0)],
    "Allowing an undershoot": [(levelling, "_UNDERSHOOT", 1.0)],
    "A minimum reach": [(levelling, "_MIN_REACH", 0)],
}
REAL_ICE = ["S1A_EW_GRDM_1SDH_20161005T142446", "S1B_EW_GRDM_1SDH_20200123T120618"]
TOLERANCE = 6  # columns between a true seam and a found one


@dataclass
class Input:
    """An image with its true seams' columns, and either the rows that show each step or the true added power."""

    power: np.ndarray
    columns: list[int] = field(default_factory=list)
    step_rows: list[tuple[int, int]] = field(default_factory=list)
    added: np.ndarray | None = None


def real_inputs():
    inputs = {}
    for file, band, unit, column, rows in REAL_SEAMS:
        product = open_product(DATA / file)
        power = open_backscatter(product, product.band(band), unit).read(product.window)
        each = inputs.setdefault(f"real {Path(file).stem[-15:]}", Input(power))
        each.columns.append(column)
        each.step_rows.append(rows)
    for name in REAL_ICE:
        power = open_product(DATA / "s1-ew-hv-full-resolution" / f"{name}.tif").read("sigma0_HV")
        inputs[f"real {name[-15:]}"] = Input(power)
    return inputs


def simulated_inputs():
    """Simulated ice with and without its noise, the cases of the tests, and one image for each further guard."""
    rng = np.random.default_rng(0)

    def speckled(power, looks=10):
        return (power * rng.gamma(looks, 1 / looks, power.shape)).astype(np.float32)

    inputs = {}
    for seed in range(200, 204):
        truth = Truth((SeaScene if seed % 2 else IceScene)(width=1500, height=700, seed=seed))
        swath = truth.subswath()
        borders = [int(np.median((swath == index).argmax(axis=1))) for index in range(1, 5)]
        inputs[f"seed {seed}"] = Input(truth.measured(), borders)
        inputs[f"seed {seed} without noise"] = Input(speckled(truth.sigma0() + 1e-3))

    rows, columns = np.indices((600, 900))
    left = columns < 400
    with_seam = {
        "jumping seam": (2e-3, 8e-4 * (columns < 400 + 7 * (rows >= 320))),
        "peak at the seam": (1.5e-3, 5e-3 * np.exp((columns - 400) / 120) * left),
        "narrow peak": (5e-4, 5e-3 * np.exp((columns - 400) / 25) * left),
        "faint seam": (2e-3, 1.6e-4 * left),
        "lead by the seam": (np.where((np.abs(columns - 384) < 6) & (rows < 60), 8e-4, 2e-3), 8e-4 * left),
    }
    for name, (backscatter, added) in with_seam.items():
        inputs[name] = Input(speckled(backscatter + added), [400], added=added)
    _, jumping = with_seam["jumping seam"]
    inputs["rounded values"] = Input(np.float32(2e-3 + jumping), [400], added=jumping)
    without_seam = {
        "oblique edge": np.where(columns < 400 + rows // 4, 4e-3, 2e-3),
        "short edge": np.where(left & (rows < 150), 4e-3, 2e-3),
        "straight lead": np.where(np.abs(columns - 400) < 3, 1e-3, 2e-3),
        "wide lead": np.where(np.abs(columns - 400) < 6, 1e-3, 2e-3),
        "gradual edge": 2e-3 + 1e-3 * np.tanh((columns - 400) / 8),
        "bright edge": np.where(left, 0.1, 0.02),
        "edge with dark leads": np.where(left & (rows % 80 > 15), 6e-3, 1e-3),
        "edge in a sliver of data": np.where(left, 4e-3, 2e-3)
        * np.where((rows > 80) & (columns > 300), np.nan, 1),
        "wide fringe": np.tile(np.where(np.arange(2400) < 50, 3e-4, 2e-3), (200, 1)),
    }
    inputs |= {name: Input(speckled(power)) for name, power in without_seam.items()}
    inputs["step of 3 %"] = Input(speckled(2e-3 + 6e-5 * left, looks=400))
    inputs["short ice"] = Input(inputs["seed 200 without noise"].power[:20])

    beyond = np.maximum(columns - 400, 0)
    in_lead = rows % 100 < 24
    floes = np.kron(rng.lognormal(-4.5, 0.5, (75, 150)), np.ones((8, 6)))
    more_without_seam = {
        "edge with one lead": np.where(left & (rows >= 24), 6e-3, 1.5e-3),
        "ridge": 2e-3 + 2e-3 * np.exp(-beyond / 9) * ~left,
        "narrow ridge": 2e-3 + 2e-3 * (~left & (beyond < 9)),
        "rising edge": 2e-3 + 1e-3 * (2 - np.exp(-beyond / 8)) * ~left,
        "double edge": 2e-3 + 1e-3 * ~left + 1e-3 * (beyond > 8),
        "faint edge in leads": np.where(in_lead, 1e-3 + 2e-4 * left, floes),
    }
    inputs |= {name: Input(speckled(power, looks=50)) for name, power in more_without_seam.items()}
    added = 4e-4 * left
    floe_at_seam = np.where(~left & (rows % 200 < 72), 3.4e-3, 2e-3)
    inputs["floes at the seam"] = Input(speckled(floe_at_seam + added), [400], added=added)
    dark_patch = (np.abs(columns - 364) < 8) & (rows < 60)
    inputs["black patch"] = Input(speckled(np.where(dark_patch, 1e-6, 2e-3 + 2 * added)), [400], [(100, 600)])
    for step in (2e-4, 2.3e-4, 2.6e-4):
        scalloped = 2e-3 * (1 + 0.25 * np.sin(rows / 5)) + step * left
        inputs[f"step of {step} under scalloping"] = Input(speckled(scalloped[:320]), [400])
    return inputs


def score(each):
    """The numbers of seams found and of false ones, and the share of the step or the added power that is left."""
    image = Backscatter.of_array(each.power, "intensity")
    found = levelling.Levelling.of(image, Scan(1))
    columns = np.array([seam.column for seam in found.seams])
    true_count = sum(bool((np.abs(columns - column) <= TOLERANCE).any()) for column in each.columns)
    share_left = 0.0
    if each.step_rows:
        levelled = each.power - found.noise(image.window)
        places = zip(each.columns, each.step_rows, strict=True)
        share_left = np.mean([abs(real_step(levelled, *at) / real_step(each.power, *at)) for at in places])
    elif each.added is not None:
        share_left = np.std(each.added - found.noise(image.window)) / np.std(each.added)
    return true_count, len(columns) - true_count, float(share_left)


def case_rows(inputs):
    before = np.array([score(each) for each in inputs.values()])
    yield ["(With all cases)", int(before[:, 0].sum()), int(before[:, 1].sum()), "", ""]
    names = list(inputs)
    for case, patches in CASES.items():
        with contextlib.ExitStack() as stack, np.errstate(all="ignore"):
            for patch in patches:
                stack.enter_context(mock.patch.object(*patch))
            after = np.array([score(each) for each in inputs.values()])
        changes = after[:, 2] - before[:, 2]
        extremes = [
            f"{before[at, 2]:.0%} to {after[at, 2]:.0%} ({names[at]})" if abs(changes[at]) >= 0.01 else "none"
            for at in (changes.argmax(), changes.argmin())
        ]
        yield [case, int(after[:, 0].sum()), int(after[:, 1].sum()), *extremes]


def seam_ablation(folder):
    inputs = real_inputs() | simulated_inputs()
    total = sum(len(each.columns) for each in inputs.values())
    print(f"Without each case, on {len(inputs)} images with {total} seams:")
    print_table(
        ["Special case", "Seams found", "False seams", "Largest loss", "Largest gain"], case_rows(inputs)
    )

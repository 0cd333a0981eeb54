"""Switch off each special case of the noise fit in turn, and score the fit on a small fixed set of inputs.

Run as `python -m benchmarks.noise fit-ablation`. Every input is simulated.
"""

import contextlib
import math
from dataclasses import dataclass
from unittest import mock

import numba
import numpy as np

from benchmarks.measure import print_table
from benchmarks.noise_scores import COVERS, ERRORS, subtracted
from snap_ops.algorithms.core import Scan
from snap_ops.algorithms.core.block_means import block_means
from snap_ops.algorithms.noise import cells, correction, fit, likelihood, posterior, priors, random_walk
from snap_ops.simulate import SeaScene, simulate_grd

# Each special case, as the module attributes that switch it off.
CASES = {
    "Leaving out the dim fringe": [(cells, "_FRINGE_LEVEL", 0)],
    "Leaving out the cells beside it": [(cells, "_FRINGE_MARGIN", 0)],
    "No fit on under 100 cells": [(fit, "_MIN_CELLS", 0)],
    "No fit if no scale is determined": [(fit, "_MAX_SCALE_ERROR", math.inf)],
    "A second preliminary pass": [(fit, "_PRELIMINARY_PASSES", 1)],
    "Allowing large steps in the first pass": [(likelihood, "_FIRST_STEP_ALLOWANCE", 0)],
    "A floor under the backscatter": [(random_walk, "_MIN_BACKSCATTER", 1e-6)],
    "A filter for dark cells": [(likelihood, "_DARK_FACTOR", -1e9)],
    "A floor under the dark level": [(likelihood, "_DARK_FLOOR", -1e9)],
    "A margin on the dark level": [(likelihood, "_DARK_MARGIN", 0)],
    "Speckle in the dark limit": [(likelihood, "_DARK_SPECKLE", 0)],
    "No dark cell beside a bright one": [(random_walk, "_DARK_TOLERANCE", 1e9)],
    "Dark patches differ in level": [(priors, "DARK_PATCH_SPREAD", 0)],
    "A restart after a long gap": [(priors, "MAX_GAP", 10**6)],
    "Large steps are edges": [(priors, "EDGE_THRESHOLD", 1e9)],
    "A cap on the roughness": [(priors, "MAX_ROUGHNESS", 1e3)],
    "Using the scalloping": [(likelihood, "_MIN_SCALLOPING", math.inf)],
    "Ignoring a faint scalloping": [(likelihood, "_MIN_SCALLOPING", -1)],
    "An error in the scalloping's depth": [(priors, "SCALLOPING_DEPTH_ERROR", 0)],
    "Scalloping in the backscatter": [(priors, "BACKSCATTER_SCALLOPING", 0)],
    "A trend with incidence": [(priors, "INCIDENCE_TREND", 0)],
    "Steps in the gain": [(priors, "GAIN_STEP", 0)],
    "A pattern in the gain": [(priors, "GAIN_PATTERN", 0)],
    "Overdispersion between blocks": [(likelihood, "_overdispersion", lambda blocks: 1.0)],
    "Its prior, for few blocks": [(likelihood, "_PRIOR_DISPERSION", 1)],
    "Correlation between blocks": [(likelihood, "_BLOCK_CORRELATION", 1)],
    "Dropping improbable kinds of error": [(posterior, "_MIN_INCLUSION", 0)],
    "No shape or drift of its own in HH": [(posterior, "_CO_POLARISED_KINDS", 5)],
    "Odds that HH shares the errors": [(priors, "SHARED_ERROR_ODDS", 1.0)],
    "Bounds on the scale": [(priors, "SCALE_LIMITS", (1e-6, math.inf))],
    "A bound on the shift": [(priors, "MAX_SHIFT", math.inf)],
}
COMPILED_IN = {"DARK_PATCH_SPREAD", "MAX_GAP", "EDGE_THRESHOLD"}
SHAPE = (200, 200)
SHIFT_UNIT = 3  # cells
SPECKLE = 0.016


@dataclass
class Input:
    """The arguments of `Cells.of` and `fit_noise`, and the true noise. `cross` names the input to start from."""

    cell_arguments: tuple
    swaths: int
    shift_unit: float
    true_noise: np.ndarray
    cross: str | None = None


def simulated_inputs(folder):
    """Small scenes of the kinds that `bands` scores, as the cells that the operator makes of them."""
    inputs = {}
    kinds = [(errors, cover) for errors in ("S1B 2.8", "S1A 3.1", "None") for cover in COVERS]
    kinds += [("S1A 2.9, drifting", "Ice edge"), ("S1A 2.7", "Pack ice")]
    for seed, (errors, cover) in enumerate(kinds, 2000):
        rng = np.random.default_rng(seed)
        polarisations = ("HH", "HV") if cover == "Ice edge" and errors != "None" else ("HV",)
        settings = {
            "noise_shifts": 0 if errors == "None" else tuple(rng.uniform(-7, 7, 5)),
            "wind": rng.uniform(3, 15),
            "old_noise_layout": errors in ("S1A 2.7", "S1B 2.8"),
            **ERRORS[errors],
        }
        if "shift_drift" in settings:
            settings["shift_drift"] /= 4  # the scene has a quarter of the full width
        scene = SeaScene(
            width=2400, height=1000, seed=seed, polarisations=polarisations, shares=COVERS[cover], **settings
        )
        truth = simulate_grd(scene, folder / str(seed))
        with (
            mock.patch.object(cells.Cells, "of", wraps=cells.Cells.of) as made,
            mock.patch.object(correction, "fit_noise", return_value=None) as fitted,
        ):
            subtracted(truth, slice(1), polarisations[0])
        cross = None
        for polarisation, cell_call, fit_call in zip(
            polarisations[::-1], made.call_args_list, fitted.call_args_list, strict=True
        ):
            true_noise = truth.noise(slice(None), polarisation)
            true_noise = block_means(true_noise, correction.cell_size(truth.width), coverage=1)
            name = f"{'true annotation' if errors == 'None' else errors}, {cover.lower()}, {polarisation}"
            inputs[name] = Input(cell_call.args, *fit_call.args[1:3], true_noise, cross)
            cross = name
    return inputs


def synthetic_inputs():
    """Cells of two subswaths: the cases of the fit's tests, and one for each guard that those do not reach."""
    rng = np.random.default_rng(0)
    rows, columns = np.indices(SHAPE)
    swath = (columns >= 100).astype(np.int8)
    scalloping = 1 + 0.3 * np.sin(rows / 3)

    def bowl(shift=0):
        return 2e-3 * np.cosh((columns % 100 - 50 - shift) / 28)

    def flat():
        return 2e-3 + 3e-3 * swath

    def scalloped(shift=0):
        return bowl(shift) * scalloping

    def draw(backscatter, noise, annotated=bowl, *, gain=1, crop=np.s_[:], cross=None):
        observed = gain * (backscatter + noise) * rng.gamma(SPECKLE**-2, SPECKLE**2, SHAPE)
        arrays = [observed, annotated(0), annotated(-SHIFT_UNIT), annotated(SHIFT_UNIT)]
        arguments = (*(np.float32(array)[crop] for array in arrays), swath[crop], SPECKLE)
        return Input(arguments, int(swath[crop].max()) + 1, SHIFT_UNIT, noise[crop], cross)

    def ice(level, spread):
        return level * rng.lognormal(0, spread, SHAPE)

    leads = ((columns + rows // 7 * 5) % 17 < 4) & (np.abs(columns - 100) > 4)
    floes = (bowl() > bowl().mean()) & (rng.random(SHAPE) < 0.15)
    land = np.where((columns > 35) & (columns < 90), np.nan, 1)
    return {
        "shifts": draw(3e-4, 1.4 * bowl(2)),
        "HH hidden by ice": draw(ice(0.1, 0.3), 1.4 * bowl(2), cross="shifts"),
        "HH with its own errors": draw(1e-3, bowl(2), cross="shifts"),
        "ripple": draw(3e-4, bowl() * (1 + 0.04 * np.sin(columns / 14))),
        "floes": draw(3e-4 + 1e-3 * floes, 1.4 * bowl()),
        "leads": draw(np.where(leads, 3e-4, ice(1e-2, 0.4)), 1.2 * bowl() + 2e-4 * swath),
        "incidence trend": draw(4e-3 * np.exp(-columns / 400), 1.3 * bowl()),
        "fringe": draw(3e-4, 1.4 * bowl(), gain=np.clip((columns - 8) / 6, 0.1, 1)),
        "land": draw(land * np.where(columns < 60, 4e-3, 8e-3), 1.3 * bowl()),
        "gain step": draw(2e-2 * (1 + 0.02 * swath), bowl()),
        "gain pattern": draw(2e-2 * (bowl() / 2e-3) ** 0.03, bowl()),
        "scalloped backscatter": draw(1e-2 * scalloping**0.1, scalloped(), scalloped),
        "wrong scalloping": draw(1e-3, bowl() * scalloping**1.05, scalloped),
        "no backscatter": draw(0, 1.4 * bowl()),
        "noise nearly absent": draw(4e-3, 0.02 * bowl()),
        "very large shift": draw(3e-4, bowl(12)),
        "very bright ice": draw(ice(0.5, 0.5), bowl()),
        "one block": draw(ice(6e-3, 0.25), bowl(), crop=np.s_[:14]),
        "80 cells": draw(np.where(swath, 2e-3, 5e-4), bowl(), crop=np.s_[:4, 90:110]),
        "one bright subswath": draw(ice(0.3, 0.5), bowl(), crop=np.s_[:, :100]),
        "offset above the noise": draw(3e-4, 0.05 * bowl() + 5e-4 * swath, lambda shift: 0.05 * bowl(shift)),
        "wrong scalloping, calm sea": draw(1e-4, bowl() * scalloping**1.05, scalloped),
        "jitter in the annotation": draw(3e-4, flat(), lambda shift: flat() * (1 + 0.001 * (-1) ** rows)),
    }


def scores(inputs):
    """For each input, the RMS error of the fitted noise about its mean, and the error that the fit expects."""
    fits = {}
    results = {}
    for name, each in inputs.items():
        band = cells.Cells.of(*each.cell_arguments)
        fits[name] = found = fit.fit_noise(band, each.swaths, each.shift_unit, Scan(1), fits.get(each.cross))
        noise = found.model.noise(band, found.posterior.mean) if found else band.noise
        error = np.where(band.swath >= 0, noise - each.true_noise, np.nan)
        results[name] = (float(np.nanstd(error)), found.profile_error if found else math.nan)
    return results


def scores_without(patches, inputs):
    with contextlib.ExitStack() as stack:
        for module, name, value in patches:
            stack.enter_context(mock.patch.object(module, name, value))
            if name in COMPILED_IN:  # numba has frozen the old value into the kernel
                recompiled = numba.njit(error_model="numpy")(random_walk._kalman_filter.py_func)
                stack.enter_context(mock.patch.object(random_walk, "_kalman_filter", recompiled))
        return scores(inputs)


def case_rows(inputs):
    before = scores(inputs)
    for case, patches in CASES.items():
        after = scores_without(patches, inputs)
        changes = {name: after[name][0] - before[name][0] for name in inputs}
        extremes = [
            f"{before[name][0] * 1e5:.1f} to {after[name][0] * 1e5:.1f} ({name})"
            if abs(changes[name]) >= 1e-6
            else "none"
            for name in (max(changes, key=changes.get), min(changes, key=changes.get))
        ]
        stated = np.array([after[name][1] / before[name][1] for name in inputs])
        yield [case, *extremes, f"{np.nanmin(stated):.2f} to {np.nanmax(stated):.2f}"]


def fit_ablation(folder):
    inputs = simulated_inputs(folder) | synthetic_inputs()
    print(f"The RMS error of the noise in 1e-5, with each case and without it, on {len(inputs)} inputs:")
    print_table(
        ["Special case", "Largest loss", "Largest gain", "Factor on `profile_error`"], case_rows(inputs)
    )

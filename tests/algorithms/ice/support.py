"""Scenes for the dual-pol mode, at 160 m so that a whole swath is quick."""

from functools import cache

import numpy as np

from benchmarks.ice_real import Scene
from benchmarks.ice_simulated import scores
from snap_ops.simulate import SeaScene, Truth

NODE = "Fuzzy-Thin-Ice"
# HH and HV at 35°, and their slopes.
CALM, YOUNG = (-26.2, -33.6, -0.29, -0.13), (-12.6, -27.3, -0.13, -0.04)
LEVEL, DEFORMED = (-17.2, -32.1, -0.33, -0.28), (-11.0, -20.7, -0.17, -0.06)


def sea_scene(**settings):
    return SeaScene(**{"width": 1600, "height": 700, "looks": 90, "floe_size": 40, "seed": 201} | settings)


@cache
def simulated(**settings):
    """A scene with its noise removed, and its truth."""
    truth = Truth(sea_scene(**settings))
    powers = [truth.measured(polarisation=p) - truth.noise(polarisation=p) for p in truth.polarisations]
    metres = (260_000 if settings.get("mode") == "IW" else 420_000) / truth.width
    incidence = np.broadcast_to(truth.incidence, powers[0].shape)
    return Scene(*powers, incidence, metres, truth.classes(), truth.polarisations), truth


def scored(scene, truth, **parameters):
    return scores(scene.classify(**parameters)[0]["Ice_Class"], scene.reference, truth.surfaces())


def drawn(kinds, signatures, *, metres=160, looks=70, angles=(30, 40), texture=1.0, seed=0):
    """A scene whose pixels have the signatures that `kinds` index. `texture` in dB is one, or one for each."""
    from scipy.ndimage import gaussian_filter

    rng, incidence = (
        np.random.default_rng(seed),
        np.broadcast_to(np.linspace(*angles, kinds.shape[1]), kinds.shape),
    )
    co, cross, co_slope, cross_slope = np.array(signatures, float)[kinds].transpose(2, 0, 1)
    pattern = gaussian_filter(rng.normal(size=kinds.shape), 400 / metres)
    pattern *= np.broadcast_to(texture, len(signatures))[kinds] / pattern.std()
    powers = (
        10 ** ((level + slope * (incidence - 35) + pattern) / 10) * rng.gamma(looks, 1 / looks, kinds.shape)
        for level, slope in ((co, co_slope), (cross, cross_slope))
    )
    return Scene(*powers, incidence, metres, kinds)


def stripes(count, shape=(300, 600), rows=50):
    return np.broadcast_to((np.arange(shape[0]) // rows % count)[:, None], shape).copy()

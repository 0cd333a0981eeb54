"""The steps that settle the network's doubt from the rest of the scene. Each test fails without its step."""

import numpy as np
import pytest

from benchmarks import ice_real
from snap_ops.algorithms.ice import constants
from snap_ops.algorithms.ice.evidence import Evidence
from snap_ops.algorithms.ice.rules import FOLLOW_SURROUNDINGS
from snap_ops.algorithms.ice.similar_samples import similar_fraction
from snap_ops.formats.cache.fuzzy_tables import rule_table
from snap_ops.simulate import Surface
from tests.algorithms.ice.support import simulated


def guesses(fraction):
    """Evidence in which each sample is either all ice or all water."""
    fraction = np.asarray(fraction, np.float32)
    return Evidence(fraction, np.sqrt(fraction * (1 - fraction)))


def test_the_bilateral_grid_agrees_with_a_plain_weighted_mean():
    rng = np.random.default_rng(0)
    levels = rng.uniform(-20, -14, (2, 50, 50)).astype(np.float32)
    rows, columns = np.indices((50, 50))
    evidence = guesses(
        1 / (1 + np.exp(levels[1] - levels[0] + (columns - 25) / 15 + rng.normal(size=(50, 50))))
    )
    found = similar_fraction(evidence, levels, 6000)

    positions = np.vstack(
        [
            np.reshape([rows, columns], (2, -1)) * 6000 / constants.SIMILAR_METRES,
            levels.reshape(2, -1) / constants.SIMILAR_LEVEL,
        ]
    )
    distances = np.square(positions[:, :, None] - positions[:, None]).sum(axis=0)
    weights = np.exp(-distances / (2 * 0.9**2))  # the blur, the binning and the interpolation together
    weights /= evidence.deviation.ravel() ** 2 + constants.MIN_DEVIATION**2
    expected = weights @ evidence.ice_fraction.ravel() / weights.sum(axis=1)
    assert np.abs(found.ravel() - expected).mean() < 0.015
    assert np.abs(evidence.ice_fraction.ravel() - expected).mean() > 0.04


def test_a_doubtful_sample_follows_its_like_and_not_its_neighbours():
    is_dark = np.indices((40, 40))[0] < 20
    levels = np.where(is_dark, -22, -12) * np.ones((2, 1, 1), np.float32)
    fraction = np.where(is_dark, 0.01, 0.99)
    fraction[19:21] = 0.5
    fraction[0, 0] = np.nan
    found = similar_fraction(guesses(fraction), levels, 320)
    assert found[19].max() < 0.03
    assert found[20].min() > 0.97
    assert np.isnan(found[0, 0])


def test_a_guess_is_settled_and_loose_ice_keeps_its_concentration():
    half = np.full((1, 2), 0.5, np.float32)
    evidence = Evidence(half, np.array([[0.5, 0.3]], np.float32))
    settled, in_small_scene = (
        evidence.with_surroundings(2 * half, 0 * half, rule_table(FOLLOW_SURROUNDINGS), sample_metres)
        for sample_metres in (100_000, 10_000)
    )
    guess, loose = settled.ice_fraction[0]
    assert guess > 0.95
    assert loose == pytest.approx(0.5)
    assert 0.25 < settled.deviation[0, 0] < 0.4
    assert in_small_scene.deviation[0, 0] > 0.48


def test_a_polygon_gives_no_certainty_to_a_lead_that_it_leaves_as_water():
    fraction = np.full((20, 20), 0.9)
    fraction[0] = 0.3
    everywhere = np.ones((20, 20), bool)
    labelled = guesses(fraction).with_labels(~everywhere, everywhere)
    assert labelled.deviation[0].min() > 0.4
    assert not labelled.deviation[1:].any()


def test_a_wide_calm_lead_is_water_though_the_network_takes_it_for_ice(monkeypatch):
    scene, truth = simulated(seed=204, wind=10)

    def share_found():
        return np.mean(scene.classify()[0]["Ice_Class"][truth.surfaces() == Surface.CALM_LEAD] == 0)

    assert share_found() > 0.9
    monkeypatch.setattr(constants, "LEAD_CONTRAST", np.inf)
    assert share_found() < 0.5


def test_real_level_ice_needs_its_published_signature_deep_in_the_pack(real_data, monkeypatch):
    """test_real_seas.py shows that under 5 % of it is taken for water with this step."""
    monkeypatch.setattr(constants, "PACK_FRACTIONS", (2, 3))
    scene = ice_real.belgica()
    assert np.mean(scene.classify()[0]["Ice_Class"][scene.reference == 3] == 0) > 0.1

"""Each step of the one-channel modes shows in the maps, on drawn scenes."""

import numpy as np
import pytest

from snap_ops.algorithms.ice.brightness.adaptive import Adaptive
from snap_ops.algorithms.ice.brightness.published import Published
from snap_ops.algorithms.ice.brightness.survey import IceSurvey, reduce_tile

WATER, THIN, THICK = EXPECTED = 10 ** (np.array([-35, -29, -21]) / 10)
SIDE = 800
HALVES = np.tile(np.arange(SIDE // 20) >= SIDE // 40, (SIDE // 20, 1)).astype(np.int8)


def speckled(truth, noise=0.0, looks=100):
    return ((truth + noise) * np.random.default_rng(0).gamma(looks, 1 / looks, truth.shape) - noise).astype(
        "f4"
    )


def survey_of(values, noise=0.0, swath=0 * HALVES):
    reduced = reduce_tile(np.pad(values, ((0, 8), (0, 0)), constant_values=np.nan), 0)
    return IceSurvey.of(reduced, np.broadcast_to(np.float32(noise), swath.shape), swath, swath.max() + 1)


def maps_of(network, values, seam=SIDE):
    padded = np.pad(values.astype(np.float32), network.halo, constant_values=np.nan)
    columns = np.arange(-network.halo, SIDE + network.halo, network.cell)
    return network.apply(padded, -network.halo, np.tile(columns >= seam, (len(columns), 1)).astype(np.int8))


def stripes():
    """Water above, then thin ice, then thick ice."""
    return np.repeat([WATER, THIN, THIN, THICK], SIDE // 4)[:, None] * np.ones(SIDE)


def objects():
    """Water with a strip of ice, which is faintest in the middle."""
    truth = np.full((SIDE, SIDE), WATER)
    truth[300:500] = THIN * (1 + np.abs(np.arange(SIDE) // 20 - 20) / 4)
    return truth


def test_fln4_asks_for_more_power_where_the_noise_is_higher():
    network = Published(survey_of(speckled(objects()), np.linspace(1e-3, 5e-3, SIDE // 20)), 9)
    membership = maps_of(network, np.full((SIDE, SIDE), network.factors[0] / 2)).membership
    assert membership[400, [0, -1]] == pytest.approx([0.5 / 0.7, 0.5 / 1.3], rel=1e-3)


def test_the_feedback_darkens_water_and_brightens_ice():
    network = Published(survey_of(speckled(objects())), 9)
    low, high = network.factors
    for power, least, most in ((low / 2, 0, 0.5), ((low + high) / 2, 1.5, 4)):
        assert (
            least <= maps_of(network, np.full((SIDE, SIDE), power)).enhanced[400, 400] / power <= most + 1e-6
        )


def test_the_power_factors_scale_the_membership_before_a_seam():
    network = Published(survey_of(speckled(objects()), swath=HALVES), 9)
    membership = maps_of(network, np.full((SIDE, SIDE), network.factors[0] / 10), SIDE // 2).membership
    factor = network.report["power_factors"][0]
    assert abs(factor - 1) > 0.1
    assert membership[400, [100, 700]] == pytest.approx([0.1 * factor, 0.1], rel=1e-3)


def test_adaptive_levels_a_step_at_a_seam():
    truth = stripes()
    truth[:100, SIDE // 2 :] = THICK  # FLN5 measures evenness against the least even rows
    values = speckled(truth * np.where(np.arange(SIDE) < SIDE // 2, 1, 1.3))
    membership = maps_of(Adaptive(survey_of(values, swath=HALVES), 9, EXPECTED), values, SIDE // 2).membership
    assert membership[250:550, :350].mean() == pytest.approx(membership[250:550, 450:].mean(), abs=0.03)


def test_adaptive_keeps_a_narrow_lead_that_speckle_cannot_explain():
    truth = stripes()
    truth[396:404] = WATER
    values = speckled(truth)
    assert np.mean(maps_of(Adaptive(survey_of(values), 9, EXPECTED), values).classes[399:401] == 0) > 0.9


@pytest.mark.parametrize(("columns", "is_fringe"), [(60, True), (400, False)])
def test_a_narrow_border_far_under_zero_is_left_out_of_the_survey(columns, is_fringe):
    values = speckled(stripes(), noise=3e-3)
    values[:, :columns] = -2.5e-3
    assert np.isnan(survey_of(values, 3e-3).cells[:, : columns // 10]).all() == is_fringe

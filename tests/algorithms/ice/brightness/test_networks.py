"""The parts of the network against the paper's figures and plain slow versions."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from skfuzzy import trapmf, trimf

from snap_ops.algorithms.ice.brightness import networks as fln
from snap_ops.algorithms.ice.brightness.levels import LevelScale, find_levels
from snap_ops.algorithms.ice.brightness.published import Feedback
from snap_ops.algorithms.ice.brightness.training_areas import training_areas

EXPECTED = 10 ** (np.array([-35, -29, -21]) / 10)


def speckled(shape, holes=0.0):
    rng = np.random.default_rng(5)
    values = rng.gamma(4, 1, shape).astype(np.float32)
    values[rng.random(shape) < holes] = np.nan
    return values


def test_power_factors_are_the_papers():
    factors = fln.power_factors([1.0110, 0.3067, 1.0649, 1.3678], [0.9952, 0.4400, 0.9435, 1.4196])
    np.testing.assert_allclose(factors, [0.9970, 2.7666, 0.9995, 0.7178, 1.0], atol=1e-4)


@pytest.mark.parametrize(
    ("rules", "printed"),
    [
        (fln.NO_OBJECT, "Max Mean Remain Mean Mean Remain Remain Remain Remain"),
        (fln.MINIMUM_OBJECT, "Remain Mean Max Remain Mean Mean Remain Remain Remain"),
        (fln.HOMOGENEOUS, "Mean Remain Remain Max Mean Remain Remain Remain Remain"),
    ],
)
@given(first=st.floats(-1, 6), second=st.floats(-1, 6))
def test_inference_is_equation_3_on_the_papers_tables(rules, printed, first, second):
    def sets(x, low, mid, high):
        x = np.array([x])
        return trapmf(x, [-9, -9, low, mid]), trimf(x, [low, mid, high]), trapmf(x, [mid, high, 9, 9])

    strengths = np.outer(sets(first, 0, 1, 5), sets(second, 1, 3, 4)).ravel()
    outputs = [{"Remain": 0, "Mean": 0.5, "Max": 1}[word] for word in printed.split()]
    found = fln.infer(rules, np.array([first]), np.array([second]), (0, 1, 5), (1, 3, 4))
    assert found[0] == pytest.approx(strengths @ outputs / strengths.sum(), abs=1e-9)


def test_fln3_and_fln4_hit_their_outputs_at_their_breakpoints():
    np.testing.assert_allclose(
        fln.grade(np.array([-1, 0, 1, 2, 5, 8, 9]), (0, 2, 8)), [0, 0, 0.5, 1, 1.5, 2, 2]
    )
    np.testing.assert_allclose(fln.adaptation(np.array([1.0, 2, 3, 5, 7]), 3), [0.7, 0.85, 1, 1.15, 1.3])
    np.testing.assert_allclose(fln.adaptation(np.full(3, 2.0), 2), 1)


@pytest.mark.parametrize(
    ("errors", "reason"),
    [
        ([0.9, 0.4, 0.05], "converged"),
        ([0.9, 0.5, 0.495, 0.3, 0.295, 0.29], "plateau"),
        ([0.9, 0.5] * 5, "iteration cap"),
    ],
)
def test_stopping_rule(errors, reason):
    rule = fln.StoppingRule()
    assert [rule.stops(error) for error in errors] == [False] * (len(errors) - 1) + [True]
    assert rule.reason == reason


def test_feedback_is_damped_and_accumulates_thick_ice():
    loop = Feedback(np.array([0.5, 1.0, 2.5, 3.0]), (1, 3), alpha=1, power=1)
    loop.advance()
    np.testing.assert_allclose(loop.gain, [0.5, 1, 1.75, 2])
    assert loop.thick.tolist() == [False, False, False, True]
    loop.advance()
    np.testing.assert_allclose(loop.gain, [0.5 * (1 + (0.25 - 1) / 2), 1, 1.75 * 1.5, 2])
    assert loop.thick.tolist() == [False, False, True, True]


@pytest.mark.parametrize("holes", [0, 0.05])
def test_training_areas_match_a_plain_search(holes):
    values = speckled((128, 60), holes)
    areas = training_areas(values, 40).joined()
    for block in range(3):
        patches = [values[y : y + 9, 20 * block : 20 * block + 20] for y in range(120)]
        means = [np.nanmean(patch) for patch in patches]
        dark, bright = (
            np.array([np.nanmean(patches[y][:, x : x + 9]) for x in range(12)])
            for y in (np.argmin(means), np.argmax(means))
        )
        assert areas.dark[block] == pytest.approx(min(means), rel=1e-5)
        assert areas.bright_row[block] == np.argmax(means)
        assert areas.variation[block] == pytest.approx(np.ptp(bright), rel=1e-4)
        assert areas.separation[block] == pytest.approx(bright.mean() - dark.max(), rel=1e-4)


@pytest.mark.parametrize("present", [(0,), (1,), (2,), (0, 1), (0, 2), (1, 2), (0, 1, 2)])
@pytest.mark.parametrize("shifts", [(0, 0, 0), (2, -2, 2), (-2, 2, -2)])
def test_levels_are_found_for_the_classes_present_and_no_others(present, shifts):
    rng = np.random.default_rng(1)
    true = (EXPECTED * 10 ** (np.array(shifts) / 10))[list(present)]
    samples = np.concatenate([level * 10 ** rng.normal(0, 0.04, 3000) for level in true])
    levels = find_levels(samples, np.ones_like(samples), EXPECTED, LevelScale(1.5 * EXPECTED[0]))
    assert levels.found == present
    np.testing.assert_allclose(levels.power[list(present)], true, rtol=0.03)
    assert (np.diff(levels.power) > 0).all()

"""Single steps of docs/ice-equations.md, against closed forms and Monte Carlo estimates."""

import numpy as np
import pytest
from scipy.special import logit
from scipy.stats import multivariate_t

from snap_ops.algorithms.core import Scan, ocean
from snap_ops.algorithms.ice import constants
from snap_ops.algorithms.ice.conditions import Conditions
from snap_ops.algorithms.ice.evidence import Evidence
from snap_ops.algorithms.ice.loops import compare
from snap_ops.algorithms.ice.network import model
from snap_ops.algorithms.ice.signatures import Signature
from snap_ops.algorithms.ice.survey import CellSizes, SeaSurvey, reduce_tile
from snap_ops.algorithms.ice.wind import wind_speeds


def one_place(value):
    return np.full((1, 1), value, np.float32)


@pytest.mark.parametrize(("angle", "amplitude_ratio"), [(30, 19 / 25), (45, 3 / 5), (60, 17 / 35)])
def test_hh_follows_from_vv_by_thompsons_polarisation_ratio(angle, amplitude_ratio):
    """The ratio of the powers is ((1 + 0.8 tan²) / (1 + 2 tan²))², and tan² is 1/3, 1 and 3 at these angles."""
    wind = np.array([3.0, 8.0, 15.0])
    incidence = np.full(3, float(angle))
    difference = ocean.backscatter(wind, incidence, "HH") - ocean.backscatter(wind, incidence, "VV")
    np.testing.assert_allclose(10 ** (difference / 10), amplitude_ratio**2, rtol=1e-4)


def test_the_expected_levels_are_those_of_a_simulated_surface():
    signature = Signature(-15, -0.3, -28, -0.1, co_spread=0.5, cross_spread=0.7, correlation=0.6)
    conditions = Conditions(one_place(45), noise=one_place(0), floor=one_place(0), polarisation="HH")
    rng = np.random.default_rng(0)
    at_45_degrees = rng.multivariate_normal([-18, -29], [[0.25, 0.21], [0.21, 0.49]], 50_000)
    noise_errors = rng.normal(0, constants.NOISE_ERROR, at_45_degrees.shape)
    levels = 10 * np.log10(10 ** (at_45_degrees / 10) + noise_errors + constants.LEVEL_OFFSET)
    covariance = np.cov(levels.T)

    expected = conditions.expected(signature).ravel()
    np.testing.assert_allclose(expected[:2], levels.mean(axis=0), atol=0.02)
    np.testing.assert_allclose(expected[2:], [*np.diag(covariance), covariance[0, 1]], rtol=0.03)


def test_the_likelihood_is_students_t():
    observed = np.array([-14, -27, 0.2, 0.5], np.float32).reshape(4, 1, 1)
    expected = np.array([-12, -28, 1.3, 2.0, 0.9], np.float32).reshape(5, 1, 1)
    reference = multivariate_t([-12, -28], [[1.5, 0.9], [0.9, 2.5]], df=constants.DEGREES_OF_FREEDOM)
    density = compare(observed, expected)[0].item()
    assert density / (2 * np.pi) == pytest.approx(reference.pdf([-14, -27]), rel=1e-4)


def test_a_shift_is_bayes_rule_for_a_sample_that_is_all_ice_or_all_water():
    """Odds of 1 to 1 and a likelihood ratio of 9 give a Bernoulli variable with a mean of 0.9."""
    updated = Evidence(one_place(0.5), one_place(0.5)).shifted(np.log(9))
    assert updated.ice_fraction.item() == pytest.approx(0.9)
    assert updated.deviation.item() == pytest.approx(0.3, rel=1e-5)


def test_the_disagreement_of_the_members_adds_to_the_deviation(monkeypatch):
    """If each member expects all ice or all water, so does their mixture, whose variance is then p (1 - p)."""
    outputs = np.array([[logit(0.1), 30, 0], [logit(0.7), 30, 0]]).reshape(2, 3, 1, 1)
    monkeypatch.setattr(model, "member_outputs", lambda *_: outputs)
    output = model.run_network(None, Scan(1))
    assert output.ice_fraction.item() == pytest.approx(0.4)
    assert output.deviation.item() == pytest.approx(np.sqrt(0.4 * 0.6))


def test_the_survey_recovers_the_speckle_and_the_subtracted_noise():
    looks = 25
    noise = 2e-3
    sizes = CellSizes(pixel_metres=40, cell=2, sample=8)
    speckle = np.random.default_rng(0).gamma(looks, 1 / looks, (2, 720, 720))
    co = (0.1 * speckle[0]).astype(np.float32)
    cross = ((1e-3 + noise) * speckle[1] - noise).astype(np.float32)
    survey = SeaSurvey.of(reduce_tile(co, cross, np.zeros(co.shape, bool), sizes), sizes, (True, True))
    assert survey.speckle == pytest.approx(1 / np.sqrt(looks * sizes.cell**2), rel=0.05)
    assert np.median(survey.noise) == pytest.approx(noise, rel=0.1)


def test_the_wind_from_hv_allows_for_the_floor_and_the_sea_offset():
    incidence = one_place(35)
    floor = one_place(1e-3)
    conditions = Conditions(incidence, one_place(0), floor, "HH", sea_offset=2.0, channels=(False, True))
    cross = 10 ** ((ocean.backscatter(one_place(12), incidence, "HV") + 2) / 10) + floor
    assert wind_speeds(np.array([0 * cross, cross]), conditions).item() == pytest.approx(12, rel=0.02)

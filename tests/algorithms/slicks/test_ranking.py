"""What is measured of a slick, and the rules that rank it."""

import itertools
import math
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis.extra.numpy import arrays
from scipy.ndimage import gaussian_filter
from skfuzzy import control

from snap_ops.algorithms.core import Window, ocean
from snap_ops.algorithms.slicks.features import Features
from snap_ops.algorithms.slicks.geometry import outline
from snap_ops.algorithms.slicks.rules import RULE_BASES, rankings
from snap_ops.algorithms.slicks.segmentation import formations_in
from snap_ops.manual.reference import slick_rules_markdown
from snap_ops.product.model import array_product
from tests.slicks import SEA_DB, Found, X, Y, disc, speckled, streak

DISCHARGE = Features(8e6, 25_000, 6.0, 50.0, 0.9, 0.2, 7.0, 30_000, (0, 0))


def test_a_curved_streak_is_measured_along_its_bend():
    """It is half of a ring with a radius of 8 km, and 480 m wide."""
    [slick] = Found(speckled(SEA_DB - 5 * (disc(206) & ~disc(194) & (Y > 300)))).slicks
    assert slick["length_m"] == pytest.approx(math.pi * 8000, rel=0.03)
    assert slick["width_m"] == pytest.approx(480, rel=0.08)
    assert slick["area_m2"] == pytest.approx(math.pi * 8000 * 480, rel=0.08)
    assert slick["damping_db"] == pytest.approx(5, abs=0.3)


def test_the_damping_of_a_thin_streak_is_not_smoothed_away():
    [slick] = Found(speckled(SEA_DB - 8 * streak(3), looks=6)).slicks
    assert slick["damping_db"] == pytest.approx(8, abs=1)


def test_a_feathered_edge_is_less_sharp():
    [sharp], [feathered] = (
        Found(speckled(SEA_DB - 6 * gaussian_filter(disc(80) * 1.0, blur))).slicks for blur in (0, 4)
    )
    assert sharp["sharpness"] > 0.8
    assert feathered["sharpness"] < 0.4
    # A step of 6 dB under a Gaussian of 160 m
    assert feathered["edge_db_km"] == pytest.approx(6 / (0.160 * math.sqrt(2 * math.pi)), rel=0.25)


def test_the_distance_to_land_is_from_the_nearest_point():
    product = array_product(Sigma0_VV=speckled(SEA_DB - 6 * disc(50)), Land_Mask=(X >= 500) * 1.0)
    assert Found(product, pixelSize=40).slicks[0]["land_m"] == pytest.approx(6000, abs=250)


@pytest.mark.parametrize(
    ("band", "offset_db"),
    [("Sigma0_VV", 0), ("Sigma0_HH", -3.75), ("Gamma0_VV", 1.16), ("Beta0_VV", 1.92)],
)
@pytest.mark.parametrize(("wind", "warning"), [(2.2, "too low"), (7, None), (16, "too high")])
def test_the_wind_is_that_of_the_sea_around_a_slick(band, offset_db, wind, warning, caplog):
    """At 40°, HH is 3.75 dB under VV by Thompson's ratio, and the others are sigma0 over its cosine and sine."""
    level = ocean.cmod5n(np.float64(wind), np.float64(40)) + offset_db
    power = speckled(level - 6 * disc(40, 100, 100)[:200, :200])
    found = Found(array_product(**{band: power}, incidence=np.full(power.shape, 40.0)), pixelSize=40)
    assert found.slicks[0]["wind_m_s"] == pytest.approx(wind, rel=0.03, abs=0.11)
    assert [text for text in ("too low", "too high") if text in caplog.text] == [warning] * bool(warning)
    assert (found.slicks[0]["doubt"] == "calm") == (wind < 3)


def test_patchy_surroundings_speak_for_a_calm_when_the_wind_is_unknown():
    lulls = gaussian_filter(np.random.default_rng(0).normal(size=X.shape), 15)
    sea = SEA_DB + 1.5 * lulls / lulls.std()
    [alone], [among_lulls, *_] = (Found(speckled(each - 4.5 * streak(8))).slicks for each in (SEA_DB, sea))
    assert (alone["class"], among_lulls["doubt"]) == ("likely oil", "calm")
    assert alone["patchy_db"] < 0.25 < 0.7 < among_lulls["patchy_db"]


@pytest.mark.parametrize(
    ("change", "verdict", "doubt"),
    [
        ({}, "likely oil", ""),
        ({"wind": math.nan, "land_metres": math.inf}, "likely oil", ""),
        ({"area_m2": 60e6, "length_m": 10_000}, "likely oil", ""),
        ({"patchiness_db": 1.5}, "likely oil", ""),
        ({"wind": 2.0}, "look-alike", "calm"),
        ({"wind": 4.0, "patchiness_db": 1.5}, "look-alike", "calm"),
        ({"area_m2": 60e6, "length_m": 10_000, "sharpness": 0.3}, "look-alike", "appearance"),
        ({"area_m2": 1e6, "length_m": 1500, "damping_db": 2.0, "sharpness": 0.5}, "look-alike", "appearance"),
        ({"area_m2": 60e6, "length_m": 10_000, "land_metres": 0}, "uncertain", "lee"),
    ],
)
def test_typical_formations_get_their_verdicts(change, verdict, doubt):
    assert rankings([replace(DISCHARGE, **change)])[0][1:] == (verdict, doubt)


@pytest.mark.filterwarnings("ignore::DeprecationWarning:skfuzzy")
@pytest.mark.parametrize("rules", RULE_BASES, ids=lambda rules: rules.question)
def test_the_rules_cover_every_case_and_agree_with_scikit_fuzzy(rules):
    names = [variable.name for variable in rules.inputs]
    corners = np.array(list(itertools.product(*([peak for _, peak in each.terms] for each in rules.inputs))))
    assert np.isfinite(rules.answer(**dict(zip(names, corners.T, strict=True)))).all()
    points = np.random.default_rng(0).uniform(corners.min(axis=0), corners.max(axis=0), (8, len(names)))
    simulation = control.ControlSystemSimulation(control.ControlSystem(rules.system.control_rules()))
    for point, ours in zip(points, rules.answer(**dict(zip(names, points.T, strict=True))), strict=True):
        simulation.inputs(dict(zip(names, point, strict=True)))
        simulation.compute()
        assert ours == pytest.approx(simulation.output["answer"], abs=0.01)


def test_the_manual_has_todays_rules():
    page = (Path(__file__).parents[3] / "docs" / "slick-rules.md").read_text(encoding="utf-8")
    assert page.strip() == slick_rules_markdown()


@given(arrays(bool, (7, 8)))
def test_an_outline_is_valid_and_holds_just_its_cells(mask):
    window = Window(10, 20, 8, 7)
    rows, columns = np.indices(mask.shape)
    for formation in formations_in(mask, window):
        polygon = outline(formation)
        assert polygon.is_valid
        np.testing.assert_array_equal(
            shapely.contains_xy(polygon, columns + 10.5, rows + 20.5), formation.mask_in(window)
        )

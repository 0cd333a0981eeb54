"""What is marked, on seas whose slicks are known."""

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter

from benchmarks.oil_slicks import patches
from snap_ops.algorithms.core import Scan, from_db
from snap_ops.algorithms.slicks import detection, grids
from snap_ops.algorithms.slicks.sea_level import estimate_sea_level, gradual_trend
from snap_ops.algorithms.slicks.smoothing import speckle_deviation, subtracted_noise_power
from snap_ops.product.model import array_product
from tests.slicks import SEA_DB, SIDE, Found, X, Y, disc, speckled, streak

NOISE = np.float32(10**-2.3)


def gusts(deviation_db, pixels, seed=1):
    field = gaussian_filter(np.random.default_rng(seed).normal(size=X.shape), pixels, mode="wrap")
    return deviation_db * field / field.std()


CLEAN_SEAS = {
    "plain": 0,
    "gusts": gusts(1.2, 20),
    "small gusts": gusts(0.7, 6),
    "a gradual lull": -5 * np.exp(-0.5 * (np.hypot(X - 300, Y - 300) / 70) ** 2),
    "a wind front": -2 * np.tanh((X + 0.5 * Y - 450) / 40),
    "ships": 25 * ((X % 150 < 3) & (Y % 200 < 6)),
    "a rain cell": 5 * disc(150),
    "a rain cell at the edge": 5 * disc(50, x=0),
    "a darker subswath": -3 * ((X > 200) & (X < 420)),
    "a dark seam": -6 * (X == 333),
    "a fringe": -10 * (X < 12),
}


@pytest.mark.parametrize("name", CLEAN_SEAS)
def test_a_clean_sea_has_no_slick(name):
    assert not Found(speckled(SEA_DB + CLEAN_SEAS[name])).mask.any()


@pytest.mark.parametrize(("looks", "metres"), [(1, 10), (4.4, 10), (4.4, 100), (200, 200)])
def test_speckle_alone_is_no_slick_and_hides_none(looks, metres):
    assert not Found(speckled(SEA_DB, looks), pixelSize=metres, minimumArea=0).mask.any()
    assert Found(speckled(SEA_DB - 5 * disc(50), looks), pixelSize=metres).overlap(disc(50)) > 0.88


def test_a_slick_many_kilometres_wide_keeps_its_damping_on_a_sloping_sea():
    """The sea changes by more across the slick than the slick is deep, so no one threshold outlines it."""
    truth = disc(200)
    found = Found(speckled(-10 - 8 * X / SIDE - 3.5 * truth))
    assert found.overlap(truth) > 0.97
    for x in (130, 300, 470):
        assert found.damping[disc(15, x)].mean() == pytest.approx(3.5, abs=0.3)
    assert found.damping[~disc(210)].mean() == pytest.approx(0, abs=0.1)


def test_a_dark_area_wider_than_the_limit_is_the_seas_own_level():
    power = speckled(SEA_DB - 5 * disc(200))
    assert Found(power).mask.any()
    assert not Found(power, maximumWidth=8000).mask.any()


def test_a_slick_that_fills_most_of_a_small_image_is_found_with_a_warning(caplog):
    truth = (X + Y > 60)[:128, :128]
    assert Found(speckled(-15 - 5 * truth)).overlap(truth) > 0.97
    assert "cover most of the sea" in caplog.text


def test_a_very_dark_streak_is_not_widened_by_the_smoothing():
    assert Found(speckled(SEA_DB - 15 * streak(10), looks=2)).overlap(streak(10)) > 0.75


def test_a_faint_thin_streak_is_found_along_its_length():
    [slick] = Found(speckled(SEA_DB - 2.8 * streak(1.3))).slicks
    assert slick["length_m"] > 20_000


def test_a_diagonal_streak_of_single_cells_is_one_slick():
    truth = (X == Y) & (X > 100) & (X < 200)
    assert len(Found(speckled(SEA_DB - 4 * truth, looks=300), pixelSize=200).slicks) == 1


def test_gaps_in_a_streak_are_bridged_but_not_the_space_between_two_streaks():
    gaps = (abs(X - 200) < 3) | (abs(X - 380) < 12)
    assert len(Found(speckled(SEA_DB - 6 * (streak(5) & ~gaps))).slicks) == 1
    beside = np.roll(streak(5), 16, axis=0)
    assert len(Found(speckled(SEA_DB - 6 * (streak(5) | beside))).slicks) == 2


def test_a_ship_in_a_slick_leaves_no_hole_but_clear_water_does():
    found = Found(speckled(SEA_DB - 6 * (disc(100) & ~disc(20, x=340)) + 25 * disc(3, x=250)))
    assert found.mask[300, 250]
    assert not found.mask[300, 340]


def test_a_streak_that_runs_into_a_calm_is_a_slick_of_its_own():
    calm = gaussian_filter(disc(70, 500, 420) * 1.0, 6)
    found = Found(speckled(SEA_DB - np.maximum(6 * calm, 6 * streak(5, stop=480))))
    first, second = found.slicks
    assert (first["class"], second["class"]) == ("likely oil", "look-alike")
    assert first["width_m"] < 400 < 2000 < second["width_m"]


def test_a_slick_keeps_its_own_tail():
    assert len(Found(speckled(SEA_DB - 6 * (disc(70, 500, 420) | streak(5, stop=480)))).slicks) == 1


@pytest.mark.parametrize("artefact", [X < 12, X == 333], ids=["fringe", "seam"])
def test_a_streak_that_meets_an_artefact_is_whole_and_without_it(artefact):
    found = Found(speckled(SEA_DB - 8 * (artefact | streak(6, start=0))))
    assert len(found.slicks) == 1
    assert not found.mask[artefact & ~streak(70, start=0)].any()
    assert found.mask[streak(3, start=30)].mean() > 0.99


def test_a_fringe_beside_slanted_no_data_is_no_slick():
    inside = X - 40 - 0.1 * Y
    power = np.where(inside < 0, np.nan, speckled(SEA_DB - 15 * np.clip(1 - inside / 15, 0, 1)))
    assert not Found(power.astype(np.float32)).mask.any()


def test_land_that_the_mask_misses_along_the_shore_makes_no_slick_of_a_bay():
    power = speckled(SEA_DB + 12 * ~disc(91))
    land = ~disc(100)
    found = Found(array_product(Sigma0_VV=power, Land_Mask=land * 1.0), pixelSize=40)
    assert not found.mask.any()
    assert found.damping[disc(80)].mean() == pytest.approx(0, abs=0.05)
    np.testing.assert_array_equal(np.isnan(found.damping), land)


def test_a_broad_slick_reaches_the_shore():
    land = X > 400
    truth = disc(150, x=400) & ~land
    product = array_product(Sigma0_VV=speckled(SEA_DB - 5 * truth + 12 * land), Land_Mask=land * 1.0)
    assert Found(product, pixelSize=40).overlap(truth) > 0.97


def test_subtracted_noise_is_estimated_and_does_not_change_the_damping():
    power = speckled(10 * np.log10(from_db(SEA_DB - 5 - 7 * disc(100)) + NOISE)) - NOISE
    assert (power < 0).any()
    assert subtracted_noise_power(power) == pytest.approx(NOISE, rel=0.45)
    assert subtracted_noise_power(power + NOISE) == 0
    found = Found(power)
    assert found.overlap(disc(100)) > 0.95
    assert found.slicks[0]["damping_db"] == pytest.approx(7, abs=0.7)


def test_a_sea_under_the_noise_has_no_slick():
    assert not Found(speckled(10 * np.log10(from_db(SEA_DB - 20) + NOISE)) - NOISE).mask.any()


def test_the_speckle_is_measured_beside_slicks():
    noise = np.random.default_rng(0).normal(0, 1.5, X.shape)
    assert speckle_deviation((noise - 8 * disc(200)).astype(np.float32)) == pytest.approx(1.5, rel=0.04)


def test_the_trend_has_the_slope_and_not_the_step():
    slope = (0.01 * X - 0.004 * Y).astype(np.float32)
    trend = gradual_trend(slope - 5 * disc(150), disc(152) & ~disc(148), 30)
    assert np.ptp(trend - slope) < 0.3


def sea_level_of(decibels):
    """The estimate on the middle of an image without speckle, whose pixels are coarse cells."""
    middle = decibels[225:375, 225:375].astype(np.float32)
    return estimate_sea_level(middle, np.zeros(middle.shape, bool), 160, 0.7, 25_000, Scan())


def test_sea_inside_a_thin_bright_ring_is_no_dark_region():
    assert not sea_level_of(-15 + 15 * (disc(22) & ~disc(20))).dark_regions.any()


def test_a_slicks_faint_rim_hardly_lowers_the_seas_level():
    level_db = sea_level_of(-15 - 5 * disc(30) - 0.5 * disc(33)).level_db
    assert np.abs(level_db + 15).max() < 0.13


def test_the_edges_of_gusts_do_not_spoil_a_broad_slicks_outline():
    assert Found(speckled(SEA_DB + gusts(1, 6) - 6 * disc(150))).overlap(disc(150)) > 0.92


def test_a_spot_of_nine_cells_counts_only_if_it_is_too_dark_for_speckle():
    spots = (X % 100 // 3 == 9) & (Y % 100 // 3 == 9)
    assert not Found(speckled(SEA_DB - 3 * spots), minimumArea=0).slicks
    assert len(Found(speckled(SEA_DB - 7 * spots), minimumArea=0).slicks) == 36


def test_the_limits_discard_slicks_and_leave_the_rest_alone():
    small, faint, strong = disc(9, 100, 100), disc(40, 450, 150), disc(40, 300, 450)
    power = speckled(SEA_DB - 6 * (small | strong) - 3 * faint)
    every = Found(power)
    assert len(every.slicks) == 3
    np.testing.assert_array_equal(Found(power, minimumContrast=4.5).mask, every.mask & ~disc(60, 450, 150))
    np.testing.assert_array_equal(Found(power, minimumArea=1e6).mask, every.mask & ~disc(30, 100, 100))


def test_a_lower_contrast_finds_a_fainter_slick():
    power = speckled(SEA_DB - 1.4 * disc(100))
    assert not Found(power).mask.any()
    assert Found(power, minimumContrast=1).overlap(disc(100)) > 0.9


def test_too_many_formations_are_cut_with_a_notice(monkeypatch, caplog):
    monkeypatch.setattr(detection, "MAX_SLICKS", 1)
    found = Found(speckled(SEA_DB - 6 * (disc(20, 100) | disc(40, 400))))
    assert found.overlap(disc(40, 400)) > 0.9
    assert "Only the 1 largest" in caplog.text


def test_the_strips_do_not_show(monkeypatch):
    power = speckled(SEA_DB - 6 * streak(4).T - 3 * disc(60, 100, 450))
    whole = Found(power)
    monkeypatch.setattr(grids, "_STRIP_CELLS", 1)
    cut = Found(power)
    np.testing.assert_array_equal(cut.mask, whole.mask)
    np.testing.assert_array_equal(cut.damping, whole.damping)
    assert cut.slicks == whole.slicks


@pytest.mark.parametrize("shape", [(1, 1), (1, 50), (50, 1), (9, 200)])
@pytest.mark.parametrize("value", [0.02, 0, -0.001, np.nan, np.inf])
def test_a_tiny_or_constant_image_has_no_slick(shape, value):
    found = Found(np.full(shape, value, np.float32))
    assert (found.slicks, found.mask.any()) == ([], False)


def test_real_slicks_overlap_their_published_outlines(real_data):
    """These are the patches that were held out of the design."""
    overlaps = [
        Found(array_product(unit="amplitude", VV=image), pixelSize=20).overlap(truth)
        for image, truth in list(patches(real_data / "oil-slicks-sos"))[1::2]
    ]
    assert np.mean(overlaps) >= 0.6

"""The report's statistics of open water, and the notice that says why there are none."""

import numpy as np
import pytest

from snap_ops.algorithms.core import Scan
from snap_ops.operators.thin_ice.operator import FuzzyThinIce
from snap_ops.product.model import array_product


def scene(water):
    """Water of the given linear sigma0, with a strip of ice that is 1e-3 brighter on the left and 8e-3 on the right."""
    levels = np.full((400, 600), water)
    levels[100:200, :200] += 1e-3
    levels[100:200, 200:] += 8e-3
    return levels * np.random.default_rng(0).gamma(400, 1 / 400, levels.shape)


def report_of(values, **parameters):
    operator = FuzzyThinIce({"mode": "published", **parameters}, array_product(Sigma0_HV=values))
    return operator.analyse(Scan(), operator.target.band_names)


def notices(report):
    return [notice for notice in report["warnings"] if "open_water" in notice]


def test_dark_water_is_measured_without_a_notice():
    report = report_of(scene(1e-5))
    assert len(report["open_water"]) == 3
    assert not notices(report)


def test_published_says_why_it_has_no_water_to_measure(caplog):
    """The paper's level of thin ice is a contrast, here 1e-3. Water that is brighter than half of it is thin ice."""
    report = report_of(scene(8e-4))
    assert report["open_water"] == []
    [notice] = notices(report)
    assert "none of the scene's darkest regions is over 90% water" in notice
    assert "set region" in notice
    assert caplog.text.count(notice) == 1


def test_a_given_region_is_measured_whatever_its_class():
    report = report_of(scene(8e-4), region="0,300,100,100")
    [region] = report["open_water"]
    assert region["subtraction"]["mean"] == pytest.approx(8e-4, rel=0.01)
    assert region["subtraction"]["snr"] == pytest.approx(20, rel=0.03)  # the square root of the looks
    assert not notices(report)


def test_a_region_without_data_gets_a_notice():
    values = scene(1e-5)
    values[300:] = np.nan
    [notice] = notices(report_of(values, region="0,300,100,100"))
    assert "the region 0,300,100,100 has no valid pixel" in notice


def test_a_scene_full_of_gaps_gets_a_notice():
    values = scene(1e-5)
    values[(np.arange(400) % 20 < 10)[:, None] & (np.arange(600) % 20 < 10)] = np.nan
    [notice] = notices(report_of(values))
    assert "no large enough square of valid pixels" in notice

import re

import numpy as np
from affine import Affine
from click.testing import CliRunner

from snap_ops.cli import group
from tests.engine.support import gdal_write, small_scene, speckle


def info(source):
    result = CliRunner().invoke(group, ["info", str(source)])
    assert result.exit_code == 0, result.output
    return re.sub(" +", " ", result.output)


def test_a_map_in_decibels(tmp_path):
    values = np.where(np.arange(50) < 10, np.float32(0), 10 * np.log10(speckle()))
    grid = {"crs": "EPSG:3413", "transform": Affine(40, 0, 5e5, 0, -40, -8e5)}
    text = info(gdal_write(tmp_path / "scene_HV.tif", values, **grid))
    for line in ("band_1 backscatter HV dB 20%", "EPSG:3413", "thin_ice_calibrated fits", "thin_ice no:"):
        assert line in text


def test_a_grd_product(tmp_path):
    text = info(small_scene(tmp_path).path)
    for line in ("Amplitude_HV backscatter HV amplitude", "(calibration, noise)", "thin_ice fits"):
        assert line in text
    assert "thin_ice_calibrated no:" in text
    assert "doppler_coastline no:" in text


def test_a_refused_band_is_shown_with_the_cause(tmp_path):
    text = info(gdal_write(tmp_path / "a.tif", np.round(1000 * np.log10(speckle())).astype(np.int16)))
    assert "refused" in text
    assert "scaled integers" in text

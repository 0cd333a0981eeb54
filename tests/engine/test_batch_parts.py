"""The parts of a batch that need no Dask."""

from snap_ops.engine.batch.scenes import find_scenes
from snap_ops.engine.batch.summary import scene_figures
from tests.engine.support import gdal_write, speckle

CLASSES = {"class_areas": {"water": {"km2": 3.0}, "thin_ice": {"km2": 1.5}}}
CHART = {"charted_km2": 4.0, "cells": 4, "reference": {"file": "chart.shp", "bias": -2.0}}


def test_the_figures_are_those_of_the_last_report_that_has_any():
    assert scene_figures({"classes": CLASSES, "other": {"looks": 4}}) == {"water_km2": 3, "thin_ice_km2": 1.5}
    assert scene_figures({"classes": CLASSES, "chart": CHART}) == {"charted_km2": 4, "reference_bias": -2}


def test_a_folder_with_a_geotiff_for_each_polarisation_is_one_scene(tmp_path):
    folder = tmp_path / "in" / "pass"
    folder.mkdir(parents=True)
    for layer in ("HH", "HV", "incidence"):
        gdal_write(folder / f"scene_{layer}.tif", speckle())
    assert find_scenes([str(tmp_path / "in")], tmp_path / "out") == {"pass": folder}

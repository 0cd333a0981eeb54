import json
from functools import cache

import dask.array as da
import numpy as np
import pytest
import rioxarray
import xarray as xr

from snap_ops import InputError, apply, despeckle, fuzzy_pol_despeckle, open_dataset, open_product, run_graph
from snap_ops.engine.catalogue import own_operators, shipped_graphs
from snap_ops.operators.thin_ice.operator import FuzzyThinIce
from snap_ops.simulate import CoastScene, simulate_slc
from tests.api.support import assert_equals_file
from tests.engine.support import chain, speckle

NOISE = "Noise-Vector-Subtraction"
SOURCES = {
    "Calibration": "grd",
    "Chart-Mosaic": "chart",
    "Coastline-Extraction": "doppler",
    "Doppler-Centroid": "swath",
    "Fuzzy-Pol-Despeckle": "swath",
    "Ice-Chart": "ice",
    NOISE: "grd",
    "Remove-GRD-Border-Noise": "grd",
    "Subswath-Selection": "slc",
    "TOPSAR-Deburst": "slc",
    "TOPSAR-Split": "slc",
    "ThermalNoiseRemoval": "grd",
}
PARAMETERS = {"Subset": {"region": (20, 30, 200, 100), "subSamplingX": 2}, "Multilook": {"nRgLooks": 3}}


@pytest.fixture(scope="module")
def sample(sea, tmp_path_factory):
    folder = tmp_path_factory.mktemp("samples")
    made = {
        "sigma0": ("denoise", "grd"),
        "ice": ("thin_ice", "grd"),
        "chart": ("Ice-Chart", "ice"),
        "smooth": ("Despeckle", "sigma0"),
        "swath": ("Subswath-Selection", "slc"),
        "doppler": ("Doppler-Centroid", "swath"),
    }

    @cache
    def path(kind):
        if kind == "slc":
            return simulate_slc(
                CoastScene(width=300, height=280, swaths=("IW1", "IW2"), ice=True), folder
            ).path
        if kind == "grd":
            return sea
        return run_graph(made[kind][0], input=path(made[kind][1]), output=folder / f"{kind}.dim").outputs[0]

    return path


@pytest.mark.parametrize("name", sorted(own_operators().keys() - {"Read", "Write"}))
def test_every_operator_equals_its_run_from_file_to_file(name, sample, tmp_path):
    kinds = ["smooth", "sigma0"] if name == "Speckle-Assessment" else [SOURCES.get(name, "sigma0")]
    paths, parameters = [sample(kind) for kind in kinds], PARAMETERS.get(name, {})
    sources = dict(zip(own_operators()[name].source_names, paths, strict=False))
    run = run_graph(name, sources=sources, output=tmp_path / "out.dim", **parameters)
    for opened in (open_dataset, lambda path: open_dataset(path).load()):
        result = apply(name, *map(opened, paths), **parameters)
        ours, expected = assert_equals_file(result, run.outputs[0])
        assert ours.history == expected.history
        assert json.loads(result.reports) == json.loads(
            json.dumps(run.reports), parse_constant=lambda _: None
        )
    result.to_netcdf(tmp_path / "out.nc")
    assert_equals_file(open_dataset(tmp_path / "out.nc"), run.outputs[0])


def test_netcdf_as_a_target_is_the_saved_dataset(sea, tmp_path):
    run_graph("Calibration", input=sea, output=tmp_path / "Tromsø 北" / "a.nc")
    (tmp_path / "Tromsø 北" / "a.nc").rename(tmp_path / "a.nc")
    apply("Calibration", sea).to_netcdf(tmp_path / "b.nc")
    written, saved = (xr.load_dataset(tmp_path / name) for name in ("a.nc", "b.nc"))
    xr.testing.assert_equal(written.drop_vars("time"), saved)
    assert written.Sigma0_HV.attrs == saved.Sigma0_HV.attrs
    assert written.time == np.datetime64("2023-03-01T08:00")
    np.testing.assert_array_equal(apply(NOISE, tmp_path / "a.nc").Sigma0_HV, apply(NOISE, saved).Sigma0_HV)


def test_read_and_write(sea, tmp_path):
    written = apply("Write", apply("Read", file=sea, sourceBands="Amplitude_HV"), file=tmp_path / "hv.tif")
    assert_equals_file(written, tmp_path / "hv.tif")


@pytest.mark.parametrize("name", shipped_graphs())
def test_every_graph_gives_a_dataset_when_no_output_is_named(name, sample, tmp_path, monkeypatch):
    is_slc = name in ("doppler_coastline", "dual_pol_despeckle", "full_chain")
    source = sample("slc" if is_slc else "sigma0" if name.endswith("_calibrated") else "grd")
    monkeypatch.chdir(tmp_path)
    result = run_graph(name, input=open_dataset(source))
    assert not any(tmp_path.iterdir())
    assert_equals_file(result, run_graph(name, input=source, output="out.dim").outputs[0])
    assert_equals_file(result, run_graph(name, input=source, output="out.nc").outputs[0])


def test_a_chain_of_applies_is_the_graph_and_shares_its_work(sea, sample, monkeypatch):
    result = open_dataset(sea, chunks=220)
    for name in ("Calibration", NOISE, "Shoreline-Mask", "Fuzzy-Thin-Ice"):
        result = apply(name, result)
    result = apply("Despeckle", result, filter="Lee Sigma", even_grain=True)
    assert list(json.loads(result.reports)) == [NOISE, "Shoreline-Mask", "Fuzzy-Thin-Ice", "Despeckle"]
    calls, compute, expected = [], FuzzyThinIce.compute, open_product(sample("ice"))
    monkeypatch.setattr(FuzzyThinIce, "compute", lambda *given: calls.append(given[1]) or compute(*given))
    result = result.compute()
    assert len(calls) == 4
    np.testing.assert_array_equal(result.Ice_Class, expected.read("Ice_Class"))
    np.testing.assert_allclose(result.Sigma0_HV, expected.read("Sigma0_HV"), rtol=1e-4, atol=1e-7)


@pytest.mark.parametrize("chunks", [None, 128])
def test_the_annotation_follows_crops(sea, chunks, tmp_path):
    subsets = [
        ("Subset", {"region": r, "subSamplingY": s}) for r, s in (("30,9,380,320", 1), ("25,4,300,301", 2))
    ]
    graph = chain(tmp_path / "g.xml", subsets[0], "Calibration", subsets[1], NOISE)
    first = open_dataset(sea, chunks=chunks).isel(x=slice(30, 410)).isel(y=slice(9, 329))
    second = apply("Calibration", first).sel(x=slice(55, 354)).isel(y=slice(4, 305, 2))
    result = apply(NOISE, second.transpose("x", "y"))
    assert_equals_file(result, run_graph(graph, input=sea, output=tmp_path / "out.dim").outputs[0])
    assert (result.Sigma0_HV - second.Sigma0_HV).latitude.equals(second.latitude)


def test_a_data_array_takes_its_annotation_along(scene):
    expected = apply("Calibration", scene).Sigma0_HV[:, 100:]
    band = scene.Amplitude_HV[:, 100:].assign_coords(x=np.arange(320), time=5).rename(x="range")
    result = apply("Calibration", band.where(band > 60))
    np.testing.assert_array_equal(result.Sigma0_HV, expected.where(band.values > 60))
    assert (result.Sigma0_HV.dims, result.time, result.range[0]) == (("y", "range"), 5, 0)


@pytest.mark.parametrize(
    "change",
    [
        lambda scene: scene.isel(x=slice(None, None, -1)),
        lambda scene: scene.isel(y=[0, 1, 2, *range(10, 330)]),
        lambda scene: scene.coarsen(x=2, y=2).mean(),
        lambda scene: scene.roll(x=50, roll_coords=True),
        lambda scene: scene.drop_vars("row"),
    ],
)
def test_an_operator_says_where_the_annotation_no_longer_fits(scene, change):
    with pytest.raises(InputError, match="annotation no longer fits"):
        apply("Calibration", change(scene))
    smooth = apply("Despeckle", change(scene), filter="Boxcar")
    with pytest.raises(InputError, match="annotation no longer fits"):
        apply(NOISE, smooth)


def test_flipped_bursts_are_not_joined(sample):
    with pytest.raises(InputError, match="flipped or resampled"):
        apply("TOPSAR-Deburst", open_dataset(sample("swath")).isel(y=slice(None, None, -1)))


def test_a_flipped_scene_keeps_its_place_and_its_history(sample):
    sigma0 = open_dataset(sample("sigma0"))
    flipped = sigma0.isel(y=slice(None, None, -1))
    land, expected = apply("Shoreline-Mask", flipped).Land_Mask, apply("Shoreline-Mask", sigma0).Land_Mask
    assert 0.02 < expected.mean() < 0.98
    assert (land == expected).mean() > 0.998
    assert json.loads(apply("Fuzzy-Thin-Ice", flipped).reports)["Fuzzy-Thin-Ice"]["incidence"] == "tie points"
    with pytest.raises(InputError, match="already removed"):
        apply(NOISE, flipped)


def test_decibels_under_a_linear_name_are_noticed(scene, caplog):
    sigma0 = apply("Calibration", scene).Sigma0_HH
    with xr.set_options(keep_attrs=True):
        decibels = 10 * np.log10(sigma0)
    passed_on = apply("Subset", decibels)  # the doubt must outlast an operator
    smooth = apply("Despeckle", passed_on, filter="Boxcar").Sigma0_HH
    assert "read as dB" in caplog.text
    np.testing.assert_allclose(
        10 ** (smooth / 10), apply("Despeckle", sigma0, filter="Boxcar").Sigma0_HH, rtol=1e-4
    )


def test_a_change_in_place_is_not_lost(scene):
    scene.Amplitude_HV[:100] = np.nan
    assert apply("Calibration", scene).Sigma0_HV[:100].isnull().all()


@pytest.mark.parametrize(
    "kind",
    [
        lambda a: a.filled(np.nan),
        lambda a: a,
        lambda a: a.filled(np.nan).tolist(),
        lambda a: da.from_array(a, 17),
        lambda a: xr.DataArray(a.filled(-1)[None], attrs={"_FillValue": -1}),
        lambda a: xr.DataArray(
            da.from_array(a.filled(-1) * 4, 17), attrs={"nodata": -4, "scale_factor": 0.25}
        ),
    ],
)
def test_arrays_of_any_kind(kind):
    values = np.ma.masked_greater(speckle(), 0.04)
    expected = despeckle(values, "Lee", looks=4).filled(np.nan)
    np.testing.assert_array_equal(apply("Despeckle", kind(values), filter="Lee", looks=4).band_1, expected)
    np.testing.assert_array_equal(
        run_graph("Despeckle", input=kind(values), filter="Lee", looks=4).band_1, expected
    )


def test_complex_channels_named_by_a_coordinate(channels):
    stack = xr.DataArray(np.array(channels), {"pol": ["VV", "VH"]}, ("pol", "line", "pixel"))
    result = apply("Fuzzy-Pol-Despeckle", stack)
    np.testing.assert_allclose(
        result.C12_imag, fuzzy_pol_despeckle(*channels)[..., 0, 1].imag, rtol=1e-4, atol=1e-8
    )
    assert result.C11.dims == ("line", "pixel")


def test_a_map_from_rioxarray(sea, tmp_path):
    (path,) = run_graph("denoise", input=sea, output=tmp_path / "map.tif", crs="auto").outputs
    theirs, expected = rioxarray.open_rasterio(path), apply("Shoreline-Mask", path)
    result = apply("Shoreline-Mask", theirs)
    assert list(result) == list(expected)
    np.testing.assert_array_equal(result.Land_Mask, expected.Land_Mask)
    assert result.rio.crs == theirs.rio.crs
    # Ours, moved: the coordinates outrank the description.
    moved = open_dataset(path).assign_coords(x=theirs.x.values + 10 * theirs.rio.resolution()[0])
    np.testing.assert_array_equal(
        apply("Shoreline-Mask", moved).Land_Mask[:, :-10], expected.Land_Mask[:, 10:]
    )
    utm = apply("Shoreline-Mask", open_dataset(path).rio.reproject(32633))
    assert (utm.Land_Mask == expected.Land_Mask.rio.reproject_match(utm)).where(
        utm.Sigma0_HV.notnull()
    ).mean() > 0.99


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: apply("thin_ice", speckle()), "no operator.*run_graph"),
        (lambda: apply("Despeckle"), "0 source"),
        (lambda: apply("Despeckle", speckle(), size=3), "no parameter 'size'"),
        (lambda: apply("Despeckle", speckle(), window_size=3, windowSize=5), "twice"),
        (lambda: apply("Despeckle", speckle()[0]), r"shape \(50,\)"),
        (lambda: apply("Despeckle", np.empty((0, 4))), "empty"),
        (lambda: apply("Despeckle", {"a": 1}), "is a dict"),
        (lambda: apply("Despeckle", xr.Dataset({"a": ("x", [1, 2])})), "no image"),
        (lambda: apply("Calibration", speckle(), sourceBands="Sigma0_HV"), "no band"),
        (
            lambda: apply("Calibration", xr.DataArray(speckle(), name="Amplitude_HV")),
            "no Sentinel-1 annotation",
        ),
        (lambda: open_dataset(speckle()), "must be the path"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(InputError, match=message):
        call()


def test_run_graph_writes_what_is_held_but_not_over_its_file(sample, tmp_path):
    run_graph("Despeckle", input=open_product(sample("sigma0")), output=tmp_path / "a.dim")
    smooth = open_dataset(tmp_path / "a.dim")
    assert_equals_file(smooth, sample("smooth"))
    for source in (smooth, apply("Despeckle", smooth).Sigma0_HV):
        with pytest.raises(InputError, match="also a source"):
            run_graph("Despeckle", input=source, output=tmp_path / "a.dim")


def test_run_graph_takes_its_options_without_an_output(sea, tmp_path):
    options = {"input": sea, "bands": "Sigma0_HV", "crs": "EPSG:3413", "pixel_size": 100}
    result = run_graph("denoise", quicklook=tmp_path / "look.png", **options)
    expected = open_dataset(run_graph("denoise", output=tmp_path / "map.tif", **options).outputs[0])
    assert result.rio.transform() == expected.rio.transform()
    assert np.nanmedian(np.abs(result.Sigma0_HV / expected.Sigma0_HV - 1)) < 0.01
    assert (tmp_path / "look.png").is_file()


def test_a_graph_that_names_its_own_output_writes_it(sea, tmp_path):
    graph = chain(tmp_path / "g.xml", "Calibration")
    graph.write_text(graph.read_text().replace("${output}", str(tmp_path / "own.dim")))
    assert run_graph(graph, input=sea).outputs == [tmp_path / "own.dim"]
    assert run_graph(graph, input=sea, parameters={"Write.file": tmp_path / "b.dim"}).outputs == [
        tmp_path / "b.dim"
    ]

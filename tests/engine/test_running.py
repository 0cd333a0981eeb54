from collections import Counter

import numpy as np
import pytest

from snap_ops import InputError, open_product, run_graph
from snap_ops.algorithms.core import Scan
from snap_ops.engine.catalogue import find_graph
from snap_ops.engine.job import complete
from snap_ops.engine.run import run_builtin
from snap_ops.engine.standins.calibration import Calibration
from tests.engine.support import chain, gdal_write, node, run_chain, save_graph, small_scene

NVS, TNR = "Noise-Vector-Subtraction", "ThermalNoiseRemoval"
PLAIN = (NVS, {"correction": "none"})
BOXCAR = ("Speckle-Filter", {"filter": "Boxcar", "filterSizeX": 5, "filterSizeY": 5})


@pytest.fixture(scope="module")
def truth(tmp_path_factory):
    return small_scene(tmp_path_factory.mktemp("scene"), margin=0.1)


def test_neither_tiles_nor_threads_change_a_bit(truth, tmp_path):
    steps = [
        ("Subset", {"region": "3,5,150,111"}),
        "Calibration",
        NVS,
        BOXCAR,
        ("Multilook", {"nRgLooks": 3}),
    ]
    graph = find_graph(chain(tmp_path / "g.xml", *steps, "LinearToFromdB"))
    results = []
    for threads, tile in ((1, None), (3, (7, 5)), (2, (50, 1)), (4, (1, 37))):
        job = complete(graph, {"input": str(truth.path), "output": str(tmp_path / "a.tif")}, {})
        run_builtin(job, Scan(threads), tile)
        results.append(open_product(tmp_path / "a.tif").read("Sigma0_HV_db"))
    assert np.isfinite(results[0]).mean() > 0.8
    for result in results[1:]:
        np.testing.assert_array_equal(result, results[0])


def test_branches_share_their_work_and_equal_separate_runs(truth, tmp_path, monkeypatch):
    branches = {"smooth": BOXCAR, "db": ("LinearToFromdB", {})}
    nodes = [node("Read", "Read"), node("C", "Calibration", "Read")]
    for name, (operator, values) in branches.items():
        nodes += [
            node(name, operator, "C", **values),
            node(f"W{name}", "Write", name, file=tmp_path / f"{name}.dim"),
        ]
    nodes += [
        node("half", "Multilook", "Wdb", nRgLooks=2),
        node("W", "Write", "half", file=tmp_path / "half.tif"),
    ]
    calls, compute = Counter(), Calibration.compute
    monkeypatch.setattr(
        Calibration, "compute", lambda s, w, names: calls.update(names) or compute(s, w, names)
    )
    assert len(run_graph(save_graph(tmp_path / "g.xml", *nodes), input=truth.path).outputs) == 3
    assert calls["Sigma0_HV"] <= 3  # once or twice for the branches of one size, once for the smaller
    assert open_product(tmp_path / "half.tif").width == 80
    for name, step in branches.items():
        alone, branch = (
            run_chain(truth.path, tmp_path / "alone.dim", "Calibration", step),
            open_product(tmp_path / f"{name}.dim"),
        )
        assert branch.history == alone.history
        for band in alone.band_names:
            np.testing.assert_array_equal(branch.read(band), alone.read(band))


def test_a_dropped_band_is_never_read(tmp_path):
    truth = small_scene(tmp_path)
    next(truth.path.glob("measurement/*-hh-*")).write_bytes(b"")
    found = run_chain(
        truth.path, tmp_path / "a.tif", "Calibration", NVS, ("Subset", {"sourceBands": "Sigma0_HV"})
    )
    assert found.band_names == ["Sigma0_HV"]


@pytest.mark.parametrize("noise", [PLAIN, (TNR, {"clipNegativeValues": False})], ids=[NVS, TNR])
def test_tables_follow_subsets_and_steps_through_files(truth, tmp_path, noise):
    whole = run_chain(truth.path, tmp_path / "whole.dim", "Calibration", noise)
    run_chain(truth.path, tmp_path / "cut.tif", ("Subset", {"region": "20,10,130,100", "subSamplingX": 2}))
    again = ("Subset", {"region": "5,7,50,90", "subSamplingY": 3})
    part = run_chain(tmp_path / "cut.tif", tmp_path / "part.dim", again, "Calibration", noise)
    np.testing.assert_array_equal(part.read("Sigma0_HV"), whole.read("Sigma0_HV")[17:107:3, 30:130:2])
    np.testing.assert_allclose(
        whole.geocoding.pixels(*part.geocoding.lonlat(1.5, 1.5)), (32.5, 20.5), atol=0.02
    )


@pytest.mark.parametrize("longitude", [-4, 180])
def test_a_geographic_subset(tmp_path, longitude):
    source = small_scene(tmp_path, longitude=longitude).path
    corners = [
        (longitude + east, 79 + north)
        for east, north in ((-1, -0.2), (1, -0.2), (1, 0.2), (-1, 0.2), (-1, -0.2))
    ]
    wkt = f"POLYGON(({', '.join(f'{x} {y}' for x, y in corners)}))"
    part = run_chain(source, tmp_path / "a.dim", ("Subset", {"geoRegion": wkt}))
    x, y = part.geocoding.pixels(*np.transpose(corners))
    np.testing.assert_allclose([x.min(), y.min(), part.width - x.max(), part.height - y.max()], 0.5, atol=0.5)


@pytest.mark.parametrize("second", [NVS, TNR])
@pytest.mark.parametrize("first", [PLAIN, TNR], ids=[NVS, TNR])
def test_denoising_twice_is_refused(truth, tmp_path, first, second):
    run_chain(truth.path, tmp_path / "once.tif", first)
    for source, steps in ((truth.path, [first, "Calibration", second]), (tmp_path / "once.tif", [second])):
        with pytest.raises(InputError, match="already removed"):
            run_chain(source, tmp_path / "twice.dim", *steps)


@pytest.mark.parametrize("noise", [NVS, (NVS, {"negativeValues": "clip"}), TNR], ids=["keep", "clip", TNR])
def test_validity_comes_from_the_input_and_never_from_the_value(truth, tmp_path, noise):
    assert (truth.measured() < truth.annotated_noise()).mean() > 0.02
    assert len({int(row.argmax()) for row in truth.dn() > 0}) > 3  # the margin is slanted
    run_chain(truth.path, tmp_path / "denoised.dim", "Calibration", noise)
    found = run_chain(tmp_path / "denoised.dim", tmp_path / "a.tif", BOXCAR, "LinearToFromdB")
    np.testing.assert_array_equal(np.isfinite(found.read("Sigma0_HV_db")), truth.dn() > 0)


def test_a_dim_fringe_stays_out_of_the_statistics(tmp_path):
    settings = {
        "polarisations": ("HV",),
        "old_noise_layout": True,
        "shares": (0.6, 0.2, 0.2),
        "floe_size": 60,
    }
    truth = small_scene(tmp_path, width=1000, height=500, **settings)

    def analysis():
        reports = run_graph("thin_ice", input=truth.path, output=tmp_path / "a.tif").reports
        return reports[NVS]["Sigma0_HV"]["scales"], open_product(tmp_path / "a.tif").read("Ice_Class")[
            :, 60:-60
        ]

    scales, classes = analysis()
    dn = truth.dn().copy()
    valid = dn > 0
    fringe = valid & ((valid.cumsum(axis=1) <= 12) | (valid[:, ::-1].cumsum(axis=1)[:, ::-1] <= 12))
    dn[fringe] = np.random.default_rng(0).integers(1, 12, fringe.sum())
    gdal_write(next(truth.path.glob("measurement/*")), dn)
    fringed_scales, fringed_classes = analysis()
    np.testing.assert_allclose(fringed_scales, scales, atol=0.05)
    assert (fringed_classes == classes).mean() > 0.97

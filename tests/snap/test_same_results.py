"""Every declared operator and shipped graph gives in a real SNAP what it gives on the built-in engine."""

import json
import re
from pathlib import Path

import numpy as np
import pytest
import tifffile
from scipy.ndimage import binary_erosion

from benchmarks.ice_real import agreement
from snap_ops import open_product, run_graph
from snap_ops.engine.catalogue import find_graph, shipped_graphs
from snap_ops.engine.graph import Node, read_graph
from snap_ops.engine.job import complete
from snap_ops.engine.run import initialize
from snap_ops.errors import InputError
from snap_ops.operators.registry import declared_operators
from snap_ops.product.sentinel1.band_noise import is_denoised
from snap_ops.simulate import (
    PUBLISHED_NOISE,
    CoastScene,
    SeaScene,
    SpillScene,
    Surface,
    simulate_grd,
    simulate_slc,
)
from tests.snap.support import assert_same_product, chain, gpt, save

pytestmark = pytest.mark.snap

NOISE, ICE, FILTER = ("Noise-Vector-Subtraction", {}), ("Fuzzy-Thin-Ice", {}), ("Despeckle", {})
LAND, AS_SHIPPED = ("Shoreline-Mask", {}), ("Despeckle", {"filter": "Lee Sigma", "evenGrain": "true"})


def first_accepted(name, samples, sources=()):
    """The first sample that a graph or an operator takes. New kinds of input go into `Samples`."""
    refusals = []
    for sample in samples:
        values = {"output": "unwritten.dim"} | ({} if sources else {"input": str(sample)})
        try:
            initialize(complete(find_graph(name), values, dict.fromkeys(sources, str(sample))))
        except InputError as error:
            refusals.append(str(error))
        else:
            return sample
    pytest.fail(f"{name} takes none of the samples in conftest.py: {refusals}")


@pytest.mark.parametrize("name", declared_operators())
def test_operator(snap, samples, tmp_path, name):
    operator = declared_operators()[name]
    names = operator.source_names[: len(operator.source_names) - operator.optional_sources]
    sample = first_accepted(name, samples.prepared(), names)
    sources = dict.fromkeys(names, sample)
    if len(names) > 1:  # they differ, so that a swap would show
        sources[names[0]] = run_graph("Despeckle", input=sample, output=tmp_path / "first.dim").outputs[0]
    results = {}
    for engine in ("builtin", "snap"):
        files = {
            p.name: tmp_path / engine / (p.name + re.search(r"\.(geo)?json|$", p.description.lower())[0])
            for p in operator.parameters()
            if p.kind == "file"
        }
        files = {
            k: v if v.suffix else v.with_suffix(".geojson" if "vector" in k else ".json")
            for k, v in files.items()
        }
        output = tmp_path / engine / "out.dim"
        results[engine] = run_graph(name, sources=sources, output=output, engine=engine, parameters=files)
        assert all(path.stat().st_size for path in files.values())
    assert_same_product(results["snap"].outputs[0], results["builtin"].outputs[0])
    assert {k: v.keys() for k, v in results["snap"].reports.items()} == {
        k: v.keys() for k, v in results["builtin"].reports.items()
    }
    assert name in [step.operator for step in open_product(output).history]


@pytest.mark.parametrize("name", shipped_graphs())
def test_graph(snap, samples, tmp_path, name):
    sample = first_accepted(name, samples.raw())
    if name == "full_chain":
        # One flip in Lee Sigma moves 15 x 15 pixels, which is over 0.1 % of the usual sample.
        sample = simulate_slc(CoastScene(width=1280, height=840, ice=True), tmp_path).path
    run_graph(name, input=sample, output=tmp_path / "builtin.dim")
    files = f"-Pinput={sample}", f"-Poutput={tmp_path / 'snap.dim'}"
    # With the shortcuts, both hosts would calibrate with our code. But SAR-BM3D needs the very same input:
    # SNAP's rounding changes which blocks it matches.
    shortcuts = "true" if name == "oil_slick_nrcs" else "false"
    gpt(snap, f"-J-Dsnapops.shortcuts={shortcuts}", shipped_graphs()[name], *files)
    assert_same_product(tmp_path / "snap.dim", tmp_path / "builtin.dim")


def test_a_windy_sea_off_svalbard_with_training(snap, tmp_path):
    """The shoreline, the incidence and the polygons fall on the same pixels, though SNAP regrids its tie points."""
    scene = SeaScene(width=1300, height=1100, looks=60, floe_size=50, latitude=80, longitude=12)
    truth = simulate_grd(scene, tmp_path)
    y, x = np.argwhere(binary_erosion(truth.surfaces() == Surface.OCEAN, iterations=40))[-1]
    ring = np.transpose(
        open_product(truth.path).geocoding.lonlat(
            x + 30 * np.array([-1, 1, 0, -1]), y + 30 * np.array([-1, -1, 1, -1])
        )
    )
    area = {
        "type": "Feature",
        "properties": {"class": "water"},
        "geometry": {"type": "Polygon", "coordinates": [ring.tolist()]},
    }
    (tmp_path / "areas é.geojson").write_text(json.dumps(area))
    for parameters in ({}, {"trainingFile": tmp_path / "areas é.geojson", "buffer": 1500}):
        results = [
            run_graph(
                "thin_ice",
                input=truth.path,
                output=tmp_path / f"{engine}.dim",
                engine=engine,
                parameters=parameters,
            )
            for engine in ("snap", "builtin")
        ]
        assert_same_product(*(result.outputs[0] for result in results))
        masks = [open_product(result.outputs[0]).read("Land_Mask") for result in results]
        np.testing.assert_array_equal(*masks)
        assert 0.05 < masks[0].mean() < 0.5
        in_snap, built_in = (result.reports["Fuzzy-Thin-Ice"] for result in results)
        assert (in_snap["warnings"], in_snap["incidence"]) == (built_in["warnings"], "annotation")


@pytest.mark.parametrize(
    ("prior", "place"),
    [
        ("ice-priors", {"latitude": 78, "longitude": -2}),
        ("ice-chart-sigrid3/cis_SGRDREA_20201102T.gpkg", {"latitude": 73, "longitude": -68}),
    ],
    ids=["a folder of radiometer maps", "a SIGRID-3 chart"],
)
def test_one_channel_with_a_prior(snap, real_data, tmp_path, prior, place):
    """The readers of NetCDF and GeoPackage load inside SNAP, and the prior falls on the same pixels."""
    source = simulate_grd(
        SeaScene(width=700, height=500, looks=100, polarisations=("HV",), **place), tmp_path
    ).path
    in_snap, built_in = (
        run_graph(
            "thin_ice",
            input=source,
            output=tmp_path / f"{engine}.dim",
            engine=engine,
            priorFile=real_data / prior,
        )
        for engine in ("snap", "builtin")
    )
    assert_same_product(in_snap.outputs[0], built_in.outputs[0])
    report = in_snap.reports[ICE[0]]
    assert report["prior"] == built_in.reports[ICE[0]]["prior"]
    assert report["prior"]["covered_share"] > 0.5
    assert report["noise_removal"] == "fitted"


def test_the_fringe_of_an_old_product_and_a_fitted_scene_without_a_floor(snap, tmp_path):
    scene = SeaScene(
        width=900, height=400, shares=(0, 1, 0, 0), leads=False, texture=0, seed=201, old_noise_layout=True
    )
    source = simulate_grd(scene, tmp_path).path
    for image in source.glob("measurement/*.tiff"):
        pixels = tifffile.memmap(image)
        pixels[:, :50] = 9
        pixels.flush()
    for engine in ("builtin", "snap"):
        result = run_graph("thin_ice", input=source, output=tmp_path / f"{engine}.dim", engine=engine)
        assert np.isnan(open_product(result.outputs[0]).read("Ice_Class")[:, :50]).all()
        assert "noise_floor" not in result.reports["Fuzzy-Thin-Ice"]
    assert_same_product(tmp_path / "snap.dim", tmp_path / "builtin.dim")


def test_slicks_with_their_polygons_and_their_layer(snap, tmp_path):
    source = simulate_grd(SpillScene(width=2000, height=700, looks=150, seed=5, streaks=2), tmp_path).path
    outputs = [tmp_path / f"{engine}.dim" for engine in ("snap", "builtin")]
    for output in outputs:
        run_graph("oil_slicks", input=source, output=output, engine=output.stem)
    assert_same_product(*outputs)
    in_snap, built_in = (json.loads(Path(f"{output}.geojson").read_bytes())["features"] for output in outputs)
    assert in_snap == built_in
    assert [feature["properties"]["class"] for feature in in_snap] == ["likely oil"] * 3
    [layer] = [layer.read() for layer in open_product(outputs[0]).layers if layer.name == "slicks"]
    assert [float(feature.attributes["area_m2"]) for feature in layer.features] == [
        feature["properties"]["area_m2"] for feature in in_snap
    ]
    assert "stroke:#ff2a14" in layer.features[0].attributes["style_css"]


def test_a_real_ice_edge(snap, real_data, tmp_path):
    """As BEAM-DIMAP, since SNAP's reader finds no band names in GDAL's GeoTIFF."""
    folder = real_data / "s1-ew-ice-edge-2020"
    [source] = run_graph("Subset", input=folder / "scene.tif", output=tmp_path / "scene.dim").outputs
    for engine in ("snap", "builtin"):
        run_graph("thin_ice_calibrated", input=source, output=tmp_path / f"{engine}.dim", engine=engine)
    found = [open_product(tmp_path / f"{engine}.dim").read("Ice_Class") for engine in ("snap", "builtin")]
    np.testing.assert_array_equal(*found)
    assert min(agreement(found[0], open_product(folder / "concentration.tif").read("concentration"))) > 0.97


def test_after_two_subsets(snap, grd, tmp_path):
    subsets = [("Subset", {"region": r, "copyMetadata": "true"}) for r in ("90,50,780,620", "33,21,700,560")]
    # Calibration is between them, as SNAP's own knows only the last subset's offset.
    graph = chain(tmp_path / "g.xml", subsets[0], ("Calibration", {}), subsets[1], NOISE, ICE, FILTER)
    for engine in ("builtin", "snap"):
        run_graph(graph, input=grd, output=tmp_path / f"{engine}.dim", engine=engine)
    assert_same_product(tmp_path / "snap.dim", tmp_path / "builtin.dim")


def test_classes_survive_snaps_subset(snap, grd, tmp_path):
    subset = ("Subset", {"sourceBands": "Sigma0_HV,Ice_Class", "copyMetadata": "true"})
    graph = chain(tmp_path / "g.xml", ("Calibration", {}), NOISE, ICE, subset)
    gpt(snap, graph, f"-Pinput={grd}", f"-Poutput={tmp_path / 'snap.dim'}")
    run_graph(graph, input=grd, output=tmp_path / "builtin.dim")
    assert_same_product(tmp_path / "snap.dim", tmp_path / "builtin.dim")


def test_from_a_product_that_snap_calibrated(snap, grd, tmp_path):
    gpt(snap, "Calibration", f"-Ssource={grd}", "-t", tmp_path / "cal.dim")
    graph = chain(tmp_path / "g.xml", NOISE, LAND, ICE, AS_SHIPPED)
    run_graph("thin_ice", input=grd, output=tmp_path / "direct.dim")
    for engine in ("builtin", "snap"):
        run_graph(graph, input=tmp_path / "cal.dim", output=tmp_path / f"{engine}.dim", engine=engine)
        assert_same_product(tmp_path / f"{engine}.dim", tmp_path / "direct.dim")


def test_snaps_operators_downstream(snap, grd, tmp_path):
    """They give the same after our operators as on the built-in engine's product."""
    theirs = [
        ("Speckle-Filter", {"filter": "Boxcar", "sourceBands": "Sigma0_HV"}),
        ("Multilook", {"nRgLooks": "2", "nAzLooks": "2"}),
    ]
    ice = run_graph("thin_ice", input=grd, output=tmp_path / "ice.dim").outputs[0]
    jobs = {
        "inside": (grd, [("Calibration", {}), NOISE, LAND, ICE, AS_SHIPPED, *theirs]),
        "outside": (ice, theirs),
    }
    for name, (source, steps) in jobs.items():
        graph = read_graph(chain(tmp_path / "g.xml", *steps))
        projection = Node(
            "Map", "Ellipsoid-Correction-GG", {"source": "Multilook"}, {"mapProjection": "EPSG:3413"}
        )
        write = Node("Write-Map", "Write", {"source": "Map"}, {"file": str(tmp_path / f"{name}_map.dim")})
        save(tmp_path / "g.xml", *graph.nodes, projection, write)
        gpt(snap, tmp_path / "g.xml", f"-Pinput={source}", f"-Poutput={tmp_path / name}.dim")
    assert_same_product(tmp_path / "inside.dim", tmp_path / "outside.dim")
    # The two maps' grids differ, because the hosts' tie points do, by up to a pixel.
    mean = np.nanmean(open_product(ice).read("Sigma0_HV"))
    for name in jobs:
        assert np.nanmean(open_product(tmp_path / f"{name}_map.dim").read("Sigma0_HV")) == pytest.approx(
            mean, 0.05
        )


@pytest.mark.parametrize("version", [2.43, 3.61])
def test_shifted_and_drifting_noise(snap, tmp_path, version):
    errors = {**PUBLISHED_NOISE["S1B 2.9"], "noise_shifts": (5, -4, 3, 0, -5), "noise_drift": 0.05}
    truth = simulate_grd(SeaScene(width=1500, height=1400, ipf_version=version, **errors), tmp_path)
    gpt(snap, shipped_graphs()["denoise"], f"-Pinput={truth.path}", f"-Poutput={tmp_path / 'snap.dim'}")
    result = run_graph("denoise", input=truth.path, output=tmp_path / "builtin.dim")
    assert_same_product(tmp_path / "snap.dim", result.outputs[0])
    assert result.reports[NOISE[0]]["Sigma0_HV"]["shifts"][0] == pytest.approx(5, abs=1.5)


def test_seams_of_a_real_raster(snap, real_data, tmp_path):
    source = real_data / "s1-ew-seaice-belgica-hhhv" / "Sigma0_HV_db.img"
    source = run_graph("Subset", input=source, output=tmp_path / "source.dim").outputs[0]
    for engine in ("snap", "builtin"):
        result = run_graph(NOISE[0], input=source, output=tmp_path / f"{engine}.dim", engine=engine)
        assert result.reports[NOISE[0]]["Sigma0_HV_db"]["seam_columns"] == [208]
        assert not is_denoised(open_product(result.outputs[0]))
    assert_same_product(tmp_path / "snap.dim", tmp_path / "builtin.dim")

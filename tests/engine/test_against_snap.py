"""One graph on both engines, and our files in SNAP."""

import numpy as np
import pytest
from scipy.ndimage import binary_erosion

from snap_ops import open_product, run_graph
from snap_ops.product.history import placement
from tests.engine.support import gpt, needs_snap, node, run_chain, save_graph, small_scene
from tests.engine.test_standins import old_scene
from tests.formats.test_real_products import SETS, filled

pytestmark = needs_snap
WINDOW = {"filterSizeX": 5, "filterSizeY": 5, "enl": 10, "numLooksStr": 4}
# A node's source, operator and parameters, then a percentile and the relative difference that it stays under.
NODES = {
    "cal": ("Read", "Calibration", {"outputGammaBand": True, "outputBetaBand": True}, 100, 1e-6),
    "hv": ("Read", "Calibration", {"selectedPolarisations": "HV"}, 100, 1e-6),
    "cut": ("Read", "Subset", {"region": "50,40,201,150", "copyMetadata": True}, 100, 0),
    "cutcal": ("cut", "Calibration", {}, 100, 1e-6),
    "step": ("Read", "Subset", {"subSamplingX": 2, "subSamplingY": 3, "copyMetadata": True}, 100, 0),
    "db": ("hv", "LinearToFromdB", {}, 100, 1e-6),
    "linear": ("db", "LinearToFromdB", {}, 100, 1e-5),
    "noise": ("Read", "ThermalNoiseRemoval", {"outputNoise": True}, 90, 5e-4),
    "calnoise": ("hv", "ThermalNoiseRemoval", {"outputNoise": True}, 90, 5e-4),
    "looks": ("hv", "Multilook", {"nRgLooks": 3}, 100, 1e-6),
    "border": ("Read", "Remove-GRD-Border-Noise", {}, 100, 0),
    "boxcar": ("hv", "Speckle-Filter", {"filter": "Boxcar", **WINDOW}, 100, 1e-5),
    "median": ("hv", "Speckle-Filter", {"filter": "Median", **WINDOW}, 100, 1e-6),
    "gamma": ("hv", "Speckle-Filter", {"filter": "Gamma Map", **WINDOW}, 100, 1e-5),
    "lee": ("hv", "Speckle-Filter", {"filter": "Lee", **WINDOW}, 99, 0.03),
    "frost": ("hv", "Speckle-Filter", {"filter": "Frost", **WINDOW}, 50, 0.005),
    "sigma": ("hv", "Speckle-Filter", {"filter": "Lee Sigma", **WINDOW}, 99, 0.06),
    "refined": ("hv", "Speckle-Filter", {"filter": "Refined Lee"}, 50, 0.08),
}
SAME_METADATA = ("abs_calibration_flag", "multilook_flag", "range_looks", "azimuth_looks", "num_output_lines")


def on_both(folder, source, steps):
    """Each step's product from SNAP and from the built-in engine."""
    nodes = [node("Read", "Read", file=source)]
    for name, (parent, operator, values, *_) in steps.items():
        write = node(f"W{name}", "Write", name, file=f"${{folder}}/{name}.dim", formatName="BEAM-DIMAP")
        nodes += [node(name, operator, parent, **values), write]
    graph = save_graph(folder / "g.xml", *nodes)
    gpt(folder, graph, f"-Pfolder={folder / 'snap'}")
    run_graph(graph, folder=folder / "ours")
    return {
        name: [open_product(folder / side / f"{name}.dim") for side in ("snap", "ours")] for name in steps
    }


@pytest.fixture(scope="module")
def products(tmp_path_factory):
    folder = tmp_path_factory.mktemp("both")
    return on_both(folder, small_scene(folder, width=400, height=300).path, NODES)


@pytest.mark.parametrize("name", NODES)
def test_a_stand_in_gives_what_snap_gives(products, name):
    theirs, ours = products[name]
    percentile, tolerance = NODES[name][3:]
    assert [(b.name, b.unit) for b in ours.bands] == [(b.name, b.unit) for b in theirs.bands]
    assert (ours.window, placement(ours.metadata)) == (theirs.window, placement(theirs.metadata))
    for band in ours.band_names:
        inside = binary_erosion(np.isfinite(ours.read(band)), np.ones((7, 7)))  # SNAP mixes no-data in
        found, expected = ours.read(band)[inside], theirs.read(band)[inside]
        assert np.percentile(abs(found / expected - 1), percentile) <= tolerance
        assert found.mean() == pytest.approx(expected.mean(), rel=0.01)
    for key in (*SAME_METADATA, *(() if name == "step" else ("range_spacing", "line_time_interval"))):
        path = f"Abstracted_Metadata/{key}"
        assert ours.metadata.number(path) == pytest.approx(theirs.metadata.number(path), rel=1e-6)
    place = ours.geocoding.pixels(*theirs.geocoding.lonlat(20, 20))
    np.testing.assert_allclose(place, 20, atol=0.5 if name == "looks" else 0.02)


def test_clipped_pixels_are_calibrated_as_in_snap(tmp_path):
    steps = {"noise": ("Read", "ThermalNoiseRemoval", {}), "cal": ("noise", "Calibration", {})}
    found = on_both(tmp_path, small_scene(tmp_path, width=400, height=300).path, steps)
    clipped = np.logical_and(*(p.read("Intensity_HV") == np.float32(1e-5) for p in found["noise"]))
    assert clipped.sum() > 100
    theirs, ours = (p.read("Sigma0_HV")[clipped] for p in found["cal"])
    assert np.mean(np.isclose(ours, theirs, rtol=1e-4, atol=0)) > 0.99


def test_an_old_border_is_masked_as_in_snap_and_one_line_further(tmp_path):
    source, fringe = old_scene(tmp_path, co_levels_db=(-12, -11, -10))
    steps = {"border": ("Read", "Remove-GRD-Border-Noise", {"borderLimit": 100})}
    theirs, ours = (np.isnan(p.read("Amplitude_HV")) for p in on_both(tmp_path, source, steps)["border"])
    np.testing.assert_array_equal(ours, fringe)
    fringe[8:-6, 13:-20] = False
    np.testing.assert_array_equal(theirs[:, :300], fringe[:, :300])
    assert theirs[:, -20:].all()


def test_noise_on_real_annotation(real_data, tmp_path):
    source, windows = filled(next(real_data.glob(SETS["IW 2021"])), tmp_path)
    steps = {
        "cut": ("Read", "Subset", {"region": str(windows[1]), "copyMetadata": True}),
        "cal": ("cut", "Calibration", {}),
        "noise": ("cal", "ThermalNoiseRemoval", {"outputNoise": True}),
    }
    found = on_both(tmp_path, source, steps)
    np.testing.assert_allclose(*(p.read("Sigma0_VH") for p in found["cal"]), rtol=1e-5)
    theirs, ours = (p.read("NESZ_VH") for p in found["noise"])
    assert np.nanpercentile(abs(theirs - ours), 99) < 1e-4  # dB; in the rest SNAP dips toward the zeros


def test_snap_s_geotiffs_are_read(tmp_path):
    truth = small_scene(tmp_path)
    kinds = ("GeoTIFF", "GeoTIFF-BigTIFF")
    writes = [node(kind, "Write", "C", file=tmp_path / f"{kind}.tif", formatName=kind) for kind in kinds]
    gpt(
        tmp_path,
        save_graph(
            tmp_path / "g.xml", node("R", "Read", file=truth.path), node("C", "Calibration", "R"), *writes
        ),
    )
    for kind in kinds:
        found = open_product(tmp_path / f"{kind}.tif")
        np.testing.assert_allclose(found.read("Sigma0_HV"), truth.measured(), rtol=1e-5)
        place = open_product(truth.path).geocoding.pixels(*found.geocoding.lonlat(80, 60))
        np.testing.assert_allclose(place, (80, 60), atol=0.25)  # SNAP writes a coarser grid


def test_snap_reads_our_maps(tmp_path):
    source = small_scene(tmp_path).path
    maps = {
        name: run_chain(source, tmp_path / name, "Calibration", crs="auto") for name in ("a.tif", "b.dim")
    }
    nodes = [node(f"R{name}", "Read", file=tmp_path / name) for name in maps]
    nodes += [
        node(name, "Write", f"R{name}", file=tmp_path / f"copy-{name[0]}.dim", formatName="BEAM-DIMAP")
        for name in maps
    ]
    gpt(tmp_path, save_graph(tmp_path / "g.xml", *nodes))
    for name, ours in maps.items():
        copy = open_product(tmp_path / f"copy-{name[0]}.dim")
        np.testing.assert_array_equal(copy.read(copy.band_names[1]), ours.read("Sigma0_HV"))
        np.testing.assert_allclose(ours.geocoding.pixels(*copy.geocoding.lonlat(9, 9)), 9, atol=0.01)

"""Our operators among SNAP's own, as users chain them."""

import json
import re
import subprocess
import sys
import zipfile
from pathlib import Path

import numpy as np
import pytest
import rasterio

from snap_ops import open_product, run_graph
from snap_ops.engine.catalogue import shipped_graphs
from snap_ops.engine.graph import Node, read_graph
from snap_ops.operators.registry import declared_operators
from snap_ops.simulate import CoastScene, IceScene, SeaScene, simulate_grd, simulate_slc
from tests.snap.support import assert_same_product, chain, gpt, save

pytestmark = pytest.mark.snap

CAL, NOISE, ICE, DEBURST = (
    (name, {}) for name in ("Calibration", "Noise-Vector-Subtraction", "Fuzzy-Thin-Ice", "TOPSAR-Deburst")
)
COMPLEX = "Doppler-Centroid|Fuzzy-Pol-Despeckle"
GEOMETRIC = "Multilook|Ellipsoid-Correction-GG|Terrain-Correction"
REFUSALS = {
    rf"(Calibration|ThermalNoiseRemoval|LinearToFromdB) > ({COMPLEX})": "has no i and q|is detected",
    rf"(Speckle-Filter|{GEOMETRIC}) > ({COMPLEX})": "should first be deburst",
    rf"({GEOMETRIC}) > Noise-Vector-Subtraction": "annotation no longer fits",
    r"TOPSAR-Deburst > (Doppler-Centroid|Noise-Vector-Subtraction)": "deburst last",
    r"LinearToFromdB > Noise-Vector-Subtraction": "no amplitude or linear intensity band",
    r"LinearToFromdB > Coastline-Extraction": "is not in Hz",
    r"ThermalNoiseRemoval > Noise-Vector-Subtraction|Noise-Vector-Subtraction > ThermalNoiseRemoval": "already",
    r"ThermalNoiseRemoval > Fuzzy-Thin-Ice|Fuzzy-Thin-Ice > (Calibration|ThermalNoiseRemoval)": "not calibrated",
    rf"(Map-Projection|Ice-Chart) > ({GEOMETRIC}|TOPSAR-Deburst)": "map projected|[Aa]nnotation",
    r"(Calibration|ThermalNoiseRemoval|LinearToFromdB) > Ice-Chart": "has no Ice_Membership",
    r"Ice-Chart > ThermalNoiseRemoval": "annotation",
    # SNAP's operators for radar geometry take no chart, on either side.
    rf"({GEOMETRIC}|TOPSAR-Deburst) > Chart-Mosaic": "map projected|not a valid product type",
    r"(Calibration|ThermalNoiseRemoval) > Chart-Mosaic": "calibration element|annotationElem",
    rf"Chart-Mosaic > ({GEOMETRIC}|TOPSAR-Deburst)": "map projected|should be a SAR product",
    r"LinearToFromdB > Chart-Mosaic": "is no chart",
    r"Slick-Detection > TOPSAR-Deburst": "bursts of .* overlap",
    r"Fuzzy-Pol-Despeckle > Speckle-Filter": "srcData2",  # SNAP's filter takes no matrix, its own neither
}


@pytest.fixture(scope="module")
def slc(snap_home, tmp_path_factory):
    """TOPSAR-Deburst leaves a product empty unless it is several tiles wide."""
    scene = CoastScene(width=1100, height=300, ice=True, polarisations=("VV", "VH"))
    return simulate_slc(scene, tmp_path_factory.mktemp("slc")).path


def flat_earth(snap, folder):
    """A DEM, and a geoid of zeros where Terrain-Correction would download one."""
    geoid = snap.user_folder / "auxdata/dem/egm96/ww15mgh_b.zip"
    geoid.parent.mkdir(parents=True, exist_ok=True)
    parallel = "\n" + (("    0.000" * 8 + "\n") * 20 + "\n") * 9 + "    0.000\n"
    with zipfile.ZipFile(geoid, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("ww15mgh_b.grd", " " * 74 + "\n" + parallel * 722)
    transform = rasterio.Affine(0.5, 0, -90, 0, -0.5, 89)
    with rasterio.open(
        folder / "dem.tif", "w", "GTiff", 360, 80, 1, "EPSG:4326", transform, "float32"
    ) as dem:
        dem.write(np.ones((1, 80, 360)))
    return folder / "dem.tif"


def test_every_operator_before_and_after_each_common_node(snap, slc, tmp_path):
    grd = simulate_grd(SeaScene(width=400, height=300), tmp_path).path
    files = {"grd": str(grd), "slc": str(slc), "dem": str(flat_earth(snap, tmp_path))}
    (tmp_path / "in.json").write_text(json.dumps(files))
    script = Path(__file__).with_name("neighbours.py")
    command = [sys.executable, script, tmp_path / "in.json", tmp_path / "out.json"]
    subprocess.run(command, check=True, capture_output=True, timeout=1800)
    outcomes, faults = json.loads((tmp_path / "out.json").read_text()), {}
    assert len(outcomes) == 2 * 9 * len(declared_operators())
    for pair, outcome in outcomes.items():
        refusal = next((text for pattern, text in REFUSALS.items() if re.fullmatch(pattern, pair)), None)
        if (
            re.fullmatch(r".* > (Calibration|ThermalNoiseRemoval)", pair)
            and not refusal
            and "error" in outcome
        ):
            refusal = "^(?!.*(null|Cannot invoke|cannot be cast))"  # most results are no digital numbers
        if refusal or "error" in outcome:
            if not (refusal and re.search(refusal, outcome.get("error", ""))):
                faults[pair] = outcome.get("error", "it was not refused")
            continue
        averages = re.search(r" > (Multilook|Speckle-Filter)$", pair)
        for name, band in outcome["bands"].items():
            may_be_zero = name.startswith(("Thin_Ice", "Observation_Age"))  # one chart has no age
            if band["valid"] < 0.2 or not (band["nonzero"] or band["levels"] or may_be_zero):
                faults[pair] = f"{name} is empty"
            elif not averages and any(level % 1 for level in band["levels"] or ()):
                faults[pair] = f"{name} has mixed classes"
    assert not faults, json.dumps(faults, indent=1)


def in_both(graph, source, folder):
    outputs = [folder / f"{engine}.dim" for engine in ("snap", "builtin")]
    for output in outputs:
        run_graph(graph, input=source, output=output, engine=output.stem)
    return outputs


@pytest.mark.parametrize(("count", "old"), [(3, False), (2, True)], ids=["three", "old layout"])
def test_every_slice_loses_its_noise(snap, tmp_path, count, old):
    reads, truths = [], []
    for number in range(count):
        scene = IceScene(width=700, height=500, seed=number, noise_factors=1, old_noise_layout=old, margin=0)
        truths.append(truth := simulate_grd(scene, tmp_path))
        manifest, flag = truth.path / "manifest.safe", "</s1sarl1:sliceProductFlag>"
        slices = f"true{flag}<s1sarl1:sliceNumber>{number + 1}</s1sarl1:sliceNumber>"
        manifest.write_text(manifest.read_text().replace(f"false{flag}", slices))
        for file in truth.path.glob("annotation/**/*.xml"):
            file.write_text(file.read_text().replace("T08:", f"T{8 + number:02}:"))
        reads.append(Node(f"Read{number}", "Read", parameters={"file": str(truth.path)}))
    sources = {f"sourceProduct.{i}" if i else "sourceProduct": node.id for i, node in enumerate(reads)}
    graph = save(tmp_path / "join.xml", *reads, Node("Join", "SliceAssembly", sources))
    gpt(snap, graph, "-t", tmp_path / "joined.dim")
    graph = chain(tmp_path / "g.xml", CAL, (NOISE[0], {"correction": "none"}))
    for output in in_both(graph, tmp_path / "joined.dim", tmp_path):
        for found, truth in zip(np.split(open_product(output).read("Sigma0_HV"), count), truths, strict=True):
            error = np.nanmean(found - truth.sigma0(polarisation="HV"))
            assert abs(error) < 0.03 * np.nanmean(truth.noise(polarisation="HV"))


def test_negative_pixels_stay_dark_in_snaps_decibels(snap, tmp_path, caplog):
    truth = simulate_grd(IceScene(width=900, height=700, seed=3, polarisations=("HV",)), tmp_path)
    graph = chain(tmp_path / "g.xml", CAL, NOISE, ("LinearToFromdB", {}), (ICE[0], {"mode": "adaptive"}))
    theirs, ours = (open_product(path).read("Ice_Class") for path in in_both(graph, truth.path, tmp_path))
    valid = np.isfinite(ours)
    assert np.mean(theirs[valid] == ours[valid]) > 0.999
    assert np.mean(theirs[valid] == truth.classes()[valid]) > 0.8
    assert caplog.text.count("lost its negative pixels") >= 2


def test_what_debursting_leaves_empty_gets_no_class(snap, slc, tmp_path):
    graph = chain(tmp_path / "g.xml", ("Subswath-Selection", {}), CAL, NOISE, DEBURST)
    gpt(snap, graph, f"-Pinput={slc}", f"-Poutput={tmp_path / 'joined.dim'}")
    joined = open_product(tmp_path / "joined.dim")
    empty = joined.read(joined.band_names[0]) == 0
    assert 0.001 < empty.mean() < 0.3
    for output in in_both(chain(tmp_path / "g.xml", ICE), tmp_path / "joined.dim", tmp_path):
        classes = open_product(output).read("Ice_Class")
        assert np.isnan(classes[empty]).all()
        assert np.isfinite(classes[~empty]).mean() > 0.7


def test_the_hosts_agree_after_thermal_noise_removal(snap, tmp_path):
    """Between some range vectors SNAP holds the noise where we interpolate it: a thousandth of it, on a few rows."""
    truth = simulate_grd(IceScene(width=2000, height=500), tmp_path)
    graph = chain(tmp_path / "g.xml", ("ThermalNoiseRemoval", {}), CAL)
    theirs, ours = (open_product(path).read("Sigma0_HV") for path in in_both(graph, truth.path, tmp_path))
    valid = np.isfinite(ours)
    assert np.mean(ours[valid] < 2.1e-5) > 0.05, "some pixels were clipped"
    assert np.mean(np.abs(theirs - ours)[valid] <= 1e-4 * np.maximum(ours, np.nanmean(ours))[valid]) > 0.95
    assert np.mean(np.abs(theirs - ours)[valid] <= 1e-5) > 0.999


@pytest.mark.parametrize("name", ["doppler_coastline", "full_chain"])
def test_deburst_last(snap, slc, tmp_path, name):
    graph = read_graph(shipped_graphs()[name])
    [write] = graph.of("Write")
    last = Node("Write", "Write", {"sourceProduct": "Deburst"}, write.parameters)
    nodes = graph.with_nodes(Node("Deburst", "TOPSAR-Deburst", write.sources), last).ordered()
    gpt(snap, save(tmp_path / "g.xml", *nodes), f"-Pinput={slc}", f"-Poutput={tmp_path / 'inside.dim'}")
    run_graph(name, input=slc, output=tmp_path / "bursts.dim")
    gpt(snap, "TOPSAR-Deburst", tmp_path / "bursts.dim", "-t", tmp_path / "outside.dim")
    inside, outside, bursts = (
        open_product(tmp_path / f"{n}.dim").read("Land_Mask") for n in ("inside", "outside", "bursts")
    )
    assert len(inside) < len(bursts)
    assert np.mean((inside == 1) == (outside == 1)) > 0.999
    filled = open_product(tmp_path / "inside.dim").read("Doppler_VV") == 0
    assert np.nanmean(inside[~filled]) == pytest.approx(np.nanmean(bursts), abs=0.05)


def test_classes_are_whole_on_the_map_and_snap_finds_their_place(snap, grd, tmp_path):
    gpt(snap, shipped_graphs()["thin_ice_map"], f"-Pinput={grd}", f"-Poutput={tmp_path / 'map.dim'}")
    run_graph("thin_ice", input=grd, output=tmp_path / "flag.dim", crs="auto")
    assert_same_product(tmp_path / "map.dim", tmp_path / "flag.dim")
    gpt(snap, "Reproject", "-Pcrs=EPSG:32630", tmp_path / "map.dim", "-t", tmp_path / "utm.dim")
    shares = []
    for product in (open_product(tmp_path / name) for name in ("map.dim", "utm.dim")):
        assert [label.value for label in product.band("Ice_Class").classes] == [0, 1, 2]
        levels, counts = np.unique(
            (values := product.read("Ice_Class"))[np.isfinite(values)], return_counts=True
        )
        assert list(levels) == [0, 1, 2]
        shares.append(counts / counts.sum())
    np.testing.assert_allclose(*shares, atol=0.02)

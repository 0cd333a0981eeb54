"""What SNAP Desktop shows of our results and takes as our input, checked in SNAP's own objects."""

import json
import re
import shutil
import subprocess
import sys

import numpy as np
import pytest
import shapely

from snap_ops import open_product, run_graph
from snap_ops.algorithms.core import Window
from snap_ops.engine.catalogue import shipped_graphs
from snap_ops.operators.registry import declared_operators
from snap_ops.product.geometry import viewing
from snap_ops.simulate import CoastScene, simulate_slc
from snap_ops.snap.installation import Snap
from snap_ops.snap.setup import installer, places
from tests.charts.support import CORRECTED, draw, shapes_of
from tests.snap.support import assert_same_product, chain, error_in, gpt

pytestmark = pytest.mark.snap

_LOOK = """
import json, sys
import numpy as np
from esa_snappy import ProductIO, jpy

def look(path):
    product = ProductIO.readProduct(path)
    width, height = product.getSceneRasterWidth(), product.getSceneRasterHeight()
    cast = lambda node, kind: jpy.cast(node, jpy.get_type("org.esa.snap.core.datamodel." + kind))
    masks = {}
    for name in product.getMaskGroup().getNodeNames():
        mask = cast(product.getMaskGroup().get(name), "Mask")
        pixels = mask.readPixels(0, 0, width, height, jpy.array("int", width * height))
        masks[name] = int(np.count_nonzero(np.asarray(pixels)))
    group, band = product.getVectorDataGroup(), product.getBandAt(0)
    layers = {n: cast(group.get(n), "VectorDataNode").getFeatureCollection().size() for n in group.getNodeNames()}
    points = band.getImageInfo().getColorPaletteDef().getPoints() if band.getImageInfo() else []
    colours = [[point.getSample(), point.getColor().getRGB() & 0xFFFFFF] for point in points]
    overlaid = list(band.getOverlayMaskGroup().getNodeNames())
    return dict(masks=masks, layers=layers, colours=colours, overlaid=overlaid, text=product.getDescription())

print("LOOK", json.dumps([look(path) for path in sys.argv[1:]]))
"""


def as_snap_opens(*paths):
    """Each product's masks with their pixel counts, its layers, its first band's colours, and its description."""
    done = subprocess.run([sys.executable, "-c", _LOOK, *paths], capture_output=True, text=True)
    assert "LOOK" in done.stdout, done.stderr[-2000:]
    return json.loads(done.stdout.partition("LOOK")[2].splitlines()[0])


def in_both_hosts(name, source, folder, **parameters):
    return [
        run_graph(
            name, input=source, output=folder / f"{engine}.dim", engine=engine, parameters=parameters
        ).outputs[0]
        for engine in ("snap", "builtin")
    ]


def test_a_chart_opens_alike_from_both_hosts(snap, grd, tmp_path):
    paths = in_both_hosts("ice_chart", grd, tmp_path, resolution=400, **{"Fuzzy-Thin-Ice.windowSize": 5})
    for path, look in zip(paths, as_snap_opens(*paths), strict=True):
        total = open_product(path).read("Ice_Concentration")
        assert look["masks"]["is_water"] == np.count_nonzero(total < 15) > 0
        assert (
            look["masks"]["is_thin_ice"] + look["masks"]["is_thick_ice"] == np.count_nonzero(total >= 15) > 0
        )
        assert look["masks"]["ice_zones"] > 0.95 * np.isfinite(total).sum()
        assert look["layers"]["ice_edge"] > 0
        assert look["overlaid"] == ["is_land", "is_doubtful"]
        assert [40, 0xFFFF00] in look["colours"] and [100, 0xFF0000] in look["colours"]
        assert look["text"].count("Notice: windowSize is not used") == 1


def test_the_coastline_is_a_layer_after_later_operators(snap, samples, tmp_path):
    paths = in_both_hosts("full_chain", samples.slc, tmp_path)
    lengths = [sum(line.length for line in shapes_of(open_product(p), "coastline_vectors")) for p in paths]
    assert lengths[0] == pytest.approx(lengths[1], rel=0.02)
    assert all(look["layers"]["coastline_vectors"] for look in as_snap_opens(*paths))


def test_drawn_polygons_serve_as_mask_training_region_and_correction(snap, grd, tmp_path):
    source = run_graph("denoise", input=grd, output=tmp_path / "scene.dim").outputs[0]
    draw(source, "ship", shapely.box(100, 100, 200, 200))
    draw(source, "thick_ice", shapely.box(600, 400, 800, 600))
    draw(source, "area", shapely.box(50, 50, 850, 650))
    draw(source, "ice_55", shapely.box(300, 200, 500, 400))
    names = {"mask": "ship", "training": "thick_ice", "region": "area", "correction": "ice_55"}
    parameters = {f"{use}Geometry": name for use, name in names.items()}
    paths = in_both_hosts("ice_chart_calibrated", source, tmp_path, resolution=400, **parameters)
    assert_same_product(*paths)
    chart = open_product(paths[0])
    assert set(chart.read("Ice_Concentration")[chart.read("Chart_Status") == CORRECTED]) == {55}
    for look in as_snap_opens(*paths):
        assert min(look["masks"]["ice_55"], look["masks"]["ship"]) > 0
        assert look["masks"]["is_corrected"] == pytest.approx(look["masks"]["ice_55"], rel=0.1)
        assert look["masks"]["is_land"] == pytest.approx(look["masks"]["ship"], rel=0.3)


_MARK = """
import sys
from esa_snappy import PixelPos, ProductIO, jpy
model = lambda name: jpy.get_type("org.esa.snap.core.datamodel." + name)
product = ProductIO.readProduct(sys.argv[1])
pin = model("Placemark").createPointPlacemark(
    model("PinDescriptor").getInstance(), "pin_1", "Buoy", "", PixelPos(300.5, 200.5), None, product.getSceneGeoCoding()
)
product.getPinGroup().add(pin)
red = jpy.get_type("java.awt.Color").RED
product.addMask("bright", "Sigma0_HH > 0.02", "", red, 0.5)
ProductIO.writeProduct(product, sys.argv[2], "BEAM-DIMAP")
"""


def test_a_map_keeps_the_pins_and_masks_that_snap_saved(snap, grd, tmp_path):
    plain = run_graph("Calibration", input=grd, output=tmp_path / "plain.dim").outputs[0]
    subprocess.run(
        [sys.executable, "-c", _MARK, plain, tmp_path / "marked.dim"], check=True, capture_output=True
    )
    paths = in_both_hosts("Map-Projection", tmp_path / "marked.dim", tmp_path, pixelSize=200)
    place = open_product(plain).geocoding.lonlat(300.5, 200.5)
    for path, look in zip(paths, as_snap_opens(*paths), strict=True):
        product = open_product(path)
        assert look["layers"]["pins"] == 1
        assert look["masks"]["bright"] == np.count_nonzero(product.read("Sigma0_HH") > 0.02) > 0
        assert shapes_of(product, "pins")[0].coords[0] == pytest.approx(
            product.geocoding.pixels(*place), abs=0.1
        )


def test_a_subset_that_drops_the_annotation_is_an_error(snap, grd, tmp_path):
    steps = ("Calibration", {}), ("Subset", {"region": "50,50,700,600"}), ("Noise-Vector-Subtraction", {})
    files = f"-Pinput={grd}", f"-Poutput={tmp_path / 'out.dim'}"
    assert "set copyMetadata to true" in error_in(
        gpt(snap, chain(tmp_path / "a.xml", *steps), *files, status=1)
    )
    gpt(snap, chain(tmp_path / "b.xml", *steps[:2]), *files)
    done = subprocess.run(
        [
            sys.executable,
            "-m",
            "snap_ops",
            "run",
            "thin_ice_calibrated",
            tmp_path / "out.dim",
            "-t",
            tmp_path / "ice.tif",
        ],
        capture_output=True,
        text=True,
    )
    assert (done.returncode, "set copyMetadata to true" in done.stderr) == (2, True)


def test_geocoding_in_snap_keeps_the_incidence(snap, grd, tmp_path):
    steps = ("Calibration", {}), ("Ellipsoid-Correction-GG", {})
    gpt(snap, chain(tmp_path / "g.xml", *steps), f"-Pinput={grd}", f"-Poutput={tmp_path / 'map.dim'}")
    place, angles = open_product(grd).geocoding.lonlat([100, 450, 800], [600, 350, 100]), []
    for product in map(open_product, (grd, tmp_path / "map.dim")):
        incidence, pixels = (
            viewing.find_incidence(product, None),
            np.transpose(product.geocoding.pixels(*place)),
        )
        angles.append([incidence.read(Window(int(x), int(y), 1, 1), 1)[0, 0] for x, y in pixels])
    assert np.ptp(angles[0]) > 15
    np.testing.assert_allclose(*angles, atol=0.2)


def test_a_saved_graph_does_not_ignore_its_new_files(snap, grd, tmp_path):
    (old := tmp_path / "old.dim").write_text("the earlier product")
    text = shipped_graphs()["ice_chart"].read_text()
    text = text.replace("<file>${input}", f"<file>{grd}").replace("<file>${output}", f"<file>{old}")
    (tmp_path / "saved.xml").write_text(text, "utf-8")
    output = gpt(
        snap, tmp_path / "saved.xml", "-Pinput=new.zip", f"-Poutput={tmp_path / 'new.dim'}", status=1
    )
    assert "gpt would ignore -Pinput and -Poutput" in error_in(output)
    assert old.read_text() == "the earlier product"


def test_gpt_shows_one_source_as_pyrosar_needs_and_takes_the_others_by_name(snap, samples, tmp_path):
    sources = re.search("<sources>(.*)</sources>", gpt(snap, "Fuzzy-Thin-Ice", "-h"), re.S)[1]
    assert sources.split() == ["<source>${source}</source>"]
    original = run_graph("Calibration", input=samples.grd, output=tmp_path / "original.dim").outputs[0]
    filtered = run_graph(
        "Despeckle", input=original, output=tmp_path / "filtered.dim", filter="Boxcar"
    ).outputs[0]
    sources = dict(
        zip(declared_operators()["Speckle-Assessment"].source_names[:2], (filtered, original), strict=True)
    )
    gpt(
        snap,
        "Speckle-Assessment",
        *(f"-S{name}={path}" for name, path in sources.items()),
        "-t",
        tmp_path / "a.dim",
    )
    run_graph("Speckle-Assessment", sources=sources, output=tmp_path / "b.dim")
    assert_same_product(tmp_path / "a.dim", tmp_path / "b.dim")


def test_snap_stays_healthy_when_it_is_reinstalled(snap_home, user):
    snap = Snap(snap_home)
    installer.install(snap)
    theirs = snap.python_folder / "theirs"
    (theirs / places.SERVICES).parent.mkdir(parents=True)
    (theirs / places.SERVICES).write_text("their_operator.Operator\n")
    (theirs / "their_operator.py").touch()
    names = "<name>their_operator</name><operatorClass>eu.esa.snap.snappy.gpf.PyOperator</operatorClass>"
    names += "<alias>their_operator</alias>"
    (theirs / "their_operator-info.xml").write_text(f"<operator>{names}</operator>")
    shutil.rmtree(snap.user_folder / "system")
    output = gpt(snap, "-h")
    assert not re.search("\tat |SEVERE: .*[Pp]y|Despeckle", output)
    assert "'their_operator' registered" in output
    assert "run snap-ops install" in output.partition("\nOperators:")[2]
    assert "run snap-ops install" in gpt(snap, "Despeckle", status=1)


def test_snap_geocodes_a_saved_product_with_a_coastline(snap, tmp_path):
    source = simulate_slc(CoastScene(width=1100, height=300, ice=True), tmp_path).path
    graph = chain(tmp_path / "g.xml", ("Ellipsoid-Correction-GG", {"mapProjection": "EPSG:3413"}))
    for path in in_both_hosts("doppler_coastline", source, tmp_path):
        gpt(snap, graph, f"-Pinput={path}", f"-Poutput={tmp_path / 'map.dim'}")
        assert shapes_of(open_product(tmp_path / "map.dim"), "coastline_vectors")

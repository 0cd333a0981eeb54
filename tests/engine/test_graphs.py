"""Graphs as people and Graph Builder write them, and those that must be refused."""

import numpy as np
import pytest

from snap_ops import InputError, open_product, run_graph
from snap_ops.engine.variables import read_parameter_file
from snap_ops.formats.files.raw import RawRaster
from snap_ops.product.model import array_product
from tests.engine.support import chain, contents, node, save, save_graph, small_scene, speckle

BUILDER = """<graph id="Graph">
  <version>1.0</version>
  <header><parameter name="pol" type="String" defaultValue="hv"/></header>
  <node id="Write">
    <operator>Write</operator>
    <sources><sourceProduct>Étalonnage</sourceProduct></sources>
    <parameters class="com.bc.ceres.binding.dom.XppDomElement">
      <file>$out</file><formatName>BEAM-DIMAP</formatName>
    </parameters>
  </node>
  <node id="Read">
    <operator>Read</operator>
    <sources/>
    <parameters class="com.bc.ceres.binding.dom.XppDomElement">
      <useAdvancedOptions>false</useAdvancedOptions><file>${in}</file><copyMetadata>true</copyMetadata>
      <bandNames>Amplitude_HH,Amplitude_HV</bandNames><pixelRegion>0,0,99,99</pixelRegion><maskNames/>
    </parameters>
  </node>
  <!-- a comment -->
  <node id="Étalonnage">
    <operator>calibration</operator>
    <sources><sourceProduct refid="Read"/></sources>
    <parameters class="com.bc.ceres.binding.dom.XppDomElement">
      <sourceBands/><auxFile>Latest Auxiliary File</auxFile><externalAuxFile/>
      <selectedPolarisations>${pol}</selectedPolarisations><outputSigmaBand> TRUE </outputSigmaBand>
      <outputGammaBand></outputGammaBand>
    </parameters>
  </node>
  <applicationData id="Presentation">
    <Description/><node id="Read"><displayPosition x="37.0" y="134.0"/></node>
  </applicationData>
</graph>
"""
SAVED = {
    "utf-8": BUILDER.encode(),
    "BOM": BUILDER.encode("utf-8-sig"),
    "CRLF": BUILDER.replace("\n", "\r\n").encode(),
    "utf-16": BUILDER.encode("utf-16"),
    "utf-16 that says utf-8": f'<?xml version="1.0" encoding="UTF-8"?>{BUILDER}'.encode("utf-16"),
    "utf-16 without BOM": BUILDER.encode("utf-16-be"),
    "latin-1": f'<?xml version="1.0" encoding="ISO-8859-1"?>{BUILDER}'.encode("latin-1"),
    "blank lines first": f'\n\n<?xml version="1.0"?>{BUILDER}'.encode(),
}


@pytest.fixture(scope="module")
def truth(tmp_path_factory):
    return small_scene(tmp_path_factory.mktemp("scene"))


@pytest.fixture
def no_pixels(monkeypatch):
    monkeypatch.setattr(RawRaster, "samples", lambda *_: pytest.fail("A pixel was read."))


@pytest.mark.parametrize("form", SAVED)
def test_a_graph_from_graph_builder(truth, tmp_path, form):
    (tmp_path / "g.xml").write_bytes(SAVED[form])
    result = run_graph(tmp_path / "g.xml", parameters={"in": truth.path, "out": tmp_path / "R&D <1>"})
    assert result.outputs == [tmp_path / "R&D <1>.dim"]
    found = open_product(result.outputs[0])
    assert found.band_names == ["Sigma0_HV"]
    np.testing.assert_allclose(found.read("Sigma0_HV"), truth.measured(), rtol=1e-5)


def test_read_takes_bands_and_a_region(truth, tmp_path):
    run_graph(
        "Read", input=truth.path, output=tmp_path / "a.tif", pixelRegion="9,8,30,20", bandNames="Amplitude_HV"
    )
    found = open_product(tmp_path / "a.tif")
    assert found.band_names == ["Amplitude_HV"]
    np.testing.assert_array_equal(found.read("Amplitude_HV"), truth.dn()[8:28, 9:39])


def test_source_and_target_outrank_the_graph_and_gpt_s_named_sources_work(truth, tmp_path):
    (tmp_path / "g.xml").write_bytes(SAVED["utf-8"])
    run_graph(tmp_path / "g.xml", input=truth.path, output=tmp_path / "a.tif")
    run_graph(tmp_path / "g.xml", sources={"in": truth.path}, output=tmp_path / "b.tif")
    bare = save_graph(tmp_path / "bare.xml", node("C", "Calibration", "${scene}"))
    run_graph(bare, sources={"scene": truth.path}, output=tmp_path / "c.tif")
    for name in "abc":
        found = open_product(tmp_path / f"{name}.tif")
        np.testing.assert_allclose(found.read("Sigma0_HV"), truth.measured(), rtol=1e-5)


@pytest.mark.parametrize(
    "value", ["2", " 2 ", "2.0", "+2", "2e0", 2, 2.0, np.int64(2), np.float32(2)], ids=repr
)
def test_numbers_are_coerced(truth, tmp_path, value):
    run_graph("multilook", input=truth.path, output=tmp_path / "a.tif", nRgLooks=value)
    assert open_product(tmp_path / "a.tif").width == 80


@pytest.mark.parametrize(
    ("steps", "values", "message"),
    [
        (["Calibrate"], {}, "cannot run these nodes: Calibrate.*--engine snap.*Calibration"),
        (
            ["Apply-Orbit-File", ("Terrain-Correction", {"a": "${unset}"})],
            {},
            "Orbit-File, Terrain-Correction",
        ),
        ([("Despeckle", {"size": 3})], {}, "Node Despeckle.*'size'.*windowSize"),
        ([("Despeckle", {"filter": "Kuan"})], {}, "Node Despeckle.*'Kuan'.*Refined Lee"),
        ([("Multilook", {"nRgLooks": "2,5"})], {}, "Node Multilook.*'2,5'.*whole number"),
        (
            ["Despeckle", ("Subset", {"sourceBands": "Sigma0_HV"})],
            {},
            "Node Subset.*'Sigma0_HV'.*Amplitude_HV",
        ),
        ([("Subset", {"region": "${box}"})], {}, r"Node Subset.*\$\{box\}.*-Pbox="),
        ([("Subset", {"region": "900,0,5,5"})], {}, "outside the 160 x 120"),
        (["Despeckle"], {"fliter": "Lee"}, "'fliter'.*filter"),
        (["Despeckle", "Despeckle"], {"filter": "Lee"}, r"Despeckle\.filter, Despeckle\(2\)\.filter"),
        (["Calibration", "Calibration"], {}, "already calibrated"),
        (["Multilook", "Calibration"], {}, "calibrate and subtract noise first"),
        (["Calibration", "Multilook", "Noise-Vector-Subtraction"], {}, "subtract noise first"),
        (["Calibration", "Remove-GRD-Border-Noise"], {}, "before Calibration"),
        ([("Speckle-Filter", {"filter": "IDAN"})], {}, "IDAN needs --engine snap"),
        ([("Speckle-Filter", {"filter": "Lee", "filterSizeY": 5})], {}, "3 x 5.*--engine snap"),
        (["Calibration"], {"format": "ZNAP"}, "needs --engine snap"),
        (["Calibration"], {"crs": "EPSG:0"}, "no map of the Earth"),
    ],
)
def test_refusals_come_before_any_pixel(truth, tmp_path, no_pixels, steps, values, message):
    graph = chain(tmp_path / "g.xml", *steps)
    with pytest.raises(InputError, match=message):
        run_graph(graph, input=truth.path, output=tmp_path / "a.tif", **values)
    assert list(tmp_path.iterdir()) == [graph]


@pytest.mark.parametrize(
    ("sources", "message"),
    [(("b", "a"), "cycle: . -> . -> ."), (("Read", "x"), "Node b reads from 'x'.*Read, a, b")],
)
def test_cycles_and_loose_ends(truth, tmp_path, no_pixels, sources, message):
    nodes = node("Read", "Read"), node("a", "Subset", sources[0]), node("b", "Subset", sources[1])
    with pytest.raises(InputError, match=message):
        run_graph(save_graph(tmp_path / "g.xml", *nodes), input=truth.path, output=tmp_path / "a.tif")


@pytest.mark.parametrize("source", ["a.dim", "a.data", "a.data/x.img"])
def test_a_source_is_never_overwritten(tmp_path, source):
    before = contents(save(array_product(x=speckle()), tmp_path / "a.dim").parent)
    with pytest.raises(InputError, match="also a source"):
        run_graph("Multilook", input=tmp_path / source, output=tmp_path / "a.dim")
    assert contents(tmp_path) == before
    run_graph("Multilook", input=tmp_path / source, output=tmp_path / "a.tif")


def test_two_outputs_cannot_share_a_name(truth, tmp_path):
    with pytest.raises(InputError, match="twice"):
        run_graph("denoise", input=truth.path, output=tmp_path / "a.tif", reportFile=tmp_path / "a.tif")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_parameter_files(tmp_path, encoding):
    lines = [
        "# note",
        "",
        'filter = "Refined Lee" ',
        r"a:C\:\\caf\u00e9",
        r"b=D:\new\é.zip",
        "c=1,\\",
        "  2",
        "d=",
    ]
    (tmp_path / "p").write_bytes("\r\n".join(lines).encode(encoding))
    expected = {"filter": "Refined Lee", "a": "C:\\café", "b": r"D:\new\é.zip", "c": "1,2", "d": ""}
    assert read_parameter_file(tmp_path / "p") == expected


def test_an_empty_parameter_file_is_mentioned(tmp_path, caplog):
    (tmp_path / "p").touch()
    assert read_parameter_file(tmp_path / "p") == {}
    assert "sets no parameter" in caplog.text


def test_users_graphs_run_or_name_what_needs_snap(real_data, truth, tmp_path):
    needing = {
        "1_AO_TNR_SUB": "Apply-Orbit-File",
        "base": "Apply-Orbit-File",
        "calibration": "Apply-Orbit-File, Terrain-Correction",
        "grd_s1_preprocess_default": "Apply-Orbit-File, Terrain-Correction",
        "OilSpillDetection": "Land-Sea-Mask, Oil-Spill-Detection, Oil-Spill-Clustering",
    }
    box = "10,10,100,80"
    running = {
        "2_CalSigma": ({}, "Sigma0_HV", 160),
        "Graph_CAL-SK_ML": ({}, "Sigma0_HV", 80),
        "SpeckleFilter": ({"filter": "Lee", "region": box}, "Amplitude_HV", 100),
        "Subset_Cal": ({"region": box, "outputImageInComplex": False}, "Sigma0_HV", 100),
        "sar_despeckle_default": ({}, "Amplitude_HV", 160),
    }
    graphs = {path.stem.partition("__")[2]: path for path in real_data.glob("snap-graphs/*.xml")}
    assert graphs.keys() == needing.keys() | running.keys()
    for name, nodes in needing.items():
        with pytest.raises(InputError, match=rf"nodes: {nodes}\. .*--engine snap"):
            run_graph(graphs[name], input=truth.path, output=tmp_path / "a.dim")
    for name, (values, band, width) in running.items():
        run_graph(graphs[name], input=truth.path, output=tmp_path / "a.dim", **values)
        found = open_product(tmp_path / "a.dim")
        assert found.width == width
        assert np.isfinite(found.read(band)).mean() > 0.9

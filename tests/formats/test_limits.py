import shutil
import zipfile

import numpy as np
import pytest
import tifffile

from snap_ops import InputError, open_product, run_graph
from snap_ops.engine.graph import read_graph
from snap_ops.formats import limits
from snap_ops.formats.files.text import read_xml
from snap_ops.product.model import array_product
from tests.engine.support import chain, replace_text, run_chain, save, small_scene, speckle


@pytest.fixture
def dim(tmp_path):
    return save(array_product(a=speckle()), tmp_path / "product" / "a.dim")


def test_xml_size(tmp_path):
    with (tmp_path / "a.xml").open("wb") as file:
        file.truncate(limits.XML_BYTES + 1)
    with pytest.raises(InputError, match="limit for text and XML"):
        read_xml(tmp_path / "a.xml")


def test_xml_depth(tmp_path):
    for depth in (limits.XML_DEPTH, limits.XML_DEPTH + 1, 100_000):
        (tmp_path / "a.xml").write_text("<a>" * depth + "</a>" * depth)
        if depth == limits.XML_DEPTH:
            assert read_xml(tmp_path / "a.xml").tag == "a"
        else:
            with pytest.raises(InputError, match="nested more than"):
                read_xml(tmp_path / "a.xml")


def test_xml_elements(tmp_path):
    (tmp_path / "a.xml").write_text(f"<a>{'<b/>' * limits.XML_ELEMENTS}</a>")
    with pytest.raises(InputError, match="elements, which is the limit"):
        read_xml(tmp_path / "a.xml")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
@pytest.mark.parametrize("entity", ['SYSTEM "{uri}"', '"&#x61;&#x61;"'], ids=["external", "internal"])
def test_entities_are_refused(tmp_path, entity, encoding):
    (tmp_path / "other.txt").write_text("private")
    declared = entity.format(uri=(tmp_path / "other.txt").as_uri())
    (tmp_path / "a.dim").write_text(f"<!DOCTYPE a [<!ENTITY e {declared}>]><a>&e;</a>", encoding)
    for read in (read_graph, open_product):
        with pytest.raises(InputError, match="entities"):
            read(tmp_path / "a.dim")


def test_the_longest_graph_runs_and_a_longer_one_is_refused(dim, tmp_path):
    steps = [("Multilook", {})] * (limits.GRAPH_NODES - 2)
    np.testing.assert_array_equal(run_chain(dim, tmp_path / "out.tif", *steps).read("a"), speckle())
    with pytest.raises(InputError, match="101 nodes"):
        read_graph(chain(tmp_path / "long.xml", *steps, "Subset"))


def test_windows(dim, tmp_path):
    with pytest.raises(InputError, match="from 3 to 51"):
        run_graph("Despeckle", input=dim, output=tmp_path / "out.tif", windowSize=10_001)
    wide = ("Despeckle", {"filter": "Boxcar", "windowSize": 51, "iterations": 20})
    with pytest.raises(InputError, match="past the limit of 2048"):
        run_chain(dim, tmp_path / "out.tif", *[wide] * 5)


def test_raster_size(dim, tmp_path):
    replace_text(dim, "<NCOLS>50", "<NCOLS>2000000000")
    tifffile.imwrite(tmp_path / "wide.tif", shape=(1, limits.RASTER_SIDE + 1), dtype="u1")
    (tmp_path / "big.hdr").write_text("ENVI\nsamples = 150000\nlines = 150000\ndata type = 4\n")
    safe = small_scene(tmp_path).path
    for path in safe.glob("annotation/*.xml"):
        replace_text(path, "<numberOfSamples>160", "<numberOfSamples>160000000")
    for path in (dim, tmp_path / "wide.tif", tmp_path / "big.hdr", safe):
        with pytest.raises(InputError, match="the limits are"):
            open_product(path)


@pytest.mark.parametrize("limit", ["ZIP_MEMBERS", "ZIP_MEMBER_BYTES", "ZIP_BYTES", "PRODUCT_XML_BYTES"])
def test_zip_expansion(tmp_path, monkeypatch, limit):
    source = small_scene(tmp_path, zipped=True).path
    monkeypatch.setattr(limits, limit, 5)
    with pytest.raises(InputError, match="limit"):
        open_product(source)


def test_a_zip_cannot_unpack_to_more_than_it_declares(tmp_path):
    safe = small_scene(tmp_path, polarisations=("HV",)).path
    with zipfile.ZipFile(tmp_path / "a.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        for file in safe.rglob("*.*"):
            archive.write(file, file.relative_to(safe))
        next(info for info in archive.infolist() if info.filename.endswith(".tiff")).file_size = 100
    with pytest.raises(InputError, match="damaged zip"):
        open_product(tmp_path / "a.zip").read("Amplitude_HV")


@pytest.mark.parametrize(
    "href",
    ["../other/a.hdr", "a.data/../../other/a.hdr", "..\\other\\a.hdr", "{other}/a.hdr", "a.data/C:/a.hdr"],
)
def test_a_dim_cannot_point_outside(dim, tmp_path, href):
    other = shutil.copytree(dim.with_suffix(".data"), tmp_path / "other")
    replace_text(dim, "a.data/a.hdr", href.format(other=other))
    with pytest.raises(InputError, match="points outside"):
        open_product(dim)


def test_a_manifest_cannot_point_outside(tmp_path):
    safe = small_scene(tmp_path).path
    (safe / "measurement").rename(tmp_path / "measurement")
    replace_text(safe / "manifest.safe", "./measurement/", "../measurement/")
    with pytest.raises(InputError, match="no annotated image"):
        open_product(safe)


def test_the_names_in_a_zip_never_become_paths(tmp_path, monkeypatch):
    truth = small_scene(tmp_path / "in", zipped=True)
    with zipfile.ZipFile(truth.path, "a") as archive:
        root = archive.namelist()[0].partition("/")[0]
        for name in (
            "../escaped.tiff",
            f"{root}/measurement/../../../escaped.tiff",
            f"{tmp_path}/escaped.tiff",
        ):
            archive.writestr(name, "II")
    (tmp_path / "a" / "b").mkdir(parents=True)
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path / "a" / "b"))
    product = open_product(truth.path)
    np.testing.assert_array_equal(np.nan_to_num(product.read("Amplitude_HV")), truth.dn())
    assert not list(tmp_path.rglob("escaped*"))

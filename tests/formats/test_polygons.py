"""Polygons in each format, as GIS programs and people save them."""

import json
import os
import sqlite3
import zipfile

import numpy as np
import pyogrio
import pytest
import shapefile
import shapely
from pyproj import CRS, Transformer

from snap_ops import InputError
from snap_ops.algorithms.core import Window
from snap_ops.engine.batch.records import fingerprint
from snap_ops.engine.graph import Graph
from snap_ops.formats import limits
from snap_ops.formats.vector.polygons import read_polygons
from snap_ops.formats.vector.training_polygons import training_masks
from snap_ops.product.geometry.geocoding import MapGeocoding
from snap_ops.product.model import Product
from tests.engine.support import gdal_write, node, speckle

PLACE = MapGeocoding(CRS(3413).to_wkt(), (100, 0, 600e3, 0, -100, -900e3))
SCENE = (PLACE, Window(0, 0, 200, 200))
IN_PIXELS = [shapely.box(10, 10, 90, 90) - shapely.box(30, 30, 40, 40), shapely.box(110, 110, 150, 190)]
FAR = shapely.box(9000, 9000, 9100, 9100)
LABELS = ["water", "thick ice"]


def on_map(shapes, code=3413):
    move = Transformer.from_crs(3413, code, always_xy=True).transform
    return shapely.transform(
        shapes, lambda xy: np.column_stack(move(*(xy * [100, -100] + [600e3, -900e3]).T))
    )


def by_gdal(path, code=3413, shapes=IN_PIXELS, fields=None, **options):
    fields = fields or {"class": LABELS}
    columns = [
        np.array(values, object if isinstance(values[0], str) else float) for values in fields.values()
    ]
    geometries = shapely.to_wkb(on_map(shapes, code))
    options = {"geometry_type": shapes[0].geom_type, "crs": f"EPSG:{code}"} | options
    pyogrio.raw.write(path, geometries, columns, list(fields), **options)
    return path


def by_pyshp(path, encoding="utf-8"):
    """Another writer than GDAL, with heights, a feature without a shape, and ESRI's .prj."""
    with shapefile.Writer(path, shapefile.POLYGONZ, encoding=encoding) as writer:
        writer.field("class", "C")
        writer.field("note", "C")
        for shape, label in zip(
            shapely.orient_polygons(on_map(IN_PIXELS), exterior_cw=True), LABELS, strict=True
        ):
            writer.polyz([[(*xy, 5) for xy in ring.coords] for ring in shapely.get_rings(shape)])
            writer.record(label, "Tromsø")
        writer.null()
        writer.record("", "")
    path.with_suffix(".prj").write_text(CRS(3413).to_wkt("WKT1_ESRI"))
    return path


def zipped(path, name="areas.zip", folder="export/"):
    with zipfile.ZipFile(path.with_name(name), "w") as archive:
        for part in path.parent.glob(f"{path.stem}.*"):
            archive.write(part, folder + part.name)
            archive.writestr(f"__MACOSX/._{part.name}", b"\0\5\26\7")
        archive.writestr("about.json", "{}")
    return path.with_name(name)


def kml(path):
    """As Google Earth saves it: in folders, with heights, and with the class as the name."""
    marks = ""
    for shape, label in zip(on_map(IN_PIXELS, 4326), LABELS, strict=True):
        rings = [" ".join(f"{x},{y},0" for x, y in ring.coords) for ring in shapely.get_rings(shape)]
        sides = "".join(
            f"<{side}BoundaryIs><LinearRing><coordinates>\n{ring}\n</coordinates></LinearRing></{side}BoundaryIs>"
            for side, ring in zip(("outer", "inner"), rings, strict=False)
        )
        mark = f"<Placemark><name>{label}</name><Polygon>{sides}</Polygon></Placemark>"
        marks += f"<Folder><name>Ø {label}</name>{mark}</Folder>"
    path.write_text(
        f'<kml xmlns="http://earth.google.com/kml/2.1"><Document>{marks}</Document></kml>', "utf-8"
    )
    return path


def resaved(path, encoding):
    path.write_text(path.read_text("utf-8"), encoding, newline="\r\n")
    return path


def without(path, suffix):
    path.with_suffix(suffix).unlink()
    return path


def in_capitals(path):
    for part in list(path.parent.iterdir()):
        part.rename(part.with_name(part.name.upper()))
    return path.with_name(path.name.upper())


def moved(path, folder):
    (new := path.parent / folder).mkdir()
    for part in path.parent.glob(f"{path.stem}.*"):
        part.rename(new / part.name)
    return new / path.name


def after_other_layers(path):
    by_gdal(path, shapes=shapely.centroid(IN_PIXELS), layer="stations")
    return by_gdal(path, layer="zones")


FORMS = {
    "GeoPackage": lambda folder: by_gdal(folder / "a.gpkg"),
    "GeoPackage, after a layer of points": lambda folder: after_other_layers(folder / "a.gpkg"),
    "GeoPackage, in UTM": lambda folder: by_gdal(folder / "a.gpkg", 32629),
    "GeoPackage, under another suffix": lambda folder: by_gdal(folder / "a.gpkg").rename(folder / "a.bak"),
    "GeoPackage, zipped": lambda folder: zipped(by_gdal(folder / "a.gpkg")),
    "FlatGeobuf": lambda folder: by_gdal(folder / "a.fgb"),
    "GeoJSON": lambda folder: by_gdal(folder / "a.geojson", 4326),
    "GeoJSON, projected": lambda folder: by_gdal(folder / "a.geojson"),
    "GeoJSON, from Notepad": lambda folder: resaved(by_gdal(folder / "a.geojson"), "utf-16"),
    "shapefile": lambda folder: by_gdal(folder / "a.shp"),
    "shapefile, with heights": lambda folder: by_pyshp(folder / "a.shp"),
    "shapefile, in a code page": lambda folder: by_pyshp(folder / "a.shp", "cp1252"),
    "shapefile, in degrees without .prj": lambda folder: without(by_gdal(folder / "a.shp", 4326), ".prj"),
    "shapefile, without .shx": lambda folder: without(by_pyshp(folder / "a.shp"), ".shx"),
    "shapefile, in capitals": lambda folder: in_capitals(by_pyshp(folder / "a.shp")),
    "shapefile, in an odd folder": lambda folder: moved(by_pyshp(folder / "a.shp"), "new! #2; Tromsø 北"),
    "shapefile, in Tromsø": lambda folder: moved(by_pyshp(folder / "a.shp"), "Tromsø 北"),
    "shapefile, zipped": lambda folder: zipped(by_pyshp(folder / "a.v2.shp")),
    "KML from GDAL": lambda folder: by_gdal(folder / "a.kml", 4326, driver="LIBKML"),
    "KML from Google Earth": lambda folder: kml(folder / "a.kml"),
    "KML, in UTF-16": lambda folder: resaved(kml(folder / "a.kml"), "utf-16"),
    "KMZ": lambda folder: zipped(kml(folder / "doc.kml"), "a.kmz", ""),
}


def masks(path):
    return training_masks(path, Product("scene", 200, 200, (), geocoding=PLACE), 1, np.ones((200, 200), bool))


@pytest.mark.parametrize("form", FORMS)
def test_each_form_gives_the_same_labelled_pixels(form, tmp_path, caplog):
    path = FORMS[form](tmp_path)
    before = sorted(tmp_path.rglob("*"))
    found = masks(path)
    rows, columns = np.indices((200, 200)) + 0.5
    for label, shape in zip(("water", "thick_ice"), IN_PIXELS, strict=True):
        np.testing.assert_array_equal(found[label], shapely.contains_xy(shape, columns, rows))
    assert not caplog.text
    assert sorted(tmp_path.rglob("*")) == before


@pytest.mark.parametrize("suffix", ["gpkg", "shp", "geojson", "fgb"])
def test_only_what_lies_near_the_scene_is_read_and_counts_against_the_limits(tmp_path, monkeypatch, suffix):
    path = by_gdal(tmp_path / f"a.{suffix}", shapes=[FAR, *IN_PIXELS], fields={"class": ["slush", *LABELS]})
    monkeypatch.setattr(limits, "VECTOR_FEATURES", 2)
    near = read_polygons(path, SCENE)
    assert sorted(each["class"] for each in near.attributes) == sorted(LABELS)
    assert suffix == "fgb" or near.numbers == [2, 3]  # FlatGeobuf sorts its features
    with pytest.raises(InputError, match="limit of 2 features"):
        read_polygons(path)


def test_of_several_layers_the_file_s_namesake_is_read_with_a_notice(tmp_path, caplog):
    by_gdal(tmp_path / "areas.gpkg", fields={"class": ["old", "old"]}, layer="draft")
    assert masks(by_gdal(tmp_path / "areas.gpkg", layer="Areas")).keys() == {"water", "thick_ice"}
    assert "has the layers draft, Areas; only Areas is read" in caplog.text


def test_edits_that_qgis_has_not_yet_merged_are_read(tmp_path):
    path = by_gdal(tmp_path / "a.gpkg", layer_options={"SPATIAL_INDEX": "NO"})
    editor = sqlite3.connect(path, isolation_level=None)
    editor.executescript("PRAGMA journal_mode=WAL; UPDATE a SET class = 'thin ice' WHERE class = 'water'")
    assert masks(path).keys() == {"young_ice", "thick_ice"}
    editor.close()


@pytest.mark.parametrize(
    "fields",
    [
        {"Classname": LABELS, "Classvalue": [1, 2]},
        {"MC_ID": [1, 2], "MC_name": ["Water", "Thick ice"], "C_name": LABELS},
        {"id": [2, 0], "class_name": LABELS},
        {"class": [0, 2], "name": LABELS},
        {"class": [0, 2], "name": ["Fram Strait", "1"]},
        {"class": [np.nan, 2], "label": ["water", ""]},
    ],
)
def test_the_class_fields_of_qgis_and_arcgis(tmp_path, fields):
    assert list(masks(by_gdal(tmp_path / "a.shp", fields=fields))) == ["water", "thick_ice"]


def test_numbers_and_names_may_be_mixed_in_one_field_of_geojson(tmp_path):
    document = json.loads(by_gdal(path := tmp_path / "a.geojson").read_text())
    document["features"][0]["properties"]["class"] = 0
    path.write_text(json.dumps(document))
    assert list(masks(path)) == ["water", "thick_ice"]


@pytest.mark.parametrize("numbers", [[1, 2], [0, 3]])
def test_a_number_that_contradicts_a_name_is_refused(tmp_path, numbers):
    with pytest.raises(InputError, match="contradicts its name"):
        masks(by_gdal(tmp_path / "a.gpkg", fields={"class": numbers, "name": LABELS}))


def cut(path, suffix=None):
    part = path.with_suffix(suffix or path.suffix)
    part.write_bytes(part.read_bytes()[:-60])
    return path


def text(path, content):
    path.write_text(content)
    return path


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda folder: cut(by_gdal(folder / "a.shp")), "damaged"),
        (lambda folder: cut(by_gdal(folder / "a.shp"), ".dbf"), "damaged"),
        (lambda folder: cut(by_gdal(folder / "a.fgb")), "damaged"),
        (lambda folder: cut(zipped(by_gdal(folder / "a.shp"))), "damaged zip"),
        (lambda folder: zipped(text(folder / "a.txt", "notes")), "not sound GeoJSON|no file of polygons"),
        (lambda folder: without(by_gdal(folder / "a.shp"), ".prj"), "names no coordinate system"),
        (
            lambda folder: text(by_gdal(folder / "a.shp").with_suffix(".prj"), "x").with_suffix(".shp"),
            "unknown coord",
        ),
        (lambda folder: text(folder / "a.gpkg", "<OGRVRTDataSource/>"), "is no GeoPackage"),
        (lambda folder: text(folder / "a.vrt", "<OGRVRTDataSource/>"), "XML, but not KML"),
        (
            lambda folder: text(
                folder / "a.kml",
                kml(folder / "b.kml").read_text("utf-8").replace(",0 ", "x,0 ").replace("Ø", ""),
            ),
            "coordinates",
        ),
        (
            lambda folder: text(
                folder / "a.json", '{"type":"Polygon","coordinates":[[[0,"a"],[1,1],[2,1]]]}'
            ),
            "not sound",
        ),
        (
            lambda folder: text(
                folder / "a.json", '{"type":"Polygon","coordinates":' + "[" * 700 + "]" * 700 + "}"
            ),
            "not sound",
        ),
    ],
)
def test_a_file_that_cannot_be_read_whole_is_refused(tmp_path, make, message):
    with pytest.raises(InputError, match=message):
        read_polygons(make(tmp_path), SCENE)


@pytest.mark.parametrize("part", ["a.dbf", "a.prj", "a.cpg", "b.tif", "b.tif.aux.xml", "b.tfw"])
def test_a_batch_s_fingerprint_covers_every_part_of_its_inputs(tmp_path, part):
    gdal_write(tmp_path / "b.tif", speckle())
    scene = text(
        tmp_path / "scene.vrt",
        '<VRTDataset><VRTRasterBand><SimpleSource><SourceFilename relativeToVRT="1">b.tif</SourceFilename>'
        "</SimpleSource></VRTRasterBand></VRTDataset>",
    )
    mask = node("Mask", "Shoreline-Mask", "Read", shorelineFile=by_gdal(tmp_path / "a.shp"))
    job = Graph((node("Read", "Read", file=scene), mask))
    before = fingerprint(job)
    text(tmp_path / "a.qml", "QGIS's style is no part of the polygons")
    assert fingerprint(job) == before
    if not (tmp_path / part).exists():
        text(tmp_path / part, "new")
    os.utime(tmp_path / part, (1, 1))
    assert fingerprint(job) != before

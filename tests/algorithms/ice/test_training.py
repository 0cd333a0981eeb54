"""An analyst's polygons, and signature files."""

import json
from functools import cache

import numpy as np
import pytest
import rasterio
import shapefile
from pyproj import CRS, Transformer
from scipy.ndimage import distance_transform_cdt

from snap_ops import InputError, open_product, run_batch, run_graph
from snap_ops.simulate import Surface
from tests.algorithms.ice.support import LEVEL, NODE, drawn, simulated, stripes

# Water, thin ice and two kinds of thick ice as no published signature has them.
SURFACES = [(-24, -30, -0.5, -0.1), (-20, -26, -0.4, -0.2), (-12, -29, -0.1, 0), (-13, -21, -0.3, -0.1)]
CLASSES, GRID = np.array([0, 1, 2, 2]), rasterio.Affine(160, 0, 600e3, 0, -160, -700e3)


def write_scene(path, seed=0, crs="EPSG:3413", grid=GRID):
    scene = drawn(stripes(4, (400, 600)), SURFACES, angles=(24, 44), texture=0.7, seed=seed)
    with rasterio.open(path, "w", "GTiff", 600, 400, 3, crs, grid, "float32") as file:
        file.write(np.array([scene.co, scene.cross, scene.incidence], np.float32))
        file.descriptions = ("Sigma0_HH", "Sigma0_HV", "incident_angle")
    return path


def rings(to_map=lambda x, y: (x, y), grid=GRID):
    """Along the middle of the first four stripes."""
    xs = np.linspace(20, 580, 15)
    outlines = (
        [*((x, top + 10) for x in xs), *((x, top + 40) for x in xs[::-1])] for top in range(0, 200, 50)
    )
    return [
        [list(to_map(grid.a * x + grid.c, grid.e * y + grid.f)) for x, y in (*outline, outline[0])]
        for outline in outlines
    ]


def write_areas(
    path, outlines, labels=("water", "thin ice", "thick ice", "thick ice"), field="class", **members
):
    features = [
        {
            "type": "Feature",
            "properties": {field: label},
            "geometry": {"type": "Polygon", "coordinates": [ring]},
        }
        for ring, label in zip(outlines, labels, strict=False)
    ]
    path.write_text(json.dumps({"type": "FeatureCollection", **members, "features": features}))
    return path


def accuracy(source, **parameters):
    report = run_graph(NODE, input=source, output=source.with_name("ice.dim"), **parameters).reports[NODE]
    found = open_product(source.with_name("ice.dim")).read("Ice_Class")
    return np.mean(found == CLASSES[stripes(4, found.shape)]), report


LONLAT = Transformer.from_crs(3413, 4326, always_xy=True).transform
POLAR = {"type": "name", "properties": {"name": "urn:ogc:def:crs:EPSG::3413"}}


@pytest.fixture
def source(tmp_path):
    return write_scene(tmp_path / "scene.tif")


def test_training_refits_levels_and_slopes_and_carries_over(source, tmp_path):
    assert accuracy(source)[0] < 0.8
    areas, saved = write_areas(tmp_path / "areas.geojson", rings(LONLAT)), tmp_path / "signatures.json"
    right, report = accuracy(
        source, trainingFile=areas, signatureOutputFile=saved, reportFile=tmp_path / "r.json"
    )
    assert right > 0.97
    document = json.loads(saved.read_text())
    assert (document["format_version"], document["signatures"]) == (1, report["signatures"])
    for name, true in zip(("young_ice", "level_ice", "deformed_ice"), SURFACES[1:], strict=True):
        fitted = document["signatures"][name]
        assert (fitted["co"], fitted["cross"]) == pytest.approx(true[:2], abs=0.4)
        assert (fitted["co_slope"], fitted["cross_slope"]) == pytest.approx(true[2:], abs=0.04)
    other = write_scene(tmp_path / "other.tif", seed=1)
    assert accuracy(other, signatureFile=saved)[0] > 0.97
    assert accuracy(other, signatureFile=tmp_path / "r.json")[0] > 0.97


@cache
def untrained_classes(seed):
    return simulated(seed=seed, wind=10)[0].classify()[0]["Ice_Class"]


@pytest.mark.parametrize(
    "surface", [Surface.YOUNG_ICE, Surface.LEVEL_ICE, Surface.DEFORMED_ICE, Surface.OCEAN]
)
@pytest.mark.parametrize("seed", [204, 209])
def test_one_correct_polygon_makes_the_rest_no_worse(tmp_path, surface, seed):
    scene, truth = simulated(seed=seed, wind=10)
    depth = distance_transform_cdt(np.pad(truth.surfaces() == surface, 1))[1:-1, 1:-1]
    y, x = map(int, np.unravel_index(depth.argmax(), depth.shape))
    reach = min(int(depth.max()) - 1, 30)
    box = [[x + dx * reach, y + dy * reach] for dx, dy in ((-1, -1), (1, -1), (1, 1), (-1, 1), (-1, -1))]
    label = {Surface.YOUNG_ICE: "thin ice", Surface.OCEAN: "water"}.get(surface, "thick ice")
    before = untrained_classes(seed)
    after = scene.classify(trainingFile=write_areas(tmp_path / "a.json", [box], [label]))[0]["Ice_Class"]
    sea = scene.reference != 255
    for same in (np.equal, lambda found, true: (found > 0) == (true > 0)):
        assert (
            np.mean(same(after, scene.reference)[sea]) > np.mean(same(before, scene.reference)[sea]) - 0.005
        )


def test_a_signature_file_of_format_1_opens(source, tmp_path):
    names = ("calm_water", "young_ice", "level_ice", "deformed_ice")
    keys = ("co", "cross", "co_slope", "cross_slope")
    signatures = {name: dict(zip(keys, s, strict=True)) for name, s in zip(names, SURFACES, strict=True)}
    (tmp_path / "s.json").write_text(json.dumps({"format_version": 1, "signatures": signatures}), "utf-16")
    right, report = accuracy(source, signatureFile=tmp_path / "s.json")
    assert right > 0.97
    edited = {"signatures": dict(reversed(signatures.items())), "polarisation": " hh", "format_version": 1.0}
    (tmp_path / "s.json").write_text(json.dumps(edited))
    assert json.dumps(accuracy(source, signatureFile=tmp_path / "s.json")) == json.dumps((right, report))


def test_polygons_as_people_save_them(source, tmp_path):
    projected = write_areas(tmp_path / "a.geojson", rings(), (0, "1", 2.0, 2), "Ice_Class", crs=POLAR)
    projected.write_text(projected.read_text(), "utf-8-sig")
    with shapefile.Writer(tmp_path / "b") as writer:
        writer.field("CLASS", "C")
        for ring, label in zip(rings(), ("Open_Water", "young", "Level ice", "multi-year ice"), strict=True):
            writer.poly([ring])
            writer.record(label)
    (tmp_path / "b.prj").write_text(CRS(3413).to_wkt("WKT1_ESRI"))
    for areas in (projected, tmp_path / "b.shp"):
        assert accuracy(source, trainingFile=areas)[0] > 0.97


@pytest.mark.filterwarnings("ignore::rasterio.errors.NotGeoreferencedWarning")
@pytest.mark.parametrize(
    ("grid", "drawn_on"),
    [(GRID, GRID), (None, rasterio.Affine.scale(1, -1)), (None, rasterio.Affine.identity())],
)
def test_polygons_on_a_raster_without_a_place(tmp_path, grid, drawn_on):
    source, areas = (
        write_scene(tmp_path / "s.tif", crs=None, grid=grid),
        write_areas(tmp_path / "a.json", rings(grid=drawn_on)),
    )
    assert accuracy(source, trainingFile=areas, pixelSize=160)[0] > 0.97


def test_a_local_map_gives_its_pixel_size_and_takes_polygons(tmp_path, caplog):
    source = write_scene(tmp_path / "s.tif", crs='LOCAL_CS["Unknown",UNIT["metre",1]]')
    areas = write_areas(tmp_path / "a.json", rings())
    result = run_graph("thin_ice_calibrated", input=source, output=tmp_path / "ice.tif", trainingFile=areas)
    assert result.reports[NODE]["pixel_size"] == 160
    assert "land is not masked" in caplog.text


def test_a_polygon_of_water_settles_a_sea_that_passes_for_ice(tmp_path):
    kinds = stripes(2, (400, 600), 200)
    scene = drawn(kinds, [(-18, -32, -0.7, 0), LEVEL], texture=(0.4, 1), angles=(33, 37))  # gusts
    areas = write_areas(
        tmp_path / "a.json", [[[10, 10], [590, 10], [590, 190], [10, 190], [10, 10]]], ["sea"]
    )
    water = [
        np.mean(scene.classify(**given)[0]["Ice_Class"][:200] == 0) for given in ({}, {"trainingFile": areas})
    ]
    assert water[0] < 0.5 < 0.95 < water[1]


@pytest.mark.parametrize(("rows", "follows"), [(130, True), (40, False)])
def test_smooth_ice_follows_its_polygon_once_most_of_it_is_labelled(tmp_path, rows, follows):
    scene = drawn(stripes(2, (400, 600), 200), [(-17, -29, -0.7, -0.1), (-11, -21, -0.2, 0)], texture=(0, 1))
    areas = write_areas(
        tmp_path / "a.json", [[[0, 0], [600, 0], [600, rows], [0, rows], [0, 0]]], ["thin ice"]
    )
    assert np.mean(scene.classify()[0]["Ice_Class"][:200] == 0) > 0.95
    outside = scene.classify(trainingFile=areas)[0]["Ice_Class"][140:190]
    assert np.mean(outside == follows) > 0.9


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is not JSON"),
        ("[]", "holds no JSON object"),
        ('{"type": "FeatureCollection", "features": []}', "holds no polygons"),
        ('{"type": "FeatureCollection", "features": [3]}', "not sound GeoJSON"),
        ('{"type": "Point", "coordinates": [1, 80]}', "holds a Point"),
        ('{"type": "Polygon", "coordinates": [[[0, 0], [1, NaN], [1, 1], [0, 0]]]}', "not a number"),
        ({"labels": ["slush"]}, "Polygon 1 .* class 'slush'; it must be water"),
        ({"field": "id"}, "no attribute named class"),
        ({"outlines": rings()}, "names no coordinate system"),
        ({"crs": {"properties": {"name": "EPSG:1"}}}, "unknown coordinate system"),
        ({"outlines": rings(lambda x, y: (x / 1e5, y / 1e5))}, "cover 0 valid pixels"),
    ],
)
def test_a_bad_training_file_is_named(source, tmp_path, content, message):
    if isinstance(content, str):
        (tmp_path / "a.json").write_text(content)
    else:
        write_areas(tmp_path / "a.json", **{"outlines": rings(LONLAT)} | content)
    with pytest.raises(InputError, match=message):
        accuracy(source, trainingFile=tmp_path / "a.json")


SOUND = {"co": -12, "co_slope": 0, "cross": -25, "cross_slope": 0}


@pytest.mark.parametrize(
    ("document", "message"),
    [
        ({"format_version": 2}, "from a newer snap-ops"),
        ({"signatures": None}, "no format_version and signatures"),
        ({"signatures": {"slush": SOUND}}, "unknown surface 'slush'"),
        ({"signatures": {"calm_water": SOUND}}, "no signature of ice"),
        ({"signatures": {"young_ice": {"co": -12}}}, "young_ice must have co, co_slope"),
        ({"signatures": {"young_ice": SOUND | {"co": "-12"}}}, "'-12' for co"),
        ({"signatures": {"young_ice": SOUND | {"co_spread": 0}}}, "from 0.1 to 10"),
    ],
)
def test_a_bad_signature_file_is_named(source, tmp_path, document, message):
    (tmp_path / "s.json").write_text(
        json.dumps({"format_version": 1, "signatures": {"young_ice": SOUND}} | document)
    )
    with pytest.raises(InputError, match=message):
        accuracy(source, signatureFile=tmp_path / "s.json")


def test_an_input_file_must_exist_and_is_never_overwritten(source, tmp_path):
    areas = write_areas(tmp_path / "a.json", rings(LONLAT))
    with pytest.raises(InputError, match="would be lost"):
        accuracy(source, trainingFile=areas, signatureOutputFile=areas)
    with pytest.raises(InputError, match=r"no file .*missing"):
        accuracy(source, trainingFile=tmp_path / "missing.json")


def test_a_batch_redoes_its_scenes_when_an_input_file_changes(source, tmp_path):
    def statuses():
        batch = run_batch(NODE, [str(source)], out=tmp_path / "out", parameters={"trainingFile": areas})
        return [outcome.status for outcome in batch.outcomes]

    areas = write_areas(tmp_path / "a.json", rings(LONLAT))
    assert (statuses(), statuses()) == (["done"], ["skipped"])
    write_areas(areas, rings(LONLAT)[:3])
    assert statuses() == ["done"]

"""Vector layers, masks and notices in BEAM-DIMAP, and drawn polygons as input."""

from dataclasses import replace

import numpy as np
import pytest
import shapely

from snap_ops import open_product, run_graph
from snap_ops.algorithms.core import Window
from snap_ops.errors import InputError
from snap_ops.product.geometry import viewing
from snap_ops.product.history import Step, with_step
from snap_ops.product.metadata import ORIGINAL, Element
from snap_ops.product.model import Mask, array_product
from snap_ops.simulate import CoastScene, SeaScene, simulate_grd, simulate_slc
from tests.charts.support import CHARTED, CORRECTED, DOUBTFUL, LAND, box, chart_file, draw, shapes_of
from tests.engine.support import save, speckle


def run(name, source, **parameters):
    output = source.with_name(f"{source.stem}_{name}.dim")
    return open_product(run_graph(name, input=source, output=output, parameters=parameters).outputs[0])


@pytest.fixture
def chart(tmp_path):
    """Ice to the left of column 30."""
    total = np.where(np.arange(60) < 30, 95.0, 0.0) * np.ones((40, 1))
    return save(open_product(chart_file(tmp_path / "chart.tif", total)), tmp_path / "chart.dim")


@pytest.fixture(scope="module")
def denoised(tmp_path_factory):
    folder = tmp_path_factory.mktemp("scene")
    source = simulate_grd(SeaScene(width=700, height=600), folder).path
    return open_product(run_graph("denoise", input=source, output=folder / "denoised.dim").outputs[0])


@pytest.fixture
def scene(denoised, tmp_path):
    return save(denoised, tmp_path / "scene.dim")


def test_a_chart_holds_its_zones_its_edge_and_its_masks(chart):
    product = run("Chart-Mosaic", chart)
    assert sorted(zone.area for zone in shapes_of(product, "ice_zones")) == pytest.approx(
        [1200, 1200], abs=40
    )
    assert shapely.get_coordinates(shapes_of(product, "ice_edge"))[:, 0] == pytest.approx(30, abs=0.5)
    assert {mask.name for mask in product.masks} == {
        f"is_{name}" for name in ("water", "thin_ice", "thick_ice", "land", "doubtful", "corrected")
    }


@pytest.mark.parametrize(
    ("name", "status", "total", "thin"),
    [
        ("water", CORRECTED, 0, 0),
        ("Ice 80", CORRECTED, 80, 0),
        ("thin_ice_60", CORRECTED, 60, 60),
        ("CT_46", CORRECTED, 50, 0),
        ("land_2", LAND, np.nan, np.nan),
        ("doubt", DOUBTFUL, np.nan, np.nan),
    ],
)
def test_a_drawn_correction_is_named_after_what_it_holds(chart, name, status, total, thin):
    draw(chart, name, box(5, 10, 15, 30))
    product = run("Chart-Mosaic", chart, correctionGeometry=name)
    expected = np.full((40, 60), CHARTED)
    expected[10:30, 5:15] = status
    np.testing.assert_array_equal(product.read("Chart_Status"), expected)
    np.testing.assert_allclose(product.read("Ice_Concentration")[10:30, 5:15], total)
    np.testing.assert_allclose(product.read("Thin_Ice_Concentration")[10:30, 5:15], thin)


def test_a_drawn_area_of_interest(chart):
    draw(chart, "geometry", box(20, 10, 45, 30))
    product = run("Chart-Mosaic", chart, regionGeometry="Geometry")
    assert product.window.shape == (20, 25)
    assert shapes_of(product, "geometry")[0].bounds == pytest.approx((0, 0, 25, 20), abs=1e-3)


@pytest.mark.parametrize(
    ("name", "shape", "asked", "message"),
    [
        ("geometry", box(5, 5, 9, 9), "geometry", "gives no concentration"),
        ("ice_180", box(5, 5, 9, 9), "ice_180", "from 0 to 100"),
        ("water", box(5, 5, 9, 9), "ice_50", "but the source has water"),
        ("water", box(500, 5, 509, 9), "water", "no polygon in the scene"),
        ("water", box(5, 5, 9, 9).centroid, "water", "no polygon in the scene"),
    ],
)
def test_drawings_that_cannot_serve_are_refused(chart, name, shape, asked, message):
    draw(chart, name, shape)
    with pytest.raises(InputError, match=message):
        run("Chart-Mosaic", chart, correctionGeometry=asked)


def test_a_damaged_layer_stops_only_a_run_that_needs_it(chart, caplog):
    path = draw(chart, "water", box(5, 5, 9, 9))
    path.write_text(path.read_text()[:-30])
    assert "water" not in [layer.name for layer in run("Chart-Mosaic", chart).layers]
    assert "is damaged" in caplog.text
    with pytest.raises(InputError, match="is damaged"):
        run("Chart-Mosaic", chart, correctionGeometry="water")


def test_a_drawn_mask_follows_a_subset_without_geocoding(tmp_path):
    source = save(array_product(Sigma0_HV=speckle()), tmp_path / "plain.dim")
    draw(source, "ship", shapely.box(10, 12, 20, 18))
    run("Subset", source, region="4,2,30,25")
    mask = run("Shoreline-Mask", tmp_path / "plain_Subset.dim", maskGeometry="ship").read("Land_Mask")
    assert (mask[10:16, 6:16] == 1).all()
    assert np.nansum(mask) == 60


def test_drawn_training_areas_decide_their_pixels(scene):
    before = run("Fuzzy-Thin-Ice", scene).read("Ice_Class")
    y, x = max(
        np.ndindex(5, 6), key=lambda at: np.mean(before[100 * at[0] :, 100 * at[1] :][:100, :100] == 0)
    )
    draw(scene, "thick_ice", shapely.box(100 * x, 100 * y, 100 * x + 100, 100 * y + 100))
    inside = np.s_[100 * y + 20 : 100 * y + 80, 100 * x + 20 : 100 * x + 80]
    after = run("Fuzzy-Thin-Ice", scene, trainingGeometry="thick_ice").read("Ice_Class")
    assert np.mean(before[inside] == 0) > 0.9
    assert np.mean(after[inside] == 0) < 0.1


def test_a_map_keeps_vectors_masks_and_the_incidence(denoised, tmp_path, caplog):
    masks = (Mask("dark", "log10(Sigma0_HV) < -2.5e0", "", (1, 2, 3), 0.5),)
    by_position = '<Mask type="Maths"><NAME value="left"/><EXPRESSION value="X &lt; 9"/></Mask>'
    plain = replace(denoised, metadata=Element("metadata"))
    for number, source in enumerate((denoised, plain)):
        path = save(replace(source, masks=masks), tmp_path / f"{number}.dim")
        path.write_text(path.read_text().replace("</Masks>", by_position + "</Masks>"))
        draw(path, "spot", shapely.Point(600, 100))
        product = run("Map-Projection", path, pixelSize=200)
        assert [mask.name for mask in product.masks] == ["dark"]
        assert "are left out: left" in caplog.text
        spot = shapes_of(product, "spot")[0]
        assert (spot.x, spot.y) == pytest.approx(
            product.geocoding.pixels(*source.geocoding.lonlat(600, 100)), abs=0.1
        )
        angles = [
            viewing.find_incidence(each, None).read(Window(int(x), int(y), 1, 1), 1)[0, 0]
            for each, x, y in ((source, 600, 100), (product, spot.x, spot.y))
        ]
        assert angles[1] == pytest.approx(angles[0], abs=0.2)


def test_the_coastline_lies_on_its_pixels_in_bursts_and_on_a_map(tmp_path):
    source = simulate_slc(CoastScene(width=320, height=280), tmp_path).path
    coast = run_graph("doppler_coastline", input=source, output=tmp_path / "coast.dim").outputs[0]
    for product in (open_product(coast), run("Map-Projection", coast)):
        x, y = shapely.get_coordinates(shapes_of(product, "coastline_vectors")).astype(int).T
        land = product.read("Land_Mask")
        around = (
            land[max(row - 3, 0) : row + 4, max(column - 3, 0) : column + 4]
            for column, row in zip(x, y, strict=True)
        )
        assert np.mean([(each == 0).any() and (each == 1).any() for each in around]) > 0.9


def test_notices_go_into_the_description_and_stay(tmp_path):
    source = save(array_product(Sigma0_HV=speckle()), tmp_path / "plain.dim")
    description = run("Shoreline-Mask", source).description
    assert description.startswith("Notice: Product plain has no geocoding")
    assert run("Despeckle", tmp_path / "plain_Shoreline-Mask.dim", filter="Boxcar").description == description


@pytest.mark.parametrize("operator", ["Noise-Vector-Subtraction", "Fuzzy-Thin-Ice"])
def test_an_annotation_that_subset_dropped_is_refused(denoised, tmp_path, operator):
    kept = [item for item in denoised.metadata.children if item.name == "Abstracted_Metadata"]
    assert denoised.metadata.find(ORIGINAL)
    metadata = with_step(Element("metadata", kept), Step("Subset", {"copyMetadata": "false"}))
    source = save(replace(denoised, metadata=metadata), tmp_path / "subset.dim")
    with pytest.raises(InputError, match="set copyMetadata to true"):
        run(operator, source)

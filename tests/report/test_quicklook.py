import numpy as np
import pytest
from matplotlib.axes import Axes

from snap_ops import run_graph
from snap_ops.product.model import array_product


@pytest.fixture
def drawn(monkeypatch):
    """The colour map and the two ends of the stretch of each panel."""
    panels, imshow = [], Axes.imshow

    def record(axes, values, colours, **options):
        panels.append((colours, options["vmin"], options["vmax"]))
        return imshow(axes, values, colours, **options)

    monkeypatch.setattr(Axes, "imshow", record)
    return panels


@pytest.mark.parametrize(("land_columns", "white"), [(30, -17), (99, 0)], ids=["a coast", "hardly any sea"])
def test_the_products_land_mask_is_left_out_of_the_stretch(drawn, tmp_path, land_columns, white):
    land = np.tile(np.arange(100) < land_columns, (80, 1))
    power = np.where(land, 1, np.linspace(0.01, 0.02, 80)[:, None])
    run_graph("Subset", input=array_product(Sigma0_VV=power, Land_Mask=land * 1.0), output=tmp_path / "q.png")
    assert drawn[0][0] == "gray"
    assert drawn[0][2] == pytest.approx(white, abs=0.1)


def test_a_real_band_without_a_unit_is_grey_and_stretched_on_the_sea(drawn, real_data, tmp_path):
    """Its land is at 45 to 50 dB."""
    run_graph("Subset", input=real_data / "s1-iw-grd-ocean-decimated/iw-vv.tiff", output=tmp_path / "q.png")
    [(colours, black, white)] = drawn
    assert colours == "gray"
    assert 26 < black < white < 42


def test_other_quantities_keep_their_colours(drawn, tmp_path):
    run_graph("Subset", input=array_product(unit="Hz", Doppler_VV=np.eye(20)), output=tmp_path / "q.png")
    assert drawn[0][0] == "viridis"

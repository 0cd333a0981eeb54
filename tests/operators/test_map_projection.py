import numpy as np
import pytest

from snap_ops import open_product, run_graph
from snap_ops.errors import InputError
from snap_ops.product.geometry.averaging import coarsened
from snap_ops.product.model import Band
from snap_ops.simulate import CoastScene, SeaScene, simulate_grd, simulate_slc


def test_the_graph_gives_the_map_of_the_flag(tmp_path):
    source = simulate_grd(SeaScene(width=700, height=600, heading=250), tmp_path).path
    run_graph("thin_ice_map", input=source, output=tmp_path / "graph.dim")
    run_graph("thin_ice", input=source, output=tmp_path / "flag.dim", crs="auto")
    graph, flag = (open_product(tmp_path / f"{name}.dim") for name in ("graph", "flag"))
    assert graph.geocoding.transform == flag.geocoding.transform
    assert graph.band("Ice_Class").classes == flag.band("Ice_Class").classes
    for name in flag.band_names:
        np.testing.assert_allclose(graph.read(name), flag.read(name), rtol=1e-4, atol=1e-6)


def test_subswaths_of_several_sizes_are_refused(tmp_path):
    source = simulate_slc(CoastScene(width=200, height=200, swaths=("IW1", "IW2")), tmp_path).path
    with pytest.raises(InputError, match="Subswath-Selection"):
        run_graph("Map-Projection", input=source, output=tmp_path / "map.dim")


def test_classes_that_lost_their_legend_are_still_voted_on():
    values = np.array([[0, 2], [2, np.nan]], np.float32)
    assert coarsened(Band("Ice_Class_HH", "class"), values, 2, 2) == [[2]]

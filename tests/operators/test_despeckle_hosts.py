"""Every filter from file to file, on DN and on noise-subtracted sigma0, in both hosts."""

import numpy as np
import pytest

from snap_ops import despeckle, open_product, run_graph
from snap_ops.algorithms.speckle import FILTERS
from snap_ops.engine.graph import Node
from snap_ops.simulate import IceScene, simulate_grd
from tests.snap.conftest import _installed, snap, snap_home  # noqa: F401
from tests.snap.support import save


def check_every_filter(folder, engine, band, unit):
    source = simulate_grd(IceScene(width=700, height=120), folder).path
    if band == "Sigma0_HV":
        source = run_graph("denoise", input=source, output=folder / "denoised.dim").outputs[0]
    nodes = [Node("Read", "Read", parameters={"file": str(source)})]
    for index, name in enumerate(FILTERS):
        nodes.append(
            Node(f"F{index}", "Despeckle", {"sourceProduct": "Read"}, {"filter": name, "sourceBands": band})
        )
        nodes.append(
            Node(f"W{index}", "Write", {"sourceProduct": f"F{index}"}, {"file": str(folder / f"{index}.dim")})
        )
    run_graph(save(folder / "all.xml", *nodes), engine=engine)
    image = open_product(source).read(band)
    for index, name in enumerate(FILTERS):
        written, expected = (
            open_product(folder / f"{index}.dim").read(band),
            despeckle(image, name, unit=unit),
        )
        np.testing.assert_allclose(written, expected, rtol=1e-5, atol=1e-7, err_msg=name)


BANDS = pytest.mark.parametrize(("band", "unit"), [("Amplitude_HV", "amplitude"), ("Sigma0_HV", "intensity")])


@BANDS
def test_in_the_built_in_engine(tmp_path, band, unit):
    check_every_filter(tmp_path, "builtin", band, unit)


@BANDS
@pytest.mark.snap
@pytest.mark.usefixtures("snap")
def test_in_snap(tmp_path, band, unit):
    check_every_filter(tmp_path, "snap", band, unit)

"""The mosaic of subswaths and the shape of their pixels, against the simulator's geometry."""

import numpy as np
import pytest
from pyproj import Geod

from snap_ops import open_product
from snap_ops.formats.safe.split import each_swath
from snap_ops.operators.coastline_extraction.inputs import CoastInputs
from snap_ops.product.sentinel1.mosaic import Mosaic
from snap_ops.simulate import CoastTruth


@pytest.fixture
def truth(coast):
    return coast(width=200, height=300, bursts=3, overlap=80, swaths=("IW1", "IW2"), polarisations=("VV",))


def test_a_subswath_fills_the_whole_overlap_after_its_neighbour_ends(truth):
    mosaic = Mosaic(each_swath(open_product(truth.path)))
    readers = [lambda window, number=number: np.full(window.shape, number, np.float32) for number in (1, 2)]
    supplier = mosaic.read(readers, mosaic.window)

    def last_row(name):
        own = CoastTruth(truth.scene, name)
        return own.swath.ground(np.flatnonzero(np.isfinite(own.land()).any(axis=1))).max()

    near_end = last_row("IW1")
    far_end = last_row("IW2")
    assert far_end > near_end
    column = 145  # in the overlap of columns 120 to 199, on the near side of its middle
    assert supplier[near_end, column] == 1
    assert (supplier[near_end + 1 : far_end + 1, column] == 2).all()


def test_the_picture_has_the_aspect_of_a_pixel_on_the_ground(truth):
    corners = [truth.swath.geometry.locate(*place) for place in ((100, 100), (140, 100), (140, 140))]
    latitude, longitude = np.reshape(corners, (3, 2)).T
    down, across = Geod(ellps="WGS84").line_lengths(longitude, latitude)
    near_swath = each_swath(open_product(truth.path))[0]
    assert CoastInputs(near_swath, None, None).aspect == pytest.approx(down / across, rel=0.02)

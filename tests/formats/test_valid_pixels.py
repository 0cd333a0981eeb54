"""A band's valid-pixel expression in BEAM-DIMAP."""

from xml.etree import ElementTree
from xml.sax.saxutils import escape

import numpy as np
import pytest

from snap_ops import InputError, open_product
from snap_ops.product.model import array_product
from tests.engine.support import edit_xml, gpt, needs_snap, save, speckle

POWER, LAND = speckle(), (speckle(seed=1) * 200).round()
ROWS, COLUMNS = np.indices(POWER.shape)
CASES = {
    "land == 3": LAND == 3,
    "!(land > 3) && Sigma0_HV > 0.01": (LAND <= 3) & (POWER > 0.01),
    "land < 2 or land > 5 and X < 20": (LAND < 2) | (LAND > 5) & (COLUMNS < 20),
    "Y > 10 ? land - 2 * 2 > 0 : not nan(land)": np.where(ROWS >= 10, LAND > 4, True),
    "fneq(land.raw, 4)": LAND != 4,
    "abs(land - 4) % 2 == 1": LAND % 2 == 1,
}


def with_expression(path, expression):
    def add(root):
        info = root.find("Image_Interpretation/Spectral_Band_Info")
        term = info.find("VALID_MASK_TERM")
        (ElementTree.SubElement(info, "VALID_MASK_TERM") if term is None else term).text = expression

    edit_xml(save(array_product(Sigma0_HV=POWER, land=LAND), path), add)
    return path


@pytest.mark.parametrize("expression", CASES)
def test_pixels_outside_the_expression_are_no_data(tmp_path, expression):
    product = open_product(with_expression(tmp_path / "a.dim", expression))
    np.testing.assert_array_equal(product.read("Sigma0_HV"), np.where(CASES[expression], POWER, np.nan))


@pytest.mark.parametrize("expression", ["coast_polygons", "land >", "__import__('os')"])
def test_an_expression_that_cannot_be_evaluated_refuses_its_band_alone(tmp_path, expression):
    product = open_product(with_expression(tmp_path / "a.dim", expression))
    np.testing.assert_array_equal(product.read("land"), LAND)
    with pytest.raises(InputError, match="valid-pixel expression"):
        product.read("Sigma0_HV")


class TestInSnap:
    pytestmark = needs_snap

    def test_band_maths_evaluates_the_expressions_alike(self, tmp_path):
        source = save(array_product(Sigma0_HV=POWER, land=LAND), tmp_path / "a.dim")
        bands = "".join(
            f"<targetBand><name>b{number}</name><type>float32</type><noDataValue>NaN</noDataValue>"
            f"<expression>{escape(expression)}</expression></targetBand>"
            for number, expression in enumerate(CASES)
        )
        (graph := tmp_path / "g.xml").write_text(
            '<graph id="g"><version>1.0</version><node id="B"><operator>BandMaths</operator>'
            "<sources><sourceProducts>${sourceProducts}</sourceProducts></sources>"
            f"<parameters><targetBands>{bands}</targetBands></parameters></node></graph>"
        )
        gpt(tmp_path, graph, "-t", tmp_path / "b.dim", source)
        found = open_product(tmp_path / "b.dim")
        for number, expected in enumerate(CASES.values()):
            np.testing.assert_array_equal(found.read(f"b{number}") != 0, expected)

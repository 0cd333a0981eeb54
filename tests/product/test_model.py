from xml.etree import ElementTree

import numpy as np
import pytest

from snap_ops import InputError
from snap_ops.algorithms.core import Window
from snap_ops.product import units
from snap_ops.product.backscatter import open_backscatter
from snap_ops.product.history import Placement, Step, placement, steps, with_step, with_subset
from snap_ops.product.metadata import Element
from snap_ops.product.model import Band, array_product
from tests.engine.support import speckle


def test_reading_past_the_edge_gives_no_data():
    product = array_product(a=np.array([[1, 2], [3, 4]]))
    np.testing.assert_array_equal(product.read("A", (1, -1, 2, 2)), [[np.nan, np.nan], [2, np.nan]])
    assert np.isnan(product.read("a", (10, 10, 3, 3))).all()


def test_an_unknown_band_gets_the_list():
    with pytest.raises(InputError, match=r"'c'.*a, b"):
        array_product(a=speckle(), b=speckle()).read("c")


def test_metadata_paths_and_edits():
    xml = '<s:a xmlns:s="n"><b><c count="2">1 2.5</c><d>x</d></b><e><f>1</f></e></s:a>'
    root = Element.from_xml(ElementTree.fromstring(xml))
    assert root.name == "a"
    assert root.numbers("B/c").tolist() == [1, 2.5]
    changed = root.with_values("b", d="y")
    assert (root.get("b/d"), changed.get("b/d")) == ("x", "y")
    assert changed.find("e") is root.find("e")
    for path in ("b/d", "b/missing"):
        with pytest.raises(InputError, match=path):
            root.number(path)


def test_history_keeps_its_order():
    done = [Step(f"Op{i}", {"p": str(i)}) for i in range(12)]
    metadata = Element("metadata")
    for step in done:
        metadata = with_step(metadata, step)
    assert steps(metadata) == done


def test_subsets_add_up():
    metadata = with_subset(Element("metadata"), Window(10, 20, 100, 100), 2, 3)
    assert placement(with_subset(metadata, Window(5, 7, 10, 10), 2, 1)) == Placement(20, 41, 4, 3)


@pytest.mark.parametrize(
    ("name", "unit", "scale"),
    [
        ("Sigma0_HV_db", "intensity", "dB"),
        ("Sigma0_HV", "intensity_db", "dB"),
        ("Sigma0_HV", "", "intensity"),
        ("Amplitude_HV", "", "amplitude"),
        ("sandbank", "", None),
        ("speed", "m/s", None),
    ],
)
def test_the_declared_scale(name, unit, scale):
    assert units.declared_scale(Band(name, unit)) == scale


@pytest.mark.parametrize("name", ["Noise_HV", "NESZ_HV", "NEP_HH"])
def test_noise_bands_are_not_backscatter(name):
    assert not units.is_backscatter(Band(name, "db"))


@pytest.mark.parametrize(
    ("values", "scale"),
    [
        (10 * np.log10(speckle()), "dB"),
        (np.round(speckle() * 5000), "amplitude"),
        (speckle() - 0.01, "intensity"),
    ],
    ids=["dB", "digital numbers", "denoised"],
)
def test_a_missing_unit_is_inferred_and_said(values, scale, caplog):
    product = array_product(unit="", band_1=values)
    assert open_backscatter(product, product.bands[0]).scale == scale
    assert scale in caplog.text


def test_an_ambiguous_unit_is_asked_for():
    product = array_product(unit="", band_1=1e3 * speckle())
    with pytest.raises(InputError, match="set the parameter unit"):
        open_backscatter(product, product.bands[0])

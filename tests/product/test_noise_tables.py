"""Odd noise annotation, through both operators that subtract it."""

from xml.etree import ElementTree

import numpy as np
import pytest

from snap_ops import InputError, open_product
from tests.engine.support import edit_xml, run_chain, small_scene

WIDTH, HEIGHT = 160, 120
OPERATORS = {
    "ThermalNoiseRemoval": {"clipNegativeValues": False},
    "Noise-Vector-Subtraction": {"correction": "none"},
}
LINES, COLUMNS = np.mgrid[:HEIGHT, :WIDTH]


def element(tag, **children):
    xml = ElementTree.Element(tag)
    for name, value in children.items():
        ElementTree.SubElement(xml, name).text = " ".join(map(str, np.atleast_1d(value)))
    return xml


def vector(line, pixels, values):
    return element("noiseRangeVector", line=line, pixel=pixels, noiseRangeLut=values)


def block(first, last, lines, factors):
    bounds = {"firstRangeSample": 0, "lastRangeSample": WIDTH - 1}
    rows = {"firstAzimuthLine": first, "lastAzimuthLine": last}
    return element("noiseAzimuthVector", swath="EW1", **bounds, **rows, line=lines, noiseAzimuthLut=factors)


WHOLE = (block(0, HEIGHT - 1, [0, HEIGHT - 1], [1, 1]),)


@pytest.fixture(params=OPERATORS)
def subtracted(request, tmp_path):
    """Given noise vectors and azimuth blocks, what the operator takes off the valid pixels."""

    def run(vectors, blocks=WHOLE):
        source = small_scene(tmp_path, polarisations=("HV",), margin=0).path

        def change(root):
            root.find("noiseRangeVectorList")[:] = vectors
            azimuth = root.find("noiseAzimuthVectorList")
            azimuth[:] = blocks or []
            azimuth.set("count", str(len(azimuth)))
            if blocks is None:
                root.remove(azimuth)

        edit_xml(next(source.rglob("noise-*.xml")), change)
        result = run_chain(source, tmp_path / "out.dim", (request.param, OPERATORS[request.param]))
        return open_product(source).read("Intensity_HV") - result.read("Intensity_HV")

    return run


def assert_noise(found, expected):
    np.testing.assert_allclose(found, np.broadcast_to(expected, found.shape), atol=0.02)


@pytest.mark.parametrize("blocks", [None, []], ids=["absent", "count 0"])
def test_no_azimuth_vectors_mean_a_factor_of_one_and_one_notice(subtracted, blocks, caplog):
    assert_noise(subtracted([vector(0, range(WIDTH), [300] * WIDTH)], blocks), 300)
    assert caplog.text.count("no azimuth vectors") == 1


def test_a_block_with_one_value_is_constant_and_takes_the_nearest_vector(subtracted):
    vectors = [vector(line, [0, WIDTH - 1], [300, 300]) for line in (0, 50)]
    found = subtracted(vectors, [block(0, 99, [0, 99], [1, 2]), block(100, HEIGHT - 1, 100, 1.5)])
    assert_noise(found, 300 * np.where(LINES < 100, 1 + LINES / 99, 1.5))


def test_lines_that_start_negative_and_stop_early_hold_the_edge(subtracted):
    found = subtracted([vector(-20, [0, WIDTH - 1], [200, 200]), vector(80, [0, WIDTH - 1], [400, 400])])
    assert_noise(found, np.minimum(240 + 2 * LINES, 400))


def test_each_vector_is_interpolated_on_its_own_pixels(subtracted):
    grids = {0: np.array([0, 159]), 60: np.array([0, 7, 100, 159]), 119: np.array([0, 150, 159])}
    assert_noise(subtracted([vector(line, at, 200 + at) for line, at in grids.items()]), 200 + COLUMNS)


def test_zeros_at_the_ends_of_a_vector_cause_no_dip(subtracted):
    assert_noise(subtracted([vector(0, [0, 20, 40, 120, 140, 159], [0, 0, 300, 300, 0, 0])]), 300)


@pytest.mark.parametrize(("level", "word"), [(0, "zero"), (1e9, "implausible")])
def test_an_unusable_table_passes_the_data_through_with_a_warning(subtracted, level, word, caplog):
    assert_noise(subtracted([vector(0, [0, WIDTH - 1], [level, level])]), 0)
    assert word in caplog.text
    assert "HV" in caplog.text


def test_lists_of_unequal_length_are_refused(subtracted):
    with pytest.raises(InputError, match="3 pixel values but 2"):
        subtracted([vector(0, [0, 50, 159], [1, 2])])


@pytest.mark.parametrize("operator", OPERATORS)
def test_the_layout_before_ipf_2_9(tmp_path, operator, caplog):
    truth = small_scene(tmp_path, polarisations=("HV",), old_noise_layout=True)
    found = run_chain(truth.path, tmp_path / "out.dim", "Calibration", (operator, OPERATORS[operator]))
    np.testing.assert_allclose(found.read("Sigma0_HV"), truth.measured() - truth.annotated_noise(), atol=3e-5)
    assert caplog.text.count("no azimuth vectors") == 1

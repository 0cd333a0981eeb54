import numpy as np
import pytest

from benchmarks.ice_scenes import floes, speckled
from snap_ops.algorithms.focusing import blocks
from snap_ops.algorithms.focusing.chirp_scaling import Sensor, focus, simulate_raw
from snap_ops.algorithms.focusing.impulse import band_correlation, focused_side_lobes, point_echo
from snap_ops.errors import InputError
from snap_ops.operators.raw_data_simulation import RawDataSimulation
from snap_ops.product.model import array_product

# Its echoes migrate by 7 columns, and by a column more at far range than at near range.
AIRBORNE = Sensor(1.3e9, 260, velocity=100, near_range=700, antenna_length=1)
ICE = speckled(floes(4, 200, 40))


def correlation(first, second):
    return abs(np.vdot(first, second)) / np.linalg.norm(first) / np.linalg.norm(second)


@pytest.mark.parametrize(
    ("sensor", "shape", "column"),
    [(Sensor(), (3200, 320), 140), (AIRBORNE, (1024, 640), 110), (AIRBORNE, (1024, 640), 520)],
)
def test_a_point_target_against_its_echo_in_time(sensor, shape, column):
    line = shape[0] // 2 - 9
    echo, point = point_echo(sensor, shape, line, column), np.zeros(shape)
    point[line, column] = 1
    image = focus(echo, sensor)
    assert np.abs(image).argmax() == point.argmax()
    for lobes in focused_side_lobes(image):
        # A wide beam's spectrum is no rectangle, which lowers the side lobes on the axes.
        assert lobes.pslr == pytest.approx(-13.26, abs=0.8 if sensor is AIRBORNE else 0.3)
    assert correlation(simulate_raw(point, sensor), echo) > 0.94


def test_the_operator_goes_there_and_back(apply):
    raw, report, _ = apply(RawDataSimulation, ICE, (77, 64))
    back, *_ = apply(RawDataSimulation, array_product(**raw), mode="focus")
    assert band_correlation(np.sqrt(ICE), back["i_focused"] + 1j * back["q_focused"], Sensor()) > 0.99
    assert band_correlation(np.sqrt(ICE), raw["i_raw"] + 1j * raw["q_raw"], Sensor()) < 0.7
    assert (report["range_pslr_db"], report["azimuth_pslr_db"]) == pytest.approx([-13.26] * 2, abs=0.3)


def test_blocks_match_the_whole_image_whatever_the_tiles(apply, monkeypatch):
    monkeypatch.setattr(blocks, "_BLOCK", (300, 250))
    image, sensor = speckled(floes(4, 720, 90)), Sensor(near_range=30e3)
    image[100:130, 200:300] = np.nan
    raw, tiled = (apply(RawDataSimulation, image, tile, nearRange=30)[0] for tile in (None, (190, 310)))
    np.testing.assert_equal(tiled, raw)
    assert correlation(raw["i_raw"] + 1j * raw["q_raw"], simulate_raw(np.sqrt(image), sensor)) > 0.999
    back, *_ = apply(RawDataSimulation, array_product(**raw), mode="focus", nearRange=30)
    assert band_correlation(np.sqrt(image), back["i_focused"] + 1j * back["q_focused"], sensor) > 0.99


def test_the_papers_sampling_rate_is_said_to_alias(apply, caplog):
    bands, *_ = apply(RawDataSimulation, ICE[:1, :1], samplingFrequency=180)
    assert "aliases" in caplog.text
    assert np.hypot(bands["i_raw"], bands["q_raw"]) == pytest.approx(np.sqrt(ICE[:1, :1]))


@pytest.mark.parametrize(
    ("parameters", "message"),
    [({"pulseWidth": 500}, "too many"), ({"antennaLength": 0.01}, "at least"), ({"mode": "focus"}, "i_raw")],
)
def test_bad_settings_are_refused(apply, parameters, message):
    with pytest.raises(InputError, match=message):
        apply(RawDataSimulation, ICE, **parameters)

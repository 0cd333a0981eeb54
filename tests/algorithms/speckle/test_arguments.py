import numpy as np
import pytest

from snap_ops.algorithms.core import Window
from snap_ops.algorithms.speckle import despeckle
from snap_ops.algorithms.speckle.plan import make_plan
from snap_ops.errors import InputError

IMAGE = np.random.default_rng(0).gamma(4.4, 100, (30, 40))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"filter": "Kuan"}, "'Kuan'.*Refined Lee"),
        ({"window_size": 4}, "4.*odd number from 3"),
        ({"window_size": 5.5}, "5.5.*odd number"),
        ({"filter": "Median", "window_size": 17}, "17.*up to 15"),
        ({"looks": 0}, "looks is 0"),
        ({"looks": float("nan")}, "looks is nan"),
        ({"iterations": 0}, "iterations is 0"),
        ({"filter": "SRAD", "iterations": 20}, "fewer iterations"),
        ({"unit": "power"}, "'power'.*amplitude, intensity, dB"),
        ({"restore_mean": True}, "auto, always, never"),
        ({"dampening": 2}, "'dampening'.*damping"),
        ({"threads": 0}, "threads is 0"),
        ({"image": IMAGE * 1j}, "complex"),
        ({"image": IMAGE[None]}, r"\(1, 30, 40\)"),
        ({"image": [["a"]]}, "must hold numbers"),
    ],
)
def test_bad_arguments_are_named(arguments, message):
    with pytest.raises(InputError, match=message):
        despeckle(**{"image": IMAGE, **arguments})


def test_an_option_of_another_filter_gets_a_notice(caplog):
    np.testing.assert_array_equal(despeckle(IMAGE, "lee", damping=3), despeckle(IMAGE, "Lee"))
    assert "Lee has no damping" in caplog.text


def test_any_type_and_layout_is_read_and_left_untouched():
    whole = np.round(IMAGE).astype(np.float32)
    whole.flags.writeable = False
    expected = despeckle(whole, "Lee")
    for image in (
        whole.astype(">u2"),
        np.asfortranarray(whole),
        np.repeat(whole, 2, 1)[:, ::2],
        whole.tolist(),
    ):
        np.testing.assert_array_equal(despeckle(image, "Lee"), expected)


def test_a_masked_array_keeps_its_mask():
    masked = np.ma.masked_greater(IMAGE, 700)
    out = despeckle(masked, "Boxcar")
    np.testing.assert_array_equal(out.mask, masked.mask)
    np.testing.assert_array_equal(out.filled(np.nan), despeckle(masked.filled(np.nan), "Boxcar"))


def test_obvious_db_is_recognised_and_said(caplog):
    db = 10 * np.log10(IMAGE / 1e5)
    np.testing.assert_array_equal(despeckle(db, "Lee"), despeckle(db, "Lee", unit="db"))
    assert "read as dB" in caplog.text


def test_a_slow_filter_gives_every_thread_a_block():
    assert len(make_plan("SAR-BM3D").blocks(Window(0, 0, 1024, 1024), threads=4)) == 4

import numpy as np
import pytest

from snap_ops import InputError, open_product
from snap_ops.algorithms.polarimetric_speckle.matrices import ELEMENTS
from snap_ops.formats.envi.header import header_text

BIG = np.dtype(">f4")


@pytest.mark.parametrize("entry", ["", "config.txt", "C22.bin"])
def test_a_folder_without_headers(polsarpro, c2, entry):
    product = open_product(polsarpro / entry)
    assert (product.name, product.band_names) == (polsarpro.name, list(ELEMENTS))
    assert [band.unit for band in product.bands] == ["intensity", "real", "imaginary", "intensity"]
    np.testing.assert_array_equal([product.read(name) for name in ELEMENTS], c2)


def test_a_header_gives_the_byte_order_but_not_the_name(polsarpro, c2):
    c2[3].astype(BIG).tofile(polsarpro / "C22.bin")
    (polsarpro / "C22.bin.hdr").write_text(header_text("C11.bin", "", (70, 90), BIG))
    product = open_product(polsarpro / "C22.bin.hdr")
    np.testing.assert_array_equal([product.read(name) for name in ELEMENTS], c2)


def test_other_files_do_not_get_in_the_way(polsarpro, caplog):
    np.ones((70, 90), "<f4").tofile(polsarpro / "Alpha.bin")
    (polsarpro / "histogram.bin").write_bytes(bytes(40))
    (polsarpro / "C11.bmp.hdr").write_text("a picture's header")
    assert open_product(polsarpro).band_names == [*ELEMENTS, "Alpha"]
    assert "histogram.bin" in caplog.text


@pytest.mark.parametrize(
    ("files", "names"), [("s11 s21", "HH HV"), ("s22 s12", "VV VH"), ("s11 s22", "HH VV")]
)
def test_scattering_matrix_files_are_complex_channels(polsarpro, channels, files, names):
    for path in polsarpro.glob("*.bin"):
        path.unlink()
    for name, channel in zip(files.split(), channels, strict=True):
        channel.astype("<c8").tofile(polsarpro / f"{name}.bin")
    product = open_product(polsarpro)
    for name, channel in zip(names.split(), channels, strict=True):
        np.testing.assert_array_equal(product.read(f"i_{name}") + 1j * product.read(f"q_{name}"), channel)


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("C12_real.bin", "short", "5 bytes"),
        ("config.txt", "Nrow\n69\n---\nNcol\n90\n", "90 x 69"),
        ("config.txt", "Nrow\nmany\n---\nNcol\n90\n", "whole number"),
        ("config.txt", "Nrow\n0\n---\nNcol\n90\n", "empty"),
        ("C11.bin.hdr", header_text("C11", "", (90, 70), BIG), "90 x 70"),
    ],
)
def test_a_damaged_folder_is_refused(polsarpro, name, content, message):
    (polsarpro / name).write_text(content)
    with pytest.raises(InputError, match=message):
        open_product(polsarpro)


@pytest.mark.parametrize(
    ("name", "stated", "expected"),
    [("Sigma0_HH_db", None, [np.nan, -9]), ("Sigma0_HH_db", -9, [0, np.nan]), ("Sigma0_HH", None, [0, -9])],
)
def test_zero_in_envi_decibels_is_no_data_unless_the_header_names_another(tmp_path, name, stated, expected):
    np.array([0, -9], BIG).tofile(tmp_path / "a.img")
    (tmp_path / "a.hdr").write_text(header_text(name, "", (1, 2), BIG, stated))
    np.testing.assert_array_equal(open_product(tmp_path / "a.img").read(name)[0], expected)

import base64
import io
import re

import numpy as np
import pytest
from matplotlib.figure import Figure
from PIL import Image

from snap_ops.report.page import Code, Gallery, Page, Picture, Table, Text, format_cell


def test_text_stays_text_everywhere():
    text = '"><b>{{ 6 * 7 }}'
    picture = Picture.of_pixels(np.zeros((2, 2), np.uint8), text)
    page = Page(text, text)
    page.section(
        text, text, Text(text, True), Code(text), Table([text], [[text]]), picture, Gallery([picture])
    )
    html = page.html()
    assert "<b>" not in html
    assert html.count("&#34;&gt;&lt;b&gt;{{ 6 * 7 }}") == 13


def test_pictures_are_embedded_whole(tmp_path):
    pixels = np.random.default_rng(0).integers(0, 256, (5, 7, 3), np.uint8)
    figure = Figure()
    figure.add_subplot().plot([1, 2])
    page = Page("Glace à Île")
    page.section("Pictures", Picture.of_pixels(pixels), Picture.of_figure(figure))
    page.write(tmp_path / "page.html")
    addresses = re.findall(r'src="([^"]*)"', (tmp_path / "page.html").read_text(encoding="utf-8"))
    first, second = (Image.open(io.BytesIO(base64.b64decode(each.split(",")[1]))) for each in addresses)
    np.testing.assert_array_equal(first, pixels)
    assert second.width > 300


@pytest.mark.parametrize(
    ("value", "text"),
    [(np.float32(0.123456), "0.1235"), (1.0, "1.000"), (12345.6, "12346"), (7, "7"), (np.nan, "\N{EN DASH}")],
)
def test_numbers_in_cells(value, text):
    assert format_cell(value) == text

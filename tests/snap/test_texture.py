"""What the texture operators do in their analysis also works inside SNAP."""

import numpy as np
import pytest

from snap_ops import open_product
from tests.snap.support import chain, gpt

pytestmark = pytest.mark.snap


def test_the_page_is_drawn_after_a_wavelet_with_subbands(snap, grd, tmp_path):
    graph = chain(
        tmp_path / "g.xml",
        ("Wavelet-Noise-Suppression", {"wavelet": "db2", "level": "1", "outputSubbands": "true"}),
        (
            "Texture-Analysis",
            {"maps": "Entropy,Range", "reportFile": str(tmp_path / "page.html"), "region": "99,9,150,150"},
        ),
    )
    gpt(snap, graph, f"-Pinput={grd}", f"-Poutput={tmp_path / 'maps.dim'}")
    assert open_product(tmp_path / "maps.dim").band_names == ["Entropy", "Range"]
    assert "<h2>Tensor ellipses</h2>" in (tmp_path / "page.html").read_text("utf-8")


def test_the_legend_lists_the_classes_that_were_found(snap, grd, tmp_path):
    graph = chain(
        tmp_path / "g.xml",
        ("Calibration", {}),
        ("Wavelet-Noise-Suppression", {}),
        ("Ice-Texture-Classification", {}),
    )
    gpt(snap, graph, f"-Pinput={grd}", f"-Poutput={tmp_path / 'ice.dim'}")
    product = open_product(tmp_path / "ice.dim")
    values, labels = product.read("Texture_Class"), product.bands[0].classes
    assert [label.value for label in labels] == np.unique(values[np.isfinite(values)]).tolist()
    assert labels[0].name.startswith("Class 0 (below -")

"""One scene in the forms that users download and keep it in."""

import shutil
import tempfile
import zipfile

import numpy as np
import pytest

from snap_ops import InputError, open_product, run_graph
from snap_ops.product.sentinel1.annotation import ipf_version
from tests.engine.support import edit_xml, gdal_write, replace_text, run_chain, small_scene


@pytest.fixture
def truth(tmp_path):
    return small_scene(tmp_path / "in")


def zipped(folder, path, *, root="x.SAFE/", folders=False, method=zipfile.ZIP_DEFLATED):
    with zipfile.ZipFile(path, "w", method) as archive:
        for file in folder.rglob("*"):
            if folders or file.is_file():
                archive.write(file, root + file.relative_to(folder).as_posix())
    return path


def as_cog_safe(safe):
    for path in [*safe.glob("measurement/*"), *safe.glob("annotation/**/*.xml")]:
        path.rename(path.with_stem(f"{path.stem}-cog"))
    values = open_product(safe)
    for path in safe.glob("measurement/*"):
        dn = np.nan_to_num(values.read("Amplitude_HV" if "-hv-" in path.name else "Amplitude_HH")).astype(
            "u2"
        )
        gdal_write(path, dn, compress="zstd", tiled=True, blockxsize=64, blockysize=64)

    def wrap(root):
        holder = root.find(".//{*}processing/..")
        earlier = holder.find("{*}processing")
        space = earlier.tag.removesuffix("processing")
        converter = holder.makeelement(earlier.tag, {"name": "COG Conversion"})
        converter.append(holder.makeelement(f"{space}facility", {}))
        converter[0].append(holder.makeelement(f"{space}software", {"name": "COGifier", "version": "001.00"}))
        converter.append(holder.makeelement(f"{space}resource", {}))
        converter[1].append(earlier)
        holder[:] = [converter]

    edit_xml(safe / "manifest.safe", wrap)
    return safe


def nested(safe):
    (safe.parent / "outer").mkdir()
    return safe.rename(safe.parent / "outer" / safe.name).parent


FORMS = {
    "folder": lambda safe: safe,
    "manifest": lambda safe: safe / "manifest.safe",
    "renamed": lambda safe: safe.rename(safe.with_name("S1B_IW_SLC mer gelée [1] $x")),
    "in a folder of its name": nested,
    "zip": lambda safe: zipped(safe, safe.with_name("a b é.zip"), folders=True),
    "zip without folders": lambda safe: zipped(safe, safe.with_name("a.ZIP")),
    "zip without a root": lambda safe: zipped(safe, safe.with_name("a.zip"), root=""),
    "stored, with no suffix": lambda safe: zipped(safe, safe.with_name("$value"), method=zipfile.ZIP_STORED),
    "COG_SAFE": as_cog_safe,
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_result(truth, tmp_path, form):
    found = run_chain(FORMS[form](truth.path), tmp_path / "out.tif", "Calibration")
    for name in ("HH", "HV"):
        np.testing.assert_allclose(found.read(f"Sigma0_{name}"), truth.measured(polarisation=name), rtol=1e-5)


def test_the_ipf_is_found_behind_a_converter(truth):
    def version():
        return ipf_version(open_product(truth.path).metadata.find("Original_Product_Metadata"))

    before = version()
    as_cog_safe(truth.path)
    assert version() == before != "001.00"


@pytest.mark.parametrize(
    ("unit", "mode", "channels"),
    [
        ("S1A", "EW", ("HH", "HV")),
        ("S1B", "IW", ("VH", "VV")),
        ("S1C", "SM", ("HH",)),
        ("S1D", "IW", ("VH",)),
    ],
)
def test_satellites_and_channels_are_discovered(tmp_path, unit, mode, channels):
    truth = small_scene(tmp_path, mode=mode, polarisations=channels)
    for path in truth.path.glob("annotation/**/*.xml"):
        replace_text(path, "<missionId>S1A<", f"<missionId>{unit}<")
    found = run_chain(truth.path, tmp_path / "out.dim", "Calibration")
    assert found.band_names == [f"Sigma0_{name}" for name in channels]
    assert found.metadata.get("Abstracted_Metadata/MISSION") == f"SENTINEL-{unit[1:]}"


def test_a_missing_channel_is_an_error_only_when_asked_for(truth, tmp_path):
    next(truth.path.glob("measurement/*-hh-*")).unlink()
    assert run_chain(truth.path, tmp_path / "out.dim", "Calibration").band_names == ["Sigma0_HV"]
    with pytest.raises(InputError, match="no polarisation HH; the product has HV"):
        run_chain(truth.path, tmp_path / "out.dim", ("Calibration", {"selectedPolarisations": "hh"}))


@pytest.mark.parametrize("share", [0, 0.5, 0.99])
@pytest.mark.parametrize("what", ["zip", "tiff", "zipped tiff", "annotation"])
def test_truncated_files_get_one_message_and_leave_nothing(truth, tmp_path, what, share):
    source = zipped(truth.path, tmp_path / "in" / "a.zip") if what == "zip" else truth.path
    pattern = "annotation/*.xml" if what == "annotation" else "measurement/*"
    victim = source if what == "zip" else next(source.glob(pattern))
    victim.write_bytes(victim.read_bytes()[: int(victim.stat().st_size * share)])
    if what == "zipped tiff":
        source = zipped(source, tmp_path / "in" / "a.zip")
    with pytest.raises(InputError, match=r"truncated|not a TIFF|well-formed") as caught:
        run_graph("Calibration", input=source, output=tmp_path / "out.dim")
    assert victim.name in str(caught.value)
    assert [path.name for path in tmp_path.iterdir()] == ["in"]


def test_a_flipped_bit_in_a_zip_is_noticed(truth, tmp_path):
    source = zipped(truth.path, tmp_path / "a.zip", method=zipfile.ZIP_STORED)
    data, image = bytearray(source.read_bytes()), next(truth.path.glob("measurement/*")).read_bytes()
    data[data.index(image) + len(image) // 2] ^= 1
    source.write_bytes(data)
    with pytest.raises(InputError, match="damaged zip"):
        run_graph("Calibration", input=source, output=tmp_path / "out.dim")


def test_unpacked_images_are_gone_after_a_run(truth, tmp_path, monkeypatch):
    (tmp_path / "temp").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "temp"))
    run_graph("Calibration", input=zipped(truth.path, tmp_path / "a.zip"), output=tmp_path / "out.dim")
    assert not list((tmp_path / "temp").iterdir())


def test_missing_calibration_is_named(truth, tmp_path):
    shutil.rmtree(truth.path / "annotation" / "calibration")
    with pytest.raises(InputError, match="no calibration annotation for EW HH"):
        run_graph("Calibration", input=truth.path, output=tmp_path / "out.dim")


def test_tie_points_on_hills_do_not_drag_the_sea(truth):
    """Land of height h is imaged h / tan(incidence) nearer than the sea below it, so ESA's point lies further."""
    at_sea = open_product(truth.path).geocoding
    raised = []

    def raise_one(root):
        point = root.findall(".//geolocationGridPoint")[30]
        x, y, incidence = (float(point.findtext(name)) for name in ("pixel", "line", "incidenceAngle"))
        spacing = float(root.findtext(".//rangePixelSpacing"))
        longitude, latitude = at_sea.lonlat(x + 0.5 + 2000 / np.tan(np.radians(incidence)) / spacing, y + 0.5)
        for name, value in (("height", 2000), ("longitude", longitude), ("latitude", latitude)):
            point.find(name).text = str(value)
        raised.append((x + 0.5, y + 0.5))

    for path in truth.path.glob("annotation/*.xml"):
        edit_xml(path, raise_one)
    found = open_product(truth.path).geocoding.pixels(*at_sea.lonlat(*raised[0]))
    np.testing.assert_allclose(found, raised[0], atol=0.05)  # the hill moved it by more than a pixel

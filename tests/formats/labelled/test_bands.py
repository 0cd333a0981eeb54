"""Bands are what their labels say, and none is dropped without a word."""

import json
from dataclasses import replace
from datetime import datetime

import numpy as np
import pytest
import xarray as xr
from hypothesis import example, given
from hypothesis import strategies as st

from snap_ops import InputError, apply, despeckle, open_dataset, open_product
from snap_ops.api.datasets.sources import as_product
from snap_ops.operators.thin_ice.inputs import partner_band
from snap_ops.product import units
from snap_ops.product.backscatter import main_band
from snap_ops.product.model import array_product
from snap_ops.product.times import acquisition_times, covered_period
from tests.engine.support import gdal_write, speckle
from tests.formats.labelled.support import CONTAINERS, cf_map, read

IMAGE = ("y", "x")
CO, CROSS = 10 * speckle(), speckle(seed=1) / 2
PAIR = np.array([CO, CROSS])
DATES = np.array(["2023-02-01T06:00", "2023-02-13T07:30"], "M8[ns]")
BACKSCATTER = "surface_backwards_scattering_coefficient_of_radar_wave"


def rioxarray_pair():
    attributes = {"long_name": ["Sigma0_HH", "Sigma0_HV"], "scales": [1.0, 0.5]}
    stored = PAIR * [[[1]], [[2]]]
    return xr.Dataset({"band_data": (("band", *IMAGE), stored, attributes)}, {"band": [1, 2]})


def two(**variables):
    return xr.Dataset({name: (IMAGE, *parts) for name, parts in variables.items()})


LABELLED = {
    "a dimension": lambda: xr.Dataset({"sigma0": (("pol", *IMAGE), PAIR[::-1])}, {"pol": ["HV", "HH"]}),
    "a dimension that comes last": lambda: xr.Dataset(
        {"s": ((*IMAGE, "k"), PAIR.transpose(1, 2, 0))}, {"k": ["hh", "hv"]}
    ),
    "a dimension after one date": lambda: xr.Dataset(
        {"s": (("time", "band", *IMAGE), PAIR[None])}, {"time": DATES[:1], "band": ["hh", "hv"]}
    ),
    "a coordinate beside a dimension": lambda: xr.Dataset(
        {"s": (("k", *IMAGE), PAIR)}, {"polarization": ("k", ["HH", "HV"])}
    ),
    "rioxarray's list": rioxarray_pair,
    "rioxarray's list, reordered": lambda: rioxarray_pair().sel(band=[2, 1]),
    "long names": lambda: two(
        band_1=(CROSS, {"long_name": "Sigma0_HV"}), band_2=(CO, {"long_name": "Sigma0_HH"})
    ),
    "standard names": lambda: two(
        a=(CROSS, {"standard_name": BACKSCATTER, "units": "1", "polarisation": "HV"}),
        b=(CO, {"standard_name": BACKSCATTER, "units": "1", "long_name": "Backscatter in HH"}),
    ),
    "covariance terms": lambda: two(HVHV=(CROSS,), HHHH=(CO,)),
    "groups": lambda: xr.DataTree.from_dict({"S1_HV/data": two(grd=(CROSS,)), "S1_HH/data": two(grd=(CO,))}),
}


@pytest.mark.parametrize("container", CONTAINERS)
@pytest.mark.parametrize("kind", LABELLED)
def test_the_channels_are_found_by_their_labels(kind, container, tmp_path, caplog):
    product = read(LABELLED[kind](), container, tmp_path)
    cross = main_band(product, None, None)
    np.testing.assert_allclose(product.read(cross.name), CROSS, rtol=1e-6)
    np.testing.assert_allclose(product.read(partner_band(product, cross, None).name), CO, rtol=1e-6)
    assert not caplog.text


@pytest.mark.parametrize("container", CONTAINERS[:2])
@pytest.mark.parametrize(
    ("kind", "choice"),
    [
        ("a dimension", {"pol": "HH"}),
        ("a dimension", {"pol": ["HH"]}),
        ("a dimension after one date", {"band": "hh"}),
        ("rioxarray's list", {"band": 1}),
        ("rioxarray's list, reordered", {"band": [1]}),
    ],
)
def test_a_selected_band_keeps_its_label(kind, choice, container, tmp_path):
    product = read(LABELLED[kind]().sel(choice), container, tmp_path)
    (band,) = product.bands
    assert units.polarisation(band) == "HH"
    np.testing.assert_allclose(product.read(band.name), CO, rtol=1e-6)


def test_standard_names_mark_the_incidence_and_the_land():
    data = two(
        Sigma0_HV=(CROSS,),
        a=(CO, {"standard_name": "angle_of_incidence"}),
        b=(CO, {"standard_name": "land_binary_mask"}),
    )
    assert [units.role(band) for band in as_product(data).bands] == ["", "incidence", "mask"]


def test_the_denoised_variant_is_taken_with_its_own_partner_and_a_notice(caplog):
    names = ("sigma0_raw_HH", "sigma0_raw_HV", "sigma0_HH", "sigma0_HV")
    product = as_product(two(**dict.fromkeys(names, (CROSS,))))
    cross = main_band(product, None, None)
    assert (cross.name, partner_band(product, cross, None).name) == ("sigma0_HV", "sigma0_HH")
    assert "sigma0_HV is used, and not sigma0_raw_HV" in caplog.text
    assert partner_band(product, product.band("sigma0_raw_HV"), None).name == "sigma0_raw_HH"


@pytest.mark.parametrize(("band", "date", "partner"), [(None, 1, "HH_1"), ("HV_2", 13, "HH_2")])
def test_of_two_dates_the_first_is_taken_unless_another_is_named(band, date, partner, caplog):
    stack = xr.Dataset({"HH": (("t", *IMAGE), [CO, CO]), "HV": (("t", *IMAGE), [CROSS, CROSS])}, {"t": DATES})
    result = apply("Fuzzy-Thin-Ice", stack, **({"sourceBand": band} if band else {}))
    assert json.loads(result.reports)["Fuzzy-Thin-Ice"]["co_polarised_band"] == partner
    assert result.time_coverage_start.startswith(f"2023-02-{date:02d}")
    assert "HV_2 of 2023-02-13 07:30" in caplog.text
    assert ("HV_1 is used, and not HV_2" in caplog.text) == (band is None)


@pytest.mark.parametrize("container", CONTAINERS)
def test_the_largest_polarised_grid_is_taken_and_the_others_are_named(container, tmp_path, caplog):
    groups = {"b": two(HHHH=(CO[::2, ::2],)), "a": two(HHHH=(CO,)), "dem": two(height=(np.ones((90, 90)),))}
    product = read(xr.DataTree.from_dict(groups), container, tmp_path)
    np.testing.assert_array_equal(product.read("HHHH"), CO)
    assert "than a/HHHH, which are left out: b/HHHH, dem/height" in caplog.text


def test_groups_of_one_size_in_different_places_are_not_joined(caplog):
    elsewhere = cf_map().rename(Sigma0_HH="Sigma0_HV").assign_coords(x=cf_map().x + 9e4)
    assert as_product(xr.DataTree.from_dict({"a": cf_map(), "b": elsewhere})).band_names == ["Sigma0_HH"]
    assert "left out: b/Sigma0_HV" in caplog.text


def test_a_tree_gives_a_result_on_its_node_s_coordinates():
    tree = xr.DataTree.from_dict(
        {"/": cf_map().drop_vars("Sigma0_HH"), "scene": cf_map().drop_vars(["x", "y", "polar"])}
    )
    result = apply("Shoreline-Mask", tree)
    assert result.x.equals(cf_map().x.drop_vars("polar").assign_coords(result.x.coords))
    assert result.Land_Mask.notnull().all()
    with pytest.raises(InputError, match="is a Dataset; give one of its variables"):
        despeckle(cf_map(), "Lee")


@pytest.mark.parametrize("container", CONTAINERS[:2])
@pytest.mark.parametrize(
    "dated",
    [
        lambda data: data.assign_coords(time=DATES[0]).assign_attrs(time_coverage_start="2020-01-01"),
        lambda data: data.expand_dims(t=DATES[:1]),
        lambda data: data.assign_coords(
            created=DATES[1], azimuth_time=("y", DATES[0] + np.arange(40) * 10**6)
        ),
        lambda data: data.assign_attrs(
            time_coverage_start="2023-02-01T08:00:00+02:00", date_created="2024-01-01"
        ),
        lambda data: data.assign_attrs(start_date="01-FEB-2023 06:00:00.000000"),
        lambda data: data.assign_attrs(original_id="S1A_EW_GRDM_1SDH_20230201T060000_20230201T060100_0"),
        lambda data: data.assign(Sigma0_HH=data.Sigma0_HH.assign_attrs(start_time="2023-02-01 06:00:00")),
    ],
)
def test_the_time_comes_from_coordinates_or_attributes(dated, container, tmp_path):
    assert acquisition_times(read(dated(cf_map()), container, tmp_path).metadata)[0] == datetime(
        2023, 2, 1, 6
    )


def test_a_mean_stands_for_its_whole_period():
    coverage = {"time_coverage_start": "2023-02-01", "time_coverage_end": "2023-03-01"}
    metadata = as_product(cf_map().expand_dims(time=DATES[1:]).assign_attrs(coverage)).metadata
    assert covered_period(metadata) == (datetime(2023, 2, 1), datetime(2023, 3, 1))


def saved_and_read(names, folder):
    product = array_product(**{f"b{i}": CROSS * (i + 1) for i in range(len(names))})
    product = product.with_bands(
        replace(band, name=name) for band, name in zip(product.bands, names, strict=True)
    )
    apply("Subset", product).to_netcdf(folder / "a.nc")
    return open_product(folder / "a.nc")


@given(st.lists(st.text(min_size=1, max_size=8), min_size=1, max_size=3, unique_by=str.lower))
@example(["HH/HV", "HH_HV", " HH_HV "])
@example(["x", "snap_ops", "å" * 300, "-", "a\u030a"])
def test_any_band_name_is_saved_to_netcdf_and_read_back(tmp_path_factory, names):
    product = saved_and_read(names, tmp_path_factory.mktemp("names"))
    assert product.band_names == names
    np.testing.assert_array_equal(product.read(names[-1]), CROSS * len(names))


def test_renaming_such_a_variable_renames_its_band(tmp_path):
    saved_and_read(["HH/HV"], tmp_path)
    with open_dataset(tmp_path / "a.nc") as data:
        assert as_product(data.rename(HH_HV="ratio")).band_names == ["ratio"]


@pytest.mark.parametrize(("bands", "is_told"), [(PAIR, False), (PAIR[::-1], True)])
def test_brightness_orders_the_polarisations_that_a_file_s_name_lists(tmp_path, caplog, bands, is_told):
    product = open_product(gdal_write(tmp_path / "S1A_VV_VH.tif", bands))
    np.testing.assert_array_equal(product.read(main_band(product, None, None).name), CROSS)
    assert ("read in the order VH, VV" in caplog.text) == is_told


@pytest.mark.parametrize("is_swapped", [False, True])
def test_a_cross_channel_that_is_the_brighter_is_noticed(caplog, is_swapped):
    names = ["Sigma0_HH", "Sigma0_HV"][:: -1 if is_swapped else 1]
    apply("Fuzzy-Thin-Ice", two(**{names[0]: (CO,), names[1]: (CROSS,)}))
    assert ("is brighter than the co-polarised band" in caplog.text) == is_swapped


@pytest.mark.parametrize("unit", ["", "dB"])
@pytest.mark.parametrize("mean", [-2, -0.3, 0.7], ids=["calm water", "a mixed scene", "bright ice"])
def test_standardised_values_are_refused_in_any_scene(mean, unit):
    values = np.random.default_rng(0).normal(mean, 0.1, PAIR.shape)
    data = two(Sigma0_HH=(values[0], {"units": unit}), Sigma0_HV=(values[1], {"units": unit}))
    with pytest.raises(InputError, match="If it was standardised"):
        apply("Fuzzy-Thin-Ice", data)

"""Building SNAP's Abstracted_Metadata for a SAFE product. SNAP's SAR operators need it in the files that we write."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from snap_ops.product.geometry.cropping import corners
from snap_ops.product.geometry.geocoding import TiePointGeocoding, TiePointGrid
from snap_ops.product.metadata import ABSTRACTED, UNKNOWN, Attribute, Element
from snap_ops.product.model import Band
from snap_ops.product.sentinel1.annotation import IMAGE, LIGHT_SPEED, Channel, ipf_version
from snap_ops.product.times import snap_time

_GENERAL = "generalAnnotation/productInformation"
_PROCESSING = "imageAnnotation/processingInformation"
_SWATH = f"{_PROCESSING}/swathProcParamsList/swathProcParams"

# For each of SNAP's attributes: the path in the annotation, the factor to SNAP's unit, and that unit.
_NUMBERS = {
    "range_spacing": (f"{IMAGE}/rangePixelSpacing", 1, "m"),
    "azimuth_spacing": (f"{IMAGE}/azimuthPixelSpacing", 1, "m"),
    "line_time_interval": (f"{IMAGE}/azimuthTimeInterval", 1, "s"),
    "slant_range_to_first_pixel": (f"{IMAGE}/slantRangeTime", LIGHT_SPEED / 2, "m"),
    "radar_frequency": (f"{_GENERAL}/radarFrequency", 1e-6, "MHz"),
    "range_sampling_rate": (f"{_GENERAL}/rangeSamplingRate", 1e-6, "MHz"),
    "pulse_repetition_frequency": (
        "generalAnnotation/downlinkInformationList/downlinkInformation/prf",
        1,
        "Hz",
    ),
    "range_looks": (f"{_SWATH}/rangeProcessing/numberOfLooks", 1, ""),
    "azimuth_looks": (f"{_SWATH}/azimuthProcessing/numberOfLooks", 1, ""),
    "range_bandwidth": (f"{_SWATH}/rangeProcessing/processingBandwidth", 1e-6, "MHz"),
    "azimuth_bandwidth": (f"{_SWATH}/azimuthProcessing/processingBandwidth", 1, "Hz"),
}
# The attributes that SNAP expects, but that have no value in an unprocessed product.
_UNSET_NUMBERS = (
    "lat_pixel_res lon_pixel_res calibration_factor chirp_power ref_inc_angle ref_slant_range "
    "ref_slant_range_exp rescaling_factor"
)
_UNSET_TEXTS = (
    "BEAMS VECTOR_SOURCE algorithm map_projection DEM geo_ref_system external_calibration_file "
    "orbit_state_vector_file"
)
_UNSET_FLAGS = (
    "polsar_data is_terrain_corrected ant_elev_corr_flag range_spread_comp_flag replica_power_corr_flag "
    "abs_calibration_flag inc_angle_comp_flag multilook_flag coregistered_stack"
)


def abstracted_metadata(
    name: str,
    original: Element,
    bands: Mapping[Channel, Sequence[Band]],
    geocoding: TiePointGeocoding,
    tie_points: Sequence[TiePointGrid],
) -> Element:
    """Return the Abstracted_Metadata of the product `name`. Its content is built when it is first used.

    `original` is the product's parsed XML, and `bands` lists the bands of each channel.
    """
    first = next(iter(bands))

    def content() -> Iterator[Attribute | Element]:
        yield from _identity(name, original, list(bands))
        yield from _raster(first)
        yield from _numbers(first.product)
        yield from corners(geocoding, tie_points, first.image.width, first.image.height)
        yield from _defaults(first)
        yield Element("Orbit_State_Vectors", _orbit(first.product))
        yield Element("SRGR_Coefficients", _ground_range(first.product))
        yield Element("Doppler_Centroid_Coefficients", _doppler(first.product))
        for channel, channel_bands in bands.items():
            yield _band_summary(channel, channel_bands)

    return Element(ABSTRACTED, content)


def _identity(name: str, original: Element, channels: Sequence[Channel]) -> Iterator[Attribute]:
    root = channels[0].product
    mode = root.get("adsHeader/mode")
    kind = root.get("adsHeader/productType")
    polarisations = [*dict.fromkeys(channel.polarisation for channel in channels), "-", "-", "-"]
    texts = {
        "PRODUCT": name,
        "PRODUCT_TYPE": kind,
        "SPH_DESCRIPTOR": f"Sentinel-1 {mode} Level-1 {kind} Product",
        "MISSION": "SENTINEL-" + root.get("adsHeader/missionId").removeprefix("S"),
        "ACQUISITION_MODE": mode if mode in ("IW", "EW", "WV") else "SM",
        "antenna_pointing": "right",
        "SWATH": channels[0].swath,
        "Processing_system_identifier": f"ESA Sentinel-1 IPF {ipf_version(original)}",
        "PASS": root.get(f"{_GENERAL}/pass", "-").upper(),
        "SAMPLE_TYPE": _sample_type(channels[0]),
        **{f"mds{i + 1}_tx_rx_polar": polarisations[i] for i in range(4)},
    }
    yield from (Attribute(key, value) for key, value in texts.items())
    manifest = "XFDU/metadataSection/metadataObject/metadataWrap/xmlData"
    integers = {
        "orbit_cycle": original.get(f"{manifest}/orbitReference/cycleNumber"),
        "REL_ORBIT": original.get(f"{manifest}/orbitReference/relativeOrbitNumber"),
        "ABS_ORBIT": root.get("adsHeader/absoluteOrbitNumber"),
        "slice_num": root.get(f"{IMAGE}/sliceNumber"),
        "data_take_id": root.get("adsHeader/missionDataTakeId"),
    }
    for key, value in integers.items():
        yield Attribute(key, value if value.isdecimal() else str(UNKNOWN), "int32")
    if processed := original.get(f"{manifest}/processing/start"):
        yield _time("PROC_TIME", processed)


def _sample_type(channel: Channel) -> str:
    return "COMPLEX" if channel.product.get("adsHeader/productType") == "SLC" else "DETECTED"


def _time(name: str, iso: str) -> Attribute:
    return Attribute(name, snap_time(iso), "utc", "utc")


def _raster(channel: Channel) -> Iterator[Attribute]:
    yield _time("first_line_time", channel.product.text(f"{IMAGE}/productFirstLineUtcTime"))
    yield _time("last_line_time", channel.product.text(f"{IMAGE}/productLastLineUtcTime"))
    yield Attribute("num_output_lines", str(channel.image.height), "uint32", "lines")
    yield Attribute("num_samples_per_line", str(channel.image.width), "uint32", "samples")


def _numbers(root: Element) -> Iterator[Attribute]:
    for name, (path, factor, unit) in _NUMBERS.items():
        yield Attribute.of(name, root.number(path) * factor if root.get(path) else float(UNKNOWN), unit)
    records = root.all("generalAnnotation/terrainHeightList/terrainHeight")
    heights = [record.number("value") for record in records]
    yield Attribute.of("avg_scene_height", float(np.mean(heights or [0])), "m")
    if time := root.get("generalAnnotation/orbitList/orbit/time"):
        yield _time("STATE_VECTOR_TIME", time)


def _defaults(channel: Channel) -> Iterator[Attribute]:
    yield from (Attribute.of(name, float(UNKNOWN)) for name in _UNSET_NUMBERS.split())
    yield from (Attribute(name, "-") for name in _UNSET_TEXTS.split())
    yield from (Attribute(name, "0", "uint8", "flag") for name in _UNSET_FLAGS.split())
    yield from (
        Attribute(name, "0", "uint32") for name in ("subset_offset_x", "subset_offset_y", "total_size")
    )
    yield Attribute("srgr_flag", str(int(_sample_type(channel) == "DETECTED")), "uint8", "flag")
    yield Attribute("bistatic_correction_applied", "1", "uint8", "flag")
    yield Attribute("metadata_version", "6.0")


def _orbit(root: Element) -> Iterator[Element]:
    for number, state in enumerate(root.all("generalAnnotation/orbitList/orbit"), 1):
        values = [
            Attribute.of(f"{axis}_{short}", state.number(f"{long}/{axis}"))
            for long, short in (("position", "pos"), ("velocity", "vel"))
            for axis in "xyz"
        ]
        yield Element(f"orbit_vector{number}", [_time("time", state.text("time")), *values])


def _polynomial(name: str, record: Element, origin: Attribute, path: str, term: str) -> Element:
    """Convert the polynomial at `path` in an annotation record. SNAP names each coefficient's attribute `term`."""
    terms = record.numbers(path) if record.get(path) else np.empty(0)
    coefficients = (Element(f"coefficient.{i}", [Attribute.of(term, c)]) for i, c in enumerate(terms, 1))
    return Element(name, [_time("zero_doppler_time", record.text("azimuthTime")), origin, *coefficients])


def _ground_range(root: Element) -> Iterator[Element]:
    """Yield the polynomials from ground range to slant range."""
    records = root.all("coordinateConversion/coordinateConversionList/coordinateConversion")
    for i, record in enumerate(records, 1):
        origin = Attribute.of("ground_range_origin", record.number("gr0"), "m")
        yield _polynomial(f"srgr_coef_list.{i}", record, origin, "grsrCoefficients", "srgr_coef")


def _doppler(root: Element) -> Iterator[Element]:
    """Yield the polynomials of the geometric Doppler centroid."""
    for i, record in enumerate(root.all("dopplerCentroid/dcEstimateList/dcEstimate"), 1):
        origin = Attribute.of("slant_range_time", record.number("t0") * 1e9, "ns")
        yield _polynomial(f"dop_coef_list.{i}", record, origin, "geometryDcPolynomial", "dop_coef")


def _band_summary(channel: Channel, bands: Sequence[Band]) -> Element:
    texts = {
        "swath": channel.swath,
        "polarization": channel.polarisation,
        "annotation": channel.file_name,
        "band_names": " ".join(band.name for band in bands if not band.expression),
        "sample_type": _sample_type(channel),
    }
    return Element(
        f"Band_{channel.swath}_{channel.polarisation}",
        [
            *(Attribute(key, value) for key, value in texts.items()),
            *_raster(channel),
            *(number for number in _numbers(channel.product) if number.name == "line_time_interval"),
            Attribute.of("calibration_factor", float(UNKNOWN)),
        ],
    )

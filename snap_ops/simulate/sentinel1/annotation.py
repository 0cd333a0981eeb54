"""The product, calibration and noise annotation of one channel, as trees for `write_xml`."""

import numpy as np
from numpy.polynomial import polynomial

from snap_ops.algorithms.kernel import Array
from snap_ops.simulate.sentinel1.acquisition import Acquisition
from snap_ops.simulate.sentinel1.geometry import SEMI_MAJOR, SEMI_MINOR, Geometry
from snap_ops.simulate.sentinel1.luts import Block, Luts, Vector
from snap_ops.simulate.sentinel1.modes import Mode
from snap_ops.simulate.sentinel1.xml_tree import Tree

RADAR_FREQUENCY = 5.405e9  # Hz
FM_RATE = (-2400.0, 4.8e5, -9e7)
"""The azimuth FM rate in Hz/s, as a polynomial in the range time since the first sample."""
_PRF = 1650.0  # the pulse repetition frequency, in Hz


def product_tree(acquisition: Acquisition, polarisation: str, luts: Luts) -> Tree:
    """The main annotation of a GRD channel."""
    geometry = acquisition.geometry
    return {
        "adsHeader": _header(acquisition, polarisation),
        "qualityInformation": {"productQualityIndex": 0.0, "qualityDataList": {}},
        "generalAnnotation": _general(acquisition.mode, geometry),
        "imageAnnotation": {
            "imageInformation": _image_information(acquisition),
            "processingInformation": _processing(acquisition.mode),
        },
        "dopplerCentroid": {"dcEstimateList": {"dcEstimate": _doppler(geometry)}},
        "antennaPattern": {"antennaPatternList": {}},
        "swathTiming": {"linesPerBurst": 0, "samplesPerBurst": 0, "burstList": {}},
        "geolocationGrid": {
            "geolocationGridPointList": {"geolocationGridPoint": grid_points(geometry, geometry.tie_points())}
        },
        "coordinateConversion": {"coordinateConversionList": {"coordinateConversion": _ranges(geometry)}},
        "swathMerging": {"swathMergeList": {"swathMerge": _merging(acquisition, luts)}},
    }


def calibration_tree(acquisition: Acquisition, polarisation: str, luts: Luts) -> Tree:
    """The calibration vectors; beta0 and gamma0 follow from sigma0 and the incidence angle."""
    vectors = []
    for vector in luts.calibration:
        incidence = np.radians(acquisition.geometry.incidence(vector.pixels))
        beta = vector.values * np.sqrt(np.sin(incidence))
        vectors.append(
            {
                "azimuthTime": acquisition.geometry.time(vector.line),
                "line": vector.line,
                "pixel": vector.pixels,
                "sigmaNought": vector.values,
                "betaNought": beta,
                "gamma": vector.values * np.sqrt(np.cos(incidence)),
                "dn": beta,
            }
        )
    return {
        "adsHeader": _header(acquisition, polarisation),
        "calibrationInformation": {"absoluteCalibrationConstant": 1.0},
        "calibrationVectorList": {"calibrationVector": vectors},
    }


def noise_tree(acquisition: Acquisition, polarisation: str, luts: Luts) -> Tree:
    """The noise vectors, in the layout of the product's IPF version."""
    prefix = "noise" if acquisition.has_old_noise_layout else "noiseRange"
    vectors = [
        {
            "azimuthTime": acquisition.geometry.time(vector.line),
            "line": vector.line,
            "pixel": vector.pixels,
            f"{prefix}Lut": vector.values / _missing_constant(acquisition, luts, vector),
        }
        for vector in luts.noise
    ]
    tree = {
        "adsHeader": _header(acquisition, polarisation),
        f"{prefix}VectorList": {f"{prefix}Vector": vectors},
    }
    if not acquisition.has_old_noise_layout:
        azimuth = [
            {"swath": block.swath, **_bounds(block), "line": block.lines, "noiseAzimuthLut": block.factors}
            for block in (luts.blocks if acquisition.mode.burst_lines else [])
        ]
        tree["noiseAzimuthVectorList"] = {"noiseAzimuthVector": azimuth}
    return tree


def _missing_constant(acquisition: Acquisition, luts: Luts, vector: Vector) -> Array | float:
    """The constant factor that ESA's processor left out of the noise vectors up to IPF 2.50."""
    version = float(acquisition.ipf_version)
    mode = acquisition.mode
    if version > 2.5:
        return 1.0
    swath = luts.subswath(np.array([vector.line]), 0)[0, vector.pixels]
    constants = np.array([beam.noise_constant for beam in mode.beams])
    return np.asarray(constants[swath] * mode.beta_nought ** (1 if version < 2.34 else 2))


def _header(acquisition: Acquisition, polarisation: str) -> Tree:
    return {
        "missionId": "S1A",
        "productType": acquisition.product_type,
        "polarisation": polarisation,
        "mode": acquisition.mode.name,
        "swath": acquisition.swath,
        "startTime": acquisition.geometry.start,
        "stopTime": acquisition.geometry.stop,
        "absoluteOrbitNumber": acquisition.orbit,
        "missionDataTakeId": acquisition.data_take,
        "imageNumber": acquisition.image_number(polarisation),
    }


def _general(mode: Mode, geometry: Geometry) -> Tree:
    times = (geometry.start, geometry.stop)
    sensing = {"azimuthTime": times[0], "firstLineSensingTime": times[0], "lastLineSensingTime": times[1]}
    attitude = {"frame": "GM2000", "q0": 0.0, "q1": 0.0, "q2": 0.0, "q3": 1.0}  # a placeholder
    attitude |= dict.fromkeys(("wx", "wy", "wz", "roll", "pitch", "yaw"), 0.0)
    fm_rate = {"t0": geometry.range_time(0), "azimuthFmRatePolynomial": np.array(FM_RATE)}
    return {
        "productInformation": {
            "pass": geometry.direction,
            "timelinessCategory": "Fast-24h",
            "platformHeading": (geometry.heading + 180.0) % 360 - 180,
            "projection": "Ground Range",
            "rangeSamplingRate": mode.sampling_rate,
            "radarFrequency": RADAR_FREQUENCY,
            "azimuthSteeringRate": mode.steering_rate,
        },
        "downlinkInformationList": {
            "downlinkInformation": [{"swath": beam.name, **sensing, "prf": _PRF} for beam in mode.beams]
        },
        "orbitList": {"orbit": _orbit(geometry)},
        "attitudeList": {"attitude": [{"time": time, **attitude} for time in times]},
        "rawDataAnalysisList": {},
        "replicaInformationList": {},
        "noiseList": {},
        "terrainHeightList": {"terrainHeight": [{"azimuthTime": time, "value": 0.0} for time in times]},
        "azimuthFmRateList": {"azimuthFmRate": [{"azimuthTime": time, **fm_rate} for time in times]},
    }


def _orbit(geometry: Geometry) -> list[Tree]:
    """The state vectors, every 10 s from a minute before the scene to a minute after it."""
    vectors = []
    for second in range(-60, int(geometry.height * geometry.line_interval) + 70, 10):
        line = second / geometry.line_interval
        position, velocity = geometry.state(line)
        vectors.append(
            {
                "time": geometry.time(line),
                "frame": "Earth Fixed",
                "position": dict(zip("xyz", position, strict=True)),
                "velocity": dict(zip("xyz", velocity, strict=True)),
            }
        )
    return vectors


def _image_information(acquisition: Acquisition) -> Tree:
    geometry = acquisition.geometry
    unknown = {"re": 0.0, "im": 0.0}
    return {
        "productFirstLineUtcTime": geometry.start,
        "productLastLineUtcTime": geometry.stop,
        "ascendingNodeTime": acquisition.ascending_node_time,
        "anchorTime": geometry.start,
        "productComposition": "Individual",
        "sliceNumber": 0,
        "sliceList": {},
        "slantRangeTime": geometry.range_time(0),
        "pixelValue": "Detected",
        "outputPixels": "16 bit Unsigned Integer",
        "rangePixelSpacing": geometry.spacing,
        "azimuthPixelSpacing": geometry.spacing,
        "azimuthTimeInterval": geometry.line_interval,
        "azimuthFrequency": 1 / geometry.line_interval,
        "numberOfSamples": geometry.width,
        "numberOfLines": geometry.height,
        "zeroDopMinusAcqTime": 0.0,
        "incidenceAngleMidSwath": float(geometry.incidence(geometry.width / 2)),
        "imageStatistics": {"outputDataMean": unknown, "outputDataStdDev": unknown},
    }


def _processing(mode: Mode) -> Tree:
    def window(bandwidth: float, looks: int) -> Tree:
        return {
            "windowType": "Hamming",
            "windowCoefficient": 0.7,
            "totalBandwidth": bandwidth,
            "processingBandwidth": bandwidth,
            "lookBandwidth": bandwidth / looks,
            "numberOfLooks": looks,
            "lookOverlap": 0.0,
        }

    parameters = {
        "rangeProcessing": window(0.88 * mode.sampling_rate, mode.range_looks),
        "azimuthProcessing": window(300.0, mode.azimuth_looks),
        "processorScalingFactor": 1.0,
    }
    return {
        "antennaElevationPatternApplied": True,
        "dcMethod": "Data Analysis",
        "rangeSpreadingLossCompensationApplied": True,
        "srgrConversionApplied": True,
        "detectionPerformed": True,
        "thermalNoiseCorrectionPerformed": False,
        "swathProcParamsList": {"swathProcParams": [{"swath": b.name, **parameters} for b in mode.beams]},
        "referenceRange": 8e5,
        "ellipsoidName": "WGS84",
        "ellipsoidSemiMajorAxis": SEMI_MAJOR,
        "ellipsoidSemiMinorAxis": SEMI_MINOR,
        "bistaticDelayCorrectionApplied": True,
    }


def _doppler(geometry: Geometry) -> list[Tree]:
    """Placeholders for the Doppler centroid estimates, which are all 0."""
    return [
        {
            "azimuthTime": time,
            "t0": geometry.range_time(0),
            "geometryDcPolynomial": np.zeros(3),
            "dataDcPolynomial": np.zeros(3),
            "dataDcRmsError": 0.0,
            "dataDcRmsErrorAboveThreshold": False,
            "fineDceAzimuthStartTime": geometry.start,
            "fineDceAzimuthStopTime": geometry.stop,
            "fineDceList": {"fineDce": {"slantRangeTime": geometry.range_time(0), "frequency": 0.0}},
        }
        for time in (geometry.start, geometry.stop)
    ]


def grid_points(geometry: Geometry, points: Array) -> list[Tree]:
    """The geolocation grid, from rows of line, pixel, latitude and longitude."""
    return [
        {
            "azimuthTime": geometry.time(line),
            "slantRangeTime": geometry.range_time(pixel),
            "line": int(line),
            "pixel": int(pixel),
            "latitude": latitude,
            "longitude": longitude,
            "height": 0.0,
            "incidenceAngle": float(geometry.incidence(pixel)),
            "elevationAngle": float(geometry.elevation(pixel)),
        }
        for line, pixel, latitude, longitude in points
    ]


def _ranges(geometry: Geometry) -> list[Tree]:
    """The polynomials that convert between slant range and ground range."""
    pixels = np.linspace(0, geometry.width, 50)
    ground: Array = pixels * geometry.spacing
    slant = geometry.slant_range(pixels)
    conversion = {
        "slantRangeTime": geometry.range_time(0),
        "sr0": slant[0],
        "srgrCoefficients": polynomial.polyfit(slant - slant[0], ground, 8),
        "gr0": 0.0,
        "grsrCoefficients": polynomial.polyfit(ground, slant, 8),
    }
    return [{"azimuthTime": geometry.time(line), **conversion} for line in (-1, geometry.height)]


def _merging(acquisition: Acquisition, luts: Luts) -> list[Tree]:
    """The bounds of each subswath's azimuth blocks. A stripmap product has none."""

    def bounds(swath: str) -> list[Tree]:
        blocks = [block for block in luts.blocks if block.swath == swath]
        return [{"azimuthTime": acquisition.geometry.time(b.rows.start), **_bounds(b)} for b in blocks]

    merged = luts.swaths if acquisition.mode.burst_lines else []
    return [{"swath": swath, "swathBoundsList": {"swathBounds": bounds(swath)}} for swath in merged]


def _bounds(block: Block) -> Tree:
    return {
        "firstAzimuthLine": block.rows[0],
        "firstRangeSample": block.columns[0],
        "lastAzimuthLine": block.rows[-1],
        "lastRangeSample": block.columns[-1],
    }

"""The annotation of one channel of an SLC. It is built as a GRD's, and the parts that differ are replaced."""

from dataclasses import replace

import numpy as np

from snap_ops.algorithms.kernel import Array
from snap_ops.simulate.coast.modes import WINDOW_COEFFICIENT
from snap_ops.simulate.coast.swath import Swath
from snap_ops.simulate.sentinel1.acquisition import Acquisition
from snap_ops.simulate.sentinel1.annotation import calibration_tree, grid_points, noise_tree, product_tree
from snap_ops.simulate.sentinel1.luts import Block, Luts, Vector
from snap_ops.simulate.sentinel1.xml_tree import Tree


def slc_trees(acquisition: Acquisition, polarisation: str, swath: Swath) -> dict[str, Tree]:
    """The product, calibration and noise annotation of a channel, by the tags of their root elements."""
    mode = replace(
        acquisition.mode,
        beams=(replace(acquisition.mode.beams[0], name=swath.name),),
        range_looks=1,
        azimuth_looks=1,
        sampling_rate=swath.beam.sampling_rate,
        steering_rate=swath.beam.steering_rate,
    )
    acquisition = replace(acquisition, mode=mode)
    luts = _luts(swath)
    noise = noise_tree(acquisition, polarisation, luts)
    for vector in noise["noiseRangeVectorList"]["noiseRangeVector"]:
        vector["azimuthTime"] = swath.geometry.time(float(swath.ground(np.array(vector["line"]))))
    return {
        "product": _as_slc(product_tree(acquisition, polarisation, luts), acquisition, swath),
        "calibration": calibration_tree(acquisition, polarisation, luts),
        "noise": noise,
    }


def tie_points(swath: Swath) -> Array:
    """The geolocation grid, as rows of line, pixel, latitude and longitude.

    With bursts, it has a line of points at the start of each burst and on the last line.
    """
    pixels = np.unique(np.linspace(0, swath.width - 1, 21).round())
    evenly_spaced = np.unique(np.linspace(0, swath.height - 1, 10).astype(int))
    lines = _burst_starts(swath) if swath.has_bursts else evenly_spaced
    points = []
    for line, ground_line in zip(lines, swath.ground(lines), strict=True):
        latitudes, longitudes = swath.geometry.locate(ground_line, pixels)
        points.append(np.column_stack([np.full(len(pixels), line), pixels, latitudes, longitudes]))
    return np.vstack(points)


def _burst_starts(swath: Swath) -> Array:
    """The first line of each burst, followed by the image's last line."""
    return np.append(np.arange(swath.bursts) * swath.lines_each, swath.height - 1)


def _luts(swath: Swath) -> Luts:
    pixels = np.union1d(swath.columns[::40], swath.columns[-1:])
    step = max(swath.height // 25, 100)
    calibration = [
        Vector(line, pixels, swath.amplitude(pixels)) for line in range(0, swath.height + step, step)
    ]
    noise = [Vector(int(line), pixels, swath.range_noise(pixels)) for line in _burst_starts(swath)]
    lines_in_burst = np.union1d(np.arange(0, swath.lines_each, 10), [swath.lines_each - 1])
    lines = np.add.outer(_burst_starts(swath)[:-1], lines_in_burst).ravel()
    block = Block(swath.name, range(swath.height), range(swath.width), lines, swath.azimuth_noise(lines))
    return Luts(swath.width, calibration, noise, [block])


def _as_slc(tree: Tree, acquisition: Acquisition, swath: Swath) -> Tree:
    """Turn the product annotation of a GRD into that of an SLC."""
    geometry = swath.geometry
    general = tree["generalAnnotation"]
    image = tree["imageAnnotation"]
    general["productInformation"]["projection"] = "Slant Range"
    image["imageInformation"] |= {
        "pixelValue": "Complex",
        "outputPixels": "16 bit Signed Integer",
        "azimuthPixelSpacing": geometry.line_spacing,
        "numberOfLines": swath.height,
    }
    processing = image["processingInformation"]
    processing |= {"srgrConversionApplied": False, "detectionPerformed": False}
    for axis, bandwidth in (("range", swath.beam.range_bandwidth), ("azimuth", swath.beam.azimuth_bandwidth)):
        window = processing["swathProcParamsList"]["swathProcParams"][0][f"{axis}Processing"]
        window |= {f"{name}Bandwidth": bandwidth for name in ("total", "processing", "look")}
        window["windowCoefficient"] = WINDOW_COEFFICIENT
    times = [geometry.time(line) for line in swath.centroid_lines]
    rates = general["azimuthFmRateList"]
    estimates = tree["dopplerCentroid"]["dcEstimateList"]
    rates["azimuthFmRate"] = [rates["azimuthFmRate"][0] | {"azimuthTime": time} for time in times]
    estimates["dcEstimate"] = [
        estimates["dcEstimate"][0] | {"azimuthTime": time, "dataDcPolynomial": centroid}
        for time, centroid in zip(times, swath.centroids, strict=True)
    ]
    if swath.has_bursts:
        tree["swathTiming"] = _timing(acquisition, swath)
    return tree | {
        "geolocationGrid": {"geolocationGridPointList": {"geolocationGridPoint": _grid(swath)}},
        "coordinateConversion": {"coordinateConversionList": {}},
        "swathMerging": {"swathMergeList": {}},
    }


def _timing(acquisition: Acquisition, swath: Swath) -> Tree:
    bursts = []
    for index in range(swath.bursts):
        time = swath.geometry.time(index * swath.advance)
        first, last = swath.valid_samples(index * swath.lines_each + np.arange(swath.lines_each))
        bursts.append(
            {
                "azimuthTime": time,
                "azimuthAnxTime": (time - acquisition.ascending_node_time).total_seconds(),
                "sensingTime": time,
                "byteOffset": 4 * index * swath.lines_each * swath.width,
                "firstValidSample": first,
                "lastValidSample": last,
            }
        )
    return {"linesPerBurst": swath.lines_each, "samplesPerBurst": swath.width, "burstList": {"burst": bursts}}


def _grid(swath: Swath) -> list[Tree]:
    points = tie_points(swath)
    grid = grid_points(swath.geometry, points)
    for point, ground in zip(grid, swath.ground(points[:, 0]), strict=True):
        point["azimuthTime"] = swath.geometry.time(ground)
    return grid

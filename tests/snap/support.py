"""Running gpt, and comparing products."""

import re
import subprocess

import numpy as np
import rasterio

from snap_ops.engine.graph import Graph, Node
from snap_ops.formats.reader import open_product
from snap_ops.product.geometry.geocoding import to_sphere


def gpt(snap, *arguments, status=0):
    """What gpt printed. A hang fails the test."""
    command = [snap.gpt, *map(str, arguments)]
    result = subprocess.run(command, capture_output=True, text=True, errors="replace", timeout=900)
    output = result.stdout + result.stderr
    assert result.returncode == status, re.sub(r"(?m)^(INFO: eu.esa|\tat ).*\n", "", output)
    return output


def error_in(output):
    return next(line for line in output.splitlines() if line.startswith("Error: "))


def chain(path, *steps):
    """Write a graph from ${input} through (operator, parameters) steps to ${output}."""
    nodes = [Node("Read", "Read", parameters={"file": "${input}"})]
    for operator, parameters in [*steps, ("Write", {"file": "${output}"})]:
        name = Graph(tuple(nodes)).free_id(operator)
        nodes.append(Node(name, operator, {"sourceProduct": nodes[-1].id}, parameters))
    return save(path, *nodes)


def save(path, *nodes):
    path.write_text(Graph(nodes).to_xml(), "utf-8")
    return path


def on_a_map(path, code):
    size, corner = (0.01, (10, 80)) if code == 4326 else (400, (450e3, 560e3))
    transform = rasterio.Affine(size, 0, corner[0], 0, -size, corner[1])
    with rasterio.open(path, "w", "GTiff", 40, 30, 1, f"EPSG:{code}", transform, "float32") as file:
        file.write(np.random.default_rng(list(path.name.encode())).gamma(4, 0.01, (1, 30, 40)))
        file.descriptions, file.units = ["Sigma0_HH"], ["intensity"]
    return path


def assert_same_pixels(actual, expected, name, is_class=False):
    """99.9 % of classes, and of other values to 1e-4 of the signal: a filter's choices can flip on rounding."""
    assert actual.shape == expected.shape, name
    valid = np.isfinite(expected)
    assert valid.any(), name
    assert np.mean(np.isfinite(actual) != valid) <= (1e-3 if is_class else 0), f"{name}: no-data differs"
    actual, expected = actual[valid], expected[valid]
    tolerance = 0 if is_class else 1e-4 * np.maximum(np.abs(expected), np.abs(expected).mean())
    share = np.mean(np.abs(actual - expected) <= tolerance)
    assert share >= 0.999, f"{name}: {share:.4%} agree; the worst is {np.abs(actual - expected).max():.3g}"


def assert_same_place(actual, expected, pixels=2):
    """SNAP stretches a SAFE's tie points by one pixel when it regrids them."""
    x, y = np.meshgrid(np.linspace(0.5, expected.width - 0.5, 5), np.linspace(0.5, expected.height - 0.5, 5))
    places = [to_sphere(*product.geocoding.lonlat(x, y)) for product in (actual, expected)]
    pixel = np.linalg.norm(to_sphere(*expected.geocoding.lonlat(x + 1, y + 1)) - places[1], axis=-1)
    assert (np.linalg.norm(places[0] - places[1], axis=-1) / pixel).max() < pixels


def assert_same_product(actual, expected):
    actual, expected = open_product(actual), open_product(expected)
    assert actual.band_names == expected.band_names
    for band in expected.bands:
        other = actual.band(band.name)
        assert (other.unit, other.classes) == (band.unit, band.classes)
        pixels = [product.read(band.name) for product in (actual, expected)]
        # It is about 0 dB, so a relative bound means something only on the linear ratio.
        if band.name == "Damping_Ratio":
            pixels = [10 ** (decibels / 10) for decibels in pixels]
        assert_same_pixels(*pixels, band.name, bool(band.classes))
    if expected.geocoding:
        assert_same_place(actual, expected, pixels=5)  # an SLC gets only 10 x 10 tie points in SNAP
    assert {grid.name for grid in actual.tie_points} >= {grid.name for grid in expected.tie_points}

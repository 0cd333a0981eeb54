"""Small products and graphs for the tests of the formats, the engine and the command."""

import os
import subprocess
import warnings
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
import rasterio

from snap_ops import open_product, run_graph
from snap_ops.algorithms.core import Scan
from snap_ops.engine.graph import Graph, Node
from snap_ops.engine.run import write_product
from snap_ops.engine.targets import Target
from snap_ops.operators.parameters import as_text
from snap_ops.simulate import IceScene, simulate_grd

needs_snap = [
    pytest.mark.snap,
    pytest.mark.skipif("SNAP_HOME" not in os.environ, reason="SNAP_HOME is not set"),
]


def small_scene(folder, *, zipped=False, **settings):
    return simulate_grd(IceScene(**{"width": 160, "height": 120, **settings}), folder, zipped=zipped)


def node(name, operator, source=None, **parameters):
    sources = {"sourceProduct": source} if source else {}
    return Node(name, operator, sources, {key: as_text(value) for key, value in parameters.items()})


def save_graph(path, *nodes):
    path.write_text(Graph(tuple(nodes)).to_xml())
    return path


def chain(path, *steps):
    """A graph file: Read, each step (an operator, or one with its parameters), Write."""
    nodes = [node("Read", "Read", file="${input}")]
    for step in steps:
        operator, parameters = (step, {}) if isinstance(step, str) else step
        nodes.append(node(Graph(tuple(nodes)).free_id(operator), operator, nodes[-1].id, **parameters))
    return save_graph(path, *nodes, node("Write", "Write", nodes[-1].id, file="${output}"))


def run_chain(source, target, *steps, **options):
    run_graph(chain(target.with_suffix(".xml"), *steps), input=source, output=target, **options)
    return open_product(target)


def save(product, path):
    write_product(product, Target.choose(str(path)), Scan(2))
    return path


def gdal_open(path, *arguments, **options):
    with warnings.catch_warnings(action="ignore", category=rasterio.errors.NotGeoreferencedWarning):
        return rasterio.open(path, *arguments, **options)


def gdal_write(path, values, **profile):
    values = values.reshape(-1, *values.shape[-2:])
    count, height, width = values.shape
    shape = {"count": count, "height": height, "width": width, "dtype": values.dtype}
    with gdal_open(path, "w", **{"driver": "GTiff", **shape, **profile}) as file:
        file.write(values)
    return path


def speckle(shape=(40, 50), seed=0):
    return np.random.default_rng(seed).gamma(4, 0.005, shape).astype(np.float32)


def edit_xml(path, change):
    tree = ElementTree.parse(path)
    change(tree.getroot())
    tree.write(path)


def replace_text(path, old, new):
    text = path.read_text("latin-1")
    assert old in text
    path.write_text(text.replace(old, new), "latin-1")


def contents(folder):
    """Every file under a folder, hidden ones included."""
    return {p.relative_to(folder).as_posix(): p.read_bytes() for p in folder.rglob("*") if p.is_file()}


def gpt(folder, *arguments):
    command = [Path(os.environ["SNAP_HOME"], "bin", "gpt"), f"-J-Dsnap.userdir={folder / 'user'}", *arguments]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, timeout=900)
    assert done.returncode == 0, done.stderr[-2000:]

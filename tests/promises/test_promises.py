"""What earlier releases offered and stored keeps working.

Each folder here is named after a commit, and holds what that commit's own code wrote, from simulated scenes.
`names.json` lists each parameter with values that it took, and each band list after the kind of its source.
"""

import importlib
import inspect
import json
import os
import re
import zipfile
from functools import cache
from pathlib import Path

import click
import numpy as np
import pytest

from snap_ops import apply, open_product, run_batch, run_graph
from snap_ops.algorithms.core import Window
from snap_ops.cli import group
from snap_ops.engine.batch import records
from snap_ops.engine.catalogue import builtin_operators, find_graph
from snap_ops.formats.documents import reports
from snap_ops.formats.documents.signatures import as_document, read_signatures
from snap_ops.formats.vector import slicks
from snap_ops.product.model import array_product
from snap_ops.simulate import CoastScene, IceScene, simulate_grd, simulate_slc

HERE = Path(__file__).parent
RELEASES = [json.loads(path.read_bytes()) for path in sorted(HERE.glob("*/names.json"))]


def promised(section):
    """Each name with its entry, once where releases agree."""
    found = {json.dumps(item): item for release in RELEASES for item in release[section].items()}
    return [pytest.param(*item, id=item[0]) for item in found.values()]


@pytest.fixture(scope="module")
def sources(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sources")
    grd = simulate_grd(IceScene(width=200, height=160), folder).path
    slc = simulate_slc(CoastScene(width=200, height=160), folder).path
    return {
        "grd": grd,
        "slc": slc,
        "sigma0": run_graph("denoise", input=grd, output=folder / "s.dim").outputs[0],
    }


@pytest.fixture
def stored(tmp_path):
    """Format version 1 of products, reports and batch records."""
    with zipfile.ZipFile(HERE / "8841333" / "stored.zip") as archive:
        archive.extractall(tmp_path / "stored")
    return tmp_path / "stored"


@pytest.mark.parametrize(("name", "promise"), promised("operators"))
def test_operators_keep_their_sources_and_parameters(name, promise):
    operator = builtin_operators()[name]
    assert list(operator.source_names[: len(promise["sources"])]) == promise["sources"]
    assert len(operator.source_names) - operator.optional_sources <= len(promise["sources"])
    for parameter, values in promise["parameters"].items():
        for value in ["", *values]:
            assert parameter in operator.check({parameter: value})


@pytest.mark.parametrize(("name", "nodes"), promised("graphs"))
def test_graphs_keep_the_nodes_that_parameters_are_addressed_to(name, nodes):
    assert set(nodes) <= {node.id for node in find_graph(name).nodes}


@pytest.fixture(scope="module")
def bands_written(sources, tmp_path_factory):
    """Gives the bands that a graph or an operator writes from a kind of source. Releases share the runs."""

    @cache
    def run(name, kind):
        second = {"original": sources[kind]} if name == "Speckle-Assessment" else {}
        output = tmp_path_factory.mktemp("run") / "out.dim"
        return open_product(
            run_graph(name, input=sources[kind], output=output, sources=second).outputs[0]
        ).band_names

    return run


@pytest.mark.parametrize(("name", "promise"), promised("bands"))
def test_graphs_and_operators_keep_their_bands(name, promise, bands_written):
    kind, *bands = promise
    assert set(bands) <= set(bands_written(name, kind))


@pytest.mark.parametrize(("name", "flags"), promised("commands"))
def test_commands_keep_their_flags(name, flags):
    command = group.get_command(click.Context(group), name) if name else group
    assert set(flags) <= {flag for option in command.params for flag in option.opts + option.secondary_opts}


@pytest.mark.parametrize(("name", "arguments"), promised("imports"))
def test_imports_keep_their_arguments(name, arguments):
    module, _, attribute = name.partition(":")
    found = getattr(importlib.__import__(module, fromlist=[attribute]), attribute)
    if arguments:
        today = inspect.signature(found).parameters
        assert set(arguments) <= set(today)
        positional = [key for key in arguments if today[key].kind < inspect.Parameter.VAR_POSITIONAL]
        assert list(today)[: len(positional)] == positional


def test_every_import_in_the_manual_is_promised():
    root, known = HERE.parents[1], {name for release in RELEASES for name in release["imports"]}
    text = "\n".join(page.read_text("utf-8") for page in [root / "README.md", *root.glob("docs/**/*.md")])
    shown = re.findall(r"(?m)^from (snap_ops\S*) import (.*)", text)
    assert shown
    assert {f"{module}:{name}" for module, names in shown for name in names.split(", ")} <= known


def test_the_operator_in_the_manual_runs():
    scope, page = {}, (HERE.parents[1] / "docs/extending.md").read_text("utf-8")
    exec("\n".join(re.findall(r"```python\n(.*?)```", page, re.S)), scope)
    scope["test_gain"]()
    gain = scope["Gain"]({"factor": "3"}, array_product(Sigma0_HV=np.ones((2, 2))))
    assert (gain.compute(Window(0, 0, 2, 2), ["Sigma0_HV"])["Sigma0_HV"] == 3).all()


@pytest.mark.parametrize(("name", "facts"), json.loads((HERE / "8841333/products.json").read_bytes()).items())
def test_stored_products_open_whole(name, facts, stored):
    product = open_product(stored / name)
    assert [product.width, product.height] == facts["size"]
    assert list(product.geocoding.lonlat(0.5, 0.5)) == pytest.approx(facts["corner"], abs=1e-5)
    assert [step.operator for step in product.history] == facts["history"]
    assert product.band_names == list(facts["bands"])
    for band in product.bands:
        values, then = product.read(band.name), facts["bands"][band.name]
        assert (band.unit, [label.name for label in band.classes]) == (then["unit"], then["classes"])
        assert np.isfinite(values).sum() == then["valid"]
        assert np.nansum(values, dtype=float) == pytest.approx(then["sum"], rel=1e-12)


def keys(report, path=""):
    return {
        name
        for key, value in report.items()
        if key != "locations"  # it lists only what a scene shows
        for name in [path + key, *(keys(value, f"{path}{key}/") if isinstance(value, dict) else ())]
    }


def test_reports_of_the_stored_version_still_have_its_keys(stored, tmp_path):
    files = {"Fuzzy-Thin-Ice.reportFile": "ice.json", "Noise-Vector-Subtraction.reportFile": "noise.json"}
    source = simulate_grd(IceScene(width=60, height=40), tmp_path).path
    run_graph(
        "thin_ice",
        input=source,
        output=tmp_path / "ice.tif",
        parameters={k: tmp_path / v for k, v in files.items()},
    )
    for name in files.values():
        then, now = (json.loads((folder / name).read_bytes()) for folder in (stored, tmp_path))
        assert then["format_version"] == reports.FORMAT_VERSION, "Add a report of the new version."
        assert keys(then) <= keys(now)


def test_a_stored_batch_record_still_vouches_for_its_files(stored):
    then = json.loads((stored / "batch" / records.FOLDER / "sigma0.json").read_bytes())
    assert then["format_version"] == records.FORMAT_VERSION, "Add a record of the new version."
    record = records.Record(stored / "batch", "sigma0", then["fingerprint"])
    assert record.is_finished()
    (stored / "batch" / "sigma0.tif").write_bytes(b"cut short")
    assert not record.is_finished()


def test_a_stored_batch_is_resumed(stored, monkeypatch):
    monkeypatch.setattr(records, "__version__", "0.1.0")  # another release redoes the work on purpose
    os.utime(stored / "in" / "sigma0.tif", (1_700_000_000,) * 2)
    summary = run_batch("Despeckle", stored / "in", out=stored / "batch")
    assert [outcome.status for outcome in summary.outcomes] == ["skipped"]


def test_stored_signatures_open_whole():
    path = HERE / "750a784" / "signatures.json"
    then, now = json.loads(path.read_bytes()), as_document(read_signatures(path))
    assert {key: then[key] for key in now} == now
    assert len(now["signatures"]) == 4


def test_a_stored_dataset_opens_with_its_annotation():
    sigma0 = apply("Calibration", HERE / "8cf8ce2" / "crop.nc").Sigma0_HV
    assert sigma0.column[0] == 10
    assert float(sigma0.astype(float).sum()) == pytest.approx(9.055535, rel=1e-6)


def test_slick_outlines_of_the_stored_version_still_have_its_attributes():
    then = json.loads((HERE / "d4d8df2" / "slicks.geojson").read_bytes())
    assert then["format_version"] == slicks.FORMAT_VERSION, "Add outlines of the new version."
    assert then["features"][0]["properties"].keys() <= slicks.FIELDS.keys()

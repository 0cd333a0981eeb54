"""Whatever is done to a graph, an annotation or a .dim, the run succeeds or ends in an InputError."""

from contextlib import contextmanager, suppress
from dataclasses import replace
from xml.etree import ElementTree

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from snap_ops import InputError, open_product, run_graph
from snap_ops.engine.graph import Graph, Node, read_graph
from snap_ops.product.metadata import Element
from tests.engine.support import chain, save, small_scene
from tests.formats.test_round_trips import mixed_product

EXAMPLES = 60
TEXTS = [
    "",
    "0",
    "-1",
    "1.5",
    "1e300",
    "-1e300",
    "1e-300",
    "99999999999",
    "NaN",
    "x",
    "1 2",
    "1,2",
    "${a}",
    "é",
]
edits = st.lists(
    st.tuples(st.integers(0, 10**6), st.sampled_from(["drop", "double", "empty", "attributes", *TEXTS])),
    min_size=1,
    max_size=3,
)


@contextmanager
def damaged(path, changes):
    """Each change picks a kind of element first, so that long lists do not take them all."""
    whole = path.read_bytes()
    root = ElementTree.fromstring(whole)
    for number, change in changes:
        kinds = {}
        for parent in root.iter():
            for child in parent:
                kinds.setdefault((parent.tag, child.tag, child.get("name")), []).append((parent, child))
        if not kinds:
            break
        alike = list(kinds.values())[number % len(kinds)]
        parent, child = alike[number // len(kinds) % len(alike)]
        if change == "drop":
            parent.remove(child)
        elif change == "double":
            parent.append(ElementTree.fromstring(ElementTree.tostring(child)))
        elif change == "empty":
            child[:] = []
        elif change == "attributes":
            child.attrib.clear()
        else:
            child.text = change
    path.write_bytes(ElementTree.tostring(root))
    try:
        with suppress(InputError):
            yield
    finally:
        path.write_bytes(whole)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("damage")
    safe = small_scene(folder, width=48, height=24, polarisations=("HV",)).path.rename(folder / "scene")
    save(mixed_product(), folder / "map.dim")
    save(replace(open_product(safe), metadata=Element("metadata")), folder / "radar.dim")
    steps = [
        ("Subset", {"region": "2,2,40,20"}),
        "Calibration",
        "ThermalNoiseRemoval",
        ("Multilook", {"nRgLooks": 2}),
    ]
    chain(folder / "graph.xml", *steps)
    return folder


def run(folder, graph, source):
    run_graph(graph, input=folder / source, output=folder / "out.tif", threads=1)
    assert open_product(folder / "out.tif").bands


@settings(max_examples=EXAMPLES // 3)
@given(changes=edits)
def test_graphs(folder, changes):
    with damaged(folder / "graph.xml", changes):
        run(folder, folder / "graph.xml", "scene")


@pytest.mark.parametrize("pattern", ["annotation/*.xml", "**/calibration-*.xml", "**/noise-*.xml", "*.safe"])
@settings(max_examples=EXAMPLES // 6)
@given(changes=edits)
def test_annotation(folder, pattern, changes):
    with damaged(next((folder / "scene").glob(pattern)), changes):
        run(folder, folder / "graph.xml", "scene")


@pytest.mark.parametrize("name", ["map.dim", "radar.dim"])
@settings(max_examples=EXAMPLES // 2)
@given(changes=edits)
def test_dimap(folder, name, changes):
    with damaged(folder / name, changes):
        run(folder, "Subset", name)


@given(
    value=st.text(st.characters(exclude_categories=["Cc", "Cs", "Cn"]), min_size=1)
    .map(str.strip)
    .filter(bool)
)
def test_any_text_survives_a_graph(folder, value):
    graph = Graph((Node(value, "Subset", {}, {"region": value}),))
    (folder / "text.xml").write_text(graph.to_xml())
    assert read_graph(folder / "text.xml") == graph

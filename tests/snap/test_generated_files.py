"""Class files, descriptors and properties: what needs no SNAP."""

import io
import re
import shutil
import subprocess
import zipfile
from xml.etree import ElementTree

import pytest
from hypothesis import given
from hypothesis import strategies as st

from snap_ops.operators.parameters import as_text
from snap_ops.operators.registry import declared_operators
from snap_ops.snap.bridge.messages import plain
from snap_ops.snap.properties import format_properties, read_properties
from snap_ops.snap.setup import classfile as jvm
from snap_ops.snap.setup.descriptors import class_name, descriptor
from snap_ops.snap.setup.menus import MAIN_GRAPHS, menu_graphs
from snap_ops.snap.setup.plugin import module_jar, service_name
from tests.snap import probes

OPERATORS = [*declared_operators().values(), *probes.ALL]


def test_the_menu_entry_of_a_mosaic_also_writes_the_polygons_and_the_picture():
    graph = ElementTree.fromstring(dict(menu_graphs(OPERATORS))["snap-ops-Chart-Mosaic.xml"])
    assert [each.text for each in graph.find("node[@id='Chart-Mosaic']/parameters")] == [
        " ${output}.geojson",
        " ${output}.png",
    ]


def jdk(tool, *arguments):
    if not shutil.which(tool):
        pytest.skip(f"there is no {tool} to check class files with")
    return subprocess.run([tool, *arguments], capture_output=True, check=True).stdout.decode()


def test_a_jvm_verifies_and_runs_a_written_class(tmp_path):
    java = jvm.ClassFile("Hello", "java/lang/Object")
    encode = java.use(
        "invokestatic", "java/net/URLEncoder", "encode", f"({'Ljava/lang/String;' * 2})Ljava/lang/String;"
    )
    parse = java.use("invokestatic", "java/lang/Long", "valueOf", "(Ljava/lang/String;)Ljava/lang/Long;")
    branch = jvm.ALOAD[0] + jvm.if_null_skip(
        java.push("é\0🧊") + java.push("UTF-8") + encode + parse + b"\x57"
    )
    main = jvm.PUBLIC | jvm.STATIC, "main", "([Ljava/lang/String;)V"
    java.method(*main, branch, jvm.RETURN, branch_target=len(branch))
    (tmp_path / "Hello.class").write_bytes(java.to_bytes())
    with pytest.raises(subprocess.CalledProcessError) as failure:
        jdk("java", "-cp", tmp_path, "Hello")
    assert b'For input string: "%C3%A9%00%F0%9F%A7%8A"' in failure.value.stderr


def test_javap_reads_every_operator_class(tmp_path):
    (tmp_path / "ops.jar").write_bytes(module_jar(OPERATORS, "host"))
    text = jdk("javap", "-v", "-cp", tmp_path / "ops.jar", *map(class_name, OPERATORS))
    for operator, part in zip(OPERATORS, text.split("Classfile ")[1:], strict=True):
        assert f'alias="{operator.name}"' in part
        assert 'category="Radar/' in part
        assert all(f" {parameter.name};" in part for parameter in operator.parameters())
    assert "public java.lang.Boolean flag;" in text
    assert "public java.lang.String[] maps;" in text


def test_names_do_not_collide():
    for name_of in (class_name, service_name):
        assert len({name_of(operator) for operator in OPERATORS}) == len(OPERATORS)


@pytest.mark.parametrize("operator", OPERATORS, ids=lambda operator: operator.name)
def test_the_descriptor_says_what_is_declared(operator):
    root = ElementTree.fromstring(descriptor(operator))
    assert root.findtext("alias") == operator.name
    assert root.findtext("description") == operator.description()
    assert len([*root.iterfind("namedSourceProducts/*"), *root.iterfind("sourceProducts")]) == 1
    if len(operator.source_names) > 1:
        assert all(
            f"-S{name}" in root.findtext("sourceProducts/description") for name in operator.source_names
        )
    names = [xml.findtext("name") for xml in root.find("parameters")]
    assert names[: len(operator.shown_first)] == list(operator.shown_first)
    in_order = sorted(operator.parameters(), key=lambda parameter: names.index(parameter.name))
    for xml, parameter in zip(root.find("parameters"), in_order, strict=True):
        assert xml.findtext("name") == parameter.name
        assert parameter.name not in ("sourceProduct", *operator.source_names), "two fields of one name"
        assert xml.findtext("label") and xml.findtext("description")
        assert as_text(parameter.parse(xml.findtext("defaultValue"))) == as_text(parameter.default)
        assert tuple(filter(None, xml.findtext("valueSet", "").split(","))) == parameter.choices


def test_ranges_are_in_snaps_notation():
    root = ElementTree.fromstring(descriptor(probes.Probe))
    assert [e.text for e in root.iter("interval")] == ["[0,*)", "(*,100000]"]


@given(st.text(st.characters(codec="utf-8")).filter(lambda text: text == text.lstrip()))
def test_properties_survive_writing(tmp_path_factory, value):
    path = tmp_path_factory.mktemp("properties") / "a.properties"
    path.write_bytes(format_properties({"a.b": value}))
    assert read_properties(path) == {"a.b": value}


def test_properties_as_java_writes_them(tmp_path):
    (tmp_path / "p").write_text(
        "#Created by\r\nsnap.pythonExecutable=C\\:\\\\Jos\\u00E9\\\\py.exe\r\na : b\n"
    )
    assert read_properties(tmp_path / "p") == {"snap.pythonExecutable": "C:\\José\\py.exe", "a": "b"}


def test_a_java_chain_becomes_its_sentence():
    chain = (
        "org.esa.snap.core.gpf.OperatorException: Operation failed.\n\tat a.B.c(B.java:1)\n"
        "caused by java.io.IOException: [NodeId: Write] No space left\n\tat a.B.d(B.java:2)\n\t... 3 more\n"
    )
    assert plain(chain) == "Node Write: No space left"


def test_every_menu_entry_has_its_dialog_and_its_help_page():
    jar, graphs = zipfile.ZipFile(io.BytesIO(module_jar(OPERATORS, "host"))), dict(menu_graphs(OPERATORS))
    layer = ElementTree.fromstring(jar.read("snapops/layer.xml"))
    pages = {e.get("target"): e.get("url") for e in ElementTree.fromstring(jar.read("snapops/help/map.jhm"))}
    actions = layer.findall("folder[@name='Actions']/folder/file")
    assert (
        len(actions)
        == len(layer.findall(".//attr[@name='originalFile']"))
        == len(OPERATORS) + len(MAIN_GRAPHS)
    )
    for action in actions:
        values = {attribute.get("name"): attribute.get("stringvalue") for attribute in action}
        assert "operatorName" in values or values["graphFile"].removeprefix("snap-ops/") in graphs
        assert pages[values["helpId"]].count(".") == 1, "SNAP's Help takes another dot for a folder"
        page = jar.read(f"snapops/help/{pages[values['helpId']]}").decode()
        assert set(re.findall("href='(.*?)'", page)) <= set(pages.values())
    assert b"<code>priorFile</code>" in jar.read(f"snapops/help/{pages['snap-ops-Fuzzy-Thin-Ice']}")

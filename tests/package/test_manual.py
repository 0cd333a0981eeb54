"""The site's build checks the links within it. These check what it cannot."""

import re
import tomllib

import pytest
from click.testing import CliRunner

import snap_ops
from snap_ops.cli import group
from tests.manual import ROOT

PAGES = [*sorted(ROOT.glob("*.md")), *sorted(ROOT.glob("docs/**/*.md"))]


def text(name):
    return (ROOT / name).read_text("utf-8")


def test_the_reference_page_is_current():
    assert text("docs/operators.md") == CliRunner().invoke(group, ["list", "--markdown"]).output


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.relative_to(ROOT).as_posix())
def test_links_also_lead_somewhere_in_a_clone(page):
    assert text(page).startswith("# ")
    for target in re.findall(r"\]\((?!https?:)([^)#]+)", text(page)):
        assert (page.parent / target).is_file(), target


def test_every_export_is_in_the_api_reference():
    assert set(snap_ops.__all__) <= set(re.findall(r"(?m)^::: snap_ops\.(\w+)$", text("docs/api.md")))


def test_every_dependency_has_its_licence_listed():
    names = [
        re.match(r"[\w-]+", line)[0]
        for line in tomllib.loads(text("pyproject.toml"))["project"]["dependencies"]
    ]
    assert set(names) <= set(re.findall(r"[\w-]+", text("docs/credits.md")))


def test_the_version_is_in_the_changelog_and_the_citation():
    assert re.search("## (.*)", text("CHANGELOG.md"))[1] == snap_ops.__version__
    assert f"\nversion: {snap_ops.__version__}\n" in text("CITATION.cff")

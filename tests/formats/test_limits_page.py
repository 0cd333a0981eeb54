"""docs/limits.md says where each limit is set."""

import re

from tests.manual import ROOT


def test_the_files_that_it_names_exist():
    names = set(re.findall(r"`([\w/]+\.py)`", (ROOT / "docs" / "limits.md").read_text("utf-8")))
    assert names
    assert [name for name in names if not (ROOT / "snap_ops" / name).is_file()] == []

"""Puts the pages that live at the top of the repository into the site, so that each is written once."""

import re
from pathlib import Path

from mkdocs.structure.files import File

TOP = {
    "README.md": "index.md",
    "CHANGELOG.md": "changelog.md",
    "CONTRIBUTING.md": "contributing.md",
    "CITATION.cff": "CITATION.cff",
}


def on_files(files, config):
    for name, place in TOP.items():
        text = Path(config.config_file_path).with_name(name).read_text("utf-8")
        files.append(File.generated(config, place, content=text.replace("](docs/", "](")))
    return files


def on_page_markdown(markdown, **_):
    """A link up to one of them has one folder less to climb."""
    names = "|".join(map(re.escape, TOP))
    return re.sub(
        rf"\]\((?:\.\./)?((?:\.\./)*)({names})", lambda link: f"]({link[1]}{TOP[link[2]]}", markdown
    )

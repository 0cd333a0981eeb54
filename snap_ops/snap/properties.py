"""Reading and writing Java's .properties files, as far as SNAP's configuration uses their syntax."""

import re
from collections.abc import Mapping
from pathlib import Path

_LINE = re.compile(r"\s*([^\s=:#!][^\s=:]*)\s*[=:]?\s*(.*)")
_CONTROLS = {"t": "\t", "n": "\n", "r": "\r", "f": "\f"}

# The keys of snappy.properties.
EXECUTABLE = "snap.pythonExecutable"
MODULE_DIR = "snap.pythonModuleDir"
"""The folder that holds the package esa_snappy."""
HOME = "snapops.pythonHome"
"""The home of the embedded Python. SNAP does not know this key; our Java classes read it."""


def read_properties(path: Path) -> dict[str, str]:
    """The keys and values of a file. A missing file has none."""
    if not path.is_file():
        return {}
    lines = (_LINE.fullmatch(line) for line in re.split("\r?\n", path.read_text("utf-8", "replace")))
    return {line[1]: re.sub(r"\\(u[0-9a-fA-F]{4}|.)", _unescape, line[2]) for line in lines if line}


def format_properties(values: Mapping[str, str]) -> bytes:
    """The content of a .properties file with these keys and values."""
    escapes = str.maketrans({"\\": "\\\\", **{char: f"\\{letter}" for letter, char in _CONTROLS.items()}})
    return "".join(f"{key}={value.translate(escapes)}\n" for key, value in values.items()).encode()


def _unescape(match: re.Match[str]) -> str:
    code = match[1]
    return chr(int(code[1:], 16)) if len(code) == 5 else _CONTROLS.get(code, code)

"""Java's .properties files, as far as SNAP's configuration uses them."""

import re
from collections.abc import Mapping
from pathlib import Path

_LINE = re.compile(r"\s*([^\s=:#!][^\s=:]*)\s*[=:]?\s*(.*)")
_CONTROLS = {"t": "\t", "n": "\n", "r": "\r", "f": "\f"}

EXECUTABLE, MODULE_DIR, HOME = "snap.pythonExecutable", "snap.pythonModuleDir", "snapops.pythonHome"
"""The keys of snappy.properties. The last is ours."""


def read_properties(path: Path) -> dict[str, str]:
    """The keys and values of a file; none if it is missing."""
    if not path.is_file():
        return {}
    lines = (_LINE.fullmatch(line) for line in re.split("\r?\n", path.read_text("utf-8", "replace")))
    return {line[1]: re.sub(r"\\(u[0-9a-fA-F]{4}|.)", _unescape, line[2]) for line in lines if line}


def format_properties(values: Mapping[str, str]) -> bytes:
    escapes = str.maketrans({"\\": "\\\\", **{char: f"\\{letter}" for letter, char in _CONTROLS.items()}})
    return "".join(f"{key}={value.translate(escapes)}\n" for key, value in values.items()).encode()


def _unescape(match: re.Match[str]) -> str:
    code = match[1]
    return chr(int(code[1:], 16)) if len(code) == 5 else _CONTROLS.get(code, code)

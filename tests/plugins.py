"""Another package, with operators that work and operators that do not, built and installed as a user's would be."""

import subprocess
import sys

PYPROJECT = """
[build-system]
requires = ["hatchling"]
build-backend = "hatchling.build"

[project]
name = "floe-tools"
version = "1.2"

[project.entry-points."snap_ops.operators"]
gain = "floe_tools:Gain"
crash = "floe_crash:Crash"
exit = "floe_exit:Exit"
gone = "floe_tools:Gone"
function = "floe_tools:helper"
twin = "floe_tools:Twin"
field = "floe_tools:BadField"
default = "floe_tools:BadDefault"
namesake = "floe_tools:Namesake"
refused = "floe_tools:Refused"

[tool.hatch.build.targets.wheel]
include = ["floe_*.py"]
"""
OPERATORS = '''
import snap_ops
from snap_ops.operators import parameters as p


class Gain(snap_ops.Operator):
    """Multiplies every band <& more> by a constant."""

    name = "Floe-Gain"
    factor = p.real("factor", 2.0, "The constant.", minimum=0)

    def initialize(self):
        return self.source.with_bands(band.computed() for band in self.source.bands)

    def analyse(self, scan, names):
        if self.factor == 13:
            raise KeyError("unlucky")
        return {"factor": self.factor}

    def compute(self, window, names):
        return {name: self.source.read(name, window) * self.factor for name in names}


def helper():
    pass


class Twin(Gain):
    """Has the name of one of ours."""

    name = "despeckle"


class BadField(Gain):
    """Has a parameter that can be no XML tag."""

    name = "Floe-Field"
    size = p.integer("my size", 1, "Bad.")


class BadDefault(Gain):
    """Has a default outside its range."""

    name = "Floe-Default"
    size = p.integer("size", 0, "Bad.", minimum=1)


class Namesake(Gain):
    """Has the name of one of SNAP's."""

    name = "BandMaths"


class Refused(Gain):
    """Has a text that no Java class can hold."""

    name = "Floe-Refused"
    category = "Radar" * 20_000
'''
SKIPPED = {
    "crash": "ModuleNotFoundError: No module named 'no_such_library'",
    "exit": "SystemExit",
    "gone": "AttributeError",
    "function": "is no subclass of Operator",
    "twin": "its name is taken by Despeckle",
    "field": "'my size' cannot name a parameter",
    "default": "Parameter size is '0'",
}


def install_package(folder):
    """It gives the folder to put on the path."""
    files = {
        "pyproject.toml": PYPROJECT,
        "floe_tools.py": OPERATORS,
        "floe_crash.py": "import no_such_library",
        "floe_exit.py": "raise SystemExit(3)",
    }
    (source := folder / "source").mkdir()
    for name, text in files.items():
        (source / name).write_text(text)
    options = ["--quiet", "--no-deps", "--no-index", "--no-build-isolation", "--target", folder / "site"]
    subprocess.run([sys.executable, "-m", "pip", "install", *options, source], check=True)
    return folder / "site"


def python(*arguments):
    """A new process, which finds the entry points anew."""
    return subprocess.run([sys.executable, *map(str, arguments)], capture_output=True, text=True, timeout=900)

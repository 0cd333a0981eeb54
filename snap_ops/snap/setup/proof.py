"""The installer's trial run in `gpt`, which shows that SNAP, Python and our operators work together."""

import os
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

from snap_ops.algorithms.speckle import despeckle
from snap_ops.errors import SnapOpsError
from snap_ops.snap.bridge.messages import plain
from snap_ops.snap.installation import Snap

_TIMEOUT = 600  # seconds; the first start of SNAP on a slow disk takes minutes


def prove(snap: Snap) -> None:
    """Filter a small image in `gpt`, and raise an error unless this process gets the same pixels."""
    import tifffile

    image = np.random.default_rng(0).gamma(4, 0.25, (24, 32)).astype(np.float32)
    expected = despeckle(image, "Boxcar", window_size=3)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        tifffile.imwrite(folder / "in.tif", image)
        options = ["-Pfilter=Boxcar", "-PwindowSize=3", "-Punit=intensity"]
        _gpt(snap, "Despeckle", f"-Ssource={folder / 'in.tif'}", *options, "-t", str(folder / "out.dim"))
        written = [np.fromfile(path, ">f4") for path in folder.glob("out.data/*.img")]
    if [band.size for band in written] != [image.size] or not np.allclose(written[0], expected.ravel()):
        raise SnapOpsError("The trial run of Despeckle in gpt gave wrong pixels.")


def operator_names(snap: Snap) -> list[str]:
    """The names of the operators that `gpt -h` lists."""
    return re.findall(r"(?m)^  (\S+)", _gpt(snap, "-h").partition("\nOperators:")[2])


def _bare_environment(snap: Snap) -> dict[str, str]:
    """The environment variables as when SNAP is started from a desktop menu, with no Python environment active."""
    folders = [os.path.expandvars(r"%SystemRoot%\System32") if sys.platform == "win32" else os.defpath]
    if snap.java_home is None and (java := shutil.which("java")):
        folders.insert(0, str(Path(java).resolve().parent))
    python_variables = ("PYTHONHOME", "PYTHONPATH", "VIRTUAL_ENV", "CONDA_PREFIX")
    environment = {name: value for name, value in os.environ.items() if name not in python_variables}
    return environment | {"PATH": os.pathsep.join(folders)}


def _gpt(snap: Snap, *arguments: str) -> str:
    """Run `gpt` and return its output. A failure raises an error with gpt's own reason."""
    try:
        result = subprocess.run(
            [snap.gpt, *arguments],
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            errors="replace",
            timeout=_TIMEOUT,
            env=_bare_environment(snap),
        )
    except subprocess.TimeoutExpired:
        raise SnapOpsError(f"The trial run in gpt did not end in {_TIMEOUT} seconds.") from None
    except OSError as error:
        raise SnapOpsError(f"Cannot start {snap.gpt}: {error.strerror}.") from None
    if result.returncode:
        lines = [line for line in (result.stdout + result.stderr).splitlines() if line.strip()]
        errors = [line for line in lines if line.startswith(("Error:", "Value:", "SEVERE:"))] or lines[-3:]
        reason = plain(" ".join(dict.fromkeys(errors))).rstrip(".") or f"exit status {result.returncode}"
        raise SnapOpsError(f"The trial run in gpt failed: {reason}.")
    return result.stdout

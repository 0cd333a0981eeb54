"""Setting up esa_snappy and its bridge jpy for this interpreter."""

import configparser
import importlib.util
import io
import locale
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from snap_ops.errors import InputError, SnapOpsError
from snap_ops.snap.installation import Snap
from snap_ops.snap.properties import EXECUTABLE, HOME, MODULE_DIR, format_properties, read_properties
from snap_ops.snap.setup.interpreter import libpython, settings_file
from snap_ops.snap.setup.places import JAR

_INI = "esa_snappy.ini"


def package_folder() -> Path:
    """The folder of this interpreter's package esa_snappy."""
    spec = importlib.util.find_spec("esa_snappy")
    if spec is None or spec.origin is None:
        raise InputError(f"esa_snappy is missing; run `{sys.executable} -m pip install esa-snappy`.")
    return Path(spec.origin).parent


def configured_home(folder: Path) -> Path | None:
    """The folder of the SNAP that the esa_snappy in `folder` starts, if it is configured."""
    home = _read_ini(folder).get("DEFAULT", "snap_home", fallback="")
    return Path(home).resolve() if home else None


def snappy_files(snap: Snap) -> dict[Path, bytes]:
    """The content of each file that joins this interpreter and SNAP: jpy, and the settings of both sides."""
    package = package_folder()
    folder = package
    files = {}
    if not os.access(package, os.W_OK):
        folder = snap.python_folder / package.name  # SNAP's own default place
        files = {folder / path.name: path.read_bytes() for path in package.glob("*.py")}
    files |= _jpy_files(snap, package, folder)
    files[folder / _INI] = _ini(snap, folder)
    settings = {EXECUTABLE: sys.executable, MODULE_DIR: str(folder.parent)}
    settings[HOME] = os.pathsep.join(dict.fromkeys([sys.base_prefix, sys.base_exec_prefix]))
    files[settings_file(snap)] = format_properties(read_properties(settings_file(snap)) | settings)
    return files


def _jpy_files(snap: Snap, package: Path, destination: Path) -> dict[Path, bytes]:
    """The files of jpy, as ESA's tool snappyutil.py writes them. It runs on a copy, so a failure changes nothing."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        shutil.copytree(package / "lib", folder / "lib")
        tool = shutil.copy(package / "snappyutil.py", folder)
        options = {"snap_home": snap.home, "java_module": snap.snappy_jar, "java_home": _java_home(snap)}
        command = [sys.executable, tool, "--force", "--req_py"]
        command += [f"--{option}={value}" for option, value in options.items()]
        result = subprocess.run(command, cwd=folder, capture_output=True, text=True, errors="replace")
        if result.returncode:
            reason = next((line for line in result.stderr.splitlines() if "ERROR" in line), result.stderr)
            raise SnapOpsError(f"esa_snappy could not set up jpy for {sys.executable}: {reason.strip()}")
        files = {destination / path.name: path.read_bytes() for path in folder.glob("j*") if path.is_file()}
        jpy = read_properties(folder / "jpyconfig.properties")
    for key in ("jpy.jpyLib", "jpy.jdlLib"):  # these still point into the temporary copy
        if key in jpy:
            jpy[key] = str(destination / Path(jpy[key]).name)
    jpy["jpy.pythonLib"] = libpython()
    files[destination / "jpyconfig.properties"] = format_properties(jpy)
    lines = files[destination / "jpyconfig.py"].splitlines(keepends=True)
    files[destination / "jpyconfig.py"] = b"".join(line for line in lines if not line.startswith(b"#"))
    return files


def _java_home(snap: Snap) -> Path:
    on_path = shutil.which("java")
    home = snap.java_home or os.environ.get("JAVA_HOME") or (on_path and Path(on_path).resolve().parents[1])
    if not home:
        raise InputError(f"The SNAP in {snap.home} has no Java of its own; set JAVA_HOME to the one it uses.")
    return Path(home)


def _read_ini(folder: Path) -> configparser.ConfigParser:
    ini = configparser.ConfigParser(strict=False)
    ini.read(folder / _INI)
    return ini


def _ini(snap: Snap, folder: Path) -> bytes:
    """esa_snappy.ini, with the options of the Java that `import esa_snappy` starts. The user's own are kept."""
    ini = _read_ini(folder)
    options = ini["DEFAULT"]

    def extend(key: str, separator: str, item: str) -> None:
        items = dict.fromkeys([*options.get(key, "").split(separator), item])
        options[key] = separator.join(filter(None, items)).replace("%", "%%")

    options["snap_home"] = str(snap.home).replace("%", "%%")
    options.setdefault("java_max_mem", snap.heap or "4G")
    if snap.user_folder != Path.home() / ".snap":  # esa_snappy looks only there
        extend("java_class_path", os.pathsep, str(snap.module_folders[0] / JAR))
        extend("java_options", "|", f"-Dsnap.userdir={snap.user_folder}")
    text = io.StringIO()
    ini.write(text)
    return text.getvalue().encode(locale.getpreferredencoding(False))

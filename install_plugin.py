"""Install snap-ops from this folder, and put it into ESA SNAP.

    python install_plugin.py [--snap-home DIR] [--repoint] [--uninstall]

It uses only the standard library, because it runs before anything is installed.
"""

import argparse
import os
import shutil
import subprocess
import sys
from pathlib import Path

HERE = Path(__file__).resolve().parent
ENVIRONMENT = "snap-ops-env"
"""The virtual environment that this script may make. It lies in SNAP's user folder, so it outlives the clone."""


def python_in(folder: Path) -> str:
    """The interpreter of the virtual environment in `folder`."""
    return str(folder / ("Scripts/python.exe" if sys.platform == "win32" else "bin/python"))


def in_user_environment() -> bool:
    """Whether this Python is an environment that the user chose, not the system's or conda's base."""
    in_conda = Path(sys.prefix, "conda-meta").is_dir() and not Path(sys.prefix, "condabin").is_dir()
    return sys.prefix != sys.base_prefix or in_conda


def choose_python(snap_home: "str | None", repoint: bool) -> "tuple[str, Path | None]":
    """The interpreter to install into, and the folder of its environment if this script manages that.

    An `InputError` is raised, before anything is installed, if SNAP cannot run that interpreter.
    """
    from snap_ops.snap.installation import find_snap
    from snap_ops.snap.properties import EXECUTABLE
    from snap_ops.snap.setup import interpreter

    snap = find_snap(snap_home)
    snap.check_usable()
    interpreter.check_embeddable()
    snap_runs_this = interpreter.configured(snap).get(EXECUTABLE) and not interpreter.other_python(snap)
    if in_user_environment() or snap_runs_this:
        environment = None
        python = sys.executable
    else:
        environment = snap.user_folder / ENVIRONMENT
        python = python_in(environment)
    if not (repoint or is_in_clone(interpreter.other_python(snap, python))):
        interpreter.check_not_taken(snap, python)
    return python, environment


def is_in_clone(python: str) -> bool:
    """Whether an interpreter is in this clone's .venv, where earlier releases kept their environment."""
    return Path(python).is_relative_to(HERE / ".venv")


def install(snap_home: "str | None", repoint: bool) -> int:
    """Install the package with pip, then its operators into SNAP. Return the exit status."""
    from snap_ops.errors import InputError

    try:
        python, environment = choose_python(snap_home, repoint)
    except InputError as error:
        print(f"Error: {error}", file=sys.stderr)
        return 2
    if environment and not works(python):
        print(f"Making an environment for snap-ops in {environment} ...", flush=True)
        if subprocess.call([sys.executable, "-m", "venv", "--clear", str(environment)]):
            sys.exit("Error: Python could not make an environment; install its venv package, or use conda.")
    print("Installing snap-ops and the packages that it needs ...", flush=True)
    if subprocess.call([python, "-m", "pip", "install", "--disable-pip-version-check", str(HERE)]):
        sys.exit("Error: pip could not install snap-ops; see its message above. SNAP is left as it was.")
    # `choose_python` has checked that SNAP may be pointed at this Python.
    if status := run_install(python, snap_home, "--repoint"):
        return status
    code = (
        "import shutil, sysconfig; print(shutil.which('snap-ops', path=sysconfig.get_path('scripts')) or '')"
    )
    command = subprocess.check_output([python, "-c", code], text=True).strip() or f"{python} -m snap_ops"
    print(f"The command is {command}\n{about_this_folder(python)}")
    print(f"To remove: {command} install --uninstall")
    return 0


def about_this_folder(python: str) -> str:
    """A sentence that tells the user whether the clone may be deleted."""
    if Path(python).parent.resolve().is_relative_to(HERE):
        return f"Keep this folder: SNAP runs the Python in it, {python}."
    return "This folder is no longer needed."


def uninstall(snap_home: "str | None") -> int:
    """Remove snap-ops from SNAP, and return the exit status.

    The installed package does the work, so this file needs no clone. If there is none, the clone's code is used.
    """
    environment = user_folder(snap_home) / ENVIRONMENT
    for python in (python_in(environment), sys.executable, python_in(HERE / ".venv")):
        if works(python, "snap_ops"):
            status = run_install(python, snap_home, "--uninstall")
            if status == 0 and python == python_in(environment):
                remove_environment(environment)
            return status
    if not (HERE / "snap_ops").is_dir():
        sys.exit("Error: snap-ops is not installed for this Python; run this file in a clone of snap-ops.")
    return uninstall_without_package(snap_home)


def uninstall_without_package(snap_home: "str | None") -> int:
    """Uninstall with the clone's code, because the environment that SNAP ran has been deleted."""
    from snap_ops.errors import SnapOpsError
    from snap_ops.snap.installation import find_snap
    from snap_ops.snap.setup import record

    try:
        snap = find_snap(snap_home)
        removed = record.uninstall(snap)
    except SnapOpsError as error:
        print(f"Error: {error}", file=sys.stderr)
        return 2
    print(f"snap-ops {'was removed from' if removed else 'is not installed in'} {snap.user_folder}.")
    return 0


def user_folder(snap_home: "str | None") -> Path:
    try:
        from snap_ops.snap.installation import find_snap

        return find_snap(snap_home).user_folder
    except Exception:  # no clone, or no SNAP
        return Path.home() / ".snap"


def remove_environment(folder: Path) -> None:
    """Delete the environment that this script made, unless SNAP is still set up to run it."""
    settings = folder.parent / "snap-python" / "snappy.properties"
    if settings.is_file() and ENVIRONMENT in settings.read_text(errors="replace"):
        print(f"{folder} stays, since other Python operators use it.")
    else:
        shutil.rmtree(folder, ignore_errors=True)


def works(python: str, module: str = "pip") -> bool:
    """Whether the interpreter exists and can import the module."""
    command = [python, "-P", "-c", f"import {module}"]
    return os.access(python, os.X_OK) and not subprocess.call(command, stderr=subprocess.DEVNULL)


def run_install(python: str, snap_home: "str | None", flag: str) -> int:
    # -P keeps this folder off the path, so SNAP is pointed at the installed copy.
    home = ["--snap-home", snap_home] if snap_home else []
    return subprocess.call([python, "-P", "-m", "snap_ops", "install", flag, *home])


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--snap-home", metavar="DIR", help="SNAP's folder, if it is not found")
    parser.add_argument("--repoint", action="store_true", help="switch SNAP over from another Python")
    parser.add_argument("--uninstall", action="store_true", help="take snap-ops out of SNAP")
    options = parser.parse_args()
    if sys.version_info < (3, 11):  # noqa: UP036
        sys.exit(f"Error: This is Python {sys.version.split()[0]}; snap-ops needs 3.11 or newer.")
    try:
        if options.uninstall:
            return uninstall(options.snap_home)
        return install(options.snap_home, options.repoint)
    except KeyboardInterrupt:
        sys.exit("Error: Interrupted.")


if __name__ == "__main__":
    sys.exit(main())

"""Install snap-ops from this folder, and put it into ESA SNAP.

    python install_plugin.py [--snap-home DIR] [--repoint] [--uninstall]

It uses only the standard library, because it runs before anything is installed.
"""

import subprocess
import sys
import sysconfig
from pathlib import Path

HERE = Path(__file__).resolve().parent


def interpreter() -> str:
    """This Python, or an environment in .venv where the system keeps pip out of its own."""
    marker = Path(sysconfig.get_path("stdlib"), "EXTERNALLY-MANAGED")
    if sys.prefix != sys.base_prefix or not marker.exists():
        return sys.executable
    folder = HERE / ".venv"
    scripts = folder / ("Scripts" if sys.platform == "win32" else "bin")
    print(f"This Python takes no packages, so snap-ops lives in {folder}. Keep that folder.", flush=True)
    if not any(scripts.glob("pip*")) and subprocess.call([sys.executable, "-m", "venv", str(folder)]):
        sys.exit("Error: Python could not make an environment; install its venv package, or use conda.")
    return str(scripts / "python")


def main(options: "list[str]") -> int:
    if {"-h", "--help"} & set(options):
        print(__doc__.rpartition("\n\n")[0])
        return 0
    if sys.version_info < (3, 11):  # noqa: UP036
        sys.exit(f"Error: This is Python {sys.version.split()[0]}; snap-ops needs 3.11 or newer.")
    python = interpreter()
    if "--uninstall" not in options:
        print("Installing snap-ops and the packages that it needs ...", flush=True)
        if subprocess.call([python, "-m", "pip", "install", "--quiet", str(HERE)]):
            sys.exit("Error: pip could not install snap-ops; see its message above. SNAP is left as it was.")
    # -P keeps this folder off the path, so SNAP is pointed at the installed copy.
    return subprocess.call([python, "-P", "-m", "snap_ops", "install", *options])


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))

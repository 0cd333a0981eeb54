"""Running what the walk-throughs print."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]


def blocks(page, language):
    text = (ROOT / "docs" / "walk-throughs" / f"{page}.md").read_text("utf-8")
    found = re.findall(rf"(?s)```{language}\n(.*?)```", text)
    assert len(found) == text.count("```") / 2 > 0
    return found


def run_shell(script, folder):
    """As with this environment activated. It gives what was printed."""
    if not shutil.which("sh"):
        pytest.skip("there is no POSIX shell")
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    done = subprocess.run(
        ["sh", "-ec", script], cwd=folder, env={**os.environ, "PATH": path}, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout

"""Makes the Python environment that holds the independent programs which tests and benchmarks compare us with.

It needs nothing of Node's, so that CI can run it while npm installs.
"""
import os
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
PYTHON = Path(os.environ.get("FLEETPOSE_PYTHON", ROOT / ".cache/venv/bin/python"))

if not PYTHON.exists():
    subprocess.run([sys.executable, "-m", "venv", PYTHON.parent.parent], check=True)
# Python compiles the few modules that are imported on their first use.
INSTALL = [PYTHON, "-m", "pip", "install", "--quiet", "--no-compile", "--disable-pip-version-check"]
subprocess.run([*INSTALL, "-r", ROOT / "test/requirements.txt"], check=True)
subprocess.run([*INSTALL, "--no-deps", "-r", ROOT / "test/requirements-alone.txt"], check=True)

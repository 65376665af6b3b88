"""Starts further Python processes so that they import the very code that this one runs."""

import os
import sys
from pathlib import Path

PYTHON = (sys.executable, "-P")
"""The flag keeps out the current folder, which may hold a user's own package named `pipelines`."""


def python_environment() -> dict[str, str]:
    return os.environ | {"PYTHONPATH": os.pathsep.join(str(Path(each).absolute()) for each in sys.path)}

"""Finds the programs that some tests need."""

import os
import shutil

import pytest


def find_program(*names, package):
    """The first of `names` on PATH. Without one the test is skipped, or in CI fails."""
    path = os.pathsep.join([os.environ.get("PATH", ""), "/usr/sbin"])
    for name in names:
        if found := shutil.which(name, path=path):
            return found
    message = f"{names[0]} is not on PATH: install it, on Debian with `apt install {package}`."
    if os.environ.get("TAPEWATCH_REQUIRE_PROGRAMS"):
        pytest.fail(message)
    pytest.skip(message)

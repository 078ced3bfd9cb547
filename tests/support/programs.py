"""Finds the programs that some tests need."""

import os
import shutil

import pytest


def find_program(*names, package, folders=()):
    """The first of `names` on PATH or in `folders`. Without one, skip, or in CI fail."""
    path = os.pathsep.join([os.environ.get("PATH", ""), "/usr/sbin", *folders])
    for name in names:
        if found := shutil.which(name, path=path):
            return found
    message = f"{names[0]} is not on PATH: install it, on Debian with `apt install {package}`."
    if os.environ.get("TAPEWATCH_REQUIRE_PROGRAMS"):
        pytest.fail(message)
    pytest.skip(message)

"""Kernels run where neither the installation nor the home folder can be written."""

import os
import re
import subprocess
import sys

import pytest

from tests.support.desks import CHECKOUT

_PROGRAM = """
from engine.core.compiling import compiled
from engine.detect.kernel import kernel

@compiled
def double(x):
    return 2 * x

@kernel
def square(x):
    return x * x

print(double(21), square(5))
"""


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has a temporary folder for each user.")
@pytest.mark.parametrize(("mode", "cached"), [(None, 2), (0o777, 0)])
def test_the_cache_falls_back_to_a_private_folder_or_to_none(tmp_path, mode, cached):
    (tmp_path / "program.py").write_text(_PROGRAM)
    for blocked in ("__pycache__", "home"):  # a file in a folder's place stops even root
        (tmp_path / blocked).touch()
    if mode:
        (shared := tmp_path / f"tapewatch-kernels-{os.getuid()}").mkdir()
        shared.chmod(mode)
    places = {"HOME": tmp_path / "home", "TMPDIR": tmp_path, "PYTHONPATH": CHECKOUT}
    command = [sys.executable, tmp_path / "program.py"]
    done = subprocess.run(command, env=places, capture_output=True, text=True)
    assert done.stdout == "42 25\n", done.stderr
    assert len(list(tmp_path.glob("tapewatch-kernels-*/*/*.nbi"))) == cached


def test_nothing_compiles_without_that_fallback():
    direct = re.compile(r"^\s*(import|from) numba\b", re.MULTILINE)
    files = (CHECKOUT / "engine").rglob("*.py")
    assert [f.name for f in files if direct.search(f.read_text("utf-8"))] == ["compiling.py"]

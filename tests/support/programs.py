"""Finds the programs that some tests need, and waits for or freezes their servers."""

import os
import shutil
import signal
import time
from contextlib import contextmanager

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


def comes_up(process, connect, refusal):
    """Whether `connect` stops raising `refusal` within a minute, while the process lives."""
    deadline = time.monotonic() + 60
    while process.poll() is None and time.monotonic() < deadline:
        try:
            connect().close()
        except refusal:
            time.sleep(0.05)
        else:
            return True
    return False


@contextmanager
def suspended(process):
    """It keeps its connections, and answers on none."""
    process.send_signal(signal.SIGSTOP)
    try:
        yield
    finally:
        process.send_signal(signal.SIGCONT)

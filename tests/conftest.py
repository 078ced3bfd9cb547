"""Fixtures for the real parts: public data, database servers and a browser."""

import os
from pathlib import Path

import pytest
from hypothesis import settings

pytest_plugins = [
    "tests.support.desks",
    "tests.support.databases",
    "tests.support.mariadb",
    "tests.support.postgres",
    "tests.support.browser",
]

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=60, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def public_data():
    """Gives the folder of a public data set by name, or skips the test."""

    def folder(name):
        root = os.environ.get("TAPEWATCH_DATA")
        if not root or not (Path(root) / name).exists():
            pytest.skip(f"The data set {name} is absent: set TAPEWATCH_DATA to its parent folder.")
        return Path(root).resolve() / name

    return folder

"""Installs the lowest version that pyproject.toml allows of each dependency, and tests with those.

python .ci/check_lowest.py             a short set of tests across the product
python .ci/check_lowest.py tests/cli   other tests, or any arguments for pytest
"""

import os
import subprocess
import sys
import tempfile
import tomllib
from pathlib import Path

CHECKOUT = Path(__file__).resolve().parent.parent
TOOLS = ["axe-playwright-python", "hypothesis", "openpyxl", "playwright", "pytest"]
TESTS = [
    "tests/cli/test_commands.py",
    "tests/cli/test_analysis.py",
    "tests/core/output",
    "tests/core/time/test_calendars.py",
    "tests/ingest/files/test_formats.py",
    "tests/ingest/prometheus/test_failures.py",
    "tests/ingest/sql/test_postgres.py::test_types_of_time",
    "tests/store/catalog/test_catalog.py",
    "tests/workflows/feedback/test_learning.py::test_undo_is_exact",
    "tests/workflows/live/test_watch.py::test_history_is_not_sent_and_a_growing_incident_opens_once",
    "tests/dashboard/access/test_monitoring.py::test_the_token_opens_the_metrics_and_nothing_else",
    "tests/dashboard/pages/test_browsing.py::test_filter_open_read_and_export",
]


def lowest_versions() -> list[str]:
    project = tomllib.loads((CHECKOUT / "pyproject.toml").read_text("utf-8"))["project"]
    extras = [group for name, group in project["optional-dependencies"].items() if name != "dev"]
    wanted = [one for group in (project["dependencies"], *extras) for one in group]
    if unbounded := [one for one in wanted if ">=" not in one]:
        sys.exit(f"Give a lower bound for {', '.join(unbounded)} in pyproject.toml.")
    return [one.replace(">=", "==", 1) for one in wanted]


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        python = f"{folder}/venv/bin/python"
        subprocess.run([sys.executable, "-m", "venv", f"{folder}/venv"], check=True)
        pip = [python, "-m", "pip", "install", "--quiet", "--disable-pip-version-check"]
        subprocess.run([*pip, "--no-compile", *lowest_versions(), *TOOLS], check=True)
        # Or this numba would overwrite the kernels that the checkout's own has compiled.
        environment = os.environ | {"NUMBA_CACHE_DIR": f"{folder}/kernels"}
        pytest = [python, "-m", "pytest", "-q", "--disable-warnings", *(sys.argv[1:] or TESTS)]
        sys.exit(subprocess.run(pytest, cwd=CHECKOUT, env=environment).returncode)

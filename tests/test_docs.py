"""The docs are held to the code: their examples run, and their links and lists are whole."""

import inspect
import os
import re
import runpy
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import engine
from engine.settings import parse_document, resolve
from tests.support.desks import CHECKOUT

PAGES = [CHECKOUT / "README.md", *sorted((CHECKOUT / "docs").rglob("*.md"))]
each_page = pytest.mark.parametrize("path", PAGES, ids=lambda path: path.name)


def blocks(path, *languages):
    found = re.findall(r"^```(\w+)\n(.*?)^```", path.read_text(), re.MULTILINE | re.DOTALL)
    return [(language, code) for language, code in found if language in languages]


def anchors(path):
    headings = re.findall(r"^#+ (.*)", path.read_text(), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.skipif(not shutil.which("bash"), reason="The examples are for a POSIX shell.")
@pytest.mark.parametrize(
    "path", [p for p in PAGES if blocks(p, "sh", "python")], ids=lambda p: p.name
)
def test_the_examples_run(path, tmp_path):
    """A page's shell blocks run first and then its Python, in a folder with the sample data.

    Commands that serve for ever or need other machines are in `text` blocks.
    """
    folder = shutil.copytree(CHECKOUT / "data", tmp_path / "desk/data").parent
    environment = os.environ | {
        "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}",
        "TAPEWATCH_DEMO": str(tmp_path / "demo"),
    }
    for language, command in [("sh", ["bash", "-ec"]), ("python", [sys.executable, "-c"])]:
        script = "\n".join(code for _, code in blocks(path, language))
        done = subprocess.run([*command, script], cwd=folder, env=environment, capture_output=True)
        assert done.returncode == 0, done.stderr.decode()


@each_page
def test_the_settings_examples_are_valid(path):
    for _, text in blocks(path, "toml"):
        assert resolve(parse_document(text)) != resolve({})


@each_page
def test_the_links_lead_somewhere(path):
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", path.read_text()):
        linked = path.parent / target if target else path
        assert linked.exists(), target
        assert not anchor or anchor in anchors(linked), anchor


@each_page
def test_the_source_files_that_are_named_exist(path):
    named = re.findall(r"`((?:engine|dashboard|benchmarks|tests)/[a-z\d_/.]*)`", path.read_text())
    assert [name for name in named if not (CHECKOUT / name).exists()] == []


def test_the_tree_shows_every_package():
    (_, tree), *_ = blocks(CHECKOUT / "docs/architecture.md", "text")
    shown, parents = set(), []
    for indent, name in re.findall(r"^( *)(\w+)/", tree, re.MULTILINE):
        parents[len(indent) // 2 :] = [name]
        shown.add(CHECKOUT.joinpath(*parents))
    patterns = ["engine/*/__init__.py", "engine/*/*/__init__.py", "dashboard/*/__init__.py"]
    packages = {file.parent for pattern in patterns for file in CHECKOUT.glob(pattern)}
    assert packages <= shown
    assert all(folder.is_dir() for folder in shown)


def test_the_generated_pages_are_current():
    for name, page in runpy.run_path(str(CHECKOUT / "docs/generate.py"))["PAGES"].items():
        assert (CHECKOUT / "docs" / name).read_text() == page(), "Run python docs/generate.py"


def test_everything_public_is_in_the_python_page(ws):
    parts = [part for name, part in vars(ws).items() if not name.startswith("_")]
    names = {name for one in [ws, *parts] for name, _ in inspect.getmembers(type(one))}
    public = {name for name in names if not name.startswith("_")} | set(engine.__all__)
    text = (CHECKOUT / "docs/python.md").read_text()
    assert {name for name in public if not re.search(rf"[`.]{name}\b", text)} == set()

"""Uploaded files. Each upload has a folder of the workspace, which a page knows only by a token."""

import re
import secrets
import shutil
import time
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import flask
from werkzeug.exceptions import RequestEntityTooLarge

from dashboard.access.guard import has_sign_in
from dashboard.callbacks import Callbacks
from dashboard.context import current_workspace, successor_workspace
from dashboard.demo.build import is_demo
from engine import InputError, Workspace
from engine.core.output.files import explaining_write_errors, safe_name

MOST_BYTES = 200 * 2**20
MOST_FILES = 2000
TOO_LARGE = (
    f"An upload can have {MOST_BYTES // 2**20} MB in {MOST_FILES:,} files at most. "
    "Pack the files as .gz, or add them with the add command."
)
_TOKEN = re.compile(r"[0-9a-f]{16}")
_KEPT_UNUSED_SECONDS = 24 * 3600

callbacks = Callbacks()


def destination() -> Workspace:
    """The workspace that uploads go to. Real data never joins the demo."""
    if not is_demo((served := current_workspace()).path):
        return served
    if has_sign_in(served) or not (own := successor_workspace()):
        raise InputError(
            "This is a shared demo, which takes no files. For your own data, start a workspace "
            "with `tapewatch add NAME PATH`, and serve that."
        )
    return own


def observables_of(workspace: Workspace) -> Mapping[str, Any]:
    return workspace.settings.observables if workspace.exists else {}


def folder_of(token: str) -> Path:
    folder = destination().path / "uploads" / token
    if not _TOKEN.fullmatch(token) or not folder.is_dir():
        raise InputError("This upload is no longer here. Upload the files again.")
    return folder


@callbacks.route("/data/upload", role="admin", methods=["POST"])
def receive() -> flask.Response:
    flask.request.max_content_length = MOST_BYTES + 2**20  # with room for the form around them
    flask.request.max_form_parts = MOST_FILES
    workspace, token = destination(), secrets.token_hex(8)
    folder = workspace.path / "uploads" / token
    with explaining_write_errors(folder):
        try:
            files = flask.request.files.getlist("files")
        except RequestEntityTooLarge:
            raise InputError(TOO_LARGE) from None
        names = [safe_name(file.filename or "data.csv") for file in files]
        if not files or len({name.casefold() for name in names}) < len(names):
            raise InputError("Choose one or more files, no two with the same name.")
        _sweep(workspace)
        folder.mkdir(parents=True)
        for name, file in zip(names, files, strict=True):
            file.save(folder / name)
    return flask.Response(token, mimetype="text/plain")


def _sweep(workspace: Workspace) -> None:
    """Deletes the old uploads that no observable reads."""
    sources = [observable.source for observable in observables_of(workspace).values()]
    paths = " ".join(path for source in sources for path in source.paths)
    for folder in (workspace.path / "uploads").glob("*"):
        is_old = time.time() - folder.stat().st_mtime > _KEPT_UNUSED_SECONDS
        if _TOKEN.fullmatch(folder.name) and is_old and folder.name not in paths:
            shutil.rmtree(folder, ignore_errors=True)

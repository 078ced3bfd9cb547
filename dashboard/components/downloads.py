"""For routes that stream a file."""

import flask

from dashboard.address import View
from engine.core.results.views import Download


def requested_view() -> View:
    return View(flask.request.query_string.decode(errors="replace"))


def send(file: Download) -> flask.Response:
    headers = {"Content-Disposition": f'attachment; filename="{file.filename}"'}
    return flask.Response(file.chunks, mimetype=file.mimetype, headers=headers)

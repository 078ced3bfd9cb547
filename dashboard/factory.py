"""Builds the Dash app for one workspace."""

import mimetypes

import flask
from dash import Dash

from dashboard import shell
from dashboard.access import install_access
from dashboard.context import attach_workspace
from dashboard.demo.successor import successor_of
from dashboard.pages import PAGES
from engine import Workspace
from engine.core.bundled import bundled

# The theme is set before the first paint, so a dark page never flashes white.
_INDEX = """<!DOCTYPE html>
<html lang="en">
<head>
{%metas%}
<title>{%title%}</title>
<link rel="icon" href="/assets/logo.svg">
<script>
document.documentElement.dataset.bsTheme = localStorage.getItem("tapewatch-theme")
  || (matchMedia("(prefers-color-scheme: dark)").matches ? "dark" : "light");
</script>
{%css%}
</head>
<body>{%app_entry%}{%config%}{%scripts%}{%renderer%}</body>
</html>"""
# The browser itself refuses other hosts. Dash and Plotly need inline code and eval.
_POLICY = "default-src 'self' 'unsafe-inline' 'unsafe-eval' data: blob:; frame-ancestors 'self'"
# Windows takes these from its registry, which may call them text. Browsers would then refuse them.
_TYPES = {".js": "text/javascript", ".css": "text/css", ".svg": "image/svg+xml"}


def create_app(workspace: Workspace) -> Dash:
    for ending, mimetype in _TYPES.items():
        mimetypes.add_type(mimetype, ending)
    app = Dash(
        __name__,
        title="Tapewatch",
        update_title=None,
        index_string=_INDEX,
        assets_folder=str(bundled("assets")),
        suppress_callback_exceptions=True,  # a page's components exist only while it is open
        add_log_handler=False,
        shared_storage=None,
        enable_mcp=False,
    )
    attach_workspace(app.server, workspace, successor_of(workspace))
    install_access(app.server)
    app.layout = shell.layout()
    app.server.after_request(_add_headers)
    groups = [*shell.CALLBACKS, *(group for page in PAGES for group in page.callbacks)]
    for group in dict.fromkeys(groups):
        group.install(app)
    return app


def _add_headers(response: flask.Response) -> flask.Response:
    response.headers["Content-Security-Policy"] = _POLICY
    response.headers["X-Content-Type-Options"] = "nosniff"
    return response

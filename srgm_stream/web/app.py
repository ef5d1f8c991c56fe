"""Puts the routes together, behind the read guard and under the daemon's URL prefix."""

from collections.abc import Iterable
from urllib.parse import quote
from wsgiref.types import StartResponse, WSGIApplication, WSGIEnvironment

from flask import Flask, Response, request
from prometheus_client.exposition import CONTENT_TYPE_PLAIN_0_0_4
from werkzeug.exceptions import HTTPException
from werkzeug.routing import BaseConverter

from srgm_stream.outputs.redaction import without_folders
from srgm_stream.web import guard, pages
from srgm_stream.web.backend import Backend
from srgm_stream.web.exchange import json_response
from srgm_stream.web.page_routes import page_routes, site_of
from srgm_stream.web.read_routes import read_routes
from srgm_stream.web.write_routes import write_routes

# These need no read token. Producers of events answer to the write guard alone.
_OPEN_ENDPOINTS = ("healthy", "ready", "pages.sign_in", "pages.sign_out", "write.events")


class _AnyName(BaseConverter):
    regex = "(?s:.+)"
    part_isolating = False


def make_app(backend: Backend, loopback: bool) -> Flask:
    """`loopback` says whether the listener can be reached from this machine alone."""
    app = Flask(__name__, static_folder=None)
    app.url_map.converters["name"] = _AnyName
    app.url_map.merge_slashes = False
    _add_probes(app, backend)
    app.register_blueprint(page_routes(backend, loopback))
    app.register_blueprint(read_routes(backend))
    app.register_blueprint(write_routes(backend, loopback))
    app.wsgi_app = _under_prefix(app, backend)  # type: ignore[method-assign,assignment]

    @app.before_request
    def guard_reads() -> tuple[str, int, dict[str, str]] | None:
        if request.endpoint in _OPEN_ENDPOINTS or guard.may_read(request, backend):
            return None
        if request.blueprint != "pages":
            guard.refuse_read()
        back = f"{quote(request.path)}?{request.query_string.decode('latin-1')}".rstrip("?")
        page = pages.sign_in_page(site_of(backend, loopback), back)
        return page, 401, {"WWW-Authenticate": "Bearer"}

    @app.errorhandler(HTTPException)
    def refuse(error: HTTPException) -> Response:
        response = json_response({"error": error.description}, error.code or 500)
        is_browser = "text/html" in request.accept_mimetypes.values()
        if request.blueprint == "pages" or (is_browser and not request.path.startswith("/api/")):
            page = pages.error_page(site_of(backend, loopback), error.name, error.description or "")
            response = Response(page, error.code or 500)
        response.headers.extend(pair for pair in error.get_headers() if pair[0] != "Content-Type")
        return response

    @app.after_request
    def add_headers(response: Response) -> Response:
        guard.keep_proxy_login(request, response)
        response.headers["X-Content-Type-Options"] = "nosniff"
        response.headers["Cache-Control"] = "no-store"
        if response.mimetype == "text/html":
            response.headers["Content-Security-Policy"] = pages.CONTENT_SECURITY_POLICY
        return response

    return app


def _add_probes(app: Flask, backend: Backend) -> None:
    @app.get("/metrics")
    def metrics() -> Response:
        return Response(backend.scrape(), content_type=CONTENT_TYPE_PLAIN_0_0_4)

    @app.get("/-/healthy")
    def healthy() -> Response:
        return Response("healthy\n", mimetype="text/plain")

    @app.get("/-/ready")
    def ready() -> Response:
        status = backend.status()
        problem = status.storage_error or (None if status.started else "still catching up")
        text = without_folders(problem or "ready")
        return Response(f"{text}\n", 503 if problem else 200, mimetype="text/plain")


def _under_prefix(app: Flask, backend: Backend) -> WSGIApplication:
    """Serve each route both with and without the prefix, since a proxy may or may not remove it."""
    routes, inner = app.url_map.bind(""), app.wsgi_app

    def serve(environ: WSGIEnvironment, start_response: StartResponse) -> Iterable[bytes]:
        # WSGI gives a path's bytes as Latin-1.
        path, prefix = environ.get("PATH_INFO", ""), backend.url_prefix.encode().decode("latin-1")
        if prefix and f"{path}/".startswith(f"{prefix}/"):
            rest = path.removeprefix(prefix) or "/"
            # A prefix such as /api also starts routes of our own.
            if routes.allowed_methods(rest):
                environ["PATH_INFO"] = rest
        return inner(environ, start_response)

    return serve

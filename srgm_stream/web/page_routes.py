"""The routes of the pages."""

from dataclasses import replace

from flask import Blueprint, Response, redirect, request
from werkzeug import Response as AnyResponse

from srgm_stream.web import guard, pages
from srgm_stream.web.addresses import PAGES
from srgm_stream.web.backend import Backend
from srgm_stream.web.exchange import (
    chosen_branch,
    chosen_candidate,
    chosen_faults,
    project_name,
    whole_number,
)


def page_routes(backend: Backend, loopback: bool) -> Blueprint:
    routes = Blueprint("pages", __name__)

    def site() -> pages.Site:
        return site_of(backend, loopback)

    @routes.get("/")
    def overview() -> str:
        return pages.overview_page(backend.status(), site(), request.host_url.rstrip("/"))

    @routes.get(f"{PAGES}/<name:path>")
    def project(path: str) -> tuple[str, int]:
        name, candidate, branch = project_name(path), chosen_candidate(), chosen_branch()
        audit = (
            request.args.get("audit_search", "").strip(),
            whole_number("audit_offset", 0, 0, 10**9),
        )
        selection = replace(chosen_faults(pages.FAULTS_SHOWN), audit=audit)
        view = backend.view(name, candidate, branch, full=True)
        if view is None:
            return pages.missing_page(name, site(), backend.rejects(name)), 404
        page = pages.ProjectPage(
            name, site(), selection, candidate, branch, request.args.get("all")
        )
        return pages.project_page(view, backend.status(), page), 200

    @routes.get("/first-look", strict_slashes=False)
    def first_look() -> str:
        return pages.first_look_page(site())

    @routes.get("/sign-in")
    def sign_in_form() -> AnyResponse:
        """A visitor who is not signed in never gets here, since the read guard shows the form."""
        return redirect(f"{backend.url_prefix}/", 303)

    @routes.post("/sign-in")
    def sign_in() -> AnyResponse:
        back = _own_address(request.form.get("back", "/"))
        response = redirect(backend.url_prefix + back, 303)
        if backend.read_token is None:
            return response
        if not guard.grants_reading([request.form.get("token", "")], backend):
            page = pages.sign_in_page(site(), back, refused=True)
            return Response(page, 401, {"WWW-Authenticate": "Bearer"})
        guard.start_session(request, response, backend.read_token, backend.url_prefix)
        return response

    @routes.post("/sign-out")
    def sign_out() -> AnyResponse:
        response = redirect(f"{backend.url_prefix}/", 303)
        if backend.read_token is not None:
            guard.end_session(response, backend.read_token, backend.url_prefix)
        return response

    return routes


def site_of(backend: Backend, loopback: bool) -> pages.Site:
    return pages.Site(
        prefix=backend.url_prefix,
        guards_reads=backend.read_token is not None,
        guards_writes=backend.token is not None,
        takes_writes=loopback or backend.token is not None,
    )


def _own_address(back: str) -> str:
    """After signing in, a browser is sent only to one of our own pages."""
    known = back.startswith((f"{PAGES}/", "/first-look")) and back.isascii() and back.isprintable()
    return back if known and "/.." not in back.partition("?")[0] else "/"

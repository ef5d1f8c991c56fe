"""The address of a project, whatever its name.

Browsers and proxies tidy a path: they resolve `..`, merge slashes and decode `%2F`. A name that
this would change, or that ends like one of a project's own routes, goes into the query instead.
"""

from urllib.parse import quote, urlencode

PAGES = "/projects"
API = "/api/v1/projects"
PARTS = ("faults", "gate", "badge.svg", "verdicts", "record")  # the routes below a project
NAME_IN_QUERY = "-"


def address(root: str, project: str, part: str = "", **query: str | int | None) -> str:
    """The path and query of a project under `root`, or of one of its `PARTS`.

    >>> address(API, "team/api", "gate", candidate="1.2")
    '/api/v1/projects/team%2Fapi/gate?candidate=1.2'
    >>> address(PAGES, "..")
    '/projects/-?project=..'
    """
    pairs = {key: value for key, value in query.items() if value is not None}
    if needs_query(project):
        project, pairs = NAME_IN_QUERY, {"project": project, **pairs}
    path = f"{root}/{quote(project, safe='', errors='replace')}" + (f"/{part}" if part else "")
    return f"{path}?{urlencode(pairs, errors='replace')}" if pairs else path


def needs_query(project: str) -> bool:
    segments = project.split("/")
    untidy = any(segment in ("", ".", "..") for segment in segments)
    return untidy or (len(segments) > 1 and segments[-1] in PARTS)

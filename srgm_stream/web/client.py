"""Talks to a daemon, and tries again where that is safe and may help."""

import base64
import json
import logging
import shutil
import ssl
import time
from collections.abc import Callable, Mapping
from http.client import HTTPException, HTTPResponse, IncompleteRead
from typing import IO, Any
from urllib.error import HTTPError
from urllib.parse import SplitResult, unquote, urlsplit
from urllib.request import HTTPRedirectHandler, HTTPSHandler, ProxyHandler, Request, build_opener

from srgm_stream.config.schema import is_loopback
from srgm_stream.domain.errors import InputError
from srgm_stream.runtime.logs import hide

log = logging.getLogger(__name__)

# Carries the daemon's token where `Authorization` is taken by the login of a proxy.
TOKEN_HEADER = "X-Srgm-Token"

_PAUSES = (0.5, 1.0, 2.0, 4.0)
_TIMEOUT_SECONDS, _DOWNLOAD_SECONDS = 60.0, 1800.0
_PASSING_TROUBLE = (429, 502, 503, 504)


class _NoRedirects(HTTPRedirectHandler):
    """A redirect would drop a POST's body, and could take the token to another host."""

    def redirect_request(self, *arguments: Any, **keywords: Any) -> None:
        return None


class Client:
    """A connection to the daemon at `url`, which includes the daemon's `url_prefix`.

    `login` is the USER:PASSWORD that a proxy asks for; the URL may hold it instead. `ca_file`
    names the certificates to trust in place of the system's.
    """

    def __init__(
        self,
        url: str,
        token: str | None = None,
        login: str | None = None,
        ca_file: str | None = None,
    ) -> None:
        parts = _split(url)
        path = parts.path.rstrip("/").removesuffix("/api/v1/events")
        self.url = f"{parts.scheme}://{parts.netloc.rpartition('@')[2]}{path}"
        if parts.username is not None:
            login = f"{unquote(parts.username)}:{unquote(parts.password or '')}"
        hide([token or "", login or ""])
        self._headers = _credentials(token, login)
        proxies = ProxyHandler({} if is_loopback(parts.hostname or "") else None)
        tls = HTTPSHandler(context=_trusting(ca_file) if ca_file else None)
        self._opener = build_opener(proxies, tls, _NoRedirects())

    def request(
        self,
        path: str,
        expect: tuple[str, type],
        body: bytes | None = None,
        headers: Mapping[str, str] | None = None,
    ) -> dict[str, Any]:
        """The JSON answer to a GET, or to a POST that `headers` make safe to repeat.

        `expect` is a key and a type that a daemon's answer has.
        """

        def read(response: HTTPResponse) -> dict[str, Any]:
            answer = _object(response.read())
            if not isinstance(answer.get(expect[0]), expect[1]):
                raise InputError("the answer is not that of a srgm-stream daemon", self.url)
            return answer

        return self._exchange(
            Request(self.url + path, body, {**self._headers, **(headers or {})}), read
        )

    def download(self, path: str, out: IO[bytes]) -> None:
        """Write a zip file that the daemon makes to `out`. That may take as long as a restart."""

        def read(response: HTTPResponse) -> dict[str, Any]:
            if response.headers.get_content_type() != "application/zip":
                raise InputError("the answer is not that of a srgm-stream daemon", self.url)
            out.seek(0)
            out.truncate()
            shutil.copyfileobj(response, out)
            if response.length:
                raise IncompleteRead(b"", response.length)
            return {}

        self._exchange(Request(self.url + path, None, self._headers), read, _DOWNLOAD_SECONDS)

    def _exchange(
        self,
        request: Request,
        read: Callable[[HTTPResponse], dict[str, Any]],
        timeout: float = _TIMEOUT_SECONDS,
    ) -> dict[str, Any]:
        for pause in (*_PAUSES, None):
            try:
                with self._opener.open(request, timeout=timeout) as response:
                    return read(response)
            except HTTPError as error:
                with error:
                    answer = _object(error.read())
                if "accepted" in answer:  # Every line was refused, and the answer says why.
                    return answer
                problem = f"{answer.get('error') or _refusal(error)} (HTTP {error.code})"
                if error.code not in _PASSING_TROUBLE:
                    break
            except (OSError, HTTPException) as error:
                cause = getattr(error, "reason", error)
                if isinstance(cause, ssl.SSLCertVerificationError):
                    problem = (
                        f"the server's certificate is not trusted ({cause.verify_message}); "
                        "name a private CA with --ca-file"
                    )
                    break
                problem = f"the daemon can't be reached: {cause}"
            if pause is not None:
                log.warning("%s: %s; trying again", self.url, problem)
                time.sleep(pause)
        raise InputError(problem, self.url)


def _split(url: str) -> SplitResult:
    try:
        parts = urlsplit(url if "://" in url else f"http://{url}")
        if parts.scheme in ("http", "https") and parts.hostname and parts.port != 0:
            return parts
    except ValueError:
        pass
    raise InputError("--url must be like http://HOST:PORT or https://HOST/PREFIX")


def _credentials(token: str | None, login: str | None) -> dict[str, str]:
    if login is None:
        return {"Authorization": f"Bearer {token}"} if token else {}
    if ":" not in login:
        raise InputError("the proxy's login must have the form USER:PASSWORD")
    basic = {"Authorization": f"Basic {base64.b64encode(login.encode()).decode()}"}
    return {**basic, TOKEN_HEADER: token} if token else basic


def _trusting(ca_file: str) -> ssl.SSLContext:
    try:
        return ssl.create_default_context(cafile=ca_file)
    except ssl.SSLError:
        raise InputError("this is not a certificate in PEM form", ca_file) from None
    except OSError as error:
        raise InputError(f"can't read the certificate: {error.strerror}", ca_file) from None


def _refusal(error: HTTPError) -> str:
    """Explains an error that came from a proxy and not from the daemon."""
    if error.code == 401 and error.headers.get("WWW-Authenticate", "").lower().startswith("basic"):
        return "a proxy asks for a valid login; give USER:PASSWORD in --login-file or $SRGM_LOGIN"
    if 300 <= error.code < 400:
        return f"the server redirects to {error.headers.get('Location')}, which is not followed"
    return str(error.reason)


def _object(body: bytes) -> dict[str, Any]:
    try:
        value = json.loads(body)
    except ValueError:
        return {}
    return value if isinstance(value, dict) else {}

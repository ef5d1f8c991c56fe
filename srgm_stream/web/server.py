"""The HTTP server. Waitress does all network I/O in one loop, so a slow client holds no thread."""

import socket
import threading
from contextlib import suppress
from typing import Any, cast

from waitress import wasyncore
from waitress.channel import HTTPChannel
from waitress.parser import HTTPRequestParser
from waitress.server import create_server
from waitress.utilities import Error

from srgm_stream.config.schema import is_loopback, split_address
from srgm_stream.domain.errors import InputError
from srgm_stream.formats.limits import MAX_REQUEST_BYTES
from srgm_stream.web.app import make_app
from srgm_stream.web.backend import Backend

# A request for a project that is catching up keeps its thread, so others need many to spare.
_THREADS = 64
_CONNECTIONS = 500
_IDLE_SECONDS = 30
_DRAIN_SECONDS = 2.0


class _NoRoom(Error):
    code, reason = 503, "Service Unavailable"


class _Parser(HTTPRequestParser):
    """A large body goes to a temporary file. If the disk is full, the sender should try again."""

    _to_skip: int | None = None  # the rest of a body that can't be kept

    def received(self, data: bytes) -> int:
        if self._to_skip is None:
            try:
                return super().received(data)
            except OSError:
                self._to_skip = self.content_length - self.body_bytes_received
        # Closing with the body unread would reset the connection before the answer arrives.
        self._to_skip -= len(data)
        if self._to_skip <= 0:
            self.error = _NoRoom("the daemon has no room for this request; try again later")
            self.completed = True
        return len(data)

    def close(self) -> None:
        with suppress(OSError):
            super().close()


class _Channel(HTTPChannel):
    parser_class = _Parser


class Server:
    def __init__(self, listen: str, backend: Backend) -> None:
        host, port = split_address(listen)
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        try:
            listener = socket.create_server((host, port), family=family)
        except OSError as error:
            cause = str(error.strerror or error).partition(" (while")[0]
            raise InputError(f"can't listen on {listen}: {cause}") from None
        host, port = listener.getsockname()[:2]
        self.url = f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"
        self.loopback = is_loopback(host)
        self._channels: dict[int, Any] = {}
        self._server: Any = cast(Any, create_server)(
            make_app(backend, self.loopback),
            map=self._channels,
            sockets=[listener],
            threads=_THREADS,
            connection_limit=_CONNECTIONS,
            channel_timeout=_IDLE_SECONDS,
            cleanup_interval=5,
            max_request_body_size=MAX_REQUEST_BYTES,
            inbuf_overflow=MAX_REQUEST_BYTES // 8,
            ident="srgm-stream",
        )
        self._server.channel_class = _Channel
        self._stop = threading.Event()
        self._thread = threading.Thread(target=self._serve, name="http", daemon=True)

    def start(self) -> None:
        self._thread.start()

    def close(self) -> None:
        """Answer the requests in hand, then stop."""
        self._server.accepting = False
        self._server.task_dispatcher.shutdown(timeout=_DRAIN_SECONDS)
        self._stop.set()
        if self._thread.is_alive():
            self._server.pull_trigger()
            self._thread.join(_DRAIN_SECONDS)
        wasyncore.close_all(self._channels)

    def _serve(self) -> None:
        while not self._stop.is_set():
            wasyncore.loop(timeout=1, map=self._channels, use_poll=True, count=1)

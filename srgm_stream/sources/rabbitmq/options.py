"""The keys of a RabbitMQ source."""

from collections.abc import Iterator
from contextlib import suppress
from typing import ClassVar
from urllib.parse import unquote, urlsplit

from srgm_stream.sources.base import MessageSource, SourceConfig


class RabbitMQSource(MessageSource, frozen=True, kw_only=True):
    extra: ClassVar[tuple[str, str] | None] = ("rabbitmq", "pika")
    outlasts_storage_errors: ClassVar[bool] = True

    url: str
    queue: str

    @property
    def server(self) -> str:
        return urlsplit(self.url).netloc.rpartition("@")[2]

    @property
    def virtual_host(self) -> str:
        return unquote(urlsplit(self.url).path[1:]) or "/"

    def problem(self) -> tuple[str, str] | None:
        with suppress(ValueError):
            parts = urlsplit(self.url)
            if parts.scheme in ("amqp", "amqps") and parts.hostname and parts.port != 0:
                if parts.username is not None and parts.password is None:
                    return "url", "names a user but no password"
                return None
        return "url", "must start with amqp:// or amqps://, and name a host"

    def default_name(self) -> str:
        return f"rabbitmq:{self.queue}"

    def reads_the_same_as(self, other: SourceConfig) -> bool:
        if not isinstance(other, RabbitMQSource):
            return False
        ours = (self.server, self.virtual_host, self.queue)
        return ours == (other.server, other.virtual_host, other.queue)

    def secrets(self) -> Iterator[str]:
        yield unquote(urlsplit(self.url).password or "")
